import { PRESETTLED } from '../../amqp/incoming.js';
import { ACCEPTED, type Outcome, RELEASED } from '../../amqp/outcomes.js';
import type { ReceiveRoute, ReceiverLink } from '../../brokers/dialect.js';
import { deadline } from '../../support/async.js';
import { MessagingError } from '../../support/errors.js';
import type { Attachment } from '../nodes/attach.js';
import { CreditWindow, FIRST_WINDOW } from './credit-window.js';

const FULL_AT_BYTES = 32 * 1024 * 1024;
/** How long a closing link waits for the messages that are on their way. */
const LAST_FETCH_MS = 5000;
/** How much longer than a round trip a deep queue may take to use its credit. */
const TOP_UP_MARGIN_MS = 10;
/** How long the messages of a deep queue may wait for others to make a batch with. */
const BATCH_WAIT_MS = 8;

/** A received message that has not been settled yet. */
export interface Delivery {
  /** The message as it came. */
  readonly payload: Buffer;
  /** The message to read: decrypted, if it was encrypted for us. */
  content: Buffer;
  /** It was probably handed on before a connection was lost, so it does not count. */
  readonly repeat: boolean;
  id: number;
  done: boolean;
  /** For a meter to set. */
  receivedAt?: number;
}

export interface PrefetchOptions {
  readonly prefetch: number;
  readonly maxMessageBytes: number;
  /** Whether nothing else needs this connection, so that it may stop reading while huge messages wait. */
  ownsConnection(): boolean;
  isRepeat(payload: Buffer): boolean;
  /** Acknowledges repeats unseen. */
  readonly dropsRepeats: boolean;
  /** Gives credit for one more even when the messages that are handed out fill the window. */
  readonly holdsMessages: boolean;
  /** The messages that are handed out take no room in the window, which a batch may be larger than. */
  readonly gathers: boolean;
  /** While the queue is deep, gives plain credit even to a receiver that does not wait for messages. */
  readonly topsUp: boolean;
  onChange(): void;
}

/** One receiving link: its credit, and the messages that came on it and are not settled yet. */
export class PrefetchBuffer {
  /** Set when the link has ended under us. */
  loss: MessagingError | undefined;
  /** Set when nothing more can come, though the link may live. */
  failure: unknown;
  /** The broker has said that it has no more. */
  exhausted = false;
  fetching = false;
  /** Messages that wait here or have been handed out, but are not settled or set aside. */
  held = 0;
  /** Set whenever a wanted message comes or one is settled, for the owner to clear. */
  touched = true;
  hasSetAside = false;
  /** A message has come that the broker had already settled. */
  cameSettled = false;
  readonly link: ReceiverLink;
  private waiting: Delivery[] = [];
  private waitingBytes = 0;
  private full = false;
  private released = false;
  private handedOut: Delivery[][] = [];
  /** Runs of neighbouring ids, since a search may set a whole queue aside. */
  private readonly setAsideIds: { readonly first: number; last: number }[] = [];
  /** A large batch may be handed out a message at a time, and must not be gone through for each. */
  private pruneAt = 0;
  private fetched: Promise<void> = Promise.resolve();
  private wantedCount = 0;
  private givenBackCount = 0;
  private readonly window: CreditWindow;
  /** Runs while a deep queue gets plain credit in place of fetches, and ends that when the messages slow down. */
  private topUpTimer: NodeJS.Timeout | undefined;
  private quickestFetchMs = Infinity;
  private batchTimer: NodeJS.Timeout | undefined;

  constructor(
    readonly attachment: Attachment<ReceiveRoute>,
    private readonly options: PrefetchOptions,
  ) {
    const { link } = attachment.route;
    this.link = link;
    this.window = new CreditWindow(Math.min(options.prefetch, attachment.route.mostHeld ?? Infinity));
    link.maxMessageBytes = options.maxMessageBytes;
    link.onMessage = (payload, id): void => this.onMessage(payload, id);
    link.onOversize = (): void => {
      const advice = 'it stays on the queue; raise --max-message-size to take it';
      this.fail(
        new MessagingError('refused', `a message is over the limit of ${link.maxMessageBytes} bytes; ${advice}`, {
          code: 'message-too-large',
        }),
      );
    };
    void link.ended.then(({ error }) => {
      this.loss ??= error;
      options.onChange();
    });
  }

  get hasWaiting(): boolean {
    return this.waiting.length > 0;
  }

  /** How many of the waiting messages, from the first on, are repeats. */
  get leadingRepeats(): number {
    const at = this.waiting.findIndex(({ repeat }) => !repeat);
    return at < 0 ? this.waiting.length : at;
  }

  get handedOutCount(): number {
    return this.held - this.waiting.length;
  }

  /** The broker has credit, and no fetch is due to follow that would ask whether it has more. */
  get isWaiting(): boolean {
    return this.link.credit > 0 && this.topUpTimer === undefined;
  }

  /** Tops the credit up, towards `needed` messages in all. Unless `patient`, it asks only for what is there now. */
  request(needed: number, patient: boolean): void {
    const { link } = this;
    if (this.fetching || this.exhausted || this.failure !== undefined || this.loss !== undefined) return;
    const coming = link.credit + Number(link.midMessage);
    const starved = this.options.holdsMessages && coming === 0 && !this.hasWaiting && needed > this.held;
    const outside = this.options.gathers ? this.handedOutCount : 0;
    const room = this.window.room(this.held - outside + coming, needed - outside) || Number(starved);
    if (patient || this.topUpTimer !== undefined) {
      if (room === 0) return;
      link.grant(room);
      this.topUpTimer?.refresh();
    } else if (room + link.credit > 0) {
      const [asked, began] = [room + link.credit, performance.now()];
      this.fetch(room, (arrived) => {
        if (arrived >= asked && asked >= FIRST_WINDOW && this.options.topsUp) this.topUp(performance.now() - began);
        return arrived < asked;
      });
    }
  }

  /** Takes back the credit, and is exhausted unless something was on its way. */
  withdraw(): void {
    const before = this.wantedCount;
    this.fetch(0, () => this.wantedCount === before);
  }

  /** What the broker said about having no more, or is about to say, no longer holds. */
  forgetEnd(): void {
    this.givenBackCount++;
    this.exhausted = false;
    this.touched = true;
  }

  /** Hands out up to `most` of the waiting messages, in order. */
  take(most: number): Delivery[] {
    const batch = most >= this.waiting.length ? this.waiting : this.waiting.splice(0, most);
    if (batch === this.waiting) [this.waiting, this.waitingBytes] = [[], 0];
    else for (const { payload } of batch) this.waitingBytes -= payload.length;
    if (this.full && this.waitingBytes === 0) this.setFull(false);
    if (this.handedOut.length >= this.pruneAt) {
      this.handedOut = this.handedOut.filter((earlier) => earlier.findLast((delivery) => !delivery.done));
      this.pruneAt = 2 * this.handedOut.length;
    }
    this.handedOut.push(batch);
    return batch;
  }

  /** Forgets the waiting messages of a lost link; the broker has them still. */
  dropWaiting(): void {
    if (this.hasWaiting) this.exhausted = false;
    this.held -= this.waiting.length;
    [this.waiting, this.waitingBytes] = [[], 0];
  }

  /** With no outcome, the message is set aside: it stays on the queue, and does not come again on this link. */
  settle(delivery: Delivery, outcome: Outcome | undefined): void {
    delivery.done = true;
    this.held--;
    this.touched = true;
    if (outcome === undefined) this.setAside(delivery.id);
    else this.link.settle(delivery.id, outcome);
    // The broker may offer it again.
    if (outcome !== undefined && outcome !== ACCEPTED) this.forgetEnd();
  }

  /** Takes a message out of the window, and leaves telling the broker to a transaction. */
  reserve(delivery: Delivery): void {
    delivery.done = true;
    this.held--;
    this.touched = true;
  }

  /** Makes reserved messages unsettled again. */
  restore(deliveries: readonly Delivery[]): void {
    for (const delivery of deliveries) delivery.done = false;
    this.held += deliveries.length;
    this.handedOut.push([...deliveries]);
  }

  /** Acknowledges a message before it is handed on, as at-most-once asks. */
  acceptEarly(delivery: Delivery): void {
    this.link.settle(delivery.id, ACCEPTED);
    delivery.id = PRESETTLED;
  }

  /** Gives back all that is unsettled. Left to a detach, some brokers would count each as a failed delivery. */
  releaseAll(): void {
    this.released = true;
    this.link.onMessage = (_payload, id): void => this.link.settle(id, RELEASED);
    for (const { first, last } of this.setAsideIds.splice(0)) {
      for (let id = first; id <= last; id++) this.link.settle(id, RELEASED);
    }
    for (const delivery of [...this.handedOut.flat(), ...this.waiting]) {
      if (!delivery.done) this.settle(delivery, RELEASED);
    }
    this.waiting = [];
  }

  /**
   * Sets aside all that waits here or is on its way, and uses up the credit. A search reads far ahead, and some brokers
   * count a delivery for each message that is released, or that is in flight when the link ends.
   */
  async setAsideUnread(): Promise<void> {
    const { link } = this;
    if (this.loss !== undefined || this.failure !== undefined || this.released) return;
    link.onMessage = (_payload, id): void => this.setAside(id);
    for (const delivery of this.take(Infinity)) this.settle(delivery, undefined);
    if (!this.fetching && (link.credit > 0 || link.midMessage)) this.withdraw();
    const late = (): Error => new MessagingError('refused', 'the broker did not answer');
    await deadline(this.fetched, LAST_FETCH_MS, late).catch(() => {});
  }

  fail(error: unknown): void {
    this.failure ??= error;
    this.options.onChange();
  }

  private setAside(id: number): void {
    const { route } = this.attachment;
    this.hasSetAside = true;
    const run = this.setAsideIds.at(-1);
    if (route.passOver !== undefined) route.passOver(id);
    else if (run?.last === id - 1) run.last = id;
    else this.setAsideIds.push({ first: id, last: id });
  }

  /** Each fetch waits out a round trip, which plain credit does not. Only a fetch can find the end, however. */
  private topUp(fetchMs: number): void {
    this.quickestFetchMs = Math.min(this.quickestFetchMs, fetchMs);
    this.topUpTimer = setTimeout(() => {
      this.topUpTimer = undefined;
      this.options.onChange();
    }, this.quickestFetchMs + TOP_UP_MARGIN_MS).unref();
  }

  private fetch(count: number, isEnd: (arrived: number) => boolean): void {
    const { givenBackCount } = this;
    this.fetching = true;
    this.fetched = this.link.fetch(count).then(
      (arrived) => {
        this.fetching = false;
        this.exhausted ||= isEnd(arrived) && givenBackCount === this.givenBackCount;
        this.options.onChange();
      },
      (error: unknown) => {
        this.loss ??= this.attachment.active.connection.failure;
        this.fail(error);
      },
    );
  }

  private onMessage(payload: Buffer, id: number): void {
    this.window.note(payload.length);
    if (id === PRESETTLED) this.cameSettled = true;
    if (this.attachment.route.wanted?.(payload) === false) this.link.settle(id, ACCEPTED);
    else {
      this.wantedCount++;
      this.touched = true;
      const repeat = this.options.isRepeat(payload);
      if (repeat && this.options.dropsRepeats) this.link.settle(id, ACCEPTED);
      else {
        this.waiting.push({ payload, content: payload, repeat, id, done: false });
        this.held++;
        this.waitingBytes += payload.length;
        if (this.waitingBytes > FULL_AT_BYTES && this.options.ownsConnection()) this.setFull(true);
      }
    }
    if (this.awaitsBatch) this.batchTimer ??= setTimeout(() => this.report(), BATCH_WAIT_MS);
    else this.report();
  }

  /**
   * A broker that is slower than we are sends a few messages at a time, and each batch costs a write, an acknowledgement
   * and a flow frame at both ends. So a deep queue's messages wait until they have used a quarter of the credit.
   */
  private get awaitsBatch(): boolean {
    const isDeep = this.topUpTimer !== undefined;
    return isDeep && 3 * this.waiting.length < this.link.credit && !this.attachment.active.connection.isDistant;
  }

  private report(): void {
    if (this.batchTimer !== undefined) clearTimeout(this.batchTimer);
    this.batchTimer = undefined;
    this.options.onChange();
  }

  private setFull(full: boolean): void {
    this.full = full;
    this.link.setFull(full);
  }
}
