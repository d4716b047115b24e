import { DecodeError } from '../message/reader.js';
import { type Deferred, deferred } from '../support/async.js';
import type { MessagingError } from '../support/errors.js';
import { type Engine, SESSION_WINDOW } from './engine.js';
import {
  detailedHeadBytes,
  type EncodedDetails,
  encodeDetails,
  TRANSFER_HEAD_BYTES,
  writeDetailedHead,
  writeDisposition,
  writeFlow,
  writeTransferHead,
} from './frame-writers.js';
import type { DeliveryDetails, Disposition, Flow, LinkFlow } from './frames.js';
import type { DeliveryState, SendResult } from './outcomes.js';
import type { Fields } from './performatives.js';
import type { EngineLink, EngineSession } from './rhea-internals.js';
import type { Unsettled } from './unsettled.js';
import type { Wire } from './wire.js';

/** Is told what became of a delivery, exactly once. */
export interface Waiter {
  settled(result: SendResult): void;
  /** The peer has put the delivery in a transaction and left it unsettled. The link's `settle` takes this id. */
  updated?(state: DeliveryState, id: number): void;
}

export interface LinkEnd {
  /** Undefined when we closed the link, and the peer agreed. */
  readonly error: MessagingError | undefined;
  /** The peer closed the link for good, which ends a durable subscription; otherwise it was only detached. */
  readonly closed: boolean;
}

/** What a session and its connection need from a link. */
export interface SessionLink {
  readonly handle: number;
  readonly endpoint: EngineLink;
  readonly sending: boolean;
  /** The waiters of the deliveries that the peer has yet to settle, by delivery id. */
  readonly unsettled: Unsettled<Waiter>;
  /** The waiters of the messages that were still held back when the link began to detach. */
  readonly unsent: Waiter[];
  detaching: boolean;
  onAttach(attach: Fields<'attach'>): void;
  onFlow(flow: LinkFlow): void;
  onResume(): void;
  onDetach(detach: Fields<'detach'>): void;
  finish(end: LinkEnd): void;
}

/** What a session needs from its connection. */
export interface SessionHost {
  readonly wire: Wire;
  readonly engine: Engine;
  readonly maxFrameBytes: number;
  /** Writes the pending outcomes of every session. */
  flushDispositions(): void;
  /** Stops reading from the socket while any link says that it holds too much. */
  throttle(link: SessionLink, full: boolean): void;
}

interface Queued {
  readonly link: SessionLink;
  readonly waiter: Waiter | undefined;
  readonly details: EncodedDetails | undefined;
  /** Given with the first frame, so that a link that leaves makes no gap in the session's ids. */
  id: number | undefined;
  rest: Buffer;
}

/** A range with no more ids than this beside a link's own is gone through one by one. */
const SHORT_SPAN = 1024;
const NO_OUTCOME: SendResult = { state: 'none' };

/** Numbers, frames and settles the deliveries of one session. Sequence numbers wrap at 2^32. */
export class Session {
  readonly host: SessionHost;
  readonly endpoint: EngineSession;
  readonly links = new Set<SessionLink>();
  readonly linksByRemoteHandle = new Map<number, SessionLink>();
  /** Why no link can be attached any more; undefined while the session lives. */
  failure: MessagingError | undefined;
  /** Resolved by the peer's begin. */
  readonly begun: Deferred<void> = deferred();
  private readonly channel: number;
  private nextIncomingId: number | undefined;
  private framesSinceFlow = 0;
  private nextOutgoingId = 0;
  private remoteWindow = 0;
  private nextDeliveryId = 0;
  /** Messages, or their ends, that wait for the peer's window. */
  private backlog: Queued[] = [];
  private outcome: DeliveryState | undefined;
  private outcomeFirst = 0;
  private outcomeLast = 0;

  constructor(host: SessionHost, endpoint: EngineSession) {
    this.host = host;
    this.endpoint = endpoint;
    this.channel = endpoint.local.channel;
  }

  get backlogged(): boolean {
    return this.backlog.length > 0;
  }

  onBegin(begin: Fields<'begin'>): void {
    this.nextIncomingId = begin.number('nextOutgoingId') ?? 0;
    this.remoteWindow = begin.number('incomingWindow') ?? 0;
    this.begun.resolve();
  }

  linkAt(remoteHandle: number): SessionLink {
    const link = this.linksByRemoteHandle.get(remoteHandle);
    if (link === undefined) throw new DecodeError(`no link has the handle ${remoteHandle}`);
    return link;
  }

  countIncomingFrame(): void {
    this.nextIncomingId = ((this.nextIncomingId ?? 0) + 1) >>> 0;
    if (++this.framesSinceFlow > SESSION_WINDOW / 2) this.writeFlow();
  }

  send(link: SessionLink, payload: Buffer, waiter: Waiter | undefined, given: DeliveryDetails | undefined): void {
    const details = given && encodeDetails(given);
    if (payload.length <= this.payloadRoom(details) && this.remoteWindow > 0 && this.backlog.length === 0) {
      this.writeTransfer(link, this.beginDelivery(link, waiter), waiter === undefined, false, payload, details);
    } else {
      this.backlog.push({ link, waiter, details, id: undefined, rest: payload });
      this.sendBacklog();
    }
  }

  private payloadRoom(details: EncodedDetails | undefined): number {
    return this.host.maxFrameBytes - (details === undefined ? TRANSFER_HEAD_BYTES : detailedHeadBytes(details));
  }

  private beginDelivery(link: SessionLink, waiter: Waiter | undefined): number {
    const id = this.nextDeliveryId;
    this.nextDeliveryId = (id + 1) >>> 0;
    if (waiter !== undefined) link.unsettled.add(id, waiter);
    return id;
  }

  private writeTransfer(
    { handle }: SessionLink,
    id: number,
    settled: boolean,
    more: boolean,
    payload: Buffer,
    details: EncodedDetails | undefined,
  ): void {
    const { wire } = this.host;
    if (details === undefined) writeTransferHead(wire.writer, this.channel, handle, id, settled, more, payload.length);
    else writeDetailedHead(wire.writer, this.channel, handle, id, settled, more, payload.length, details);
    wire.append(payload);
    this.nextOutgoingId = (this.nextOutgoingId + 1) >>> 0;
    this.remoteWindow--;
  }

  private sendBacklog(): void {
    for (let next = this.backlog[0]; next !== undefined && this.remoteWindow > 0; next = this.backlog[0]) {
      next.id ??= this.beginDelivery(next.link, next.waiter);
      const { link, id, details, rest } = next;
      const part = rest.subarray(0, this.payloadRoom(details));
      const more = part.length < rest.length;
      this.writeTransfer(link, id, next.waiter === undefined, more, part, details);
      if (more) next.rest = rest.subarray(part.length);
      else this.backlog.shift();
    }
  }

  onFlow(flow: Flow): void {
    const wasBacklogged = this.backlogged;
    const inFlight = (this.nextOutgoingId - (flow.nextIncomingId ?? 0)) | 0;
    this.remoteWindow = (flow.incomingWindow ?? 0) - inFlight;
    this.sendBacklog();
    if (flow.handle !== undefined) this.linksByRemoteHandle.get(flow.handle)?.onFlow(flow);
    else if (flow.echo) this.writeFlow();
    if (wasBacklogged && !this.backlogged) this.resume();
  }

  /** Tells the links that what held up their sending is gone. */
  resume(): void {
    for (const link of this.links) link.onResume();
  }

  writeFlow(link?: SessionLink, flow?: LinkFlow): void {
    // A broker may read fresh credit as leave to send more, so it must learn first what was settled.
    this.host.flushDispositions();
    this.framesSinceFlow = 0;
    const { nextIncomingId, nextOutgoingId } = this;
    const session = { nextIncomingId, nextOutgoingId, window: SESSION_WINDOW };
    writeFlow(this.host.wire.writer, this.channel, session, link?.handle, flow);
    this.host.wire.flushSoon();
  }

  onDisposition({ fromReceiver, first, last, settled, state }: Disposition): void {
    const span = (last - first) >>> 0;
    const isFinal = settled || (fromReceiver && state !== undefined && state.state !== 'transactional');
    // A receiver that settles second waits for us to.
    if (isFinal && !settled && state !== undefined) this.writeDisposition(false, first, last, state, true);
    for (const link of this.links) {
      if (link.sending !== fromReceiver || link.unsettled.size === 0) continue;
      if (isFinal) report(link, first, span, state ?? NO_OUTCOME);
      else if (state !== undefined) {
        for (const id of link.unsettled.idsWithin(first, span)) link.unsettled.get(id)?.updated?.(state, id);
      }
    }
  }

  /** Writes a disposition at once, behind those that were waiting to form a range. */
  writeDisposition(asReceiver: boolean, first: number, last: number, state: DeliveryState, settled: boolean): void {
    this.flushDispositions();
    writeDisposition(this.host.wire.writer, this.channel, asReceiver, first, last, state, settled);
    this.host.wire.flushSoon();
  }

  /** Settles a received delivery. Neighbours go out as one range only when they share the very same outcome. */
  settle(id: number, outcome: DeliveryState): void {
    if (outcome !== this.outcome || id !== this.outcomeLast + 1) {
      this.flushDispositions();
      this.outcome = outcome;
      this.outcomeFirst = id;
      this.host.wire.flushSoon();
    }
    this.outcomeLast = id;
  }

  flushDispositions(): void {
    const { outcome } = this;
    if (outcome === undefined) return;
    this.outcome = undefined;
    writeDisposition(this.host.wire.writer, this.channel, true, this.outcomeFirst, this.outcomeLast, outcome, true);
  }

  /** Stops sending for a link that is about to detach. */
  dropBacklog(link: SessionLink): void {
    const wasBacklogged = this.backlogged;
    for (const { link: owner, id, waiter } of this.backlog) {
      if (owner === link && id === undefined && waiter !== undefined) link.unsent.push(waiter);
    }
    this.backlog = this.backlog.filter((queued) => queued.link !== link);
    if (wasBacklogged && !this.backlogged) queueMicrotask(() => this.resume());
  }

  /** Forgets a link that has ended, and tells the waiters of its unsettled messages. */
  remove(link: SessionLink, result: SendResult): void {
    this.links.delete(link);
    this.dropBacklog(link);
    report(link, 0, 2 ** 32 - 1, result);
    for (const waiter of link.unsent.splice(0)) waiter.settled(result);
  }
}

/** Tells the waiters of the deliveries from `first` to `span` ids after it. */
function report({ unsettled }: SessionLink, first: number, span: number, result: SendResult): void {
  if (span >= unsettled.size + SHORT_SPAN) {
    for (const id of unsettled.idsWithin(first, span)) unsettled.remove(id)?.settled(result);
  } else for (let step = 0; step <= span; step++) unsettled.remove((first + step) >>> 0)?.settled(result);
}
