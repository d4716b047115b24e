import { expect, test } from 'vitest';
import { readAddress } from '../../src/address/read.js';
import { activemq } from '../../src/brokers/activemq/dialect.js';
import {
  addressSettings,
  argumentsOf,
  queueConfiguration,
  requireArguments,
} from '../../src/brokers/artemis/arguments.js';
import { artemis } from '../../src/brokers/artemis/dialect.js';
import { bindingDivert } from '../../src/brokers/artemis/diverts.js';
import { recognise } from '../../src/brokers/registry.js';
import { silentLog } from '../../src/support/log.js';

const queue = (declared, name = 'q') => ({ name, durable: true, autoDelete: false, arguments: declared });
const binding = (key, given = {}) => ({ exchange: 'x', queue: 'q', key, arguments: given });

test('each ActiveMQ broker is recognised by its product', () => {
  const of = (product) => recognise({ properties: { product }, offeredCapabilities: [] });
  expect([of('apache-activemq-artemis'), of('ActiveMQ')]).toEqual([artemis, activemq]);
});

test('arguments read back as written, and a ring made by other means reads in Qpid terms', () => {
  const declared = { 'qpid.max_count': 5, 'x-qpid-maximum-delivery-count': 3, 'qpid.alert_count': 2 };
  expect(argumentsOf({ user: queueConfiguration(queue(declared)).user, ringSize: '-1' })).toEqual(declared);
  expect(argumentsOf({ user: 'guest', ringSize: '7' })).toEqual({ 'qpid.max_count': 7, 'qpid.policy_type': 'ring' });
});

test('a limit of zero, of messages or of attempts, is no limit', () => {
  expect(addressSettings('q', { 'qpid.max_count': 0, 'qpid.policy_type': 'reject' })).toBeUndefined();
  expect(addressSettings('q', { 'x-qpid-maximum-delivery-count': 0 })).toEqual({ maxDeliveryAttempts: -1 });
});

test.each([
  [{ 'qpid.policy_type': 'self-destruct' }, 'q'],
  [{ 'qpid.policy_type': 'ring_strict' }, 'q'],
  [{ 'x-qpid-priorities': 3 }, 'q'],
  [{ 'qpid.group_header_key': 'g' }, 'q'],
  [{ 'qpid.max_count': 1 }, 'q*'],
])('the arguments %j are refused on %s', (declared, name) => {
  expect(() => requireArguments(queue(declared, name), silentLog)).toThrow(/^Artemis does not support/);
});

test("an argument cannot move a queue to another's address", () => {
  expect(queueConfiguration(queue({ address: 'other', temporary: true }))).toMatchObject({ address: 'q' });
});

test('a headers binding quotes its names and values', () => {
  const divert = bindingDivert(binding('', { 'x-match': 'any', 'a-b': "x' OR '1", n: 2 }), 'headers');
  expect(divert['filter-string']).toBe(`("a-b" = 'x'' OR ''1') OR (n = 2)`);
});

test('a binding key that a divert cannot match exactly is refused', () => {
  expect(() => bindingDivert(binding('*.a.#'), 'topic')).toThrow("does not support the binding key '*.a.#'");
});

test.each([artemis, activemq])(
  '$name explains a subject as a selector, and refuses what a link cannot do',
  (dialect) => {
    const explain = (address, type) => dialect.explain(readAddress(address), 'receiver', type).join('\n');
    expect(explain('t/eu', 'topic')).toContain("JMSType = 'eu'");
    expect(() => explain('q; {link: {x-subscribe: {exclusive: true}}}', 'queue')).toThrow('x-subscribe exclusive');
    expect(() => explain('t; {mode: browse, link: {name: s, durable: true}}', 'topic')).toThrow('would consume');
  },
);
