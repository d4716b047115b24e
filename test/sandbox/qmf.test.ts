import { expect, test } from 'vitest';
import { BROKER_ID, objectId } from '../../src/brokers/qpidd/qmf.js';
import { decodeMessage } from '../../src/message/decode.js';
import { valueBody } from '../../src/message/message.js';
import { entriesOf, fromPlain, lookUp, plainMapOf } from '../../src/message/value.js';
import { withQueue } from './peer.js';

/** The replies as they are on the wire. */
async function ask({ send, receiver }, opcode, body) {
  const properties = entriesOf({ 'x-amqp-0-10.app-id': 'qmf2', method: 'request', 'qmf.opcode': opcode });
  await send('qmf.default.direct', { subject: 'broker', replyTo: 'q', properties, body: valueBody(fromPlain(body)) });
  const replies = (await (await receiver('q')).fetch()).map(({ bytes }) => decodeMessage(bytes));
  return replies.map(({ properties, body }) => ({ headers: plainMapOf(properties), content: body.value.value }));
}

test('a query is answered in pages of 100, with names as binary', async () => {
  const peer = await withQueue();
  await Promise.all(Array.from({ length: 228 }, (_, n) => peer.create('queue', `q${n}`)));
  const pages = await ask(peer, '_query_request', { _what: 'OBJECT', _schema_id: { _class_name: 'queue' } });
  expect(pages.map(({ headers, content }) => [headers.partial, content.length])).toEqual([
    ['', 100],
    ['', 100],
    [undefined, 30],
  ]);
  expect(lookUp(lookUp(pages[0].content[1].value, '_values').value, 'name').value).toEqual(Buffer.from('q'));
});

test.each([
  ['create', { type: 'queue', name: 'q' }, 7, 'object already exists: q'],
  ['create', { type: 'link', name: 'l' }, 7, 'unknown object type: link'],
  ['create', { type: 'binding', name: 'amq.topic/no/k' }, 7, 'not-found: Bind failed. No such queue: no'],
  ['create', { type: 'binding', name: 'amq.topic/q/a/b' }, 7, 'invalid binding: amq.topic/q/a/b'],
  ['delete', { type: 'exchange', name: 'amq.topic' }, 7, "not-allowed: Cannot delete default exchange: 'amq.topic'"],
  ['delete', { type: 'queue', name: 'no' }, 7, 'not-found: Delete failed. No such queue: no'],
  ['dance', {}, 2, 'UnknownMethod'],
])('%s with %j fails in the words of qpidd', async (_method_name, _arguments, error_code, error_text) => {
  const request = { _object_id: { _object_name: BROKER_ID }, _method_name, _arguments };
  const [{ headers, content }] = await ask(await withQueue(), '_method_request', request);
  expect([headers['qmf.opcode'], plainMapOf(content)]).toEqual(['_exception', { _values: { error_code, error_text } }]);
});

test('statistics, purge and the guards on delete count what a consumer still holds', async () => {
  const { qmf, send, receiver, remove } = await withQueue();
  await send('q', 'a', 'b', 'c');
  const { take, fetch } = await receiver('q');
  await take(1);
  await fetch(1);
  const figures = { msgDepth: 2, byteDepth: 12, consumerCount: 1, msgTotalEnqueues: 3, msgTotalDequeues: 1 };
  expect(await qmf.find('queue', 'q')).toMatchObject(figures);
  await expect(remove('queue', 'q', { if_empty: true })).rejects.toThrow('queue not empty');
  await qmf.invoke(objectId('queue', 'q'), 'purge', { request: 0 });
  expect(await qmf.find('queue', 'q')).toMatchObject({ msgDepth: 0, discardsPurge: 2 });
  await expect(remove('queue', 'q', { if_unused: true })).rejects.toThrow('queue in use');
});

test('the broker lists its clients, keeps a log level and shuts down on request', async () => {
  const { sandbox, qmf, connection } = await withQueue();
  for (const kind of ['broker', 'connection', 'subscription']) expect(await qmf.list(kind)).toHaveLength(1);
  await qmf.invoke(BROKER_ID, 'setLogLevel', { level: 'debug+:Queue' });
  await expect(qmf.invoke(BROKER_ID, 'setLogLevel', { level: 'loud' })).rejects.toThrow('Invalid log level');
  expect(await qmf.invoke(BROKER_ID, 'getLogLevel')).toEqual({ level: 'debug+:Queue' });
  await qmf.invoke(BROKER_ID, 'shutdown');
  await Promise.all([sandbox.stopped, connection.ended]);
  expect(connection.failure.message).toContain('the sandbox has stopped');
});
