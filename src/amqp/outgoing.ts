import type { DeliveryDetails, LinkFlow } from './frames.js';
import { Link } from './link.js';
import type { DeliveryState } from './outcomes.js';
import type { Waiter } from './session.js';

/** A transaction, as a link sees it. */
export interface Enlistment {
  /** Sends a message within the transaction. The waiter is told the plain outcome, which holds only on commit. */
  transfer(link: OutgoingLink, payload: Buffer, waiter: Waiter | undefined): void;
}

/** The sending end of a link. */
export class OutgoingLink extends Link {
  readonly sending = true;
  /** Called when `sendable` may have become true, or the receiver has asked to drain. */
  onCredit: () => void = () => {};
  /** The receiver wants what there is now: send it, then call `drained`. */
  draining = false;
  /** How many more messages the receiver has asked for. */
  credit = 0;
  private deliveryCount = 0;
  private owesDrainReply = false;
  private transaction: Enlistment | undefined;

  /** False without credit, and while the peer's window or the socket is full. */
  get sendable(): boolean {
    const { session } = this;
    return this.credit > 0 && this.open && !session.backlogged && !session.host.wire.congested;
  }

  /** From now on the link sends within this transaction, and once that has ended, not at all until it has another. */
  enlist(transaction: Enlistment): void {
    this.transaction = transaction;
  }

  /** Sends an encoded message; call it only while `sendable`. With no waiter, it goes already settled. */
  send(payload: Buffer, waiter?: Waiter, details?: DeliveryDetails): void {
    if (this.transaction !== undefined && details === undefined) {
      this.transaction.transfer(this, payload, waiter);
      return;
    }
    this.credit--;
    this.deliveryCount = (this.deliveryCount + 1) >>> 0;
    this.session.send(this, payload, waiter, details);
  }

  /** Settles a delivery whose waiter was `updated`. The waiter is told no more. */
  settle(id: number, state: DeliveryState): void {
    if (this.unsettled.remove(id) !== undefined && this.open) this.session.writeDisposition(false, id, id, state, true);
  }

  /** Answers a drain request: there is nothing more, so the rest of the credit is given up. */
  drained(): void {
    if (!this.draining || !this.open) return;
    this.deliveryCount = (this.deliveryCount + this.credit) >>> 0;
    this.credit = 0;
    this.draining = false;
    this.owesDrainReply = true;
    this.replyToDrain();
  }

  /** The reply must not overtake messages that wait for the peer's window. */
  private replyToDrain(): void {
    if (!this.owesDrainReply || this.session.backlogged || !this.open) return;
    this.owesDrainReply = false;
    this.writeFlow(true);
  }

  private writeFlow(drain: boolean): void {
    this.session.writeFlow(this, { deliveryCount: this.deliveryCount, credit: this.credit, drain, echo: false });
  }

  protected get remoteTerminus(): unknown {
    return this.remote.target ?? this.remote.coordinator;
  }

  onFlow(flow: LinkFlow): void {
    if (!this.open) return;
    if (flow.credit !== undefined) {
      this.credit = Math.max(0, flow.credit - ((this.deliveryCount - (flow.deliveryCount ?? 0)) | 0));
    }
    this.draining = flow.drain;
    this.onCredit();
    if (flow.echo && this.open) this.writeFlow(flow.drain);
  }

  override onResume(): void {
    this.replyToDrain();
    if (this.open) this.onCredit();
  }
}
