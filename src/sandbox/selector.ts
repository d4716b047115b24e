import type { Message } from '../message/message.js';
import { lookUp, textOf, toPlain, type Value } from '../message/value.js';
import { matches } from '../selector/evaluate.js';
import { parseSelector } from '../selector/parse.js';
import type { Value as Scalar } from '../selector/types.js';
import { isKind } from '../support/errors.js';
import type { Envelope } from './envelope.js';
import { invalid } from './fault.js';

/** `failures` counts the deliveries of the message that have failed on this queue. */
export type Test = (envelope: Envelope, failures?: number) => boolean;

type Field = (head: Message, envelope: Envelope, failures: number) => Scalar | undefined;

/** The value of a property or an id, unless it is a list or a map. */
export function scalarOf(value: Value | undefined): Scalar | undefined {
  const plain = value && toPlain(value);
  return typeof plain === 'object' && plain !== null ? undefined : plain;
}

const idOf = (id: Value | undefined): string | undefined => scalarOf(id)?.toString();

/** Each field under its `amqp.` name, and under its JMS name if it has one. */
const FIELDS: readonly (readonly [string, string | undefined, Field])[] = [
  ['delivery_mode', 'JMSDeliveryMode', (head) => (head.durable ? 'PERSISTENT' : 'NON_PERSISTENT')],
  ['subject', 'JMSType', (head) => head.subject || undefined],
  ['redelivered', 'JMSRedelivered', (_head, _envelope, failures) => failures > 0],
  ['priority', 'JMSPriority', (_head, envelope) => envelope.priority],
  ['correlation_id', 'JMSCorrelationID', (head) => idOf(head.correlationId)],
  ['message_id', 'JMSMessageID', (head) => idOf(head.messageId)],
  ['to', 'JMSDestination', (head) => head.to || undefined],
  ['reply_to', 'JMSReplyTo', (head) => head.replyTo || undefined],
  ['absolute_expiry_time', 'JMSExpiration', (head) => head.absoluteExpiryTime ?? 0],
  ['creation_time', 'JMSTimestamp', (head) => head.creationTime ?? 0],
  ['jms_type', undefined, (head) => textOf(lookUp(head.messageAnnotations, 'jms-type'))],
];

function identify(name: string, envelope: Envelope, failures: number): Scalar | undefined {
  if (!name.startsWith('amqp.') && !name.startsWith('JMS')) return scalarOf(lookUp(envelope.head.properties, name));
  const field = FIELDS.find(([amqp, jms]) => name === jms || name === `amqp.${amqp}`);
  return field?.[2](envelope.head, envelope, failures);
}

export function selectorTest(selector: string): Test {
  try {
    const condition = parseSelector(selector);
    return (envelope, failures = 0) => matches(condition, (name) => identify(name, envelope, failures));
  } catch (error) {
    throw isKind(error, 'input') ? invalid(error.message) : error;
  }
}
