import { afterAll, beforeAll, expect, test } from 'vitest';
import { startBroker } from '../../brokers/start.js';
import { asInput, numbers, queueOf, rest, tally } from '../../faults/numbers.js';
import { ok, start } from '../../support/commands.js';

const COUNT = 4000;
let broker: Awaited<ReturnType<typeof startBroker>>;
beforeAll(async () => {
  broker = await startBroker('broker-j', { BROKER_J_PERSISTENT: '1' });
});
afterAll(() => broker?.stop());

// One restart serves both commands, since it is most of the time that this takes.
test('a broker that is killed and restarted under spout and under drain loses no durable message', async () => {
  const { env } = broker;
  const [filling, emptying] = [await queueOf([], [], { env }), await queueOf(numbers(COUNT), ['-d'], { env })];
  const spout = start('spout', ['-r', '-d', filling, '--rate', '1000', '-'], { env });
  spout.child.stdin.write(asInput(numbers(COUNT - 1)));
  const arrived = await ok('drain', [filling, '--browse', '-f', '-c', '100'], { env });
  expect(arrived.lines).toHaveLength(100);
  // The last message comes only after the restart, so neither command can have finished before it.
  const drain = start('drain', ['-r', emptying, '-f', '-o', 'body', '--con-option', 'maxprefetch=10'], { env });
  await drain.until('stdout', /^100\n/m);

  await broker.control('restart');
  spout.child.stdin.end(`${COUNT}\n`);
  await ok('spout', ['-r', '-d', emptying, `${COUNT + 1}`], { env });

  expect(await spout.done).toMatchObject({ status: 0, stderr: expect.stringContaining('reconnecting') });
  expect(tally(COUNT, await rest(filling, COUNT, { env }))).toMatchObject({ missing: 0 });
  await drain.until('stdout', (text) => text.endsWith(`${COUNT + 1}\n`));
  drain.child.kill('SIGINT');
  const { lines, stderr } = await drain.done;
  expect(stderr).toContain('reconnecting');
  expect(tally(COUNT + 1, lines)).toEqual({ missing: 0, duplicated: 0 });
});
