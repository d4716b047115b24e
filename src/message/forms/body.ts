import { tryDecode } from '../decode.js';
import type { Body } from '../message.js';
import { APPLICATION_PROPERTIES, DATA, usualSectionEnd, VALUE } from '../sections.js';
import type { Writer } from '../writer.js';
import { bodyToJson, unlessTooLarge } from './json/to-json.js';
import { findBody } from './plain-body.js';

/**
 * The body as a program wants it on its input: text and bytes as they are, anything structured as JSON. A message
 * whose body cannot be read gives all its bytes. The result may share memory with the payload.
 */
export function bodyBytes(payload: Buffer): Buffer {
  const span = findBody(payload);
  if (span === undefined) return payload;
  if (span.contentStart >= 0) return payload.subarray(span.contentStart, span.end);
  const message = tryDecode(payload.subarray(span.start, span.end));
  return (message && unlessTooLarge(() => contentBytes(message.body))) ?? payload;
}

/** Writes what `bodyBytes` gives, if the message ends in its one section of text or bytes. False if it does not. */
export function writeUsualBody(payload: Buffer, writer: Writer): boolean {
  let at = 0;
  let end = usualSectionEnd(payload, 0);
  while (end >= 0 && (payload[at + 2] as number) <= APPLICATION_PROPERTIES) {
    at = end;
    end = usualSectionEnd(payload, at);
  }
  if (end !== payload.length) return false;
  const section = payload[at + 2];
  const code = payload[at + 3] as number;
  const isPlain = section === VALUE ? (code & 0xee) === 0xa0 : section === DATA && (code & 0xef) === 0xa0;
  if (isPlain) writer.range(payload, at + (code & 0x10 ? 8 : 5), end);
  return isPlain;
}

function contentBytes(body: Body | undefined): Buffer {
  if (body?.kind === 'data') return Buffer.concat(body.sections);
  const json = body === undefined ? null : bodyToJson(body);
  return Buffer.from(json === null ? '' : typeof json === 'object' ? JSON.stringify(json) : String(json));
}
