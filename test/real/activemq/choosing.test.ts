import { expect, test } from 'vitest';
import { bodies, newNode, numbers, sendJson } from '../../dialects/activemq-family.js';
import { ok, run } from '../../support/commands.js';
import { BARE, depthOf, filled, MANAGED_BARE, saying } from './classic.js';

test.each([
  ['the stock policy', {}],
  ['a limit on browses', BARE],
])('what is not chosen stays in order with no delivery counted, past the page size, under %s', async (_, options) => {
  const queue = await filled(numbers(9000), options);
  const take = async (...flags) => (await ok('drain', [queue, '-o', 'body', ...flags], options)).lines;
  expect(await take('--grep', '^(700|8999)$')).toEqual(['700', '8999']);
  expect(await take('--grep', '^8500$', '-c', '1', '-t', '60')).toEqual(['8500']);
  // This one stops early, with most of what the first gave back still on the queue.
  expect(await take('--grep', '^5$', '-c', '1')).toEqual(['5']);
  const left = (await ok('drain', [queue, '-o', 'json'], options)).lines.map((line) => JSON.parse(line));
  expect(left.map(({ body }) => body)).toEqual(numbers(9000).filter((n) => !['5', '700', '8500', '8999'].includes(n)));
  expect(left.filter(({ deliveryCount }) => deliveryCount > 0)).toEqual([]);
});

test('the messages of a group are all searched, however many there are', async () => {
  const queue = await newNode();
  await sendJson(
    queue,
    numbers(5000).map((body) => ({ body, groupId: 'g' })),
  );
  expect(await bodies(queue, '--grep', '^4999$')).toEqual(['4999']);
});

test.each([[[]], [['-f', '-c', '13000']]])('a search on several links with %j misses no message', async (flags) => {
  const queue = await filled(numbers(13_000));
  const found = await bodies(queue, '--grep', '.', ...flags);
  expect(found.sort((a, b) => a - b)).toEqual(numbers(13_000));
});

test('a search that waits gets past many pages that it takes nothing from', async () => {
  expect(await bodies(await filled(numbers(5000)), '--grep', '^5000$', '-f', '-c', '1')).toEqual(['5000']);
});

test('ten are found among 40,000', async () => {
  const queue = await filled(numbers(40_000));
  const wanted = numbers(10).map((n) => String(n * 4000));
  expect(await bodies(queue, '--grep', `^(${wanted.join('|')})$`)).toEqual(wanted);
  expect(await depthOf(queue)).toBe(39_990);
});

test("a search that the broker's memory cuts short fails, and says how many it missed", async () => {
  const queue = await filled(Array(390).fill('x'.repeat(20_000)), BARE, ['-d'], 'small.q');
  expect(await run('drain', [queue, '--grep', 'y'], MANAGED_BARE)).toMatchObject(saying(1, 'could not be searched'));
  expect(await depthOf(queue, 'bare')).toBe(390);
});

test('choosing from a durable subscription is refused', async () => {
  const topic = await newNode('topic');
  const subscription = `${topic}; {link: {name: ${topic}, durable: true}}`;
  expect(await run('drain', [subscription, '--grep', 'x'])).toMatchObject(saying(1, 'on a durable subscription'));
});
