import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readReplyTo, V3, V4 } from '../../src/brokers/rabbitmq/addresses.js';
import { fromNativeQueue, toNativeQueue } from '../../src/brokers/rabbitmq/arguments.js';
import { prepareToSend, repairReceived } from '../../src/brokers/rabbitmq/v3/payload.js';
import { unreadablePart } from '../../src/brokers/rabbitmq/v3/unreadable.js';
import { recognise } from '../../src/brokers/registry.js';
import { decodeMessage } from '../../src/message/decode.js';
import { encodeMessage } from '../../src/message/encode.js';
import { valueBody } from '../../src/message/message.js';
import { described, fromPlain, text } from '../../src/message/value.js';
import { queueSpec } from './contract/harness.js';

const native = (given, settings = {}) => toNativeQueue(queueSpec('q', { arguments: given, ...settings }));

test.each([
  ['3.10.8', 'rabbitmq'],
  ['4.0.0', 'rabbitmq-4'],
  ['30.1', 'rabbitmq-4'],
])('version %s is spoken to as %s', (version, name) => {
  expect(recognise({ properties: { product: 'RabbitMQ', version }, offeredCapabilities: [] }).name).toBe(name);
});

test.each([
  [
    { 'qpid.max_count': 2, 'qpid.policy_type': 'ring' },
    { 'x-max-length': 2, 'x-overflow': 'drop-head' },
  ],
  [
    { 'qpid.max_size': 9, 'qpid.policy_type': 'reject' },
    { 'x-max-length-bytes': 9, 'x-overflow': 'reject-publish' },
  ],
  [
    { 'x-qpid-priorities': 10, 'x-message-ttl': 5 },
    { 'x-max-priority': 10, 'x-message-ttl': 5 },
  ],
  [{ 'x-qpid-maximum-delivery-count': 3 }, { 'x-delivery-limit': 2, 'x-queue-type': 'quorum' }],
  [{ 'x-qpid-dlq-enabled': true }, { 'x-dead-letter-exchange': '', 'x-dead-letter-routing-key': 'q_DLQ' }],
])('%j translates both ways', (given, expected) => {
  expect(native(given)).toEqual(expected);
  expect(fromNativeQueue('q', expected).arguments).toEqual(given);
});

test.each([
  { 'qpid.max_count': 5 },
  { 'qpid.max_count': 0, 'x-qpid-dlq-enabled': false },
  { 'x-max-length': 5, 'x-dead-letter-exchange': 'x' },
  { 'x-qpid-priorities': 256 },
])('%j reads back as given, though its translation would not', (given) => {
  expect(fromNativeQueue('q', native(given))).toEqual({ arguments: given, alternateExchange: undefined });
});

test.each([
  [{ 'qpid.max_count': 1, 'qpid.policy_type': 'flow_to_disk' }, {}, 'limit policy'],
  [{ 'qpid.max_count': 1, 'qpid.policy_type': 'none' }, {}, 'limit policy'],
  [{ 'qpid.max_count': 1, 'x-max-length': 2 }, {}, 'x-max-length'],
  [{ 'qpid.group_header_key': 'g' }, {}, 'group_header_key'],
  [{ 'x-qpid-maximum-delivery-count': 1 }, { autoDelete: true }, 'leave out auto-delete'],
  [{ 'x-qpid-dlq-enabled': true }, { alternateExchange: 'x' }, 'choose one'],
])('%j with %j is refused', (given, settings, words) => {
  expect(() => native(given, settings)).toThrow(words);
});

test('any name and subject read back from a reply-to of either generation', () => {
  const word = fc.string({ unit: 'grapheme', minLength: 1 }).filter((each) => !each.includes('%2F'));
  const readsBack = fc.property(fc.constantFrom(V3, V4), word, word, (spelling, name, subject) => {
    expect(readReplyTo(spelling.queue(name))).toEqual({ name, type: 'queue' });
    expect(readReplyTo(spelling.exchange(name, subject))).toEqual({ name, type: 'topic', subject });
  });
  fc.assert(readsBack, { seed: 1 });
});

test('a message that is given an empty subject for an exchange is received without one', () => {
  const message = { durable: true, messageId: text('m'), body: valueBody(text('x')) };
  const sent = prepareToSend(encodeMessage(message), true);
  expect(decodeMessage(sent).subject).toBe('');
  expect(decodeMessage(repairReceived(sent))).toEqual(message);
});

test('durable in its long encoding is sent in the short one, which alone the plugin reads', () => {
  const sent = prepareToSend(Buffer.from('005370c003015601005377a10178', 'hex'), false);
  expect([decodeMessage(sent).durable, sent.includes(0x56)]).toEqual([true, false]);
});

const marked = described('x:y', text('z'));
test.each([
  [{ body: valueBody(fromPlain([1])) }, undefined],
  [{ body: valueBody(marked) }, undefined],
  [{ body: valueBody({ type: 'map', value: [[text('a'), marked]] }) }, undefined],
  [{ body: valueBody(fromPlain([1, 2])) }, 'a list for a body'],
  [{ properties: [[text('a'), marked]] }, 'a described value'],
  [{ body: { kind: 'sequence', sections: [[marked]] } }, 'a described value'],
  [{ body: valueBody({ type: 'array', element: 'uuid', value: [] }) }, 'an array of uuid'],
])('what the plugin cannot parse is known beforehand (%#)', (message, part) => {
  expect(unreadablePart(encodeMessage(message))).toBe(part);
});
