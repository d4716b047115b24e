import fc from 'fast-check';
import { expect, test } from 'vitest';
import { exchangeAttributes, queueAttributes, queueOf } from '../../src/brokers/broker-j/nodes.js';
import { queueSpec } from './contract/harness.js';

const attributesFor = (given, settings = {}) => queueAttributes(queueSpec('q', { arguments: given, ...settings }));

test.each([
  [{ 'qpid.max_count': 5 }, { maximumQueueDepthMessages: 5, overflowPolicy: 'REJECT' }],
  [
    { 'qpid.max_size': 5, 'qpid.policy_type': 'ring' },
    { maximumQueueDepthBytes: 5, overflowPolicy: 'RING' },
  ],
  [
    { 'x-qpid-capacity': 200, 'x-qpid-flow-resume-capacity': 50 },
    { overflowPolicy: 'PRODUCER_FLOW_CONTROL', context: { 'queue.queueFlowResumeLimit': '25' } },
  ],
  [{ 'qpid.last_value_queue': 1 }, { type: 'lvq', lvqKey: 'qpid.LVQ_key' }],
  [{ 'qpid.group_header_key': 'g' }, { messageGroupKeyOverride: 'g', messageGroupType: 'STANDARD' }],
  [{ 'x-single-active-consumer': true }, { maximumLiveConsumers: 1 }],
  [{ 'x-qpid-dlq-enabled': true }, { alternateBinding: { destination: 'q_DLQ' } }],
  [
    { maximumMessageTtl: 9, name: 'other' },
    { maximumMessageTtl: 9, name: 'q' },
  ],
])('the arguments %j become %j', (given, attributes) => {
  expect(attributesFor(given)).toMatchObject(attributes);
});

test('a limit of zero is no limit', () => {
  expect(attributesFor({ 'qpid.max_count': 0 })).not.toHaveProperty('maximumQueueDepthMessages');
});

test.each([
  { 'qpid.max_size': 5, 'x-qpid-capacity': 9 },
  { 'qpid.max_count': 5, 'x-qpid-capacity': 9 },
  { 'x-qpid-flow-resume-capacity': 9 },
  { 'x-qpid-priorities': 5, 'qpid.queue_sort_key': 'k' },
  { 'qpid.max_count': 5, 'qpid.policy_type': 'self-destruct' },
  { 'qpid.queue_msg_sequence': 'n' },
])('the arguments %j, which the broker cannot honour, are refused', (given) => {
  expect(() => attributesFor(given)).toThrow(/^Broker-J does not support/);
});

test('an XML exchange is refused', () => {
  expect(() => exchangeAttributes({ ...queueSpec('x'), type: 'xml' })).toThrow('XML exchanges');
});

test('any arguments read back as they were given', () => {
  const given = fc.record(
    {
      'qpid.max_count': fc.nat(),
      'qpid.policy_type': fc.constantFrom('ring', 'reject', 'none'),
      'x-qpid-priorities': fc.nat(10),
      'x-qpid-dlq-enabled': fc.boolean(),
      'x-qpid-maximum-message-count': fc.nat(),
      'x-note': fc.string(),
    },
    { requiredKeys: [], noNullPrototype: true },
  );
  fc.assert(
    fc.property(given, (each) => void expect(queueOf(attributesFor(each), {}).arguments).toEqual(each)),
    { seed: 1 },
  );
});

test('a queue whose limit was changed on the broker reads back with the new one', () => {
  const changed = { ...attributesFor({ 'qpid.max_count': 5 }), maximumQueueDepthMessages: 6 };
  expect(queueOf(changed, {}).arguments).toEqual({ 'qpid.max_count': 6, 'qpid.policy_type': 'reject' });
});
