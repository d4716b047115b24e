import { forRole } from '../../address/read.js';
import type { Address } from '../../address/types.js';
import type { Dialect } from '../../brokers/dialect.js';
import { requireFeatures } from '../../brokers/features.js';
import { printPlace } from '../../connection/print.js';
import type { ConnectionSettings } from '../../connection/types.js';
import { editHead, withDefaultSubject, withTimeToLive } from '../../message/edit.js';
import { isEncrypted } from '../../security/encrypted.js';
import { deferred, delay, onAbort } from '../../support/async.js';
import { closingOnFailure, thenClose } from '../../support/closing.js';
import { hasCode, isKind, MessagingError, reworded } from '../../support/errors.js';
import { type Log, withoutRepeats } from '../../support/log.js';
import { plural } from '../../support/plural.js';
import type { ReconnectingConnection } from '../connection/reconnecting-connection.js';
import type { Delivery } from '../receiving/prefetch-buffer.js';
import type { Receiver } from '../receiving/receiver.js';
import { Worker, type WorkerOptions } from '../receiving/worker.js';
import { Sender } from '../sending/sender.js';
import type { Receipt } from '../sending/unconfirmed.js';
import type { Committer } from '../transactions/committer.js';
import type { Part, Send } from '../transactions/transactor.js';
import { ForwardLoopDetector } from './loop-detector.js';
import { originOf, Returns } from './origins.js';
import { Targets } from './targets.js';

/** How long the target has, after a signal, to confirm what it was sent. */
const LAST_CONFIRMATIONS_MS = 3000;

const NO_ORIGIN = 'a message does not say which other queue it came from, and no --forward names a place for it';

export interface ForwardOptions {
  /** The target's broker, if it is not the source's. */
  readonly broker?: ConnectionSettings | undefined;
  /** The caller takes only so many messages, so they may come round to their source. */
  readonly counted: boolean;
  /** Dead letters go to the queue that each came from. The target, if there is one, gets those with no known origin. */
  readonly toOrigin?: boolean | undefined;
  readonly mandatory?: boolean | undefined;
  /** Milliseconds that each message has to live from now on. */
  readonly ttl?: number | undefined;
  /** Takes and sends in the same transactions. The receiver must have it too. */
  readonly committer?: Committer | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** Sends encoded messages in place of a group. Resolves with why it cannot, or with nothing once all are accepted. */
export type Replace = (messages: readonly Buffer[]) => Promise<string | undefined>;

/** Changes messages on their way. */
export interface Change extends WorkerOptions {
  /** In transactions, `replace` commits at once. Otherwise it resolves before the commit. */
  readonly awaitsCommit?: boolean;
  /** Calls `replace` with what the group has become and resolves with its result, or else with what went wrong. */
  apply(group: readonly Delivery[], replace: Replace): Promise<string | undefined>;
}

/** A message and where it goes: to an origin, or else to the named target. */
interface Outgoing {
  readonly payload: Buffer;
  readonly origin: Address | undefined;
}

/** Sends the messages of one receiver on, and acknowledges each only once all that came of it has been accepted. */
export class Forwarder {
  private receiver!: Receiver;
  private worker: Worker | undefined;
  private loopDetector: ForwardLoopDetector | undefined;
  private returns: Returns | undefined;
  private failure: unknown;
  private accepted = 0;
  private leftBehind = 0;
  /** Changed messages are submitted a group at a time, so that those of one group stay together. */
  private turn: Promise<unknown> = Promise.resolve();
  private readonly unanswered = new Set<Receipt>();
  private readonly log: Log;

  private constructor(
    private readonly from: ReconnectingConnection,
    private readonly to: ReconnectingConnection,
    private readonly source: Address,
    private readonly target: Address | undefined,
    private readonly targets: Targets,
    /** The reader of dead-letter marks, when messages go to their origins. */
    private readonly dialect: Dialect | undefined,
    private readonly options: ForwardOptions,
  ) {
    this.log = withoutRepeats(from.log);
  }

  /** The target gets a connection of its own where it can, so that a stalled source cannot hold up its confirmations. */
  static async open(
    from: ReconnectingConnection,
    writtenSource: Address,
    written: Address | undefined,
    options: ForwardOptions,
  ): Promise<Forwarder> {
    const { broker, counted, mandatory, committer, signal } = options;
    const target = written && forRole(written, 'sender');
    if (target?.temporary) {
      throw new MessagingError(
        'input',
        '--forward to a temporary node would lose every message; name a queue or topic',
      );
    }
    const sameBroker = isSameBroker(from.settings, broker ?? from.settings);
    const paths = writtenSource.subject === undefined ? undefined : (await from.active()).dialect;
    const source = paths?.readPath?.(writtenSource) ?? writtenSource;
    if (!counted && sameBroker && target?.name === source.name) {
      const advice = 'give -c N to move that many to the back';
      throw new MessagingError('input', `forwarding ${source.name} to itself would never end; ${advice}`);
    }
    if (committer && broker) throw new MessagingError('input', 'a transaction cannot span two brokers');
    const dialect = options.toOrigin ? (await from.active()).dialect : undefined;
    if (dialect !== undefined) requireFeatures(dialect, mandatory ? ['origin', 'mandatory'] : ['origin']);
    let to = from;
    if (committer === undefined) to = broker === undefined ? await from.secondOrSame() : from.sibling(broker);
    const close = async (): Promise<void> => (to === from ? undefined : to.close());
    const way = sameBroker ? ({ resent: 'moved', source: source.name } as const) : ({ resent: 'copied' } as const);
    const sending = { ...way, mandatory, refusesExpired: true };
    const targets = new Targets(to, sending, () => committer?.flush());
    if (target !== undefined) await closingOnFailure(() => targets.openNamed(target), close);
    if (committer === undefined) onAbort(signal, () => void delay(LAST_CONFIRMATIONS_MS).then(() => to.close()));
    return new Forwarder(from, to, source, target, targets, dialect, options);
  }

  private get forwarded(): number {
    return this.options.committer?.sent ?? this.accepted;
  }

  /** What went wrong without stopping the run, to be reported at its end. */
  get deferredFailure(): MessagingError | undefined {
    if (this.leftBehind === 0) return this.worker?.failure;
    const rest = this.receiver.leavesMessages ? `, left on ${this.source.name}` : '';
    const lines = [`${plural(this.leftBehind, 'message')} not returned${rest}; ${this.forwarded} forwarded`];
    return new MessagingError('refused', lines.concat(this.worker?.failure?.message ?? []).join('\n  '));
  }

  /** Ends with the receiver, or at the first refusal, and in either case only once the senders have been flushed. */
  async run(receiver: Receiver, change?: Change): Promise<void> {
    const { targets } = this;
    this.receiver = receiver;
    const mayLoop = await this.mayLoop();
    if (mayLoop || this.dialect) receiver.takeRepeatsAsNew();
    if (mayLoop && !this.options.counted) this.loopDetector = new ForwardLoopDetector();
    // The depth of a queue says nothing of how many of its messages a selector lets through.
    const meetsReturns = !receiver.endsAtDepth || this.source.link.selector !== undefined;
    if (this.dialect && meetsReturns) this.returns = new Returns();
    targets.onFailure = this.fail;
    void targets.named?.failed.then(this.fail);
    const work = (): Promise<void> => (change === undefined ? this.forwardAll() : this.changeAll(change));
    try {
      await (this.options.committer?.completing(work) ?? work());
    } catch (error) {
      this.fail(error);
      // A broker that refuses a commit by ending the connection has made the target's link fail first.
      if (hasCode(error, 'rolled-back') && isKind(this.failure, 'connection')) this.failure = error;
      if (hasCode(error, 'commit-unknown'))
        throw reworded(error, `${error.message}\n  ${this.forwarded} forwarded before that`);
    }
    await targets.flush();
    const { failure } = this;
    if (failure === undefined) return;
    if (!(failure instanceof MessagingError)) throw failure;
    const rest = receiver.leavesMessages ? `; the rest stay on ${this.source.name}` : '';
    throw reworded(failure, `${failure.message}\n  ${this.forwarded} forwarded${rest}`);
  }

  close(finished: boolean): Promise<void> {
    this.targets.onFailure = (): void => {};
    return thenClose(
      () => this.targets.close(finished),
      async () => (this.to === this.from ? undefined : this.to.close()),
    );
  }

  private readonly fail = (error: unknown): void => {
    if (this.failure !== undefined) return;
    this.failure = error;
    this.receiver.stop();
    this.targets.fail(error);
    // A target that has refused one message may never answer for the others.
    void this.targets.flush().then(() => this.unanswered.forEach((receipt) => void receipt(error)));
  };

  /** Many messages are on their way at once. */
  private async forwardAll(): Promise<void> {
    const { receiver, targets } = this;
    const { committer } = this.options;
    for (let batch = await receiver.next(); batch !== undefined; batch = await receiver.next()) {
      for (const delivery of batch) {
        if (receiver.stopped) break;
        const outgoing = this.routed(delivery.payload);
        if (!this.admits(delivery, outgoing)) continue;
        const sender = outgoing.origin ? await targets.origin(outgoing.origin) : (targets.named as Sender);
        if (!(sender instanceof Sender)) {
          this.leave(delivery, `a message cannot go back: ${sender.message}`);
          continue;
        }
        const payload = this.addressed(outgoing);
        if (this.loopDetector?.check(delivery.payload)) this.loopDetector.watch(payload);
        if (committer === undefined) {
          const waiting = sender.submit(payload, this.onAnswer.bind(this, delivery));
          if (waiting !== undefined) await waiting;
        } else receiver.acceptAll([delivery], this.partOf([{ sender, payload }], [outgoing]));
      }
    }
  }

  private changeAll(change: Change): Promise<void> {
    this.worker = new Worker(this.receiver, change, this.from.log);
    const work = async (group: readonly Delivery[]): Promise<string | undefined> => {
      const decrypted = group.some(({ payload, content }) => isEncrypted(payload) && !isEncrypted(content));
      if (decrypted && (this.target?.encrypt !== true || this.dialect)) {
        const advice = '--forward it to an address with the options x-send-encrypted and x-encrypted-recipients';
        return `a message is encrypted, and would be sent on in the clear; ${advice}`;
      }
      return change.apply(group, (messages) => this.replace(group, messages, change));
    };
    return this.worker.run(work, (delivery) => this.admits(delivery, this.routed(delivery.payload)));
  }

  private async replace(
    group: readonly Delivery[],
    messages: readonly Buffer[],
    change: Change,
  ): Promise<string | undefined> {
    const { committer } = this.options;
    // A command may have dropped the marks, which does no harm where the whole group has one origin.
    const origins = new Map(group.map(({ payload }) => this.routed(payload).origin).map((each) => [each?.name, each]));
    const [shared] = origins.size === 1 ? origins.values() : [];
    const outgoing = messages.map((message) => this.routed(message, shared));
    if (this.target === undefined && outgoing.some(({ origin }) => origin === undefined)) return NO_ORIGIN;
    const watches = group.filter(({ payload }) => this.loopDetector?.check(payload)).length > 0;
    const outcome = deferred();
    const settle: Receipt = (error) => (error === undefined ? outcome.resolve() : outcome.reject(error));
    const submitting = this.turn.then(async () => {
      for (const { origin } of outgoing) {
        const sender = origin && (await this.targets.origin(origin));
        if (sender instanceof MessagingError) return `a message cannot go back: ${sender.message}`;
      }
      const receipt = this.receiptFor(group, outgoing.length, settle);
      const sends: Send[] = [];
      for (const each of outgoing) {
        const sender = each.origin ? await this.targets.origin(each.origin) : (this.targets.named as Sender);
        if (!(sender instanceof Sender)) throw sender;
        const payload = this.addressed(each);
        if (watches && each === outgoing[0]) this.loopDetector?.watch(payload);
        if (committer === undefined) {
          const waiting = sender.submit(payload, receipt);
          if (waiting !== undefined) await waiting;
        } else sends.push({ sender, payload });
      }
      if (committer === undefined) return undefined;
      const part = this.partOf(sends, outgoing);
      if (!change.awaitsCommit) this.receiver.acceptAll(group, part);
      else if (!(await committer.commitAlone({ ...part, takes: [this.receiver.reserve(group)] }))) {
        throw new MessagingError('connection', 'the link was lost, so the change was rolled back', {
          code: 'rolled-back',
        });
      }
      outcome.resolve();
      return undefined;
    });
    this.turn = submitting.catch(() => {});
    this.unanswered.add(settle);
    try {
      const fault = await submitting;
      if (fault === undefined && outgoing.length > 0) await outcome.promise;
      return fault;
    } finally {
      this.unanswered.delete(settle);
    }
  }

  /** Acknowledges a message that went on unchanged, once the target has accepted it. */
  private onAnswer(source: Delivery, error?: unknown): void {
    if (error !== undefined) this.fail(error);
    else {
      this.accepted++;
      this.receiver.accept(source);
    }
  }

  /** Acknowledges a group that was changed, once each of the `count` messages that came of it is accepted. */
  private receiptFor(sources: readonly Delivery[], count: number, then: Receipt): Receipt {
    let awaited = count;
    return (error) => {
      if (error !== undefined) this.fail(error);
      else {
        this.accepted++;
        if (--awaited > 0) return;
        this.receiver.acceptAll(sources);
      }
      then(error);
    };
  }

  /** What came of a group, for a transaction. Messages that are rolled back come again, and must not look as if they had gone. */
  private partOf(sends: readonly Send[], outgoing: readonly Outgoing[]): Part {
    const onRollback = (): void => {
      this.loopDetector?.excuse();
      for (const [index, { origin }] of outgoing.entries()) {
        if (origin !== undefined) this.returns?.forget(origin, (sends[index] as Send).payload);
      }
    };
    return { sends, onRollback };
  }

  private routed(payload: Buffer, assumed?: Address): Outgoing {
    if (this.dialect === undefined) return { payload, origin: undefined };
    const { address = assumed, cleared } = originOf(payload, this.dialect, this.source);
    return { payload: address === undefined ? payload : cleared, origin: address };
  }

  /** Leaves a dead letter that has nowhere to go, or that has been returned once already. */
  private admits(delivery: Delivery, { payload, origin }: Outgoing): boolean {
    if (origin === undefined && this.target === undefined) this.leave(delivery, NO_ORIGIN);
    else if (origin !== undefined && this.returns?.isBack(origin, payload)) {
      this.leave(delivery, `a message that was returned to ${origin.name} has been dead-lettered again`);
    }
    return !delivery.done;
  }

  private leave(delivery: Delivery, reason: string): void {
    this.leftBehind++;
    this.log.warn(this.receiver.leavesMessages ? `${reason}; it stays on ${this.source.name}` : reason);
    this.receiver.skip(delivery);
  }

  /** The message with the target's subject, unless its sender gave it one, and with its new time to live. */
  private addressed({ payload: given, origin }: Outgoing): Buffer {
    const { ttl } = this.options;
    const payload = ttl === undefined ? given : editHead(given, (head) => withTimeToLive(head, ttl));
    if (origin !== undefined) return this.returns?.note(origin, payload) ?? payload;
    const subject = this.target?.subject;
    if (subject === undefined) return payload;
    if (this.receiver.route.hasBrokerSubject?.(given)) return editHead(payload, (head) => ({ ...head, subject }));
    return withDefaultSubject(payload, subject);
  }

  private async mayLoop(): Promise<boolean> {
    const { from, to, target, source } = this;
    if (target === undefined) return false;
    const isOtherQueue = target.name !== source.name && this.targets.named?.route.type === 'queue';
    if (isOtherQueue && !this.receiver.route.wildcard) return false;
    if (isSameBroker(from.settings, to.settings)) return true;
    // One broker may go by several host names, so its container id counts too.
    const [here, there] = await Promise.all([from.active(), to.active()]);
    return here.connection.peer.containerId === there.connection.peer.containerId;
  }
}

function isSameBroker(a: ConnectionSettings, b: ConnectionSettings): boolean {
  const places = new Set(a.endpoints.map(printPlace));
  return a.virtualHost === b.virtualHost && b.endpoints.some((endpoint) => places.has(printPlace(endpoint)));
}
