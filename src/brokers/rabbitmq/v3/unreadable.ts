import { DecodeError, Reader } from '../../../message/reader.js';
import { DATA, DELIVERY_ANNOTATIONS, readSectionCode, VALUE } from '../../../message/sections.js';
import type { Value } from '../../../message/value.js';

const READABLE_ARRAYS = /^(u?(byte|short|int|long)|string|symbol|boolean|array)$/;
/** Type codes below this one hold no other values. */
const FIRST_COMPOUND_CODE = 0xc0;

/** What in this message would crash the plugin's parser, and the connection with it; undefined if nothing would. */
export function unreadablePart(payload: Buffer): string | undefined {
  const reader = new Reader(payload);
  try {
    while (reader.at < reader.end) {
      const code = readSectionCode(reader);
      const typeCode = payload[reader.at] ?? 0;
      const isFlat = code === DATA || (typeCode > 0 && typeCode < FIRST_COMPOUND_CODE);
      if (isFlat || code === DELIVERY_ANNOTATIONS) reader.skip();
      else {
        const part = inSection(code, reader.read());
        if (part !== undefined) return part;
      }
    }
    return undefined;
  } catch (error) {
    if (error instanceof DecodeError) return 'bytes that do not decode';
    throw error;
  }
}

function inSection(code: number, content: Value): string | undefined {
  if (code === VALUE && content.type === 'list' && content.value.length > 1) return 'a list for a body';
  const looksInside = content.type === 'list' || (content.type === 'map' && code !== VALUE);
  if (looksInside && membersOf(content).some(({ type }) => type === 'described')) return 'a described value';
  return oddArray(content);
}

function oddArray(value: Value): string | undefined {
  if (value.type === 'array' && !READABLE_ARRAYS.test(value.element)) return `an array of ${value.element}`;
  for (const member of membersOf(value)) {
    const found = oddArray(member);
    if (found !== undefined) return found;
  }
  return undefined;
}

function membersOf(value: Value): readonly Value[] {
  if (value.type === 'map') return value.value.flat();
  if (value.type === 'described') return [value.value];
  return value.type === 'list' || value.type === 'array' ? value.value : [];
}
