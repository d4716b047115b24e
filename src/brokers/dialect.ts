import type { Address, NodeType, Role } from '../address/types.js';
import type { ClientConnection, Peer } from '../amqp/client.js';
import type { IncomingLink } from '../amqp/incoming.js';
import type { Outcome } from '../amqp/outcomes.js';
import type { OutgoingLink } from '../amqp/outgoing.js';
import type { ConnectionSettings } from '../connection/types.js';
import type { Message } from '../message/message.js';
import type { MessagingError } from '../support/errors.js';
import type { Log } from '../support/log.js';
import type { PlainMap } from '../support/plain.js';
import type { Support } from './features.js';
import type { Management } from './management.js';

/** One kind of broker. */
export interface Dialect extends Support {
  /** The value of `--dialect`. */
  readonly name: string;
  recognises(peer: Peer): boolean;
  /** A SASL mechanism that only this broker offers, which tells of it before the open frame is sent. */
  readonly ownMechanism?: string;
  /** What the broker can do under these settings, where they change it. */
  supportWith?(settings: ConnectionSettings): Support;
  /** The open frame's hostname for a virtual host, where that is not simply its name. */
  hostname?(virtualHost: string): string;
  /** The type of a node that its name alone gives away, for `create` with no stated type. */
  typeByName?(name: string): NodeType | undefined;
  /** For a broker whose nodes have paths: the address with the part of its subject that belongs to the name put there. */
  readPath?(address: Address): Address;
  /** What attaching would do, a short sentence a step, for a node of this type. Needs no connection. */
  explain(address: Address, role: Role, type: NodeType): string[];
  /** Reads the broker's own dead-letter marks; undefined for a message that has none. `source` names its node. */
  deadLetter?(message: Message, source?: string): DeadLetter | undefined;
  /** The broker has no browsing of its own: messages are taken and given back, so only a user may ask for it. */
  readonly browsesByTaking?: boolean;
  /** The broker has no amq.topic and amq.direct, so a JNDI topic is a topic of that name. */
  readonly lacksAmqExchanges?: boolean;
  /** The broker does not look at a message's absolute expiry time, so it keeps one whose time has passed. */
  readonly ignoresAbsoluteExpiry?: boolean;
  /** A transaction holds only for the links on its coordinator's session, which has one at a time. */
  readonly transactsBySession?: boolean;
  /** Why the broker rolled a commit back, where it says so by ending the connection with this error. */
  commitRefusal?(failure: MessagingError): string | undefined;
  /** Plain credit and fetches may follow each other on a link, so that a deep queue is read with no pauses. */
  readonly takesCreditTopUps?: boolean;
  /** The arguments that a queue needs in order to hold delayed messages. `create` adds them for a sender of such. */
  readonly delayArguments?: PlainMap;
  /** What to tell a user who sends text without having chosen between text and bytes. */
  readonly textBodyHint?: string;
  /** Runs once the connection is open, before any link is attached. */
  open(context: BrokerContext): Broker | Promise<Broker>;
}

export interface DeadLetter {
  /** The queue that the message was on, if the marks say. */
  readonly queue: string | undefined;
  readonly reason: string | undefined;
  /** An address that reaches that queue and no other. */
  readonly origin: Address | undefined;
  /** The message without the broker's dead-letter marks. */
  readonly cleared: Message;
}

/** The annotation that keeps a message's id when a dialect has to give it another. */
export const FIRST_MESSAGE_ID = 'x-opt-original-message-id';

/** What a sender's messages are, as far as that changes what the broker does with them. */
export interface SendIntent {
  /** They have been on a broker before: on this one (`moved`), or on another or in a dump (`copied`). */
  readonly resent?: 'moved' | 'copied' | undefined;
  /** The node that they are moved from. */
  readonly source?: string | undefined;
  /** Each that reaches no queue must be reported as `unrouted`. A node that cannot tell is refused. */
  readonly mandatory?: boolean | undefined;
  /** Each has the annotation `x-opt-delivery-time`, as a long. A node that would deliver it at once is refused. */
  readonly delayed?: boolean | undefined;
}

export interface ReceiveIntent {
  /**
   * The receiver will leave any number of messages unsettled, or pass them over, and release them at the end. A queue
   * where that would reorder them, count towards a delivery limit or hide those behind them is refused.
   */
  readonly choosing?: boolean | undefined;
  /** The receiver means to take this many messages, and to leave the rest as they are. */
  readonly count?: number | undefined;
  /** Reads a stream from here, and removes nothing. A node that is no stream is refused. */
  readonly from?: StreamPosition | undefined;
  /** Takes only the messages with this `group-id`. A node that does not keep its groups apart is refused. */
  readonly group?: string | undefined;
}

/** A place in a stream: by name, by offset, or by the time when messages were stored. */
export type StreamPosition = 'first' | 'last' | 'next' | bigint | Date;

export interface BrokerContext {
  readonly connection: ClientConnection;
  readonly settings: ConnectionSettings;
  readonly log: Log;
}

/**
 * A dialect at work on one connection. The caller has already refused the features that the dialect lacks, and
 * itself carries out `create`, `assert`, `delete` and `x-bindings` through `management`.
 */
export interface Broker {
  /** For a broker that may turn a connection away just after opening it: resolves once it has not. */
  readonly admitted?: Promise<unknown>;
  /** The same object each time. Fails with `unsupported`, naming the fix, when the broker cannot be managed. */
  management(): Promise<Management>;
  /** Fails with `not-found` for a missing node, and never makes one. Works without management rights. */
  openSender(address: Address, intent?: SendIntent): Promise<SendRoute>;
  /** Likewise. A subject filters a topic and is ignored on a queue. */
  openReceiver(address: Address, intent?: ReceiveIntent): Promise<ReceiveRoute>;
  /** For a broker that makes nodes on attach but cannot be managed: makes the address's node if it is missing. */
  createNode?(address: Address): Promise<void>;
  /** Ends the durable subscription that the address names. */
  unsubscribe(address: Address): Promise<void>;
  /** How a message's `reply-to` names this address on this broker. */
  replyTo(address: Address): string;
  /** The reverse, for a `reply-to` that we or another client wrote. */
  openReplySender(replyTo: string): Promise<SendRoute>;
  /** The number of messages on a queue, if it can be known exactly and as of now. */
  depth(queue: string): Promise<number | undefined>;
  /** The DER certificates in one of the broker's trust stores. */
  certificates?(trustStore: string): Promise<Buffer[]>;
  /** Runs before the connection is closed. */
  close?(): Promise<void>;
}

/** An `OutgoingLink`, or a dialect's wrapper that puts its broker's faults right. */
export type SenderLink = Pick<
  OutgoingLink,
  'sendable' | 'onCredit' | 'send' | 'enlist' | 'ended' | 'remote' | 'session'
>;

/** An `IncomingLink`, or a wrapper. `fetch` must resolve short only when the node has nothing more. */
export type ReceiverLink = Pick<
  IncomingLink,
  | 'onMessage'
  | 'onOversize'
  | 'maxMessageBytes'
  | 'credit'
  | 'midMessage'
  | 'grant'
  | 'fetch'
  | 'settle'
  | 'setFull'
  | 'ended'
  | 'session'
>;

interface Route {
  /** Undefined when the broker does not say. */
  readonly type: NodeType | undefined;
  /** Ends the link, once the broker has read all that was sent on it, and removes what was made for it. */
  close(): Promise<void>;
}

/** Messages carry their own subjects: the caller has put the address's subject on those that had none. */
export interface SendRoute extends Route {
  readonly link: SenderLink;
  /** The subject that messages need in order to arrive, when a `reply-to` named one. */
  readonly subject?: string | undefined;
}

/** The broker's answers to the outcomes that take a message, on a link that settles second. */
export interface Confirmations {
  /** How many it has yet to give. */
  readonly awaited: number;
  /** Called for each, with the reason if the broker has kept the message after all. */
  onAnswer: (refusal?: string) => void;
}

/** `close` keeps a durable subscription. */
export interface ReceiveRoute extends Route {
  readonly link: ReceiverLink;
  /** The `reply-to` that reaches this receiver. */
  readonly replyTo: string;
  /** The link reads every node that a pattern matches. */
  readonly wildcard?: boolean;
  /** The most messages to hold, on a broker that takes them back after a time. */
  readonly mostHeld?: number;
  readonly confirmations?: Confirmations;
  /** The outcome that rejects a message, on a broker that keeps the reason. It throws where none can be rejected. */
  rejection?(reason: string | undefined): Outcome;
  /** Finishes a filter that the broker cannot, on a private subscription. Unwanted messages are dropped. */
  wanted?(payload: Buffer): boolean;
  /** Gives a message back so that this link never gets it again, on a broker where holding it would stall the link. */
  passOver?(id: number): void;
  /** How the message is known to have been damaged on its way to us. Such a message stays on the queue. */
  damage?(payload: Buffer): string | undefined;
  /** What the message's consumers would find changed after a move, or a dump and a restore, and how to prevent it. */
  alteration?(payload: Buffer): string | undefined;
  /** Whether the message's subject was made up by the broker, so that a target's own subject wins over it. */
  hasBrokerSubject?(payload: Buffer): boolean;
}
