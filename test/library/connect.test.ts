import { expect, onTestFinished, test } from 'vitest';
import * as library from '../../src/index.js';
import { ok, unique } from '../support/commands.js';
import { useSandbox } from '../support/sandbox.js';

const sandbox = useSandbox();

async function filled(...messages) {
  const connection = await library.connect(sandbox.url);
  onTestFinished(() => connection.close());
  const queue = unique();
  const sender = await connection.sender(`${queue}; {create: always}`);
  await Promise.all(messages.map((message) => sender.send(message)));
  const bodies = async (address = queue, options = {}) => {
    const found = [];
    for await (const { body } of await connection.receiver(address, options)) found.push(body);
    return found;
  };
  return { connection, queue, sender, bodies };
}

test('the library exports what it promises, and no more', () => {
  expect(Object.keys(library).sort()).toEqual(['MessagingError', 'connect', 'parseAddress', 'parseConnectionUrl']);
});

test('sends that are not awaited arrive in order, and a finished loop has acknowledged them', async () => {
  const numbers = Array.from({ length: 6000 }, (_, index) => `${index}`);
  const { bodies } = await filled(...numbers);
  expect(await bodies()).toEqual(numbers);
  expect(await bodies()).toEqual([]);
});

test('a received message can be sent on with its types', async () => {
  const message = {
    subject: 's',
    properties: { n: 5 },
    body: '/wA=',
    types: { '/properties/n': 'short', '/body': 'data' },
  };
  const { connection, queue, sender } = await filled(message, Buffer.from([0xff, 0]));
  for await (const received of await connection.receiver(queue, { count: 1 })) await sender.send(received);
  const found = [];
  for await (const received of await connection.receiver(queue)) found.push(received);
  expect(found).toMatchObject([{ body: '/wA=' }, message]);
});

test('leaving the loop gives the current message back, unless it was accepted', async () => {
  const { connection, queue, bodies } = await filled('a', 'b', 'c', 'd');
  const failing = async () => {
    for await (const { body } of await connection.receiver(queue)) if (body === 'b') throw new Error('no');
  };
  await expect(failing()).rejects.toThrow('no');
  for await (const message of await connection.receiver(queue)) {
    message.accept();
    break;
  }
  expect(await bodies()).toEqual(['c', 'd']);
});

test('a skipped message stays on the queue, and a rejected one goes', async () => {
  const { connection, queue, bodies } = await filled('skip', 'reject', 'accept');
  for await (const message of await connection.receiver(queue)) message[message.body]();
  expect(await bodies()).toEqual(['skip']);
});

test('closing the connection ends a loop that is waiting', async () => {
  const { connection, queue } = await filled();
  const next = (await connection.receiver(queue, { timeout: Infinity })).next();
  await connection.close();
  expect(await next).toEqual({ done: true, value: undefined });
});

test('a refused send fails alone', async () => {
  const { connection, bodies } = await filled();
  const address = `${unique()}; {create: always, node: {x-declare: {arguments: {qpid.max_count: 1}}}}`;
  const sender = await connection.sender(address);
  await sender.send('a');
  await expect(sender.send('b')).rejects.toMatchObject({ kind: 'refused' });
  expect(await bodies(address)).toEqual(['a']);
  await sender.send('c');
  await sender.close();
  await expect(sender.send('d')).rejects.toBeInstanceOf(library.MessagingError);
  expect(await bodies(address)).toEqual(['c']);
});

test('a durable subscription is resumed by another connection', async () => {
  const subject = unique();
  const address = `amq.topic/${subject}; {link: {name: ${unique()}, durable: true}}`;
  const first = await filled();
  await first.bodies(address);
  await (await first.connection.sender(`amq.topic/${subject}`)).send('waited');
  expect(await (await filled()).bodies(address)).toEqual(['waited']);
});

test('failures have kinds', async () => {
  const { connection, sender } = await filled();
  await expect(connection.receiver(unique())).rejects.toMatchObject({ kind: 'not-found' });
  await expect(connection.sender('q; {moed: browse}')).rejects.toMatchObject({ kind: 'input' });
  await expect(sender.send({ bdoy: 1 })).rejects.toMatchObject({ kind: 'input' });
});

test('bytes, dates and numbers that JSON lacks are sent with their types', async () => {
  const bytes = new Uint8Array([1, 255, 0]).subarray(1);
  const { connection, queue } = await filled(
    { body: bytes, creationTime: new Date(5), properties: { at: new Date(7), bytes, n: NaN, none: undefined } },
    new Uint8Array([255, 0]).buffer,
  );
  const found = [];
  for await (const message of await connection.receiver(queue)) found.push(message);
  const types = { '/properties/at': 'timestamp', '/properties/bytes': 'binary', '/properties/n': 'double' };
  expect(found).toEqual([
    {
      body: '/wA=',
      creationTime: 5,
      properties: { at: 7, bytes: '/wA=', n: 'NaN' },
      types: { ...types, '/body': 'data' },
    },
    { body: '/wA=', types: { '/body': 'data' } },
  ]);
});

test('a wrong argument is refused as input, with the reason', async () => {
  const { connection, queue, sender } = await filled();
  const circle = {};
  circle.left = circle.right = circle;
  for (const [call, reason] of [
    [() => sender.send(new Map([['body', 1]])), 'not a Map'],
    [() => sender.send({ body: circle }), 'contains itself'],
    [() => sender.send({ body: new Date(NaN) }), '/body'],
    [() => connection.sender(), 'expected a string'],
    [() => connection.receiver(queue, { timout: 5 }), "did you mean 'timeout'"],
    [() => connection.receiver(queue, { count: 0 }), '1 or more'],
    [() => library.connect(sandbox.url, { maxMessageSize: '1M' }), 'a whole number'],
  ]) {
    await expect(call()).rejects.toMatchObject({ kind: 'input', message: expect.stringContaining(reason) });
  }
  await connection.close();
  await expect(connection.sender(queue)).rejects.toThrow('the connection is closed');
});

test('return closes a receiver that is waiting, or that was never read', async () => {
  const { connection, queue } = await filled();
  const waiting = await connection.receiver(queue, { timeout: Infinity });
  const next = waiting.next();
  await waiting.return();
  expect((await next).done).toBe(true);
  await (await connection.receiver(`${queue}; {delete: always}`)).return();
  await expect(connection.receiver(queue)).rejects.toMatchObject({ kind: 'not-found' });
});

test('a temporary receiver gets the reply that is sent to its replyTo', async () => {
  const { connection, queue, sender } = await filled();
  const replies = await connection.receiver('#', { count: 1, timeout: Infinity });
  await sender.send({ body: 'ping', replyTo: replies.replyTo });
  await ok('drain', [queue, '--exec', 'tr i o', '--reply']);
  expect((await replies.next()).value.body).toBe('pong');
});
