import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { topologyText } from '../../src/topology/export.js';
import { readTopology } from '../../src/topology/file.js';
import { ROOT, scratch } from '../support/commands.js';

// Every release must go on reading this file as it stands.
const FIXTURE = join(ROOT, 'test/topology/version-1.topology');
const PROPS = { stage: 'test', limit: '100' };
const plain = { durable: false, autoDelete: false, alternateExchange: undefined, arguments: {} };

function read(content, props = {}, env = {}, folder = scratch()) {
  const path = join(folder, 'topology.json');
  writeFileSync(path, content);
  return readTopology(path, props, env);
}

test('a version 1 file reads as it always has', async () => {
  expect(await readTopology(FIXTURE, PROPS, {})).toEqual({
    exchanges: [
      { ...plain, name: 'unrouted', type: 'fanout', durable: true, arguments: { 'qpid.ive': 1 } },
      { ...plain, name: 'orders', type: 'topic', durable: true, alternateExchange: 'unrouted' },
    ],
    queues: [
      {
        ...plain,
        name: 'orders.test',
        durable: true,
        exclusive: false,
        alternateExchange: 'unrouted',
        arguments: { 'qpid.max_count': 100, 'qpid.max_size': 2n ** 63n - 1n, 'qpid.policy_type': 'ring' },
      },
      { ...plain, name: `café \${kept}`, autoDelete: true, exclusive: false },
    ],
    bindings: [
      { exchange: 'orders', queue: 'orders.test', key: 'eu.#', arguments: {} },
      { exchange: 'amq.match', queue: `café \${kept}`, key: '', arguments: { 'x-match': 'all', size: 'big' } },
    ],
  });
});

test('a file saved on Windows reads the same', async () => {
  const text = `\ufeff${readFileSync(FIXTURE, 'utf8').replaceAll('\n', '\r\n')}`;
  const clean = await readTopology(FIXTURE, PROPS, {});
  for (const bytes of [Buffer.from(text), Buffer.from(text, 'utf16le'), Buffer.from(text, 'utf16le').swap16()]) {
    expect(await read(bytes, PROPS)).toEqual(clean);
  }
});

test('--prop wins over the environment, and a filled value is only ever a value', async () => {
  const hostile = `a", "durable": true, "x": "\${b}$&`;
  const file = `{"version": 1, "queues": [{"name": "\${a}"}, {"name": \${b}, "durable": "\${c}"}]}`;
  const { queues } = await read(file, { a: hostile }, { a: 'unused', b: '{"x": 1}', c: 'true' });
  expect(queues.map(({ name, durable }) => [name, durable])).toEqual([
    [hostile, false],
    ['{"x": 1}', true],
  ]);
});

test('whatever is exported reads back unchanged', async () => {
  const folder = scratch();
  const unit = fc.constantFrom('$', '{', '}', '${', 'a', '"', '\\', '\n', '\0', '\x9b', '語', '😀', '__proto__');
  const text = fc.string({ unit, minLength: 1 });
  const large = fc.bigInt(2n ** 53n, 2n ** 63n - 1n);
  const values = fc.dictionary(text, fc.oneof(text, fc.integer(), large, fc.boolean(), fc.array(text)));
  const binding = fc.record({ exchange: text, queue: text, key: text, arguments: values });
  const property = fc.asyncProperty(text, values, binding, async (name, given, bound) => {
    const queue = { ...plain, name, exclusive: false, arguments: given };
    const topology = { exchanges: [], queues: [queue], bindings: [bound] };
    expect(await read(topologyText(topology), {}, {}, folder)).toEqual(topology);
  });
  await fc.assert(property, { seed: 6, numRuns: 100 });
});

const queue = (text) => `{"version": 1,\n"queues": [${text}]}`;

test.each([
  ['', /is empty/],
  ['[]', /line 1: a topology must be an object/],
  ['{"queues": []}', /needs "version": 1/],
  ['{"version": 2, "streams": []}', /only version 1 can be read/],
  ['{"version": 1} x', /expected the end of the file/],
  [queue('{"name": "a"},'), /line 2: not valid JSON: expected a value/],
  [queue('{"name": "a}'), /line 2: not valid JSON: expected this string to end/],
  [queue('{"name": "C:\\data"}'), /lone backslash/],
  [queue('{"name": "a", "durabel": true}'), /unknown key 'durabel' in a queue; did you mean 'durable'/],
  [queue('{"name": "a", "durable": "yes"}'), /'durable' must be true or false/],
  [queue('{"name": "a", "name": "b"}'), /given twice/],
  [queue('{"name": "a"},\n{"name": "a"}'), /line 3: 'a' was already declared on line 2/],
  [queue('{"durable": true}'), /a queue needs a 'name'/],
  [queue('{"name": "a", "arguments": {"qpid.max_count": -1}}'), /argument 'qpid.max_count' must be a whole number/],
  [queue(`{"name": "\${toString}"}`), /give --prop toString=VALUE/],
  [queue(`{"name": "\${open"}`), /a placeholder needs/],
  [queue('['.repeat(100_000)), /nested deeper than the limit of 32/],
  ['{"version": 1, "exchanges": [{"name": "x", "type": "topic", "alternateExchange": "x"}]}', /in a circle/],
])('a bad file is refused with its cause (%#)', async (content, message) => {
  await expect(read(content)).rejects.toMatchObject({ kind: 'input', message: expect.stringMatching(message) });
});
