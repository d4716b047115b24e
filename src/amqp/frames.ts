// Reads the frames that move messages. rhea's generic reader costs more than all else that we do per message.
import { DecodeError, Reader } from '../message/reader.js';
import { ACCEPTED, type DeliveryState, decodeState } from './outcomes.js';
import { COMPOSITES, positionOf, readComposite } from './performatives.js';

const SETTLED = positionOf('transfer', 'settled');
const MORE = positionOf('transfer', 'more');
const STATE = positionOf('transfer', 'state');
const ABORTED = positionOf('transfer', 'aborted');
const ACCEPTED_CODE = COMPOSITES.accepted.code;
const NULL_CODE = 0x40;

/** What a transfer may say of its delivery, which most links have no use for. */
export interface DeliveryDetails {
  /** At most 32 bytes, and unlike that of any other unsettled delivery on the link. */
  readonly tag?: Buffer | undefined;
  readonly state?: DeliveryState | undefined;
}

/** A transfer's fields; an absent number is -1. One object serves for every frame. */
export class Transfer {
  handle = -1;
  id = -1;
  settled = false;
  more = false;
  aborted = false;
  state: DeliveryState | undefined;
  private frame: Buffer | undefined;
  private tagAt = -1;

  /** Reads the list that follows the descriptor, and leaves the reader at the payload. */
  read(reader: Reader): this {
    const count = readListCount(reader);
    this.handle = count > 0 ? readUint(reader) : -1;
    this.id = count > 1 ? readUint(reader) : -1;
    this.settled = this.more = this.aborted = false;
    this.state = undefined;
    this.frame = reader.bytes;
    this.tagAt = count > 2 ? reader.at : -1;
    for (let index = 2; index < count; index++) {
      if (index === SETTLED) this.settled = readFlag(reader);
      else if (index === MORE) this.more = readFlag(reader);
      else if (index === STATE) this.state = readState(reader);
      else if (index === ABORTED) this.aborted = readFlag(reader);
      else reader.skip();
    }
    return this;
  }

  /** A copy of the delivery tag, made only for a link that asks. */
  readTag(): Buffer | undefined {
    const tag = this.frame && this.tagAt >= 0 ? new Reader(this.frame, this.tagAt).read() : undefined;
    return tag?.type === 'binary' ? Buffer.from(tag.value) : undefined;
  }
}

/** A disposition's fields. Some brokers send one for each message, so the usual case allocates nothing. */
export class Disposition {
  fromReceiver = false;
  first = 0;
  last = 0;
  settled = false;
  state: DeliveryState | undefined;
  private lastEncoded = Buffer.of(NULL_CODE);
  private lastState: DeliveryState | undefined;

  read(reader: Reader): this {
    const count = readListCount(reader);
    if (count < 2) throw new DecodeError('a disposition names no delivery');
    this.fromReceiver = readFlag(reader);
    this.first = readUint(reader);
    const last = count > 2 ? readUint(reader) : -1;
    this.last = last < 0 ? this.first : last;
    this.settled = count > 3 && readFlag(reader);
    const { bytes, at } = reader;
    if (count <= 4) this.state = undefined;
    else if (bytes[at] === 0 && bytes[at + 1] === 0x53 && bytes[at + 2] === ACCEPTED_CODE) this.state = ACCEPTED;
    else this.state = this.readOtherState(reader);
    return this;
  }

  /** Every delivery of a transaction gets the same state, which is decoded once. */
  private readOtherState(reader: Reader): DeliveryState | undefined {
    const { bytes, at } = reader;
    const { lastEncoded } = this;
    let same = 0;
    while (same < lastEncoded.length && at + same < reader.end && bytes[at + same] === lastEncoded[same]) same++;
    if (same < lastEncoded.length) {
      reader.skip();
      this.lastEncoded = Buffer.from(bytes.subarray(at, reader.at));
      this.lastState = readState(new Reader(this.lastEncoded));
    }
    return this.lastState;
  }
}

function readState(reader: Reader): DeliveryState | undefined {
  if (reader.bytes[reader.at] !== NULL_CODE) return decodeState(readComposite(reader.read()));
  reader.u8();
  return undefined;
}

function readListCount(reader: Reader): number {
  const code = reader.u8();
  if (code !== 0xc0 && code !== 0xd0) throw new DecodeError('a performative is not a list of fields');
  reader.size(code);
  return reader.size(code);
}

function readUint(reader: Reader): number {
  const code = reader.u8();
  if (code === 0x52) return reader.u8();
  if (code === 0x70) return reader.u32();
  if (code === 0x43) return 0;
  if (code === 0x40) return -1;
  throw new DecodeError('a field is not a uint');
}

function readFlag(reader: Reader): boolean {
  const code = reader.u8();
  if (code === 0x56) return reader.u8() !== 0;
  if (code < 0x40 || code > 0x42) throw new DecodeError('a field is not a boolean');
  return code === 0x41;
}

/** The link's part of a flow frame. */
export interface LinkFlow {
  readonly deliveryCount: number | undefined;
  readonly credit: number | undefined;
  readonly available?: number | undefined;
  readonly drain: boolean;
  readonly echo: boolean;
}

/** The fields of a flow frame that has come. */
export interface Flow extends LinkFlow {
  readonly nextIncomingId: number | undefined;
  readonly incomingWindow: number | undefined;
  readonly handle: number | undefined;
}

export function readFlow(reader: Reader): Flow {
  let left = readListCount(reader);
  const uint = (): number | undefined => {
    const value = left-- > 0 ? readUint(reader) : -1;
    return value < 0 ? undefined : value;
  };
  const nextIncomingId = uint();
  const incomingWindow = uint();
  // The sender's next id and window, which we have no use for.
  uint();
  uint();
  return {
    nextIncomingId,
    incomingWindow,
    handle: uint(),
    deliveryCount: uint(),
    credit: uint(),
    available: uint(),
    drain: left-- > 0 && readFlag(reader),
    echo: left-- > 0 && readFlag(reader),
  };
}
