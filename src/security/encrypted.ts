import { DecodeError, Reader } from '../message/reader.js';
import { PROPERTIES, readSectionCode } from '../message/sections.js';

export const ENCRYPTED_CONTENT_TYPE = 'application/vnd.spout-drain.jwe+json';

const CONTENT_TYPE_FIELD = 6;
const [LIST8, LIST32] = [0xc0, 0xd0];

/** Whether an encoded message has our content type. It runs for every message received, so it decodes little. */
export function isEncrypted(payload: Buffer): boolean {
  if (payload[1] === 0x53 && (payload[2] as number) > PROPERTIES) return false;
  try {
    return hasOurContentType(new Reader(payload));
  } catch (error) {
    if (error instanceof DecodeError) return false;
    throw error;
  }
}

function hasOurContentType(reader: Reader): boolean {
  for (;;) {
    if (reader.at >= reader.end) return false;
    const code = readSectionCode(reader);
    if (code > PROPERTIES) return false;
    if (code === PROPERTIES) break;
    reader.skip();
  }
  const list = reader.u8();
  if (list !== LIST8 && list !== LIST32) return false;
  reader.size(list);
  if (reader.size(list) <= CONTENT_TYPE_FIELD) return false;
  for (let field = 0; field < CONTENT_TYPE_FIELD; field++) reader.skip();
  const start = reader.at;
  reader.skip();
  if (reader.at - start < ENCRYPTED_CONTENT_TYPE.length) return false;
  return reader.reset(reader.bytes, start, reader.end).read().value === ENCRYPTED_CONTENT_TYPE;
}
