import type { Address } from '../address/types.js';
import { ACCEPTED, REJECTED, RELEASED, type Verdict } from '../amqp/outcomes.js';
import { DEFAULT_MAX_MESSAGE_BYTES } from '../message/message.js';
import { startTimer, Wakeup } from '../support/async.js';
import { MessagingError } from '../support/errors.js';
import { attachReceiver } from './attach.js';
import type { Channel } from './channel.js';
import { type Delivery, Intake } from './intake.js';
import { Rebrowse, Redeliveries, type Repeats } from './repeats.js';

const DEFAULT_PREFETCH = 4096;
/** How long a broker may take over a drain request: at the end of a wait, and when that is all we go by. */
const WITHDRAW_PATIENCE_MS = 5000;
const FETCH_PATIENCE_MS = 120_000;

export interface ReceiverOptions {
  /** Ends after this many messages were taken off the queue. */
  readonly count?: number | undefined;
  /** Ends after this long with no message; 0 takes what is there, and `Infinity` never ends. */
  readonly idleMs: number;
  /** Once this many were taken, takes what is there and ends. */
  readonly enough?: number | undefined;
  /** The most messages to hold, if the connection and the address allow as many. */
  readonly prefetch?: number | undefined;
  readonly maxMessageBytes?: number | undefined;
  /** What is done with the messages may feed the queue, so take no more than it held at the start. */
  readonly mayFeedItself?: boolean | undefined;
  readonly ownsConnection?: boolean | undefined;
}

/** Receives encoded messages in batches. Each must be settled, and whatever is not goes back to the queue. */
export class Receiver {
  /** Messages accepted or rejected. */
  taken = 0;
  private intake!: Intake;
  private limit: number;
  private idleMs: number;
  private quietSince = 0;
  stopped = false;
  private closed: Promise<void> | undefined;
  private readonly repeats: Repeats | undefined;
  private readonly changed = new Wakeup();

  private constructor(
    private readonly channel: Channel,
    private readonly address: Address,
    private readonly options: ReceiverOptions,
  ) {
    this.limit = options.count ?? Infinity;
    this.idleMs = options.idleMs;
    if (channel.settings.failover.enabled) this.repeats = this.browses ? new Rebrowse() : new Redeliveries();
  }

  static async open(channel: Channel, address: Address, options: ReceiverOptions): Promise<Receiver> {
    const receiver = new Receiver(channel, address, options);
    await receiver.connect();
    const { line, route } = receiver.intake.attachment;
    if (route.type === 'queue' && address.subject !== undefined) {
      const advice = "to choose among a queue's messages, use link.selector";
      channel.log.warn(`${address.name} is a queue, so the subject '${address.subject}' is ignored; ${advice}`);
    }
    const unbounded = options.idleMs === 0 && options.count === undefined;
    if (unbounded && route.type !== 'topic' && !address.temporary && (receiver.browses || options.mayFeedItself)) {
      receiver.limit = (await line.broker.depth(address.name).catch(() => undefined)) || Infinity;
    }
    return receiver;
  }

  /** The `reply-to` that reaches this receiver. It changes when a temporary node is made anew. */
  get replyTo(): string {
    return this.intake.attachment.route.replyTo;
  }

  private get browses(): boolean {
    return this.address.mode === 'browse';
  }

  /** The next messages, at least one and at most `most`; undefined at the end. */
  async next(most = Infinity): Promise<Delivery[] | undefined> {
    while (!this.stopped) {
      const { intake } = this;
      const needed = this.limit - this.taken;
      // What came from a private subscription is nowhere else, so it is handed on even though the link has gone.
      if (intake.loss && (intake.attachment.route.type !== 'topic' || this.address.link.durable)) intake.dropWaiting();
      if (this.taken >= (this.options.enough || Infinity)) this.idleMs = 0;
      intake.request(needed, this.idleMs > 0);
      const room = Math.min(most, needed - intake.handedOutCount);
      if (intake.hasWaiting && room > 0) return this.handOut(intake.take(room));
      this.repeats?.check?.(intake.exhausted);
      if (needed <= 0 || (intake.exhausted && !intake.hasWaiting)) return undefined;
      if (intake.loss && intake.held === 0) await this.reconnect(intake.loss);
      else if (!intake.loss && intake.failure !== undefined && !intake.hasWaiting) throw intake.failure;
      else await this.wait(intake);
    }
    return undefined;
  }

  accept(delivery: Delivery): void {
    this.settle(delivery, ACCEPTED);
  }

  reject(delivery: Delivery): void {
    this.settle(delivery, REJECTED);
  }

  /** Gives the message back now, so it may come again. */
  release(delivery: Delivery): void {
    this.settle(delivery, RELEASED);
  }

  /** Leaves the message on the queue, and does not take it again. */
  skip(delivery: Delivery): void {
    this.settle(delivery, undefined);
  }

  /** Makes `next` end. Messages already handed out can still be settled. */
  stop(): void {
    this.stopped = true;
    this.changed.wake();
  }

  /** Resolves once the broker has every acknowledgement and all else is back on the queue. Safe to call twice. */
  close(finished: boolean): Promise<void> {
    this.stop();
    this.closed ??= this.finish(finished);
    return this.closed;
  }

  private handOut(batch: Delivery[]): Delivery[] {
    if (this.address.link.reliability === 'at-most-once') for (const each of batch) this.intake.acceptEarly(each);
    this.channel.noteProgress();
    return batch;
  }

  private settle(delivery: Delivery, verdict: Verdict | undefined): void {
    if (delivery.done) return;
    if (verdict === ACCEPTED || verdict === REJECTED || this.browses) this.taken++;
    if (verdict === ACCEPTED || this.browses) this.repeats?.noteHandedOn(delivery.payload);
    this.intake.settle(delivery, this.browses ? ACCEPTED : verdict);
    this.changed.wake();
  }

  private async wait(intake: Intake): Promise<void> {
    if (intake.touched) this.quietSince = Date.now();
    intake.touched = false;
    const asking = !intake.loss && (intake.fetching || intake.link.credit > 0);
    const patience = !intake.fetching ? this.idleMs : this.idleMs > 0 ? WITHDRAW_PATIENCE_MS : FETCH_PATIENCE_MS;
    const left = this.quietSince + patience - Date.now();
    if (asking && left <= 0) return this.onQuiet(intake);
    const timer = asking && left < Infinity ? startTimer(left, () => this.changed.wake()) : undefined;
    await this.changed.wait();
    clearTimeout(timer);
  }

  private onQuiet(intake: Intake): void {
    intake.touched = true;
    if (intake.link.midMessage) return;
    if (!intake.fetching) intake.withdraw();
    else if (this.idleMs > 0) intake.exhausted = true;
    else
      intake.fail(new MessagingError('refused', 'the broker never said whether it has more; give a timeout with -t'));
  }

  private async connect(): Promise<void> {
    const { channel, address, options } = this;
    const { prefetch, syncAck } = channel.settings;
    const limits = [options.prefetch, prefetch, address.link.capacity, syncAck ? 1 : undefined];
    this.intake = new Intake(await channel.retrying((line) => attachReceiver(line, address, channel.log)), {
      prefetch: Math.max(1, Math.min(DEFAULT_PREFETCH, ...limits.filter((limit) => limit !== undefined))),
      maxMessageBytes: options.maxMessageBytes ?? DEFAULT_MAX_MESSAGE_BYTES,
      ownsConnection: options.ownsConnection ?? false,
      repeats: this.repeats,
      onChange: () => this.changed.wake(),
    });
  }

  private async reconnect(error: unknown): Promise<void> {
    await this.channel.recover(this.intake.attachment.line, error);
    this.repeats?.noteLoss();
    await this.connect();
  }

  private async finish(finished: boolean): Promise<void> {
    for (;;) {
      const { intake } = this;
      intake.releaseAll();
      try {
        return await intake.attachment.close(finished && !intake.hasSetAside);
      } catch (error) {
        if (!finished) throw error;
        await this.reconnect(error);
        await this.clearRepeats();
      }
    }
  }

  /** The last acknowledgements went down with the connection, so those messages are at the head of the queue again. */
  private async clearRepeats(): Promise<void> {
    const { intake } = this;
    while (this.repeats?.expected && !intake.hasWaiting && !intake.exhausted && !intake.loss && !intake.failure) {
      intake.request(Infinity, false);
      await this.changed.wait();
    }
  }
}
