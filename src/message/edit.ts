import { decodeHead, tryDecode } from './decode.js';
import { writeHead } from './encode.js';
import { DecodeError } from './reader.js';
import { FOOTER, PROPERTIES, splitSections } from './sections.js';
import { Writer } from './writer.js';

/** Gives an encoded message a subject if it has none. The application properties and the body keep their bytes. */
export function withDefaultSubject(payload: Buffer, subject: string): Buffer {
  const head = tryDecode(payload, decodeHead);
  const rest = sectionsOf(payload, (code) => code > PROPERTIES);
  if (head === undefined || head.subject !== undefined || rest === undefined) return payload;
  const writer = new Writer(256);
  writeHead(writer, { ...head, subject });
  return Buffer.concat([writer.take(), ...rest]);
}

/** The sections that no broker may change, so they are the same each time a message is delivered. */
export function bareMessage(payload: Buffer): Buffer {
  return Buffer.concat(sectionsOf(payload, (code) => code >= PROPERTIES && code < FOOTER) ?? [payload]);
}

function sectionsOf(payload: Buffer, wanted: (code: number) => boolean): Buffer[] | undefined {
  try {
    return splitSections(payload).flatMap(({ code, bytes }) => (wanted(code) ? [bytes] : []));
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}
