import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parseBindingUrl } from '../../src/address/binding-url.js';
import { parseAddress } from '../../src/address/parse.js';
import { MessagingError } from '../../src/support/errors.js';

function vectors(name) {
  const lines = readFileSync(new URL(`../vectors/${name}.jsonl`, import.meta.url), 'utf8')
    .trim()
    .split('\n');
  return lines.map((line) => JSON.parse(line, (_key, value) => (value?.$bigint ? BigInt(value.$bigint) : value)));
}

describe('the recorded address strings', () => {
  it.each(vectors('addresses'))('$input reads as it does in Qpid', ({ input, expected }) => {
    if (expected.error) expect(() => parseAddress(input)).toThrow(MessagingError);
    else expect(parseAddress(input)).toEqual(expected);
  });
});

describe('the recorded binding URLs', () => {
  it.each(vectors('binding-urls'))('$input reads as it does in the Java client', ({ input, expected }) => {
    if (expected.error) expect(() => parseBindingUrl(input)).toThrow(MessagingError);
    else expect(parseBindingUrl(input)).toMatchObject(expected);
  });
});
