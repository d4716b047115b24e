import type { ConnectionRequest } from '../connection/types.js';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** A message in the JSON form that `drain -o json` prints. */
export type JsonMessage = {
  body?: Json;
  properties?: Record<string, Json>;
  subject?: string;
  messageId?: Json;
  correlationId?: Json;
  replyTo?: string;
  to?: string;
  userId?: string;
  contentType?: string;
  contentEncoding?: string;
  durable?: boolean;
  priority?: number;
  /** Milliseconds. */
  ttl?: number;
  firstAcquirer?: boolean;
  deliveryCount?: number;
  creationTime?: number | string;
  absoluteExpiryTime?: number | string;
  groupId?: string;
  groupSequence?: number;
  replyToGroupId?: string;
  messageAnnotations?: Record<string, Json>;
  deliveryAnnotations?: Record<string, Json>;
  footer?: Record<string, Json>;
  /** AMQP types by JSON Pointer, wherever plain JSON would lose them. */
  types?: Record<string, string>;
  /** Alone: a message that does not decode, in base64. */
  encoded?: string;
};

/** The commands' connection flags, in camel case. */
export interface ConnectOptions extends Omit<ConnectionRequest, 'broker'> {
  /** Bytes; 256 MiB unless given. */
  readonly maxMessageSize?: number | undefined;
  /** Takes the warnings that would otherwise go to `process.emitWarning`. */
  readonly onWarning?: ((text: string) => void) | undefined;
}

export interface Connection {
  sender(address: string): Promise<Sender>;
  receiver(address: string, options?: ReceiverOptions): Promise<Receiver>;
  /** Closes every link as its own `close` would, and then the connection. Safe to call twice. */
  close(): Promise<void>;
}

type Value = Json | bigint | Date | Uint8Array | readonly Value[] | { readonly [key: string]: Value | undefined };

type Widened<Field> = Json extends Field
  ? Value
  : Record<string, Json> extends Field
    ? Readonly<Record<string, Value | undefined>>
    : number | string extends Field
      ? Field | Date
      : Field;

/** Text, bytes, or a message in its JSON form, where a value may also be bytes, a date or a bigint. */
export type Sendable =
  string | Uint8Array | ArrayBuffer | { readonly [Key in keyof JsonMessage]?: Widened<JsonMessage[Key]> | undefined };

export interface Sender {
  /** Resolves once the broker has accepted the message. Sends that are not awaited still go out in order. */
  send(message: Sendable): Promise<void>;
  /** Waits for the sends under way. */
  close(): Promise<void>;
}

export interface ReceiverOptions {
  /** Ends after this many messages were taken. */
  readonly count?: number | undefined;
  /** Ends after this many seconds with no message. The default, 0, takes what is there; `Infinity` never ends. */
  readonly timeout?: number | undefined;
}

/**
 * Asking for the next message acknowledges the one before. Leaving the loop early, by `break` or by an error, closes
 * the receiver and gives the current message back, unless it was accepted.
 */
export interface Receiver extends AsyncIterableIterator<ReceivedMessage> {
  /** The `replyTo` that reaches this receiver, as this broker spells it. */
  readonly replyTo: string;
  /** Resolves once the broker has every acknowledgement. All other messages go back to the queue. */
  close(): Promise<void>;
}

/** A message in its JSON form. The methods are not enumerable, so it can be sent on or stringified as it is. */
export type ReceivedMessage = JsonMessage & {
  /** Acknowledges the message now. */
  accept(): void;
  /** Tells the broker that the message is invalid. */
  reject(): void;
  /** Leaves the message on the queue; this receiver does not get it again. */
  skip(): void;
};
