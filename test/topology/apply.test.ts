import { expect, test } from 'vitest';
import { ownSandbox, topologyFile } from '../qpid-config/support.js';
import { listen, ok } from '../support/commands.js';

const TOPOLOGY = {
  exchanges: [
    { name: 'a', type: 'topic', alternateExchange: 'z' },
    { name: 'z', type: 'fanout' },
  ],
  queues: [{ name: 'q', durable: true, arguments: { 'qpid.max_count': 5 } }],
  bindings: [
    { exchange: 'a', queue: 'q', key: '#' },
    { exchange: 'amq.match', queue: 'q', key: 'k', arguments: { 'x-match': 'all', n: 1 } },
  ],
};
const CREATIONS = [
  '+ exchange z (fanout)',
  '+ exchange a (topic)',
  '+ queue q',
  '+ binding a [#] => q',
  '+ binding amq.match [k] => q',
];

test('apply makes what --dry-run printed, and nothing when it is repeated', async () => {
  const { config } = await ownSandbox();
  const file = topologyFile(TOPOLOGY);
  expect((await config('apply', file, '--dry-run')).lines).toEqual(CREATIONS);
  expect((await config('apply', file)).lines).toEqual(CREATIONS);
  expect((await config('apply', file, '--prune')).lines).toEqual([]);
});

test('an export leaves out built-in and temporary nodes, and another broker takes it from a pipe', async () => {
  const [from, to] = await Promise.all([ownSandbox(TOPOLOGY), ownSandbox()]);
  await from.config('add', 'queue', `\${HOME} "%/ 語`);
  await listen(['-f', 'a/#'], { env: from.env });
  const { stdout } = await from.config('export');
  const { exchanges, queues, bindings } = JSON.parse(stdout);
  expect([exchanges.length, queues.length, bindings.length]).toEqual([2, 2, 2]);
  await ok('qpid-config', ['apply', '-'], { env: to.env, input: stdout });
  expect((await to.config('export')).stdout).toBe(stdout);
  expect((await from.config('apply', topologyFile(stdout), '--prune', '--force')).lines).toEqual([]);
});

test('a node with other settings is reported and left, while the rest is made', async () => {
  const { attempt, send, json } = await ownSandbox({
    queues: [{ name: 'q' }],
    bindings: [{ exchange: 'amq.match', queue: 'q', key: 'k', arguments: { 'x-match': 'any', n: 1 } }],
  });
  await send('q', 1);
  const { status, lines } = await attempt('apply', topologyFile(TOPOLOGY), '--prune', '--force');
  expect(status).toBe(1);
  expect(lines.filter((line) => !CREATIONS.includes(line))).toEqual([
    expect.stringMatching(/^! queue q differs: durable is false, and in the file true; qpid.max_count is unset/),
    expect.stringMatching(/^! binding amq.match \[k\] => q differs: arguments/),
  ]);
  expect(lines).toContain('+ binding a [#] => q');
  expect(await json('queues')).toMatchObject([{ durable: false, messages: 1 }]);
});

test('a file with a loose end, or a feature that the broker lacks, changes nothing', async () => {
  const { attempt, json } = await ownSandbox();
  const loose = { queues: [{ name: 'q' }], bindings: [{ exchange: 'typo', queue: 'q' }] };
  const sorted = { queues: [{ name: 'q' }, { name: 's', arguments: { 'qpid.queue_sort_key': 'k' } }] };
  const refusal = (status, text) => ({ status, stdout: '', stderr: expect.stringContaining(text) });
  expect(await attempt('apply', topologyFile(loose))).toMatchObject(refusal(2, "the exchange 'typo' is not in"));
  expect(await attempt('apply', topologyFile(sorted))).toMatchObject(refusal(1, 'queue s: qpidd does not support'));
  const mistyped = {
    exchanges: [
      { name: 'a', type: 'topic' },
      { name: 'b', type: 'topik' },
    ],
  };
  expect(await attempt('apply', topologyFile(mistyped))).toMatchObject(refusal(2, "did you mean 'topic'?"));
  expect(await json('export')).toEqual({ version: 1, exchanges: [], queues: [], bindings: [] });
});

test('a queue that is an alternate, as Broker-J allows, is planned before the nodes that lead to it', async () => {
  const { config } = await ownSandbox();
  const file = topologyFile({
    exchanges: [{ name: 'x', type: 'topic', alternateExchange: 'z' }],
    queues: [{ name: 'a', alternateExchange: 'x' }, { name: 'z' }],
  });
  expect((await config('apply', file, '--dry-run')).lines).toEqual(['+ queue z', '+ exchange x (topic)', '+ queue a']);
});

test('only --prune deletes, and a queue with messages keeps its routes until --force', async () => {
  const { config, attempt, send } = await ownSandbox({ ...TOPOLOGY, queues: [...TOPOLOGY.queues, { name: 'empty' }] });
  await send('q', 2);
  const nothing = topologyFile({});
  expect((await config('apply', nothing, '--force')).lines).toEqual([]);
  const pruned = {
    status: 1,
    lines: [
      '- queue empty',
      '! queue q is kept: it has 2 messages; --force deletes it',
      '! exchange a (topic) is kept: a queue that is kept needs it',
      '! exchange z (fanout) is kept: a queue that is kept needs it',
    ],
  };
  expect(await attempt('apply', nothing, '--prune', '--dry-run')).toMatchObject(pruned);
  expect(await attempt('apply', nothing, '--prune')).toMatchObject(pruned);
  const forced = await config('apply', nothing, '--prune', '--force');
  expect(forced.lines).toEqual(['- queue q', '- exchange a (topic)', '- exchange z (fanout)']);
});

test('--prune removes a stale binding, and will not delete a node that the file refers to', async () => {
  const { attempt, json } = await ownSandbox(TOPOLOGY);
  expect((await attempt('apply', topologyFile({ ...TOPOLOGY, exchanges: [] }), '--prune')).status).toBe(2);
  expect(await json('apply', topologyFile({ ...TOPOLOGY, bindings: TOPOLOGY.bindings.slice(1) }), '--prune')).toEqual([
    { action: 'delete', type: 'binding', exchange: 'a', queue: 'q', key: '#' },
  ]);
});
