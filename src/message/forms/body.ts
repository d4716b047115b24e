import { tryDecode } from '../decode.js';
import type { Body } from '../message.js';
import { DecodeError, Reader } from '../reader.js';
import { DATA, readSectionCode, SEQUENCE, VALUE } from '../sections.js';
import { bodyToJson } from './to-json.js';

/**
 * The body as a program wants it on its input: text and bytes as they are, anything structured as JSON. A message
 * whose body cannot be found gives all its bytes. The result may share memory with the payload.
 */
export function bodyBytes(payload: Buffer): Buffer {
  try {
    return findBody(payload);
  } catch (error) {
    if (error instanceof DecodeError) return payload;
    throw error;
  }
}

function findBody(payload: Buffer): Buffer {
  const reader = new Reader(payload);
  let first = -1;
  let last = 0;
  let plain = -1;
  while (reader.at < reader.end) {
    const start = reader.at;
    const code = readSectionCode(reader);
    const valueAt = reader.at;
    reader.skip();
    if (code !== DATA && code !== VALUE && code !== SEQUENCE) continue;
    const type = payload[valueAt] as number;
    const sized = type >> 5 === 5 && code !== SEQUENCE;
    plain = first < 0 && sized ? valueAt + (type & 0x10 ? 5 : 2) : -1;
    if (first < 0) first = start;
    last = reader.at;
  }
  if (plain >= 0) return payload.subarray(plain, last);
  const message = tryDecode(payload.subarray(Math.max(first, 0), last));
  return message === undefined ? payload : contentBytes(message.body);
}

function contentBytes(body: Body | undefined): Buffer {
  if (body?.kind === 'data') return Buffer.concat(body.sections);
  const json = body === undefined ? null : bodyToJson(body);
  return Buffer.from(json === null ? '' : typeof json === 'object' ? JSON.stringify(json) : String(json));
}
