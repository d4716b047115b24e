import { Slicer } from '../support/slicer.js';
import { encodeMessage, writeBody } from './encode.js';
import type { Body, Message } from './message.js';
import { DATA, VALUE } from './sections.js';
import { lookUp, text } from './value.js';
import { Writer } from './writer.js';

const SPOUT_ID = 'spout-id';
const ZERO = 0x30;
const NINE = 0x39;

/**
 * Encodes a run of messages that differ only in their body and the number in `spout-id`. That property goes last,
 * so the bytes before the body end in its digits, and are counted up in place.
 */
export class Stamper {
  private readonly writer = new Writer();
  private readonly slicer = new Slicer();
  private readonly numbered: boolean;
  private head: Buffer;
  private number = 0;

  constructor(
    private readonly message: Message,
    private readonly runId: string,
  ) {
    this.numbered = lookUp(message.properties, SPOUT_ID) === undefined;
    this.head = this.encodeHead();
  }

  /** The next message, around a body that `encodeBody` made. */
  withBody(body: Buffer): Buffer {
    this.writer.reserve(this.head.length + body.length);
    this.writer.raw(this.head);
    this.writer.raw(body);
    return this.finish();
  }

  /** The next message, with `bytes[start, end)` as its text, which must be valid UTF-8, or as its data. */
  withContent(bytes: Buffer, start: number, end: number, isText: boolean): Buffer {
    const { writer } = this;
    writer.reserve(this.head.length + 8 + end - start);
    writer.raw(this.head);
    writer.descriptor(isText ? VALUE : DATA);
    writer.sized(isText ? 0xa1 : 0xa0, end - start);
    writer.raw(this.slicer.slice(bytes, start, end));
    return this.finish();
  }

  private finish(): Buffer {
    this.number++;
    if (this.numbered) {
      const { head } = this;
      let at = head.length - 1;
      while (head[at] === NINE) head[at--] = ZERO;
      const digit = head[at] as number;
      if (digit >= ZERO && digit < NINE) head[at] = digit + 1;
      else this.head = this.encodeHead();
    }
    return this.writer.take();
  }

  private encodeHead(): Buffer {
    const properties = [...(this.message.properties ?? [])];
    if (this.numbered) properties.push([text(SPOUT_ID), text(`${this.runId}:${this.number}`)]);
    return encodeMessage({ ...this.message, properties, body: undefined, footer: undefined });
  }
}

export function encodeBody(body: Body): Buffer {
  const writer = new Writer(256);
  writeBody(writer, body);
  return writer.take();
}
