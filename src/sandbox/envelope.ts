import { decodeHead, tryDecode } from '../message/decode.js';
import { encodeMessage } from '../message/encode.js';
import type { Message } from '../message/message.js';
import { DecodeError, Reader } from '../message/reader.js';
import { APPLICATION_PROPERTIES, HEADER, readSectionCode, splitSections } from '../message/sections.js';
import { type Entry, text } from '../message/value.js';

const NOTHING: Message = {};
const DEFAULT_PRIORITY = 4;

/** A message's bytes, decoded no further than someone asks. What does not decode reads as having no fields. */
export class Envelope {
  readonly bytes: Buffer;
  /** The connection that sent it. */
  readonly origin: object | undefined;
  /** What the sender's confirmation waits for, when a queue holds its senders back. */
  hold: Promise<unknown> | undefined;
  private decodedHead: Message | undefined;

  constructor(bytes: Buffer, origin?: object) {
    this.bytes = bytes;
    this.origin = origin;
  }

  holdUntil(resumed: Promise<void>): void {
    this.hold = Promise.all([this.hold, resumed]);
  }

  get head(): Message {
    this.decodedHead ??= tryDecode(this.bytes, decodeHead) ?? NOTHING;
    return this.decodedHead;
  }

  get subject(): string {
    return this.head.subject ?? '';
  }

  get priority(): number {
    return this.header.priority ?? DEFAULT_PRIORITY;
  }

  /** The header section alone, which most messages lack. */
  get header(): Message {
    if (this.bytes[1] === 0x53 && this.bytes[2] !== HEADER) return NOTHING;
    return this.decodedHead ?? tryDecode(this.bytes, decodeHeader) ?? NOTHING;
  }

  /** A copy with one more application property, for the queues and exchanges that number their messages. */
  numbered(name: string, number: number): Envelope {
    const message = tryDecode(this.bytes);
    if (message === undefined) return this;
    const stamp: Entry = [text(name), { type: 'long', value: BigInt(number) }];
    const sections = splitSections(this.bytes);
    const parts = [
      ...sections.filter(({ code }) => code < APPLICATION_PROPERTIES).map(({ bytes }) => bytes),
      encodeMessage({ properties: [...(message.properties ?? []).filter(([key]) => key.value !== name), stamp] }),
      ...sections.filter(({ code }) => code > APPLICATION_PROPERTIES).map(({ bytes }) => bytes),
    ];
    return new Envelope(Buffer.concat(parts), this.origin);
  }
}

function headerLength(bytes: Buffer): number {
  const reader = new Reader(bytes);
  if (readSectionCode(reader) !== HEADER) return 0;
  reader.skip();
  return reader.at;
}

const decodeHeader = (bytes: Buffer): Message => decodeHead(bytes.subarray(0, headerLength(bytes)));

/** Adds failed deliveries to the header's count, and leaves every other section as it is. */
export function withFailures(bytes: Buffer, failures: number): Buffer {
  try {
    const header = decodeHeader(bytes);
    header.deliveryCount = Math.min((header.deliveryCount ?? 0) + failures, 0xffffffff);
    header.firstAcquirer &&= false;
    return Buffer.concat([encodeMessage(header), bytes.subarray(headerLength(bytes))]);
  } catch (error) {
    if (error instanceof DecodeError) return bytes;
    throw error;
  }
}
