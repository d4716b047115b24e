import { DEFAULT_MAX_MESSAGE_BYTES } from '../message/message.js';
import { DecodeError } from '../message/reader.js';
import { Assembly } from '../support/assembly.js';
import { type Deferred, deferred } from '../support/async.js';
import { MessagingError } from '../support/errors.js';
import type { DeliveryDetails, LinkFlow, Transfer } from './frames.js';
import { Link, linkClosed } from './link.js';
import type { DeliveryState } from './outcomes.js';
import type { Fields } from './performatives.js';
import type { LinkEnd, Waiter } from './session.js';

/** The id of a message that its sender has already settled. */
export const PRESETTLED = -1;

/**
 * This much credit goes out at once. The turn of the event loop lasts until all that has come is dealt with, and the
 * sender would stand idle meanwhile.
 */
const URGENT_CREDIT = 128;

/** The receiving end of a link. It asks for nothing and settles nothing by itself. */
export class IncomingLink extends Link {
  readonly sending = false;
  /** The payload may share memory with a whole socket read: copy it to keep it for long. */
  onMessage: (payload: Buffer, id: number, details?: DeliveryDetails) => void = () => {};
  /** Gives `onMessage` the details of every delivery. Otherwise it gets them only when the transfer has a state. */
  readsTags = false;
  /** Set where the owner counts on acknowledging. It is called for the first message that comes already settled. */
  onPresettled: (() => void) | undefined;
  /** A message has grown past `maxMessageBytes`. It stays unsettled, and all that follows is dropped unread. */
  onOversize: () => void = () => {};
  maxMessageBytes: number = DEFAULT_MAX_MESSAGE_BYTES;
  /** Messages asked for that have not begun to arrive. */
  credit = 0;
  private deliveryCount = 0;
  private parts: Assembly | undefined;
  private partsId = PRESETTLED;
  private details: DeliveryDetails | undefined;
  private sawPresettled = false;
  /** Messages that came settled, and that the owner then tried to give back. */
  private forfeited = 0;
  private overflowed = false;
  private received = 0;
  private drain: Deferred<void> | undefined;
  private echoes: Deferred<LinkFlow>[] = [];

  /** A message has begun to arrive, but is not whole yet. */
  get midMessage(): boolean {
    return this.parts !== undefined;
  }

  /** Asks for `count` more messages, whenever they come. */
  grant(count: number): void {
    this.credit += count;
    this.writeFlow(false);
    if (count >= URGENT_CREDIT) this.session.host.wire.flush();
  }

  /** Gives `count` of the credit a second time, to a sender that has lost track of it. Our own count stays the same. */
  regrant(count: number): void {
    this.deliveryCount = (this.deliveryCount + count) >>> 0;
    this.writeFlow(false);
  }

  /**
   * Asks for `count` more messages from those that are there now, by the drain flag. Resolves, once no credit is
   * left, with the number that came meanwhile.
   */
  async fetch(count: number): Promise<number> {
    const before = this.received;
    this.credit += count;
    if (this.credit > 0 || this.midMessage) {
      this.drain = this.expect();
      this.writeFlow(false);
      await this.drain.promise;
    }
    return this.received - before;
  }

  /** Sets the credit outright and resolves with the sender's next flow frame, which it is asked to send. */
  probe(credit: number = this.credit): Promise<LinkFlow> {
    const reply = this.expect<LinkFlow>();
    this.echoes.push(reply);
    this.credit = credit;
    this.writeFlow(true);
    return reply.promise;
  }

  /** Neighbouring deliveries that are given the very same object go out in one frame. */
  settle(id: number, state: DeliveryState): void {
    if (id !== PRESETTLED) {
      if (!this.open) return;
      this.session.settle(id, state);
      if (state.state === 'transactional') state.onSent?.();
    } else if (this.sawPresettled && (state.state === 'released' || state.state === 'modified')) this.forfeited++;
  }

  /** States the outcome of a delivery but leaves the settling to its sender, whose answer the waiter is told. */
  update(id: number, state: DeliveryState, waiter: Waiter): void {
    if (id === PRESETTLED) waiter.settled({ state: 'none' });
    else if (this.end !== undefined) waiter.settled({ state: 'lost', error: this.end.error ?? linkClosed() });
    else {
      this.unsettled.remove(id);
      this.unsettled.add(id, waiter);
      if (this.open) this.session.writeDisposition(true, id, id, state, false);
    }
  }

  /** While full, the whole connection stops reading. It is the last resort when credit was given for huge messages. */
  setFull(full: boolean): void {
    this.session.host.throttle(this, full && this.open);
  }

  private expect<T = void>(): Deferred<T> {
    const waiting = deferred<T>();
    if (this.end !== undefined) waiting.reject(this.end.error ?? linkClosed());
    return waiting;
  }

  private writeFlow(echo: boolean): void {
    if (!this.open) return;
    const { deliveryCount, credit } = this;
    this.session.writeFlow(this, { deliveryCount, credit, drain: this.drain !== undefined, echo });
  }

  protected get remoteTerminus(): unknown {
    return this.remote.source;
  }

  override onAttach(attach: Fields<'attach'>): void {
    this.deliveryCount = attach.number('initialDeliveryCount') ?? 0;
    super.onAttach(attach);
  }

  onFlow(flow: LinkFlow): void {
    // Only a drain lets the sender skip ahead. A late reply to an earlier drain skips nothing, so ends nothing.
    const skipped = ((flow.deliveryCount ?? this.deliveryCount) - this.deliveryCount) | 0;
    if (this.drain !== undefined && skipped > 0) {
      this.deliveryCount = (this.deliveryCount + skipped) >>> 0;
      this.credit = Math.max(0, this.credit - skipped);
      this.checkDrained();
    }
    this.echoes.shift()?.resolve(flow);
    if (flow.echo) this.writeFlow(false);
  }

  onTransfer(transfer: Transfer, payload: Buffer): void {
    if (this.overflowed) return;
    if (this.parts === undefined) {
      if (transfer.id < 0) throw new DecodeError('a delivery has no id');
      this.deliveryCount = (this.deliveryCount + 1) >>> 0;
      if (this.credit > 0) this.credit--;
      this.partsId = transfer.id;
      this.details = this.readsTags ? { tag: transfer.readTag() } : undefined;
    }
    if (transfer.state !== undefined) this.details = { ...this.details, state: transfer.state };
    if (transfer.settled && !this.isBeingTakenBack) this.partsId = PRESETTLED;
    if (transfer.aborted) {
      this.parts = undefined;
      // It used up credit and brought no message, which would make a fetch look as if the node had run out.
      this.grant(1);
    } else if ((this.parts?.length ?? 0) + payload.length > this.maxMessageBytes) {
      this.parts = undefined;
      this.overflowed = true;
      this.onOversize();
    } else if (transfer.more) {
      this.parts ??= new Assembly(this.maxMessageBytes);
      this.parts.add(payload);
    } else {
      this.parts?.add(payload);
      const whole = this.parts?.take() ?? payload;
      this.parts = undefined;
      this.received++;
      if (this.partsId === PRESETTLED && this.onPresettled !== undefined && !this.sawPresettled) {
        this.sawPresettled = true;
        this.onPresettled();
      }
      this.onMessage(whole, this.partsId, this.details);
    }
    if (this.drain !== undefined) this.checkDrained();
  }

  /** Proton-J marks what it is still writing as settled once it has our detach, though Artemis requeues all of it. */
  private get isBeingTakenBack(): boolean {
    return this.detaching && this.remote.presettled === false && !this.sawPresettled;
  }

  private checkDrained(): void {
    if (this.credit > 0 || this.midMessage) return;
    this.drain?.resolve();
    this.drain = undefined;
  }

  override finish(end: LinkEnd): void {
    const lost = `${this.forfeited} of the messages could not be left on the broker, which had settled them as it sent them`;
    super.finish(this.forfeited === 0 ? end : { ...end, error: end.error ?? new MessagingError('refused', lost) });
  }

  protected override abandon(error: MessagingError): void {
    this.parts = undefined;
    this.drain?.reject(error);
    for (const echo of this.echoes.splice(0)) echo.reject(error);
  }
}
