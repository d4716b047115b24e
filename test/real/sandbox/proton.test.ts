import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ok, ROOT, sh, unique } from '../../support/commands.js';

const ID = '123e4567-e89b-12d3-a456-426614174000';
const typed = (...types) =>
  Object.fromEntries(types.flatMap((type, index) => (type ? [[`/body/${index}`, type]] : [])));

/** The messages of proton_peer.py, in the JSON form. */
const DUMP = [
  {
    ...{ durable: true, priority: 7, ttl: 3_600_000, messageAnnotations: { 'x-opt-n': 5 }, messageId: ID },
    ...{ userId: 'guest', to: 'to', subject: 'eu', replyTo: 'back', correlationId: '18446744073709551615' },
    ...{ contentType: 'text/plain', contentEncoding: 'identity', creationTime: 1_700_000_000_000, groupId: 'g' },
    ...{ groupSequence: 3, replyToGroupId: 'rg', properties: { n: 5, id: '9007199254740993' }, body: 'grüße 😀' },
    types: {
      ...{ '/messageAnnotations/x-opt-n': 'byte', '/messageId': 'uuid', '/correlationId': 'ulong' },
      ...{ '/properties/n': 'short', '/properties/id': 'long' },
    },
  },
  {
    body: [255, 65_535, 200, 1, -128, -1, -5, 5, '-9223372036854775808'],
    types: typed('ubyte', 'ushort', 'uint', 'ulong', 'byte', 'short', '', 'long', 'long'),
  },
  {
    body: [0.1, 1, 0.5, '-0', 'NaN', 'Infinity', '-Infinity'],
    types: typed('float', 'double', '', 'double', 'double', 'double', 'float'),
  },
  {
    body: [null, true, ID, -1, 's', 'é', '/wA=', 'text'],
    types: typed('', '', 'uuid', 'timestamp', 'symbol', 'char', 'binary', 'binary-text'),
  },
  { body: ['1', '-7.50', '0.1'], types: typed('decimal32', 'decimal64', 'decimal128') },
  {
    body: [[1, 2], { descriptor: 'd', value: ['a'] }],
    types: {
      ...typed('array:short', 'described-array'),
      '/body/1/descriptor': 'symbol',
      '/body/1/value': 'array:symbol',
    },
  },
  {
    body: { descriptor: 'acme:point', value: [1.5, { descriptor: 9, value: 'x' }] },
    types: {
      ...{ '/body': 'described', '/body/descriptor': 'symbol' },
      ...{ '/body/value/1': 'described', '/body/value/1/descriptor': 'ulong' },
    },
  },
  '{"body":{"b":"first","10":"second","9":"third","__proto__":{"k":"v"}},"types":{"/body/__proto__":"symbol-map"}}',
  `{"body":[[1,"one"],["${ID}",null]],"types":{"/body":"entries","/body/1/0":"uuid"}}`,
  '{"body":"/wA=","types":{"/body":"data"}}',
  '{"subject":"no body"}',
  '{"body":["YQ==","/w=="],"footer":{"x-opt-f":true},"types":{"/body":"data-sections"}}',
  '{"body":[[1],["two"]],"types":{"/body":"sequence-sections"}}',
  '{"body":null}',
].map((line) => (typeof line === 'string' ? line : JSON.stringify(line)));

async function proton(action, queue) {
  const script = join(ROOT, 'test/real/clients/proton_peer.py');
  const { stdout } = await ok('/usr/bin/python3', [script, action, process.env.QPID_BROKER, queue]);
  expect(stdout).toBe(`${DUMP.length} of ${DUMP.length}\n`);
}

async function newQueue() {
  const name = unique();
  await ok('qpid-config', ['add', 'queue', name]);
  return name;
}

describe('Qpid Proton', () => {
  it('sends typed messages that drain prints exactly', async () => {
    const queue = await newQueue();
    await proton('send', queue);
    expect((await ok('drain', [queue, '-o', 'json'])).lines).toEqual(DUMP);
  });

  it('receives the types that spout was told to send', async () => {
    const queue = await newQueue();
    await ok('spout', [queue, '--input', 'json', '-'], { input: DUMP.join('\n') });
    await proton('check', queue);
  });

  it.each([
    'drain $A -o json | spout $B --input json -',
    'drain $A -o json | jq -c . | spout $B --input json -',
    'drain $A --forward $B',
  ])('gets back what it sent after %s', async (script) => {
    const env = { A: await newQueue(), B: await newQueue() };
    await proton('send', env.A);
    expect(await sh(script, { env })).toMatchObject({ status: 0, stderr: '' });
    await proton('check', env.B);
  });
});
