import { forRole } from '../../address/read.js';
import type { Address } from '../../address/types.js';
import type { SendResult } from '../../amqp/outcomes.js';
import type { Transaction } from '../../amqp/transaction.js';
import type { Dialect, SendIntent, SendRoute } from '../../brokers/dialect.js';
import { decodeHead, tryDecode } from '../../message/decode.js';
import { deferred, delay, onAbort, Wakeup } from '../../support/async.js';
import { MessagingError } from '../../support/errors.js';
import type { BrokerConnection } from '../connection/broker-connection.js';
import type { ReconnectingConnection } from '../connection/reconnecting-connection.js';
import { closeSurely } from '../connection/reconnecting-connection.js';
import { MessageEncryptor } from '../encryption.js';
import { type Attachment, attachSender } from '../nodes/attach.js';
import { DropReport } from './drops.js';
import { Pending, type Receipt, Unconfirmed, watchForStall } from './unconfirmed.js';

/** A broker may drop the connection over a message that it will never take, such as one that is too large. */
const MOST_TRIES = 20;

/** How far a slow stretch may be made up for by sending faster than the rate. */
const CATCH_UP_MS = 20;

export interface SenderOptions extends SendIntent {
  /** The subjects of the certificates to encrypt every message for. */
  readonly encryptFor?: readonly string[] | undefined;
  /** Each message may ask for encryption through its own properties. */
  readonly readsControlProperties?: boolean | undefined;
  /** What all the messages have in common. It is encrypted for a trial, which finds a bad recipient before attaching. */
  readonly sample?: Buffer | undefined;
  /** Refuses a resent message whose expiry has passed. Without this it is sent, with a warning. */
  readonly refusesExpired?: boolean | undefined;
  /** Hears of each message that the broker has accepted, as it was sent. In a transaction, that is at the commit. */
  readonly onAccepted?: ((payload: Buffer) => void) | undefined;
}

/** Messages that are ready to go. Each call encodes the next one, and gives undefined when there is none left. */
export type Batch = () => Buffer | undefined;

export interface SendAllOptions {
  /** Ends when this many have been sent. */
  readonly limit: number;
  /** The most messages a second. */
  readonly rate: number | undefined;
  /** Ends the sending, even while it waits for input or for credit. */
  readonly signal: AbortSignal;
  /** Changes each message at the last moment, after any wait, so that it can be given the time. */
  readonly finish?: ((payload: Buffer) => Buffer) | undefined;
  /** Submits a message in place of the fast path, where there is more to do than send. */
  readonly each: ((payload: Buffer) => Promise<void> | undefined) | undefined;
}

/** Encrypts, sends and accounts for encoded messages. After a lost connection it repeats those not yet confirmed. */
export class Sender {
  accepted = 0;
  sent = 0;
  /** Why nothing more can be sent: the link has gone, or a message with no receipt was refused. */
  failure: unknown;
  private attachment!: Attachment<SendRoute>;
  private readonly unconfirmed = new Unconfirmed();
  private fruitlessTries = 0;
  private closing = false;
  private watch: NodeJS.Timeout | undefined;
  private warned = false;
  private abandoned = false;
  private readonly changed = new Wakeup();
  private readonly failing = deferred<unknown>();
  private readonly report = this.onOutcome.bind(this);

  /** The submissions that wait, for encryption or for room, and the last of them. */
  private waiting = 0;
  private lastTurn: Promise<unknown> = Promise.resolve();
  private encryptor: MessageEncryptor | undefined;
  private drops: DropReport | undefined;
  private mandatory = false;
  private transaction: Transaction | undefined;
  private onAccepted: SenderOptions['onAccepted'];
  /** What `onAccepted` is to hear of if the transaction commits. */
  private uncommitted: Buffer[] = [];

  private constructor(
    private readonly connection: ReconnectingConnection,
    private readonly attach: (active: BrokerConnection) => Promise<Attachment<SendRoute>>,
    private repeats: boolean,
  ) {}

  static async open(
    connection: ReconnectingConnection,
    written: Address,
    options: SenderOptions = {},
  ): Promise<Sender> {
    const { log } = connection;
    const { sample, resent, mandatory = false, refusesExpired = false } = options;
    const address = forRole(written, 'sender');
    const attach = (active: BrokerConnection): Promise<Attachment<SendRoute>> =>
      attachSender(active, address, log, options);
    const sender = new Sender(connection, attach, address.link.reliability === 'at-least-once');
    const encryptor = new MessageEncryptor(connection, address, options.encryptFor);
    const sampleAsks = sample !== undefined && encryptor.mayApply(sample);
    if (sampleAsks) await encryptor.encrypt(sample);
    if (sampleAsks || encryptor.always || options.readsControlProperties) sender.encryptor = encryptor;
    if (resent !== undefined) sender.drops = new DropReport(log, address.name, refusesExpired);
    sender.mandatory = mandatory;
    sender.onAccepted = options.onAccepted;
    return sender.connect();
  }

  /** A sender to the place that a message's `reply-to` names. */
  static openReply(connection: ReconnectingConnection, replyTo: string): Promise<Sender> {
    const attach = async (active: BrokerConnection): Promise<Attachment<SendRoute>> => {
      const route = await active.broker.openReplySender(replyTo);
      const close = (): Promise<void> => route.close();
      return { active, route, detach: close, close };
    };
    return new Sender(connection, attach, true).connect();
  }

  get dialect(): Dialect {
    return this.attachment.active.dialect;
  }

  get route(): SendRoute {
    return this.attachment.route;
  }

  /** Messages that the broker has neither accepted nor refused, so that it may have them or not. */
  get unanswered(): number {
    return this.unconfirmed.count;
  }

  /** Resolves, with the reason, once the sender has failed. */
  get failed(): Promise<unknown> {
    return this.failing.promise;
  }

  /**
   * Sends a message, after all that were submitted before it. It returns a promise, which resolves once the message has
   * gone out, only if it has to wait. The payload must not change afterwards. After `signal` aborts, it does not go.
   */
  submit(payload: Buffer, receipt?: Receipt, signal?: AbortSignal): Promise<void> | undefined {
    if (this.drops !== undefined && !this.dialect.ignoresAbsoluteExpiry) this.drops.checkExpiry(payload);
    const encryptor = this.encryptor?.mayApply(payload) ? this.encryptor : undefined;
    if (this.waiting === 0 && encryptor === undefined && this.sendable) return void this.send(payload, receipt);
    this.waiting++;
    const turn = this.lastTurn.then(async () => {
      try {
        const final = encryptor === undefined ? payload : await encryptor.encrypt(payload);
        while (!this.sendable && !signal?.aborted) await this.ready();
        signal?.throwIfAborted();
        this.send(final, receipt);
      } finally {
        this.waiting--;
      }
    });
    this.lastTurn = turn.catch(() => {});
    return turn;
  }

  /**
   * From now on it sends only within transactions, starting with this one, and never repeats a message by itself. It
   * resolves once the link is where the transaction holds.
   */
  async enlist(transaction: Transaction, active: BrokerConnection): Promise<void> {
    this.transaction = transaction;
    this.uncommitted = [];
    while (this.attachment.active !== active && (this.failure ?? active.connection.failure) === undefined) {
      await this.changed.wait();
    }
    const failure = this.failure ?? active.connection.failure;
    if (failure !== undefined) throw failure;
    const { route, detach } = this.attachment;
    route.link.enlist(transaction);
    if ((transaction.onlySession ?? route.link.session) === route.link.session) return;
    // The old link stays meanwhile, or an auto-delete queue would go.
    this.use(await this.attach(active));
    await detach();
  }

  noteCommitted(): void {
    for (const payload of this.uncommitted.splice(0)) this.onAccepted?.(payload);
  }

  /** Takes the messages of a transaction that was rolled back out of the counts. */
  rewindTo(sent: number): void {
    this.sent = this.accepted = sent;
  }

  /** Resolves when the broker has accepted this message. */
  deliver(payload: Buffer, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      this.submit(payload, (error) => (error === undefined ? resolve() : reject(error)), signal)?.catch(reject);
    });
  }

  /** Sends the batches as fast as the broker and the rate allow. Resolves with whether it got to their end. */
  sendAll(batches: AsyncIterable<Batch>, options: SendAllOptions): Promise<boolean> {
    const interrupted = deferred<boolean>();
    onAbort(options.signal, () => interrupted.resolve(false));
    // The input may stay silent for hours, and a refusal must not wait for it.
    void this.failed.then((error) => {
      // A server may delete its queue as it takes the last request, whose reply is still to come.
      if (options.each === undefined || this.accepted < this.sent) interrupted.reject(error);
    });
    return Promise.race([interrupted.promise, this.sendBatches(batches, options)]);
  }

  private async sendBatches(batches: AsyncIterable<Batch>, options: SendAllOptions): Promise<boolean> {
    const { limit, rate, signal, finish, each } = options;
    let stopped = false;
    onAbort(signal, () => {
      stopped = true;
    });
    let [dueAt, count] = [0, 0];
    for await (const batch of batches) {
      for (let payload = batch(); payload !== undefined; payload = batch()) {
        if (rate !== undefined) {
          dueAt = dueAt === 0 ? performance.now() : Math.max(dueAt + 1000 / rate, performance.now() - CATCH_UP_MS);
          if (dueAt > performance.now()) await delay(dueAt - performance.now(), signal);
        }
        while (!this.sendable) await this.ready();
        if (stopped) return false;
        const final = finish === undefined ? payload : finish(payload);
        const waiting = each === undefined ? this.submit(final, undefined, signal) : each(final);
        if (waiting !== undefined) await waiting;
        if (++count >= limit) return true;
      }
    }
    return true;
  }

  private get sendable(): boolean {
    return this.attachment.route.link.sendable && this.failure === undefined && this.unconfirmed.hasRoom;
  }

  /** Resolves when the sender may have become sendable; throws once it has failed. */
  private async ready(): Promise<void> {
    if (!this.sendable && this.failure === undefined) await this.changed.wait();
    if (this.failure !== undefined) throw this.failure;
  }

  private send(payload: Buffer, receipt: Receipt | undefined): void {
    const { link } = this.attachment.route;
    const limit = link.remote.maxMessageBytes;
    if (limit !== undefined && payload.length > limit) {
      throw new MessagingError(
        'refused',
        `a message of ${payload.length} bytes is over the broker's limit of ${limit}`,
        { code: 'message-too-large' },
      );
    }
    const { syncPublish, failover } = this.connection.settings;
    const mustConfirm =
      syncPublish !== 'none' && (syncPublish === 'all' || tryDecode(payload, decodeHead)?.durable === true);
    const kept = failover.enabled || this.onAccepted ? payload : undefined;
    const pending = new Pending(kept, payload.length, ++this.sent, receipt, this.report);
    this.unconfirmed.add(pending, mustConfirm);
    link.send(payload, pending);
  }

  /** Resolves once every message that was submitted has gone out, or has failed to. */
  async submitted(): Promise<void> {
    await this.lastTurn;
  }

  /** Waits until every message is accounted for, or has stalled after a failure. Throws a failure that left any unaccepted. */
  async flush(): Promise<void> {
    while (this.unconfirmed.count > 0 && !this.abandoned) await this.changed.wait();
    if (this.failure !== undefined && this.accepted < this.sent) throw this.failure;
  }

  /** Ends the sending. The first reason given is kept. */
  fail(error: unknown): void {
    this.failure ??= error;
    this.failing.resolve(this.failure);
    this.changed.wake();
  }

  /** Does not wait for unconfirmed messages: `flush` first. */
  async close(finished: boolean): Promise<void> {
    if (this.closing) return;
    this.closing = true;
    this.drops?.flush();
    clearInterval(this.watch);
    await closeSurely(
      () => this.attachment.close(finished),
      async (error) => {
        if (!finished) throw error;
        await this.connection.recover(this.attachment.active, error);
        this.attachment = await this.connection.reattaching(this.attach);
      },
    );
  }

  private async connect(again = false): Promise<this> {
    const attachment = await (again ? this.connection.reattaching(this.attach) : this.connection.retrying(this.attach));
    if (this.closing) {
      await attachment.close(false).catch(() => {});
      throw closed();
    }
    this.use(attachment);
    this.watch ??= watchForStall(this.unconfirmed, (seconds) => this.onStall(seconds));
    if (again) this.unconfirmed.restart();
    this.resume();
    return this;
  }

  private use(attachment: Attachment<SendRoute>): void {
    const { link } = attachment.route;
    this.attachment = attachment;
    if (this.transaction !== undefined) link.enlist(this.transaction);
    link.onCredit = (): void => this.resume();
    void link.ended.then(({ error }) =>
      this.attachment === attachment ? this.replace(attachment.active, error) : undefined,
    );
  }

  private async replace(active: BrokerConnection, error: MessagingError | undefined): Promise<void> {
    try {
      if (this.closing || error === undefined) throw error ?? closed();
      if (this.unconfirmed.hasLost && ++this.fruitlessTries >= MOST_TRIES) {
        const what = `the connection was lost on each of ${MOST_TRIES} tries to send one message`;
        throw new MessagingError('connection', `${what}, which the broker may find too large: ${error.message}`);
      }
      await this.connection.recover(active, error);
      await this.connect(true);
    } catch (failure) {
      clearInterval(this.watch);
      // A dialect may report a message as lost later than it reports the link's end.
      this.repeats = false;
      this.fail(failure);
      for (const pending of this.unconfirmed.takeLost()) this.finish(pending, failure);
    }
  }

  private resume(): void {
    const { link } = this.attachment.route;
    while (link.sendable) {
      const pending = this.unconfirmed.nextToRepeat();
      if (pending === undefined) break;
      link.send(pending.payload as Buffer, pending);
    }
    this.changed.wake();
  }

  private onOutcome(pending: Pending, outcome: SendResult): void {
    if (outcome.state === 'accepted' || (outcome.state === 'unrouted' && !this.mandatory)) {
      if (outcome.state === 'unrouted') this.drops?.noteUnrouted();
      this.accepted++;
      if (this.transaction === undefined) this.onAccepted?.(pending.payload as Buffer);
      else if (this.onAccepted) this.uncommitted.push(pending.payload as Buffer);
      this.fruitlessTries = 0;
      this.connection.noteProgress();
      this.finish(pending, undefined);
    } else if (outcome.state !== 'lost') {
      const error = pending.refusal(outcome);
      if (pending.receipt === undefined) this.fail(error);
      this.finish(pending, error);
    } else if (this.repeats && this.transaction === undefined) this.unconfirmed.noteLost(pending);
    else this.finish(pending, outcome.error);
  }

  private finish(pending: Pending, error: unknown): void {
    this.unconfirmed.remove(pending, error === undefined);
    pending.receipt?.(error);
    if (this.unconfirmed.hasLost) this.resume();
    else this.changed.wake();
  }

  private onStall(seconds: number): void {
    if (this.failure !== undefined) {
      this.abandoned = true;
      this.changed.wake();
    } else if (!this.warned) {
      this.warned = true;
      const what = `the broker has not confirmed ${this.unanswered} of the messages for ${seconds} s`;
      this.connection.log.warn(`${what}; a full queue may be holding senders back`);
    }
  }
}

const closed = (): MessagingError => new MessagingError('refused', 'the sender is closed', { code: 'closed' });
