// Writes the frames that move messages, straight into a batch.
import { encodeValue, type Writer } from '../message/writer.js';
import type { DeliveryDetails, LinkFlow } from './frames.js';
import { type DeliveryState, encodeState } from './outcomes.js';
import { COMPOSITES, positionOf } from './performatives.js';

/** The frame header and transfer performative that `writeTransferHead` makes. */
export const TRANSFER_HEAD_BYTES = 33;

/** A frame header, a descriptor, and the constructor, size and count of a list32. */
const LIST_HEAD_BYTES = 20;
const UINT_BYTES = 5;
const ID_TAG_BYTES = 6;
const NULL_CODE = 0x40;
const STATE = positionOf('transfer', 'state');

/** A transfer's tag and state, encoded. */
export interface EncodedDetails {
  readonly tag: Buffer | undefined;
  readonly state: Buffer;
}

export function encodeDetails({ tag, state }: DeliveryDetails): EncodedDetails {
  return { tag: tag && encodeValue({ type: 'binary', value: tag }), state: encodedState(state) };
}

const encodedStates = new WeakMap<DeliveryState, Buffer>();

/** All the deliveries of a transaction have the very same state, which is encoded once. */
function encodedState(state: DeliveryState | undefined): Buffer {
  if (state === undefined) return Buffer.of(NULL_CODE);
  let encoded = encodedStates.get(state);
  if (encoded === undefined) {
    encoded = encodeValue(encodeState(state));
    encodedStates.set(state, encoded);
  }
  return encoded;
}

/** Writes all of a transfer frame but its payload. The delivery id doubles as the tag. */
export function writeTransferHead(
  writer: Writer,
  channel: number,
  handle: number,
  id: number,
  settled: boolean,
  more: boolean,
  payloadBytes: number,
): void {
  writer.reserve(TRANSFER_HEAD_BYTES);
  const { bytes, at } = writer;
  put32(bytes, at, TRANSFER_HEAD_BYTES + payloadBytes);
  put32(bytes, at + 4, 0x02000000 | channel);
  put32(bytes, at + 8, 0x005314c0); // transfer, as a list8
  bytes[at + 12] = 20;
  bytes[at + 13] = 6;
  bytes[at + 14] = 0x70;
  put32(bytes, at + 15, handle);
  bytes[at + 19] = 0x70;
  put32(bytes, at + 20, id);
  bytes[at + 24] = 0xa0;
  bytes[at + 25] = 4;
  put32(bytes, at + 26, id);
  bytes[at + 30] = 0x43; // message format 0
  bytes[at + 31] = settled ? 0x41 : 0x42;
  bytes[at + 32] = more ? 0x41 : 0x42;
  writer.at = at + TRANSFER_HEAD_BYTES;
}

/** The size of what `writeDetailedHead` writes. */
export function detailedHeadBytes({ tag, state }: EncodedDetails): number {
  return LIST_HEAD_BYTES + 2 * UINT_BYTES + (tag?.length ?? ID_TAG_BYTES) + 4 + state.length;
}

/** The general form of `writeTransferHead`. */
export function writeDetailedHead(
  writer: Writer,
  channel: number,
  handle: number,
  id: number,
  settled: boolean,
  more: boolean,
  payloadBytes: number,
  details: EncodedDetails,
): void {
  const start = beginFrame(writer, channel, COMPOSITES.transfer.code, STATE + 1);
  writeUint(writer, handle);
  writeUint(writer, id);
  if (details.tag !== undefined) writer.raw(details.tag);
  else {
    writer.sized(0xa0, 4);
    writer.u32(id);
  }
  writer.u8(0x43); // message format 0
  writeFlag(writer, settled);
  writeFlag(writer, more);
  writer.u8(NULL_CODE); // the link's own settle mode
  writer.raw(details.state);
  endFrame(writer, start, payloadBytes);
}

export function writeDisposition(
  writer: Writer,
  channel: number,
  asReceiver: boolean,
  first: number,
  last: number,
  state: DeliveryState,
  settled: boolean,
): void {
  const start = beginFrame(writer, channel, COMPOSITES.disposition.code, 5);
  writeFlag(writer, asReceiver);
  writeUint(writer, first);
  writeUint(writer, last);
  writeFlag(writer, settled);
  writer.raw(encodedState(state));
  endFrame(writer, start);
}

/** The session's part of a flow frame that we send. Both of its windows have the same size. */
export interface SessionFlow {
  readonly nextIncomingId: number | undefined;
  readonly nextOutgoingId: number;
  readonly window: number;
}

export function writeFlow(
  writer: Writer,
  channel: number,
  session: SessionFlow,
  handle: number | undefined,
  link: LinkFlow | undefined,
): void {
  const start = beginFrame(writer, channel, COMPOSITES.flow.code, link === undefined ? 4 : 10);
  writeUint(writer, session.nextIncomingId);
  writeUint(writer, session.window);
  writeUint(writer, session.nextOutgoingId);
  writeUint(writer, session.window);
  if (link !== undefined) {
    writeUint(writer, handle);
    writeUint(writer, link.deliveryCount);
    writeUint(writer, link.credit);
    writeUint(writer, link.available);
    writeFlag(writer, link.drain);
    writeFlag(writer, link.echo);
  }
  endFrame(writer, start);
}

/** Writes a frame's header and the start of its list of `count` fields. Returns what `endFrame` needs. */
function beginFrame(writer: Writer, channel: number, code: number, count: number): number {
  const start = writer.length;
  writer.reserve(LIST_HEAD_BYTES);
  const { bytes, at } = writer;
  put32(bytes, at + 4, 0x02000000 | channel);
  put32(bytes, at + 8, 0x005300d0 | (code << 8));
  put32(bytes, at + 16, count);
  writer.at = at + LIST_HEAD_BYTES;
  return start;
}

function endFrame(writer: Writer, start: number, payloadBytes = 0): void {
  const size = writer.length - start;
  put32(writer.bytes, writer.at - size, size + payloadBytes);
  put32(writer.bytes, writer.at - size + 12, size - 16);
}

function writeUint(writer: Writer, value: number | undefined): void {
  writer.reserve(UINT_BYTES);
  const { bytes, at } = writer;
  bytes[at] = value === undefined ? NULL_CODE : 0x70;
  if (value !== undefined) put32(bytes, at + 1, value);
  writer.at = at + (value === undefined ? 1 : UINT_BYTES);
}

function writeFlag(writer: Writer, value: boolean): void {
  writer.u8(value ? 0x41 : 0x42);
}

function put32(bytes: Buffer, at: number, value: number): void {
  bytes[at] = value >>> 24;
  bytes[at + 1] = value >>> 16;
  bytes[at + 2] = value >>> 8;
  bytes[at + 3] = value;
}
