import { expect, test } from 'vitest';
import { dataBody } from '../../src/message/message.js';
import { described, plainMapOf, text } from '../../src/message/value.js';
import { bodies, filter, fresh, message, selecting, withQueue } from './peer.js';

const about = (subject) => message(subject, undefined, { subject });

async function xml(query) {
  const peer = await fresh();
  await peer.create('exchange', 'x', { 'exchange-type': 'xml' });
  return { ...peer, ...(await peer.receiver('x', { filters: filter('xquery-filter:string', query) })) };
}

test('a queue gets one copy however many of its bindings match', async () => {
  const { create, send, drain } = await withQueue();
  for (const key of ['a.#', '*.b']) await create('binding', `amq.topic/q/${key}`);
  await send('amq.topic', about('a.b'), about('c.d'), about('a'));
  expect(await drain('q')).toBe('a.b a');
});

test('what matches no binding goes to the alternate exchange', async () => {
  const { create, send, receiver } = await fresh();
  await create('exchange', 'd', { 'exchange-type': 'direct', 'alternate-exchange': 'amq.fanout' });
  const rest = await receiver('amq.fanout');
  const red = await receiver('d', { filters: new Map([['f', described(0x468c00000000n, text('red'))]]) });
  await send('d', about('red'), about('blue'));
  expect([await red.take(), await rest.take()]).toEqual(['red', 'blue']);
});

test('the default exchange routes by queue name, and a link with no address by each message', async () => {
  const { send, drain } = await withQueue();
  await send('', about('q'));
  const relayed = await send({}, message('to', undefined, { to: 'q' }), message('lost', undefined, { to: 'none' }));
  expect([relayed, await drain('q')]).toEqual(['accepted rejected', 'q to']);
});

test.each([
  [{ 'x-match': 'all', a: 1, b: null }, 'both'],
  [{ 'x-match': 'any', a: 1, b: 'y' }, 'one both'],
])('a headers filter of %j matches %s', async (headers, expected) => {
  const { send, receiver } = await fresh();
  const { take } = await receiver('amq.match', { filters: filter('legacy-amqp-headers-binding:map', headers) });
  await send('amq.match', message('one', { a: 1 }), message('both', { a: 1, b: 'y' }), message('text', { a: '1' }));
  expect(await take()).toBe(expected);
});

test('only the filters that apply are echoed', async () => {
  const { receiver } = await withQueue();
  const echo = async (address, filters) => (await receiver(address, { filters })).link.remote.source.filters;
  const topic = filter('legacy-amqp-topic-binding:string', 'a.*');
  expect(await echo('amq.topic', topic)).toEqual(topic);
  expect(await echo('amq.direct', topic)).toEqual(filter('legacy-amqp-direct-binding:string', 'a.*'));
  expect((await echo('amq.fanout', topic)).size).toBe(0);
  expect((await echo('q', filter('xquery-filter:string', 'true()'))).size).toBe(0);
});

test('a subscription takes a selector, and can leave out what its own connection sent', async () => {
  const { send, receiver } = await fresh();
  const selective = await receiver('amq.topic', selecting("JMSType = 'b'"));
  const remote = await receiver('amq.topic', { filters: filter('no-local-filter:list', []) });
  await send('amq.topic', about('a'), about('b'));
  expect([await selective.take(), await remote.take()]).toEqual(['b', '']);
});

test('an exchange can number its messages and give a new subscriber the last', async () => {
  const { create, send, receiver } = await fresh();
  await create('exchange', 't', { 'qpid.ive': 1, 'qpid.msg_sequence': 1 });
  await send('t', 'first', 'second');
  const got = await (await receiver('t')).fetch();
  expect([bodies(got), plainMapOf(got[0].properties)]).toEqual(['second', { 'qpid.msg_sequence': 2 }]);
});

test('an XQuery reads text and bytes, and a body that is not XML does not match', async () => {
  const { send, fetch } = await xml('./t/n > 5');
  const utf16 = { body: dataBody(Buffer.from('\ufeff<t><n>7</n></t>', 'utf16le')), subject: '' };
  const outcomes = await send('x', '<t><n>1</n></t>', 'plain', '<t><n>x</n></t>', '<t><n>9</n></t>', utf16);
  expect(outcomes).not.toContain('released');
  expect(await fetch()).toMatchObject([{ body: '<t><n>9</n></t>' }, { subject: '' }]);
});

test('an XQuery sees properties as external variables', async () => {
  const query = 'declare variable $n as xs:integer external; declare variable $c external; $n mod 2 = 1 and $c = "r"';
  const { send, take } = await xml(query);
  await send('x', message('odd', { n: 3, c: 'r' }), message('even', { n: 2, c: 'r' }), 'none');
  expect(await take()).toBe('odd');
});

test.each(['let $x :=', '$undeclared', 'doc("none.xml")', 'unparsed-text("none.txt")'])(
  'the XQuery %s is refused when it is bound',
  async (query) => {
    await expect(xml(query)).rejects.toThrow('Could not parse xquery');
  },
);

test('a message on which an XQuery runs too long is released, and the broker goes on', async () => {
  const { send, take } = await xml('if (./slow) then some $n in 1 to 100000000000 satisfies $n < 0 else true()');
  expect(await send('x', '<slow/>', '<quick/>')).toBe('released accepted');
  expect(await take()).toBe('<quick/>');
});
