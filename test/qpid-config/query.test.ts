import { expect, test } from 'vitest';
import { ownSandbox } from './support.js';

const TOPOLOGY = {
  exchanges: [{ name: 't', type: 'topic' }],
  queues: [{ name: 'a' }, { name: "o'b", durable: true }, { name: 'c', arguments: { 'qpid.max_count': 50 } }],
  bindings: ['x', 'y'].map((key) => ({ exchange: 't', queue: 'a', key })),
};

test('a query selects, filters, orders and pages', async () => {
  const { config, json, send } = await ownSandbox(TOPOLOGY);
  await Promise.all([send('a', 2), send('c', 10)]);
  const deepest = 'select name, queueDepthMessages from queue where queueDepthMessages > 0 order by 2 desc limit 10';
  expect((await config('query', deepest)).lines).toEqual([
    'name  queueDepthMessages',
    '========================',
    'c                     10',
    'a                      2',
  ]);
  const answers = {
    'select name from queue order by durable desc, name desc limit 1 offset 1;': [{ name: 'c' }],
    "SELECT durable FROM queue WHERE name LIKE 'o''%'": [{ durable: true }],
    "select 100 * queueDepthMessages / maximumQueueDepthMessages as full from queue where overflowPolicy = 'REJECT'": [
      { full: 20 },
    ],
    "select type, bindingCount from exchange where name = 't'": [{ type: 'topic', bindingCount: 2 }],
    'select destination, bindingKey from binding order by bindingKey desc limit 1': [
      { destination: 'a', bindingKey: 'y' },
    ],
    'select name from queue limit 0': [],
  };
  for (const [sql, rows] of Object.entries(answers)) expect(await json('query', sql)).toEqual(rows);
  expect((await config('query', 'select name from queue where oldestMessageAge > 0')).stderr).toContain('not measure');
});

test('a mistyped query is an error, never an empty answer', async () => {
  const { attempt } = await ownSandbox();
  const causes = {
    'select name from queue where queueDepthMesages > 0': "did you mean 'queueDepthMessages'?",
    'select name from queue order by constructor': "'constructor' is not an attribute",
    'select name from qeueu': "did you mean 'queue'?",
    'select * from binding order by 99': 'no column 99',
    'select name from queue where name = "a"': 'single quotes',
    'select name form queue': '^',
    'select count(*) from queue': 'only on Broker-J',
  };
  for (const [sql, cause] of Object.entries(causes)) {
    expect(await attempt('query', sql)).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
  }
});
