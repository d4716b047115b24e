import type { Message } from './message.js';
import { DecodeError, Reader, valueEnd } from './reader.js';
import type { Value } from './value.js';
import type { Word } from './word.js';

export const HEADER = 0x70;
export const DELIVERY_ANNOTATIONS = 0x71;
export const MESSAGE_ANNOTATIONS = 0x72;
export const PROPERTIES = 0x73;
export const APPLICATION_PROPERTIES = 0x74;
export const DATA = 0x75;
export const SEQUENCE = 0x76;
export const VALUE = 0x77;
export const FOOTER = 0x78;

const SECTION_SYMBOLS: readonly string[] = [
  'amqp:header:list',
  'amqp:delivery-annotations:map',
  'amqp:message-annotations:map',
  'amqp:properties:list',
  'amqp:application-properties:map',
  'amqp:data:binary',
  'amqp:amqp-sequence:list',
  'amqp:amqp-value:*',
  'amqp:footer:map',
];

/** A field of a list section and its AMQP type; `*` is a field that keeps its `Value`. */
export type Field = readonly [name: keyof Message, type: Value['type'] | '*'];

export const HEADER_FIELDS: readonly Field[] = [
  ['durable', 'boolean'],
  ['priority', 'ubyte'],
  ['ttl', 'uint'],
  ['firstAcquirer', 'boolean'],
  ['deliveryCount', 'uint'],
];

export const PROPERTY_FIELDS: readonly Field[] = [
  ['messageId', '*'],
  ['userId', 'binary'],
  ['to', 'string'],
  ['subject', 'string'],
  ['replyTo', 'string'],
  ['correlationId', '*'],
  ['contentType', 'symbol'],
  ['contentEncoding', 'symbol'],
  ['absoluteExpiryTime', 'timestamp'],
  ['creationTime', 'timestamp'],
  ['groupId', 'string'],
  ['groupSequence', 'uint'],
  ['replyToGroupId', 'string'],
];

/** Reads a section's descriptor, in any of its spellings, and leaves the reader at the section's value. */
export function readSectionCode(reader: Reader): number {
  let code = 0;
  if (reader.u8() === 0) {
    if (reader.bytes[reader.at] === 0x53) code = reader.bytes[reader.take(2) + 1] as number;
    else {
      const { type, value } = reader.read();
      if (type === 'ulong') code = Number(value);
      else if (type === 'symbol' && SECTION_SYMBOLS.includes(value)) code = HEADER + SECTION_SYMBOLS.indexOf(value);
    }
  }
  if (code < HEADER || code > FOOTER) throw new DecodeError('it holds something that is not a message section');
  return code;
}

export interface Section {
  readonly code: number;
  /** The whole section, descriptor included. */
  readonly bytes: Buffer;
}

/** Cuts an encoded message into its sections without decoding them, so that one can be replaced or left out. */
export function splitSections(bytes: Buffer): Section[] {
  const reader = new Reader(bytes);
  const sections: Section[] = [];
  while (reader.at < reader.end) {
    const start = reader.at;
    const code = readSectionCode(reader);
    reader.skip();
    sections.push({ code, bytes: bytes.subarray(start, reader.at) });
  }
  return sections;
}

/**
 * Where the section at `at` ends, if it is written in the usual way, which puts its code at `at + 2` and its value at
 * `at + 3`. Otherwise it is -1, and only a `Reader` can tell what is there.
 */
export function usualSectionEnd(payload: Buffer, at: number): number {
  const end = valueEnd(payload, at + 3);
  if (end < 0 || payload[at] !== 0 || payload[at + 1] !== 0x53) return -1;
  const code = payload[at + 2] as number;
  return code >= HEADER && code <= FOOTER ? end : -1;
}

/**
 * Whether the word may occur in the sections up to `last`, which by default are all before the body. It is a quick look
 * that spares most messages from being decoded. A message that is not written in the usual way is searched whole.
 */
export function headMentions(payload: Buffer, word: Word, last: number = APPLICATION_PROPERTIES): boolean {
  let headEnd = 0;
  // A section may stand out of order, behind the body.
  for (let at = 0, end = 0; at < payload.length; at = end) {
    end = usualSectionEnd(payload, at);
    if (end < 0) return word.occursBefore(payload, payload.length);
    if ((payload[at + 2] as number) <= last) headEnd = end;
  }
  return word.occursBefore(payload, headEnd);
}

export const annotationsMention = (payload: Buffer, word: Word): boolean =>
  headMentions(payload, word, MESSAGE_ANNOTATIONS);

const [LIST8, LIST32] = [0xc0, 0xd0];

/** One field of the properties section, with nothing else decoded. Undefined if it is absent or does not decode. */
export function propertyField(payload: Buffer, index: number): Value | undefined {
  let at = 0;
  for (let end = usualSectionEnd(payload, 0); end >= 0; end = usualSectionEnd(payload, at)) {
    if ((payload[at + 2] as number) > PROPERTIES) return undefined;
    if (payload[at + 2] === PROPERTIES) break;
    at = end;
  }
  try {
    return seekPropertyField(new Reader(payload, at), index)?.read();
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}

function seekPropertyField(reader: Reader, index: number): Reader | undefined {
  for (;;) {
    if (reader.at >= reader.end) return undefined;
    const code = readSectionCode(reader);
    if (code > PROPERTIES) return undefined;
    if (code === PROPERTIES) break;
    reader.skip();
  }
  const list = reader.u8();
  if (list !== LIST8 && list !== LIST32) return undefined;
  reader.size(list);
  if (reader.size(list) <= index) return undefined;
  for (let field = 0; field < index; field++) reader.skip();
  return reader;
}

export const propertyIndex = (name: keyof Message): number => PROPERTY_FIELDS.findIndex(([field]) => field === name);

const ABSOLUTE_EXPIRY_TIME = propertyIndex('absoluteExpiryTime');

/** When the message expires, in milliseconds since 1970. JMS clients and Artemis write 0 for never. */
export function absoluteExpiryOf(payload: Buffer): number | undefined {
  const field = propertyField(payload, ABSOLUTE_EXPIRY_TIME);
  return field?.type === 'timestamp' && field.value > 0n ? Number(field.value) : undefined;
}
