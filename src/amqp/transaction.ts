// The client's side of local transactions (AMQP 1.0 part 4).
import { encodeMessage } from '../message/encode.js';
import { valueBody } from '../message/message.js';
import type { Value } from '../message/value.js';
import { deadline, Wakeup } from '../support/async.js';
import { MessagingError } from '../support/errors.js';
import type { ClientConnection } from './client.js';
import { linkClosed } from './link.js';
import { ACCEPTED, AmqpError, type DeliveryState, describeCondition, type SendResult } from './outcomes.js';
import type { Enlistment, OutgoingLink } from './outgoing.js';
import { binary, composite, flag } from './performatives.js';
import type { Session, Waiter } from './session.js';

const LOCAL_TRANSACTIONS = 'amqp:local-transactions';
const ROLLBACK_PATIENCE_MS = 5000;

/** The link on which transactions are declared and discharged. It serves one caller at a time. */
export class Coordinator {
  private readonly changed = new Wakeup();

  private constructor(
    readonly connection: ClientConnection,
    readonly link: OutgoingLink,
    /** The one session where its transactions hold, on a broker that limits them so. */
    readonly onlySession: Session | undefined,
  ) {
    link.onCredit = link.onEnd = (): void => this.changed.wake();
  }

  static async open(connection: ClientConnection, onlySession?: Session): Promise<Coordinator> {
    const link = await connection.openSender({ coordinator: { capabilities: [LOCAL_TRANSACTIONS] } }, onlySession);
    // qpidd answers with an empty target in place of its coordinator.
    if (link.remote.target?.address === undefined) return new Coordinator(connection, link, onlySession);
    await link.close();
    throw new MessagingError('unsupported', 'the broker has no transaction coordinator');
  }

  async declare(): Promise<Transaction> {
    const answer = await this.request(composite('declare'));
    if (answer.state === 'declared') return new Transaction(this, answer.txnId);
    if (answer.state === 'lost') throw answer.error;
    throw new MessagingError('refused', `the broker would not start a transaction: ${reasonOf(answer)}`);
  }

  /** Throws only if the request has not gone out. `before` runs just ahead of it, with no wait in between. */
  async request(body: Value, before?: () => void): Promise<SendResult> {
    const { link } = this;
    while (link.end === undefined && !link.sendable) await this.changed.wait();
    if (link.end !== undefined) throw link.end.error ?? linkClosed();
    before?.();
    // Outcomes wait to form ranges, and would otherwise follow the request.
    this.connection.flushDispositions();
    return new Promise((settled) => link.send(encodeMessage({ body: valueBody(body) }), { settled }));
  }
}

/** What a transaction must hold. It is checked against what really went out, whatever wrappers lay in between. */
export interface Contents {
  readonly sent: number;
  readonly acknowledged: number;
  /** Settles the deliveries that the transaction takes, with this state. */
  acknowledge(state: DeliveryState): void;
}

export class Transaction implements Enlistment {
  private isOpen = true;
  private isDischarged = false;
  private sent = 0;
  private unanswered = 0;
  private readonly answered = new Wakeup();
  private readonly details: { readonly state: DeliveryState };

  constructor(
    private readonly coordinator: Coordinator,
    private readonly id: Buffer,
  ) {
    this.details = { state: { state: 'transactional', txnId: id } };
  }

  get onlySession(): Session | undefined {
    return this.coordinator.onlySession;
  }

  /** Artemis and qpidd store a message whose transaction they do not know, so such a one must never go out. */
  transfer(link: OutgoingLink, payload: Buffer, waiter: Waiter | undefined): void {
    const { connection, onlySession = link.session } = this.coordinator;
    if (!this.isOpen || !link.open || link.session.host !== connection || link.session !== onlySession) {
      const error = connection.failure ?? link.end?.error ?? rolledBack('a message came too late for it');
      queueMicrotask(() => waiter?.settled({ state: 'lost', error }));
      return;
    }
    this.sent++;
    this.unanswered++;
    const settled = (result: SendResult): void => {
      if (--this.unanswered === 0) this.answered.wake();
      waiter?.settled(result.state === 'transactional' ? (result.outcome ?? { state: 'none' }) : result);
    };
    const updated = (state: DeliveryState, id: number): void => {
      if (state.state !== 'transactional' || state.outcome === undefined) return;
      link.settle(id, state);
      settled(state);
    };
    link.send(payload, { settled, updated }, this.details);
  }

  /** Call it once every message has been accepted. Only the code `commit-unknown` leaves open what became of them. */
  async commit(contents: Contents): Promise<void> {
    const answer = await this.coordinator.request(this.discharge(false), () => {
      if (this.sent < contents.sent) throw rolledBack('a message was sent outside it');
      let acknowledged = 0;
      contents.acknowledge({ state: 'transactional', txnId: this.id, outcome: ACCEPTED, onSent: () => acknowledged++ });
      if (acknowledged < contents.acknowledged) throw rolledBack('the link of a message in it has ended');
      [this.isOpen, this.isDischarged] = [false, true];
    });
    if (answer.state === 'accepted') return;
    if (answer.state === 'rejected') throw rolledBack(reasonOf(answer));
    const cause = answer.state === 'lost' ? answer.error : undefined;
    if (cause instanceof AmqpError && cause.condition.startsWith('amqp:transaction:')) throw rolledBack(cause.message);
    throw new MessagingError('connection', `the outcome of a commit is unknown: ${reasonOf(answer)}`, {
      code: 'commit-unknown',
      cause,
    });
  }

  async rollBack(): Promise<void> {
    if (this.isDischarged) return;
    [this.isOpen, this.isDischarged] = [false, true];
    // The discharge must not overtake a message that is held back on another session.
    while (this.unanswered > 0) await this.answered.wait();
    const answer = await this.coordinator.request(this.discharge(true));
    if (answer.state === 'lost') throw answer.error;
  }

  /** A rollback that never fails: where the broker does not answer it, the connection is dropped to the same effect. */
  async abandon(): Promise<void> {
    const late = (): Error => new Error('no answer');
    await deadline(this.rollBack(), ROLLBACK_PATIENCE_MS, late).catch(() => this.coordinator.connection.destroy());
  }

  private discharge(fail: boolean): Value {
    return composite('discharge', { txnId: binary(this.id), fail: flag(fail) });
  }
}

export function rolledBack(reason: string): MessagingError {
  return new MessagingError('refused', `the transaction was rolled back: ${reason}`, { code: 'rolled-back' });
}

function reasonOf(answer: SendResult): string {
  if (answer.state === 'lost') return answer.error.message;
  return answer.state === 'rejected' && answer.error
    ? describeCondition(answer.error)
    : `the broker answered '${answer.state}'`;
}
