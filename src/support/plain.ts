/** An untyped value, as address options and management calls carry it. */
export type Plain = null | boolean | number | bigint | string | Plain[] | PlainMap;

/** `__proto__` may be an own key: build with `Object.fromEntries` or a spread, never by assignment. */
export interface PlainMap {
  [key: string]: Plain;
}

export function isPlainMap(value: unknown): value is PlainMap {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
