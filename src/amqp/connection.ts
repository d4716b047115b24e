import { DecodeError, Reader } from '../message/reader.js';
import { deferred } from '../support/async.js';
import { MessagingError, messageOf } from '../support/errors.js';
import { Slicer } from '../support/slicer.js';
import { Engine, type EngineOptions } from './engine.js';
import { Disposition, readFlow, Transfer } from './frames.js';
import { HeartbeatMonitor } from './heartbeats.js';
import { IncomingLink } from './incoming.js';
import { AmqpError, type Condition, decodeCondition } from './outcomes.js';
import { COMPOSITES, type Composite, type Fields, nameOfDescriptor, readComposite } from './performatives.js';
import type { EngineSession } from './rhea-internals.js';
import { Session, type SessionHost, type SessionLink } from './session.js';
import type { Transport } from './transport.js';
import { MAX_FRAME_BYTES, Wire } from './wire.js';

const TRANSFER = COMPOSITES.transfer.code;
const DISPOSITION = COMPOSITES.disposition.code;
const FLOW = COMPOSITES.flow.code;
const SMALLEST_MAX_FRAME = 512;
const CLOSE_GRACE_MS = 5000;

/** One AMQP connection, of a client or a server: it routes each frame to rhea or to its session. */
export abstract class AmqpConnection implements SessionHost {
  readonly wire: Wire;
  readonly engine: Engine;
  maxFrameBytes: number = SMALLEST_MAX_FRAME;
  /** Why the connection ended; undefined while it lives. */
  failure: MessagingError | undefined;
  protected readonly sessions = new Map<EngineSession, Session>();
  private readonly transport: Transport;
  private readonly heartbeats: HeartbeatMonitor;
  private readonly ending = deferred();
  private readonly sessionsByChannel = new Map<number, Session>();
  private readonly fullLinks = new Set<SessionLink>();
  private readonly reader = new Reader(Buffer.alloc(0));
  private readonly slicer = new Slicer();
  private readonly transfer = new Transfer();
  private readonly disposition = new Disposition();

  constructor(transport: Transport, options: EngineOptions) {
    this.transport = transport;
    this.wire = new Wire(transport, {
      onHeader: (header) => this.onHeader(header),
      onFrame: (bytes, start, end) => this.onFrame(bytes, start, end),
      beforeFlush: () => this.flushDispositions(),
    });
    this.engine = new Engine(options, {
      write: (bytes) => {
        this.flushDispositions();
        this.wire.append(bytes);
      },
      end: () => this.wire.flushSoon(),
      fail: (error) => this.fail(error),
    });
    this.heartbeats = new HeartbeatMonitor(options.idleTimeoutMs ?? 0, (seconds) =>
      this.fail(new MessagingError('connection', `the peer was silent for ${seconds} s, with no heartbeat`)),
    );
    transport.on('data', (chunk: Buffer) => this.onData(chunk));
    transport.on('drain', () => {
      for (const session of this.sessions.values()) session.resume();
    });
    transport.on('error', (error) => this.fail(this.explainLoss(error)));
    for (const event of ['end', 'close'] as const) transport.on(event, () => this.fail(this.explainLoss(undefined)));
  }

  /** Resolves when the connection has ended, for whatever reason. */
  get ended(): Promise<void> {
    return this.ending.promise;
  }

  /** Says goodbye and waits a short while for the answer. Safe to call twice; never fails. */
  async close(error?: Condition): Promise<void> {
    if (this.failure !== undefined) return;
    this.transport.resume();
    this.engine.close(error);
    const timer = setTimeout(() => this.destroy(), CLOSE_GRACE_MS);
    await this.ended;
    clearTimeout(timer);
  }

  /** Drops the connection at once. */
  destroy(): void {
    this.fail(new MessagingError('connection', 'the connection was closed'));
  }

  throttle(link: SessionLink, full: boolean): void {
    if (full) this.fullLinks.add(link);
    else if (!this.fullLinks.delete(link)) return;
    this.heartbeats.suspended = this.fullLinks.size > 0;
    if (this.fullLinks.size > 0) this.transport.pause();
    else this.transport.resume();
  }

  protected onHeader(header: Buffer): void {
    this.engine.input(header);
  }

  protected abstract onOpen(open: Fields<'open'>): void;
  protected abstract onAttach(session: Session, attach: Fields<'attach'>): void;

  protected explainLoss(error: Error | undefined): MessagingError {
    const reason = error === undefined ? 'the peer closed the connection' : messageOf(error);
    return new MessagingError('connection', reason, { cause: error });
  }

  private onData(chunk: Buffer): void {
    this.heartbeats.heard();
    try {
      this.wire.receive(chunk);
    } catch (error) {
      this.fail(error);
    }
  }

  flushDispositions(): void {
    for (const session of this.sessions.values()) session.flushDispositions();
  }

  private onFrame(bytes: Buffer, start: number, end: number): void {
    const bodyAt = start + (bytes[start + 4] as number) * 4;
    if (bodyAt < start + 8 || bodyAt > end) throw new DecodeError('a frame has a bad data offset');
    if (bodyAt === end) return;
    const reader = this.reader.reset(bytes, bodyAt, end);
    const channel = ((bytes[start + 6] as number) << 8) | (bytes[start + 7] as number);
    if (reader.u8() !== 0) throw new DecodeError('a frame holds no performative');
    const code =
      bytes[reader.at] === 0x53 ? bytes[reader.take(2) + 1] : COMPOSITES[nameOfDescriptor(reader.read())].code;
    if (code === TRANSFER) {
      const session = this.sessionOn(channel);
      const transfer = this.transfer.read(reader);
      const link = session.linkAt(transfer.handle);
      if (!(link instanceof IncomingLink)) throw new DecodeError('a transfer came from the receiving end of a link');
      session.countIncomingFrame();
      link.onTransfer(transfer, this.slicer.slice(bytes, reader.at, end));
    } else if (code === DISPOSITION) this.sessionOn(channel).onDisposition(this.disposition.read(reader));
    else if (code === FLOW) this.sessionOn(channel).onFlow(readFlow(reader));
    else {
      // Our reader bounds depth and counts, which rhea's does not, so it goes first.
      this.onControl(channel, readComposite(reader.reset(bytes, bodyAt, end).read()), bytes.subarray(start, end));
    }
  }

  private onControl(channel: number, fields: Composite, frame: Buffer): void {
    this.engine.input(frame);
    if (this.failure !== undefined) return;
    if (fields.name === 'open') {
      this.maxFrameBytes = Math.max(
        SMALLEST_MAX_FRAME,
        Math.min(fields.number('maxFrameSize') || Infinity, MAX_FRAME_BYTES),
      );
      this.onOpen(fields);
    } else if (fields.name === 'begin') this.onBegin(channel, fields);
    else if (fields.name === 'attach') this.onAttach(this.sessionOn(channel), fields);
    else if (fields.name === 'end') this.onSessionEnd(channel, fields);
    else if (fields.name === 'close') this.onClose(fields);
    else if (fields.name === 'detach') {
      this.sessionOn(channel)
        .linkAt(fields.number('handle') ?? -1)
        .onDetach(fields);
    }
    if (this.failure === undefined) this.engine.run();
  }

  private sessionOn(channel: number): Session {
    const session = this.sessionsByChannel.get(channel);
    if (session === undefined) throw new DecodeError(`no session is on channel ${channel}`);
    return session;
  }

  private onBegin(channel: number, begin: Fields<'begin'>): void {
    const endpoint = this.engine.sessionOn(channel);
    if (endpoint === undefined || this.sessionsByChannel.has(channel)) throw new DecodeError('a session began twice');
    let session = this.sessions.get(endpoint);
    if (session === undefined) {
      this.engine.adoptSession(endpoint);
      session = new Session(this, endpoint);
      this.sessions.set(endpoint, session);
    }
    this.sessionsByChannel.set(channel, session);
    session.onBegin(begin);
  }

  private onSessionEnd(channel: number, end: Fields<'end'>): void {
    const session = this.sessionOn(channel);
    const what = 'the broker ended the session';
    const condition = decodeCondition(end.composite('error'));
    this.sessionsByChannel.delete(channel);
    this.sessions.delete(session.endpoint);
    this.engine.endSession(session.endpoint);
    endLinks([session], condition ? new AmqpError(what, condition) : new MessagingError('refused', what));
  }

  private onClose(close: Fields<'close'>): void {
    const what = 'the broker closed the connection';
    const condition = decodeCondition(close.composite('error'));
    const kind = condition?.condition === 'amqp:unauthorized-access' ? 'security' : 'connection';
    this.engine.close();
    this.fail(condition ? new AmqpError(what, condition, kind) : new MessagingError(kind, what));
  }

  protected fail(cause: unknown): void {
    if (this.failure !== undefined) return;
    const reason =
      cause instanceof DecodeError ? `the peer sent a malformed frame: ${cause.message}` : messageOf(cause);
    this.failure = cause instanceof MessagingError ? cause : new MessagingError('connection', reason, { cause });
    if (cause instanceof DecodeError) this.engine.close({ condition: 'amqp:decode-error', description: cause.message });
    this.wire.flush();
    this.engine.stop();
    this.heartbeats.stop();
    this.wire.close();
    endLinks([...this.sessions.values()], this.failure);
    this.sessions.clear();
    this.ending.resolve();
  }
}

/** No link is open by the time the first is told, so a broker cannot pass one's messages to the next. */
function endLinks(sessions: readonly Session[], error: MessagingError): void {
  for (const session of sessions) {
    session.failure ??= error;
    session.begun.reject(error);
  }
  const links = sessions.flatMap((session) => [...session.links]);
  for (const link of links) link.detaching = true;
  for (const link of links) link.finish({ error, closed: false });
}
