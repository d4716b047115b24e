// A sender to a distant Artemis uses several links, which must change nothing but its speed.
import { expect, test } from 'vitest';
import { bodies, newNode, numbers, sendLines } from '../../dialects/activemq-family.js';
import { ok } from '../../support/commands.js';
import { seeded, startProxy } from '../../support/proxy.js';

const FURTHER = /attaching a further sender/;
const distant = (options = {}) => startProxy({ delayMs: 10, ...options });

test.each([
  ['small messages', 'QPID_BROKER', [], () => 0],
  ["a limited account's messages", 'TEST_BROKER_LIMITED_URL', [], () => 0],
  ['durable messages', 'QPID_BROKER', ['--durable'], () => 0],
  ['small messages between large ones', 'QPID_BROKER', [], (index) => (index % 50 === 0 ? 110_000 : 0)],
])('%s keep their order on several links', async (_, login, flags, size) => {
  const [queue, proxy] = [await newNode(), await distant({ broker: process.env[login] })];
  const lines = numbers(9000).map((number, index) => number.padEnd(size(index)));
  expect((await sendLines(queue, lines, '-b', proxy.url, '-v', ...flags)).stderr).toMatch(FURTHER);
  expect((await bodies(queue)).map((body) => body.trim())).toEqual(numbers(9000));
});

test('nothing is lost when the connection is cut under several links', async () => {
  const [queue, proxy] = [await newNode(), await distant({ plan: seeded(16, 3, 250_000, 500_000) })];
  expect((await sendLines(queue, numbers(15_000), '-b', proxy.url, '-v', '-r')).stderr).toMatch(FURTHER);
  expect(proxy.faults).toBe(3);
  expect([...new Set(await bodies(queue))]).toEqual(numbers(15_000));
});

test('a move keeps the order too', async () => {
  const [from, to, proxy] = [await newNode(), await newNode(), await distant()];
  await sendLines(from, numbers(8000));
  const { stderr } = await ok('drain', [from, '--forward', to, '--prefetch', '4096', '-b', proxy.url, '-v']);
  expect(stderr).toMatch(FURTHER);
  expect([await bodies(from), await bodies(to)]).toEqual([[], numbers(8000)]);
});

test.each([
  ['a transaction', '', ['--tx', '1500']],
  ['a named link', '; {link: {name: one}}', []],
])('%s keeps to one link', async (_, options, flags) => {
  const [queue, proxy] = [await newNode(), await distant()];
  expect((await sendLines(queue + options, numbers(3000), '-b', proxy.url, '-v', ...flags)).stderr).not.toMatch(
    FURTHER,
  );
  expect(await bodies(queue)).toEqual(numbers(3000));
});
