import type { Address } from '../../address/types.js';
import { ACCEPTED, type Outcome, REJECTED, RELEASED } from '../../amqp/outcomes.js';
import type { ReceiveRoute, StreamPosition } from '../../brokers/dialect.js';
import { DEFAULT_MAX_MESSAGE_BYTES } from '../../message/message.js';
import { delay, onAbort, Wakeup } from '../../support/async.js';
import { MessagingError } from '../../support/errors.js';
import { plural } from '../../support/plural.js';
import type { BrokerConnection } from '../connection/broker-connection.js';
import type { ReconnectingConnection } from '../connection/reconnecting-connection.js';
import { closeSurely } from '../connection/reconnecting-connection.js';
import { attachReceiver } from '../nodes/attach.js';
import type { Committer } from '../transactions/committer.js';
import type { Part } from '../transactions/transactor.js';
import { IdleTimer } from './idle-timer.js';
import { type InspectionOptions, Inspector, type Leaving } from './inspector.js';
import { mostToHold, mostToRead, type ReceiveLimits } from './limits.js';
import { type Delivery, PrefetchBuffer } from './prefetch-buffer.js';
import { BrowsePosition, offsetAfter, Redeliveries } from './repeats.js';
import { Reservation } from './reservation.js';

/** A batch is closed once it holds this much, or when no message has come for this long. */
const BATCH_BYTES = 16 * 1024 * 1024;
const BATCH_PAUSE_MS = 1000;
/** A broker may let us in again before it has put back what the lost connection held. */
const ROLLBACK_SHOWS_WITHIN_MS = 2000;
const ASK_AGAIN_MS = 100;

/** Hears of messages as they are read, and of each again once it is acknowledged. That leaves out suspected repeats. */
export interface ReceiverMeter {
  onReceived(batch: readonly Delivery[]): void;
  onHandedOn(delivery: Delivery): void;
}

export interface ReceiverOptions extends ReceiveLimits, InspectionOptions {
  /** Reads a stream from this place. */
  readonly from?: StreamPosition | undefined;
  /** Takes only the messages with this `group-id`. */
  readonly group?: string | undefined;
  /** Nothing else uses the connection. */
  readonly ownsConnection?: boolean | undefined;
  /** Acknowledges a suspected repeat without handing it on, which loses a message that only looks like one. */
  readonly ignoreDuplicates?: boolean | undefined;
  /**
   * The caller settles every message without being asked for another. So `next` can wait with the end until the broker
   * has the last acknowledgements, and hand those messages on again if it never got them.
   */
  readonly confirmsEnd?: boolean | undefined;
  /** The caller may ask for more while it holds any number unsettled, so `next` must not wait for it to settle them. */
  readonly holdsMessages?: boolean | undefined;
  /** Acknowledges in its transactions. The caller must settle every message, as for `confirmsEnd`. */
  readonly committer?: Committer | undefined;
  readonly meter?: ReceiverMeter | undefined;
  /** Stops the receiver. */
  readonly signal?: AbortSignal | undefined;
  afterClose?(): Promise<void>;
}

/** Receives or browses messages in batches. Each must be settled, and whatever is not goes back to the queue. */
export class Receiver {
  /** Messages accepted or rejected, less suspected repeats. */
  taken = 0;
  stopped = false;
  private buffer!: PrefetchBuffer;
  /** The most messages to take or leave, so that a queue that grows is not read for ever. */
  private limit = Infinity;
  /** Messages that were read and left. */
  private left = 0;
  /** Messages that were handed on, and whose settlement the broker refused. */
  private refused = 0;
  private idleMs: number;
  /** When a wanted message was last dealt with, and how much of `idleMs` has gone on unwanted ones since. */
  private wantedAt = performance.now();
  private idleSpentMs = 0;
  private from: StreamPosition | undefined;
  private skipped = false;
  private hasRolledBack = false;
  /** Until then, a queue that looks empty may yet get back the messages of a lost transaction. */
  private rollbackShowsBy = 0;
  private relinking = false;
  /** The last acknowledgements went down with the connection, so those messages are at the head of the queue again. */
  private lostAtEnd = false;
  private closed: Promise<void> | undefined;
  private redeliveries: Redeliveries | undefined;
  private position: BrowsePosition | undefined;
  private readonly reservations = new Set<Reservation>();
  private stopListening: () => void = () => {};
  private readonly changed = new Wakeup();
  private readonly idleTimer: IdleTimer;
  private readonly inspector: Inspector;

  private constructor(
    private readonly connection: ReconnectingConnection,
    private address: Address,
    private readonly options: ReceiverOptions,
  ) {
    this.idleMs = options.idleMs;
    this.from = options.from;
    this.idleTimer = new IdleTimer(connection.settings, this.changed);
    this.inspector = new Inspector(connection, options);
  }

  static async open(connection: ReconnectingConnection, address: Address, options: ReceiverOptions): Promise<Receiver> {
    const receiver = new Receiver(connection, address, options);
    const { selector, reliability } = address.link;
    if (receiver.holdsUnchosen && reliability === 'at-most-once') {
      const what = 'an unreliable link acknowledges every message, so those that do not match would be lost';
      throw new MessagingError('input', `${what}; leave link.reliability out`);
    }
    if (selector !== undefined) {
      for (const slip of (await import('../../selector/slips.js')).quotingSlips(selector)) connection.log.warn(slip);
    }
    await receiver.inspector.prepare();
    const openedAt = new Date();
    await receiver.connect();
    // On a later link, the next message would be one that comes after the gap.
    if (receiver.from === 'next') receiver.from = openedAt;
    receiver.address = receiver.buffer.attachment.active.dialect.readPath?.(address) ?? address;
    if (receiver.route.type === 'queue' && receiver.address.subject !== undefined) {
      const advice = "to choose among a queue's messages, use link.selector";
      connection.log.warn(`${address.name} is a queue, so the subject '${address.subject}' is ignored; ${advice}`);
    }
    void options.committer?.failed.then(() => receiver.stop());
    // With transactions it is known which messages come again, so there is nothing to suspect.
    if (
      connection.settings.failover.enabled &&
      !receiver.isPrivate &&
      (options.from ?? options.committer) === undefined
    ) {
      if (receiver.browses) receiver.position = new BrowsePosition();
      else receiver.redeliveries = new Redeliveries(mostToHold(options, address, connection.settings));
    }
    await receiver.bound();
    receiver.wantedAt = performance.now();
    receiver.stopListening = onAbort(options.signal, () => receiver.stop());
    return receiver;
  }

  get route(): ReceiveRoute {
    return this.buffer.attachment.route;
  }

  /** A failure that did not stop the receiver, to be reported at its end: some messages came damaged, or stayed. */
  get deferredFailure(): MessagingError | undefined {
    const stayed = `the broker refused to settle ${plural(this.refused, 'message')} that had been handed on`;
    return this.inspector.failure ?? (this.refused > 0 ? new MessagingError('refused', stayed) : undefined);
  }

  /** The `reply-to` that reaches this receiver. It changes when a temporary node is made anew. */
  get replyTo(): string {
    return this.route.replyTo;
  }

  /** Whether a message that we leave is still there for the next receiver. */
  get leavesMessages(): boolean {
    return !this.isPrivate && !this.isForfeit && this.address.link.reliability !== 'at-most-once';
  }

  /** Whether a transaction has yet to end for some of its messages. `close` waits for that. */
  get hasReservations(): boolean {
    return this.reservations.size > 0;
  }

  /** Whether it reads no more messages than the queue held at the start. */
  get endsAtDepth(): boolean {
    return this.limit < Infinity;
  }

  /** The broker removes messages as it sends them, though we asked it not to. */
  private get isForfeit(): boolean {
    const acknowledges = this.address.link.reliability !== 'at-most-once' && !this.browses && this.from === undefined;
    return this.buffer.cameSettled && acknowledges && !this.isPrivate;
  }

  /** The node lasts no longer than the link. */
  private get isPrivate(): boolean {
    const { temporary, link } = this.address;
    return temporary || (this.route.type === 'topic' && !link.durable && !link.timeout);
  }

  private get browses(): boolean {
    return this.address.mode === 'browse';
  }

  /** Reading removes messages, so those that the chooser does not take must be kept from being acknowledged. */
  private get holdsUnchosen(): boolean {
    return this.options.chooser !== undefined && !this.browses && this.from === undefined && !this.address.temporary;
  }

  /** The next messages, at least one and at most `most`; undefined at the end. */
  next(most = Infinity): Promise<Delivery[] | undefined> {
    return this.nextInspected(most, undefined);
  }

  /** The next message, or with `batch` the next batch, which is cut short by its size, a pause or the end. */
  async nextGroup(): Promise<Delivery[] | undefined> {
    const { batch: size = 1 } = this.options;
    const group: Delivery[] = [];
    for (let bytes = 0; group.length < size && bytes < BATCH_BYTES; ) {
      const until = group.length === 0 ? undefined : performance.now() + BATCH_PAUSE_MS;
      const more = await this.nextInspected(size - group.length, until);
      if (more === undefined) break;
      for (const delivery of more) bytes += delivery.content.length;
      group.push(...more);
    }
    if (group.length === 0 || (this.stopped && size > 1)) return undefined;
    const comesAgain = this.buffer.loss && this.leavesMessages && !this.browses && this.from === undefined;
    // A chooser has counted what it took, and would not take it again.
    if (!comesAgain || size === 1 || this.options.chooser !== undefined) return group;
    for (const delivery of group) this.release(delivery);
    return this.nextGroup();
  }

  accept(delivery: Delivery): void {
    if (this.options.committer === undefined) this.settle(delivery, ACCEPTED);
    else this.acceptAll([delivery]);
  }

  /** Acknowledges a group whose work is done. With a committer, that is in one transaction with what came of it. */
  acceptAll(group: readonly Delivery[], results?: Part): void {
    const { committer } = this.options;
    if (committer === undefined) for (const delivery of group) this.settle(delivery, ACCEPTED);
    else if (group.some(({ done }) => !done)) committer.add({ sends: [], ...results, takes: [this.reserve(group)] });
  }

  /** Hands messages over to a transaction. They count as taken, unless that is rolled back. */
  reserve(group: readonly Delivery[]): Reservation {
    const { connection, buffer } = this;
    const { chooser, meter } = this.options;
    const deliveries = group.filter(({ done }) => !done);
    const counted = deliveries.filter(({ repeat }) => !repeat).length;
    const reservation = new Reservation(connection, buffer, deliveries, this.leavesMessages, (committed) => {
      this.reservations.delete(reservation);
      if (!committed) this.taken -= counted;
      else if (meter !== undefined) for (const delivery of deliveries) meter.onHandedOn(delivery);
      this.hasRolledBack ||= !committed && !reservation.isLost;
      if (!committed && reservation.isLost) for (const delivery of deliveries) chooser?.giveBack(delivery);
      // A broker may have said that it has no more only because so many messages were unsettled.
      if (this.idleMs === 0) buffer.forgetEnd();
      this.changed.wake();
    });
    this.reservations.add(reservation);
    this.taken += counted;
    if (chooser !== undefined) this.noteWanted();
    this.changed.wake();
    return reservation;
  }

  reject(delivery: Delivery, reason?: string): void {
    this.settle(delivery, this.route.rejection?.(reason) ?? REJECTED);
  }

  /** Gives the message back now, so it may come again. */
  release(delivery: Delivery): void {
    this.settle(delivery, RELEASED);
  }

  /** Leaves the message on the queue, and does not take it again. */
  skip(delivery: Delivery): void {
    this.skipped = true;
    if (!delivery.done && !this.browses) this.left++;
    this.settle(delivery, undefined);
  }

  /** Makes `next` give the skipped messages back, for other receivers or for this one again. */
  releaseSkipped(): void {
    this.relinking = this.buffer.hasSetAside && this.leavesMessages;
    this.changed.wake();
  }

  /** For a caller who puts copies on this very queue, which after a lost connection would pass for repeats. */
  takeRepeatsAsNew(): void {
    this.redeliveries = undefined;
  }

  /** Forgets that the node was found empty, and from now on ends after this long with no message. */
  waitAgain(idleMs: number): void {
    this.idleMs = idleMs;
    if (idleMs > 0) this.limit = Infinity;
    this.buffer.forgetEnd();
    this.changed.wake();
  }

  /** Makes `next` end. Messages already handed out can still be settled. */
  stop(): void {
    this.stopped = true;
    this.changed.wake();
  }

  /** Resolves once the broker has every acknowledgement and all else is back on the queue. Safe to call twice. */
  close(finished: boolean): Promise<void> {
    this.stop();
    this.stopListening();
    this.closed ??= this.finish(finished).finally(this.options.afterClose);
    return this.closed;
  }

  private async nextInspected(most: number, until: number | undefined): Promise<Delivery[] | undefined> {
    for (;;) {
      const batch = await this.take(most, until);
      if (batch === undefined || !this.inspector.concerns(batch, this.route)) return batch;
      const leave: Leaving = {
        damaged: this.leavesMessages ? (delivery): void => this.skip(delivery) : undefined,
        unchosen: (delivery) => this.passOver(delivery),
      };
      const passed = await this.inspector.inspect(batch, this.route, leave);
      if (passed.length === 0) continue;
      if (this.options.chooser !== undefined) this.noteWanted();
      return passed;
    }
  }

  /** With `until`, the caller is filling a batch, so this gives up sooner than wait for that to be settled. */
  private async take(most: number, until: number | undefined): Promise<Delivery[] | undefined> {
    const { count = Infinity, enough, chooser, batch, decompress, committer } = this.options;
    while (!this.stopped) {
      if (committer?.room === 0 && until === undefined) {
        await committer.committed();
        continue;
      }
      const { buffer } = this;
      // What came from a private subscription is nowhere else, so it is handed on even though the link has gone.
      if (buffer.loss && !this.isPrivate && !this.isForfeit) buffer.dropWaiting();
      if (buffer.loss && this.options.holdsMessages && !buffer.hasWaiting) buffer.releaseAll();
      const unread = this.limit - this.taken - this.left;
      const needed = chooser?.complete ? buffer.handedOutCount : Math.min(count - this.taken, unread);
      if (this.taken >= (enough || Infinity)) this.idleMs = 0;
      const idleMs = Math.max(0, this.idleMs - this.idleSpentMs);
      const onlyRepeats = needed <= 0 && this.lostAtEnd;
      // What a chooser left is ahead of the repeats, and has to be passed once more.
      while (onlyRepeats && chooser !== undefined && buffer.hasWaiting && buffer.leadingRepeats === 0) {
        this.passOver(buffer.take(1)[0] as Delivery);
      }
      const seeksRepeats = onlyRepeats && !buffer.hasWaiting && this.redeliveries?.expected === true;
      const wanted = Math.min(most, needed - buffer.handedOutCount);
      if (seeksRepeats) buffer.request(Infinity, idleMs > 0);
      else if (chooser !== undefined && wanted > 0) buffer.request(unread, idleMs > 0);
      else buffer.request(batch === undefined ? needed : buffer.handedOutCount + wanted, idleMs > 0);
      let room = onlyRepeats ? Math.min(most, buffer.leadingRepeats) : wanted;
      if (committer !== undefined && batch === undefined) room = Math.min(room, committer.room);
      // A small message may decompress to the largest size allowed, so those are opened one at a time.
      if (buffer.hasWaiting && room > 0) return this.handOut(buffer.take(decompress ? 1 : room));
      const pauseMs = until === undefined || this.idleMs === 0 ? Infinity : until - performance.now();
      const isOver = room <= 0 || pauseMs <= 0 || buffer.exhausted || buffer.loss || buffer.failure !== undefined;
      if (until !== undefined && isOver) return undefined;
      this.position?.check(buffer.exhausted);
      const isEmpty = buffer.exhausted && !buffer.hasWaiting;
      if (isEmpty && needed > 0 && performance.now() < this.rollbackShowsBy) {
        await delay(ASK_AGAIN_MS);
        buffer.forgetEnd();
      } else if ((needed <= 0 || isEmpty) && this.route.confirmations?.awaited) await this.changed.wait();
      else if ((needed <= 0 && !seeksRepeats) || isEmpty) {
        const awaitsCommit = committer !== undefined && (buffer.handedOutCount > 0 || this.hasReservations);
        if (!awaitsCommit && (!this.options.confirmsEnd || this.redeliveries === undefined)) return undefined;
        if (buffer.handedOutCount > 0) await this.changed.wait();
        else await (awaitsCommit ? this.commitReserved() : this.confirmEnd());
      } else if (buffer.loss && buffer.held === 0) {
        await (committer !== undefined && this.hasReservations ? this.commitReserved() : this.reconnect(buffer.loss));
      } else if (!buffer.loss && buffer.failure !== undefined && !buffer.hasWaiting) throw buffer.failure;
      else if (this.relinking && buffer.held === 0) await this.relink();
      else await this.idleTimer.wait(buffer, idleMs, pauseMs);
    }
    return undefined;
  }

  /** Afterwards there may be more to take: what was rolled back, or what the broker kept behind unsettled messages. */
  private async commitReserved(): Promise<void> {
    await this.options.committer?.flush();
    await this.reservationsEnded();
    this.buffer.forgetEnd();
  }

  private async reservationsEnded(): Promise<void> {
    for (const { ended } of this.reservations) await ended;
  }

  /** The broker answers a detach only after it has read the acknowledgements before it. */
  private async confirmEnd(): Promise<void> {
    if (this.holdsUnchosen) await this.buffer.setAsideUnread();
    this.buffer.releaseAll();
    try {
      await this.buffer.attachment.detach();
      this.stop();
    } catch (error) {
      await this.reconnect(error);
      [this.lostAtEnd, this.idleMs] = [true, 0];
    }
  }

  private handOut(batch: Delivery[]): Delivery[] {
    if (this.address.link.reliability === 'at-most-once') for (const each of batch) this.buffer.acceptEarly(each);
    if (this.position !== undefined) for (const each of batch) this.position.noteHandedOn(each.payload);
    if (this.from !== undefined) this.from = offsetAfter((batch.at(-1) as Delivery).payload) ?? this.from;
    this.options.meter?.onReceived(batch);
    this.connection.noteProgress();
    return batch;
  }

  private settle(delivery: Delivery, outcome: Outcome | undefined): void {
    if (delivery.done) return;
    const takes = outcome === ACCEPTED || outcome?.state === 'rejected';
    if (!delivery.repeat && (this.browses || takes)) this.taken++;
    if (outcome === ACCEPTED && !delivery.repeat) this.redeliveries?.noteHandedOn(delivery.payload);
    if (outcome === ACCEPTED && !delivery.repeat) this.options.meter?.onHandedOn(delivery);
    this.buffer.settle(delivery, this.browses ? ACCEPTED : outcome);
    if (!takes) this.checkKept();
    if (this.options.chooser !== undefined) this.noteWanted();
    this.changed.wake();
  }

  /** A message whose settlement the broker refuses has not been taken, and will come again. */
  private noteAnswer(refusal: string | undefined): void {
    this.changed.wake();
    if (refusal === undefined) return;
    this.taken--;
    this.refused++;
    this.connection.log.warn(refusal);
    this.buffer.forgetEnd();
  }

  /** Leaves a message that the chooser does not take. Where nothing is removed by it, that is an acknowledgement. */
  private passOver(delivery: Delivery): void {
    this.left++;
    this.idleSpentMs = performance.now() - this.wantedAt;
    this.buffer.settle(delivery, this.holdsUnchosen && !this.isPrivate ? undefined : ACCEPTED);
    this.checkKept();
  }

  /** Takes no more once a message that was to be left turns out to be gone. */
  private checkKept(): void {
    if (!this.isForfeit) return;
    const what = 'the broker settles messages as it sends them, so one that was to stay on the queue is gone';
    this.buffer.fail(new MessagingError('refused', what));
  }

  private noteWanted(): void {
    if (this.idleMs > 0 && this.idleSpentMs >= this.idleMs) this.buffer.forgetEnd();
    this.wantedAt = performance.now();
    this.idleSpentMs = 0;
  }

  private async connect(again = false): Promise<void> {
    const { connection, address, options } = this;
    const attach = (active: BrokerConnection): ReturnType<typeof attachReceiver> =>
      attachReceiver(active, address, connection.log, {
        choosing: this.holdsUnchosen,
        count: options.count === undefined ? undefined : options.count - this.taken,
        from: this.from,
        group: options.group,
      });
    const attachment = await (again ? connection.reattaching(attach) : connection.retrying(attach));
    this.buffer = new PrefetchBuffer(attachment, {
      prefetch: mostToHold(options, address, connection.settings),
      maxMessageBytes: options.maxMessageBytes ?? DEFAULT_MAX_MESSAGE_BYTES,
      ownsConnection: () => options.ownsConnection === true && !connection.isShared,
      isRepeat: (payload) => (this.position ?? this.redeliveries)?.isRepeat(payload) ?? false,
      dropsRepeats: this.browses || options.ignoreDuplicates === true,
      holdsMessages: options.holdsMessages === true,
      gathers: options.batch !== undefined,
      topsUp: attachment.active.dialect.takesCreditTopUps === true && !options.holdsMessages,
      onChange: () => this.changed.wake(),
    });
    const { confirmations } = this.route;
    if (confirmations !== undefined) confirmations.onAnswer = (refusal): void => this.noteAnswer(refusal);
  }

  private async bound(): Promise<void> {
    // What was left on a queue comes again on a new link.
    if (!this.browses) this.left = 0;
    if (this.from !== undefined) return;
    this.limit = await mostToRead(this.options, this.address, this.buffer.attachment, this.taken, this.connection.log);
  }

  /** Some brokers offer a released message only to the link that released it. */
  private async relink(): Promise<void> {
    const { buffer } = this;
    this.relinking = false;
    buffer.releaseAll();
    await buffer.attachment
      .detach()
      .catch((error: unknown) => this.connection.recover(buffer.attachment.active, error));
    await this.connect();
  }

  private async reconnect(error: unknown): Promise<void> {
    await this.connection.recover(this.buffer.attachment.active, error);
    if (this.isPrivate) this.connection.log.warn(`what was sent to ${this.address.name} meanwhile has been missed`);
    await this.connect(true);
    await this.bound();
    (this.position ?? this.redeliveries)?.noteLoss();
    if (this.options.committer !== undefined) this.rollbackShowsBy = performance.now() + ROLLBACK_SHOWS_WITHIN_MS;
  }

  private finish(finished: boolean): Promise<void> {
    return closeSurely(
      async () => {
        // ActiveMQ Classic commits without the acknowledgements of a link that has closed.
        if (this.hasReservations) await this.reservationsEnded();
        if (this.holdsUnchosen) await this.buffer.setAsideUnread();
        this.buffer.releaseAll();
        const keepsSome = this.skipped || this.hasRolledBack || (this.options.chooser !== undefined && !this.isPrivate);
        return this.buffer.attachment.close(finished && !keepsSome);
      },
      async (error) => {
        if (!finished) throw error;
        await this.reconnect(error);
        if (this.redeliveries?.expected) this.connection.log.warn('the last messages may be delivered again');
      },
    );
  }
}
