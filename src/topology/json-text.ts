/** JSON lets these stand unescaped, but they can drive a terminal or reorder its text. */
const UNSAFE = /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g;

function quote(text: string): string {
  return JSON.stringify(text).replace(UNSAFE, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Like `JSON.stringify`, but a `bigint` keeps all its digits and the result is safe to show. */
export function jsonText(value: unknown, indent = '', margin = '\n'): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return JSON.stringify(value ?? null);
  const inner = margin + indent;
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  const members = Array.isArray(value)
    ? value.map((item) => jsonText(item, indent, inner))
    : Object.entries(value)
        .filter(([, item]) => item !== undefined)
        .map(([key, item]) => `${quote(key)}:${indent && ' '}${jsonText(item, indent, inner)}`);
  if (indent === '' || members.length === 0) return `${open}${members.join(',')}${close}`;
  return `${open}${inner}${members.join(`,${inner}`)}${margin}${close}`;
}
