import { describe, expect, it } from 'vitest';
import { forRole, readAddress } from '../../src/address/read.js';
import { errorOf } from './faults.js';

const QUEUE = 'node: {type: queue}';
const TOPIC = 'node: {type: topic}';
const bound = (name, bindings, more = '') =>
  `${name}; {create: receiver, node: {type: queue, ${more} x-bindings: [${bindings}]}}`;

describe('a binding URL', () => {
  it.each([
    ['direct:////jobs', `jobs; {${QUEUE}}`, bound('jobs', '')],
    ['BURL:direct://amq.direct//jobs', `jobs; {${QUEUE}}`, bound('jobs', '{exchange: amq.direct, key: jobs}')],
    [
      "direct://amq.direct//jobs?routingkey='k'&durable='true'",
      `amq.direct/k; {${TOPIC}}`,
      bound('jobs', '{exchange: amq.direct, key: k}', 'durable: true,'),
    ],
    [
      "direct://orders/new/jobs?bindingkey='a',bindingkey='b'&exchangedurable='true'",
      'orders/jobs; {create: always, node: {durable: true, x-declare: {type: direct}}}',
      bound('jobs', '{exchange: orders, key: a}, {exchange: orders, key: b}, {exchange: orders, key: jobs}'),
    ],
    ['topic://amq.topic/prices.eu/', `amq.topic/prices.eu; {${TOPIC}}`, `amq.topic/prices.eu; {${TOPIC}}`],
    [
      "topic://amq.topic/?bindingkey='a.#'&bindingkey='b'",
      `amq.topic; {${TOPIC}}`,
      `amq.topic/a.#; {${TOPIC}, link: {x-bindings: [{key: b}]}}`,
    ],
    [
      "topic://amq.topic/p.*/watch?durable='true'",
      `amq.topic/p.*; {${TOPIC}}`,
      bound('watch', '{exchange: amq.topic, key: p.*}', 'durable: true,'),
    ],
    ['fanout://amq.fanout//audit', `amq.fanout; {${TOPIC}}`, bound('audit', '{exchange: amq.fanout}')],
  ])('%s means one address to a sender and another to a receiver', (url, sender, receiver) => {
    const address = readAddress(url);
    expect(forRole(address, 'sender')).toEqual(readAddress(sender));
    expect({ ...forRole(address, 'receiver'), sending: undefined }).toEqual(readAddress(receiver));
  });

  it('carries browsing, encryption and consumer arguments', () => {
    const address = readAddress(
      "direct:////q?browse='true'&sendencrypted='true'&encryptedrecipients='CN=a'&x-priority='2'",
    );
    expect(address).toMatchObject({ mode: 'browse', link: { subscribe: { arguments: { 'x-priority': '2' } } } });
    expect(forRole(address, 'sender')).toMatchObject({ encrypt: true, recipients: 'CN=a' });
  });

  it.each([
    ['direct://amq.direct/jobs', "expected '/' or '?'"],
    ['direct:////q?durable=true', `expected "'"`],
    ["direct:////q?durabel='true'", "did you mean 'durable'?"],
    ["direct:////q?durable='yes'", 'true or false'],
    ["direct:////q?durable='true'&durable='false'", 'given twice'],
    ["direct:////q?deliveryDelay='500'", 'not supported'],
    ["topic://amq.topic/k/?durable='true'", 'needs a queue name'],
    ['direct:////', 'names no queue or topic'],
  ])('%s is refused', (url, message) => {
    expect(errorOf(() => readAddress(url))).toContain(message);
  });

  it('is not seen in an address string', () => {
    expect(readAddress("topic://prices; {link: {name: 'a/b'}}")).toMatchObject({ name: 'topic:', subject: '/prices' });
    expect(readAddress('ADDR:a://b/c')).toMatchObject({ name: 'a:', subject: '/b/c' });
  });
});

describe('a named destination', () => {
  const names = {
    news: 'ADDR:news/all; {create: always, link: {name: mine}}',
    url: 'topic://amq.topic/a/',
    self: '@self',
    bad: 'q; {moed: 1}',
  };
  const read = (text) => readAddress(text, (name) => names[name]);

  it('is extended by a subject and options', () => {
    expect(read('@news/eu; {link: {durable: true}}')).toEqual(
      read('news/eu; {create: always, link: {name: mine, durable: true}}'),
    );
    expect(forRole(read('@url/b'), 'sender')).toMatchObject({ name: 'amq.topic', subject: 'b' });
  });

  it('is an ordinary name when quoted, in a definition, or when there is no file', () => {
    expect([read("'@news'"), read('@self'), readAddress('@news')].map(({ name }) => name)).toEqual([
      '@news',
      '@self',
      '@news',
    ]);
  });

  it('shows the text in which a fault lies', () => {
    expect(errorOf(() => read('@bad; {create: always}'))).toContain('  q; {moed: 1}\n      ^^^^');
    expect(errorOf(() => read('@news; {moed: 1}'))).toContain('  @news; {moed: 1}\n          ^^^^');
  });
});
