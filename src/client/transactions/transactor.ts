import type { Session } from '../../amqp/session.js';
import { Coordinator, rolledBack, type Transaction } from '../../amqp/transaction.js';
import { requireFeatures, unsupported } from '../../brokers/features.js';
import { decodeHead, tryDecode } from '../../message/decode.js';
import { messageRef } from '../../message/ref.js';
import { textOf } from '../../message/value.js';
import { deferred, onAbort } from '../../support/async.js';
import { hasCode, MessagingError, messageOf, reworded } from '../../support/errors.js';
import { plural } from '../../support/plural.js';
import type { BrokerConnection } from '../connection/broker-connection.js';
import type { ReconnectingConnection } from '../connection/reconnecting-connection.js';
import { idsOf } from '../receiving/identity.js';
import type { Reservation } from '../receiving/reservation.js';
import type { Sender } from '../sending/sender.js';

/** A broker may drop the connection over a transaction that it will never take, such as one that is too large. */
const MOST_TRIES = 20;
/** How long a broker may be silent once the caller has asked to stop: over a message, and over the commit. */
const LAST_SEND_SECONDS = 3;
const LAST_COMMIT_SECONDS = 7;
const WARN_AFTER_SECONDS = 10;
const MOST_NAMED = 1000;

export interface Send {
  readonly sender: Sender;
  readonly payload: Buffer;
}

/** What stands or falls together: the messages that were taken, and those that came of them. */
export interface Part {
  readonly takes?: readonly Reservation[] | undefined;
  readonly sends: readonly Send[];
  /** Hears that it will not be committed. */
  onRollback?(): void;
}

interface Progress {
  /** The messages that the broker has yet to accept. */
  awaited: number;
  /** We dropped the connection, having waited long enough. */
  isCut: boolean;
}

export const takenBy = ({ takes = [] }: Part): number => takes.reduce((sum, each) => sum + each.deliveries.length, 0);

/**
 * Runs transactions on one connection, one at a time. All of a transaction is in hand before it is declared, so it is
 * open only for a moment and can be redone whole. Its acknowledgements go last, once all that it sends is accepted.
 */
export class Transactor {
  /** Messages sent in transactions that were committed. */
  sent = 0;
  /** Set once the answer to a commit has been lost. */
  doubt: MessagingError | undefined;
  private readonly coordinators = new WeakMap<object, Coordinator>();
  private turn: Promise<unknown> = Promise.resolve();
  private fruitlessTries = 0;
  private isHurried = false;

  constructor(readonly connection: ReconnectingConnection) {}

  /** Refuses a broker that has no transactions. */
  prepare(): Promise<void> {
    return this.inTurn(() =>
      this.connection.retrying(async (active) => {
        requireFeatures(active.dialect, ['transaction']);
        await (active.dialect.transactsBySession
          ? active.connection.shareSession()
          : this.coordinator(active, undefined));
      }),
    );
  }

  /** From now on, a transaction that has stalled is ended by dropping the connection. */
  hurry(): void {
    this.isHurried = true;
  }

  /**
   * Commits the parts as one transaction, and resolves with whether all of them were in it: a part is left out when the
   * messages that it takes have gone back to their queue. `signal` rolls back, until the commit has gone out.
   */
  commit(parts: readonly Part[], signal?: AbortSignal): Promise<boolean> {
    return this.inTurn(async () => {
      let live = parts;
      try {
        for (;;) {
          const lost = new Set(live.filter(({ takes }) => takes?.some(({ isLost }) => isLost)));
          live = live.filter((part) => !lost.has(part));
          end([...lost], false);
          if (live.length === 0 || (await this.tryOnce(live, signal))) break;
        }
      } catch (error) {
        end(live, false);
        throw error;
      }
      end(live, true);
      return live.length === parts.length;
    });
  }

  private inTurn<T>(action: () => Promise<T>): Promise<T> {
    const result = this.turn.then(action);
    this.turn = result.catch(() => {});
    return result;
  }

  /** False when the connection was lost before the commit went out, and has been replaced. */
  private async tryOnce(parts: readonly Part[], signal: AbortSignal | undefined): Promise<boolean> {
    signal?.throwIfAborted();
    const active = await this.connection.active();
    const progress = { awaited: parts.reduce((sum, { sends }) => sum + sends.length, 0), isCut: false };
    const timer = this.watch(active, progress);
    try {
      await this.transact(active, parts, progress, signal);
      this.fruitlessTries = 0;
      this.connection.noteProgress();
      return true;
    } catch (error) {
      const refusal = active.connection.failure && active.dialect.commitRefusal?.(active.connection.failure);
      if (refusal !== undefined) throw rolledBack(refusal);
      if (hasCode(error, 'commit-unknown')) {
        this.doubt = reworded(error, `${error.message}\n  ${this.describe(parts)}`);
        throw this.doubt;
      }
      if (progress.isCut) throw new MessagingError('unmet', 'the broker did not take a transaction in time');
      // A refusal stands even if the connection was dropped in order to roll back.
      if (hasCode(error, 'message-refused', 'message-unrouted', 'message-too-large', 'message-expired')) throw error;
      signal?.throwIfAborted();
      if (active.connection.failure !== undefined && ++this.fruitlessTries >= MOST_TRIES) {
        this.fruitlessTries = 0;
        const what = `the connection was lost on each of ${MOST_TRIES} tries to commit`;
        throw new MessagingError(
          'connection',
          `${what}, so the broker may find the transaction too large: ${messageOf(error)}`,
        );
      }
      await this.connection.recover(active, error);
      return false;
    } finally {
      clearInterval(timer);
    }
  }

  /** A broker that is short of room may withhold credit, and only the commit would let consumers make any. */
  private watch({ connection }: BrokerConnection, progress: Progress): NodeJS.Timeout {
    let [seconds, hurriedSeconds, seen] = [0, 0, progress.awaited];
    return setInterval(() => {
      seconds = seen === progress.awaited ? seconds + 1 : 0;
      hurriedSeconds = this.isHurried ? Math.min(seconds, hurriedSeconds + 1) : 0;
      seen = progress.awaited;
      if (seconds === WARN_AFTER_SECONDS && seen > 0) {
        const what = `a transaction has waited ${seconds} s for the broker to take its last ${plural(seen, 'message')}`;
        this.connection.log.warn(`${what}; the target may have no room for a transaction so large`);
      }
      progress.isCut = hurriedSeconds >= (seen > 0 ? LAST_SEND_SECONDS : LAST_COMMIT_SECONDS);
      if (progress.isCut) connection.destroy();
    }, 1000);
  }

  private async transact(
    active: BrokerConnection,
    parts: readonly Part[],
    progress: Progress,
    signal?: AbortSignal,
  ): Promise<void> {
    const { takes, sends } = joined(parts);
    const senders = [...new Set(sends.map(({ sender }) => sender))];
    const coordinator = await this.coordinator(active, await this.onlySession(active, takes, senders));
    const transaction = await coordinator.declare();
    const before = senders.map(({ sent }) => sent);
    try {
      await Promise.all(senders.map((sender) => sender.enlist(transaction, active)));
      await sendAll(sends, active, progress, signal);
      await commit(transaction, sends, takes, signal);
      this.sent += sends.length;
      for (const sender of senders) sender.noteCommitted();
    } catch (error) {
      await transaction.abandon();
      for (const [index, sender] of senders.entries()) sender.rewindTo(before[index] as number);
      throw error;
    }
  }

  /** Where a transaction holds on one session only, that is the session of what it takes, since senders can move. */
  private async onlySession(
    active: BrokerConnection,
    takes: readonly Reservation[],
    senders: readonly Sender[],
  ): Promise<Session | undefined> {
    const { dialect, connection } = active;
    if (!dialect.transactsBySession) return undefined;
    const [taking, another] = new Set(takes.filter(({ unsettled }) => unsettled > 0).map(({ session }) => session));
    if (another !== undefined) {
      const fix = 'open both receivers after the first transaction has begun, or accept from one of them in each';
      throw unsupported(dialect.title, 'one transaction over receivers on different sessions', fix);
    }
    const sending = senders.map(({ route }) => route.link.session);
    return connection.shareSession(taking ?? sending.find(({ host, failure }) => host === connection && !failure));
  }

  private async coordinator({ connection }: BrokerConnection, session: Session | undefined): Promise<Coordinator> {
    const known = this.coordinators.get(session ?? connection);
    if (known?.link.open) return known;
    const coordinator = await Coordinator.open(connection, session);
    this.coordinators.set(session ?? connection, coordinator);
    return coordinator;
  }

  /** The messages of a commit in doubt, as a user can find them again. */
  private describe(parts: readonly Part[]): string {
    const taken = parts.flatMap(({ takes = [] }) => takes.flatMap(({ deliveries }) => deliveries));
    const sent = parts.flatMap(({ sends }) => sends);
    const messages = taken.length > 0 ? taken : sent;
    const names = messages.slice(0, MOST_NAMED).map(({ payload }) => {
      const [id] = idsOf(tryDecode(payload, decodeHead) ?? {});
      return `ref ${messageRef(payload)}${textOf(id) === undefined ? '' : `, id ${textOf(id)}`}`;
    });
    if (messages.length > MOST_NAMED) names.push(`and ${messages.length - MOST_NAMED} more`);
    const verb = taken.length === 0 ? 'sent' : sent.length === 0 ? 'taken' : 'moved';
    const numbers = verb === 'sent' ? ` (${this.sent + 1} to ${this.sent + sent.length})` : '';
    return [`of ${plural(messages.length, 'message')}${numbers}, either all were ${verb} or none:`, ...names].join(
      '\n    ',
    );
  }
}

/** There may be a part for each message, and `flatMap` takes several times as long over those. */
function joined(parts: readonly Part[]): { takes: Reservation[]; sends: Send[] } {
  const all: ReturnType<typeof joined> = { takes: [], sends: [] };
  for (const { takes, sends } of parts) {
    for (const send of sends) all.sends.push(send);
    if (takes !== undefined) for (const reservation of takes) all.takes.push(reservation);
  }
  return all;
}

/** Resolves once every message has been accepted into the transaction. After a failure, no more of them go out. */
async function sendAll(
  sends: readonly Send[],
  { connection }: BrokerConnection,
  progress: Progress,
  signal?: AbortSignal,
): Promise<void> {
  if (sends.length === 0) return;
  const accepted = deferred();
  const failed = new AbortController();
  const fail = (error: unknown): void => {
    failed.abort(error);
    accepted.reject(error);
  };
  const receipt = (error?: unknown): void => {
    if (error !== undefined) fail(error);
    else if (--progress.awaited === 0) accepted.resolve();
  };
  const submit = async (): Promise<void> => {
    for (const { sender, payload } of sends) {
      if (failed.signal.aborted) return;
      if (connection.failure !== undefined) throw connection.failure;
      const waiting = sender.submit(payload, receipt, failed.signal);
      if (waiting !== undefined) await waiting;
    }
  };
  const stopListening = onAbort(signal, () => fail(signal?.reason));
  submit().catch(fail);
  await accepted.promise.finally(stopListening);
}

function commit(
  transaction: Transaction,
  sends: readonly Send[],
  takes: readonly Reservation[],
  signal: AbortSignal | undefined,
): Promise<void> {
  return transaction.commit({
    sent: sends.length,
    acknowledged: takes.reduce((sum, { unsettled }) => sum + unsettled, 0),
    acknowledge(state) {
      signal?.throwIfAborted();
      if (takes.some(({ isLost }) => isLost)) throw rolledBack('the link of a message in it has ended');
      for (const reservation of takes) reservation.acknowledge(state);
    },
  });
}

/** Tells the parts what became of them. */
export function end(parts: readonly Part[], committed: boolean): void {
  for (const part of parts) {
    if (!committed) part.onRollback?.();
    for (const reservation of part.takes ?? []) reservation.end(committed);
  }
}
