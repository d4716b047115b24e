import { describe, expect, it } from 'vitest';
import { applies, plainAddress, readAddress } from '../../src/address/read.js';
import { errorOf } from './faults.js';

const withArguments = (text) => `q; {node: {x-declare: {arguments: {${text}}}}}`;

describe('address options', () => {
  it('have defaults', () => {
    expect(readAddress('news/sports')).toEqual(plainAddress('news', 'sports'));
    expect(plainAddress('a; b')).toMatchObject({
      name: 'a; b',
      temporary: false,
      create: 'never',
      mode: 'consume',
      link: { durable: false, reliability: 'at-least-once' },
    });
    expect(readAddress('#reply').temporary).toBe(true);
  });

  it('are all carried', () => {
    const address = readAddress(`news; {create: always, assert: sender, delete: receiver, mode: browse,
      x-send-encrypted: true, x-encrypted-recipients: 'CN=one',
      node: {durable: 'true', capabilities: shared, properties: {p: 1}, x-bindings: [{queue: q, key: 1.10}],
             x-declare: {type: fanout, auto_delete: 1, alternate-exchange: alt}},
      link: {name: 007, durable: True, reliability: unreliable, selector: 'a > 1', timeout: 60, capacity: {source: 5},
             filter: {name: f, descriptor: 0x10, value: [v]}, x-declare: {exclusive: false},
             x-subscribe: {exclusive: true, arguments: {x-priority: 2}}, x-bindings: [{arguments: {x-match: all}}]}}`);
    expect(address).toMatchObject({ create: 'always', assert: 'sender', delete: 'receiver', mode: 'browse' });
    expect(address).toMatchObject({ encrypt: true, recipients: 'CN=one', warnings: [] });
    expect(address.node).toEqual({
      type: 'topic',
      durable: true,
      capabilities: ['shared'],
      properties: { p: 1 },
      bindings: [{ queue: 'q', key: '1.10', arguments: {} }],
      declare: { type: 'fanout', autoDelete: true, alternateExchange: 'alt', arguments: {} },
    });
    expect(address.link).toEqual({
      name: '007',
      durable: true,
      reliability: 'at-most-once',
      selector: 'a > 1',
      timeout: 60,
      capacity: 5,
      filters: [{ name: 'f', descriptor: 16n, value: ['v'] }],
      declare: { exclusive: false, arguments: {} },
      subscribe: { exclusive: true, arguments: { 'x-priority': 2 } },
      bindings: [{ key: '', arguments: { 'x-match': 'all' } }],
    });
  });

  it('give known queue arguments their types, and pass the others through', () => {
    const { node } = readAddress(withArguments("qpid.max_count: '5', qpid.policy_type: RING, __proto__: '5'"));
    expect(Object.entries(node.declare.arguments)).toEqual([
      ['qpid.max_count', 5],
      ['qpid.policy_type', 'ring'],
      ['__proto__', '5'],
    ]);
  });

  it.each([
    ['q; {link: {reliability: exactly-once}}', 'using at-least-once'],
    [withArguments('qpid.max-count: 5'), "did you mean 'qpid.max_count'?"],
  ])('%s gets a warning', (text, warning) => {
    expect(readAddress(text).warnings).toEqual([expect.stringContaining(warning)]);
  });

  it('point to a mistyped name', () => {
    expect(errorOf(() => readAddress('orders; {moed: browse}'))).toBe(
      "unknown address option 'moed'; did you mean 'mode'?\n  orders; {moed: browse}\n           ^^^^",
    );
  });

  it.each([
    ['q; {mode: brows}', "did you mean 'browse'?\n  q; {mode: brows}\n            ^^^^^"],
    ['q; {create: true}', 'use one of always, sender, receiver, never'],
    ['q; {durable: true}', 'it belongs in node or in link'],
    ['q; {node.type: queue}', 'options nest'],
    ['q; {constructor: 1}', 'unknown address option'],
    ['t; {node: {x-declare: {type: fanuot}}}', "did you mean 'fanout'?"],
    ['q; {node: queue}', "'node' must be a map"],
    ['q; {node: {durable: yes}}', "'node.durable' must be true or false"],
    ['q; {node: {x-declare: {qpid.max_count: 1}}}', 'a queue argument belongs in'],
    ['q; {node: {type: queue, x-declare: {type: direct}}}', 'a queue has no exchange type'],
    ['t; {node: {type: topic, x-declare: {exclusive: true}}}', 'a topic cannot be exclusive'],
    ['t; {node: {type: topic, x-declare: {arguments: {qpid.max_count: 1}}}}', 'is for queues'],
    ['t; {node: {type: topic}, link: {durable: true}}', 'needs a name'],
    ['t; {node: {type: topic, x-bindings: [{exchange: t}]}}', "needs a 'queue'"],
    ['q; {node: {x-bindings: [{key: k}]}}', "needs an 'exchange' or a 'queue'"],
    ['q; {link: {x-bindings: [{kye: k}]}}', "did you mean 'key'?"],
    ['#t; {node: {durable: true}}', 'cannot be durable'],
    ['q; {link: {filter: {name: f, value: 1}}}', "needs a 'descriptor'"],
    ['q; {link: {selector: "a = "}}', 'bad selector'],
    ['q; {link: {properties: {}}}', "'link.properties' is not supported"],
    [withArguments('qpid.max_size: -1'), 'a whole number, 0 or more'],
    [withArguments('qpid.policy_type: rign'), "did you mean 'ring'?"],
    [withArguments('x-qpid-capacity: 1, x-qpid-flow-resume-capacity: 2'), 'must not be more than'],
    ["''", 'names no queue or topic'],
  ])('%s is refused', (text, message) => {
    expect(errorOf(() => readAddress(text))).toContain(message);
  });

  it("refuse a broker's URL without showing its password", () => {
    expect(errorOf(() => readAddress('amqp://me:hunter2@host/vhost'))).toMatch(/^(?!.*hunter2).*-b/s);
  });

  it('apply a policy to its own role', () => {
    expect(['always', 'sender', 'receiver', 'never'].filter((policy) => applies(policy, 'sender'))).toEqual([
      'always',
      'sender',
    ]);
  });
});
