import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ok, ROOT, sh, unique } from '../../support/commands.js';

const CLIENTS = join(ROOT, 'test/real/clients');
const SERIALISED = Buffer.concat([Buffer.from('aced0005740006', 'hex'), Buffer.from('serial')]);

/** How JmsPeer prints the five messages that it sends. */
const AS_JMS_SEES = [
  'text grüße eu {id=Long:9007199254740993, n=Short:5}',
  'bytes ff00 null {}',
  'map {c=Character:é, f=Float:0.1, raw=ff} null {}',
  'stream [Long:1, String:two, Boolean:true] null {}',
  'object String:serial null {}',
];

const AS_JSON = [
  {
    ...{ subject: 'eu', properties: { n: 5, id: '9007199254740993' }, body: 'grüße' },
    types: { '/properties/n': 'short', '/properties/id': 'long' },
  },
  { body: '/wA=', types: { '/body': 'data' } },
  {
    messageAnnotations: { 'x-opt-jms-msg-type': 2 },
    body: { c: 'é', f: 0.1, raw: '/w==' },
    types: {
      '/messageAnnotations/x-opt-jms-msg-type': 'byte',
      '/body/c': 'char',
      '/body/f': 'float',
      '/body/raw': 'binary',
    },
  },
  {
    messageAnnotations: { 'x-opt-jms-msg-type': 4 },
    body: [1, 'two', true],
    types: { '/messageAnnotations/x-opt-jms-msg-type': 'byte', '/body': 'sequence', '/body/0': 'long' },
  },
  {
    contentType: 'application/x-java-serialized-object',
    body: SERIALISED.toString('base64'),
    types: { '/body': 'data' },
  },
];

async function jms(...steps) {
  return (await ok(join(CLIENTS, 'jms'), [join(CLIENTS, 'JmsPeer.java'), process.env.BROKER_J_PORT, ...steps])).lines;
}

async function newQueue() {
  const name = unique();
  await ok('qpid-config', ['add', 'queue', name]);
  return name;
}

describe('the Qpid JMS client', () => {
  it('sends each kind of message to drain, and gets it back from a dump and from a forward', async () => {
    const env = { A: await newQueue(), B: await newQueue() };
    await jms(`send:${env.A}`);
    const { lines } = await ok('drain', [env.A, '--browse', '-o', 'json']);
    expect(lines.map((line) => JSON.parse(line))).toMatchObject(AS_JSON);
    const { bytes } = await ok('drain', [env.A, '--browse', '-o', 'raw']);
    expect(bytes.subarray(-SERIALISED.length)).toEqual(SERIALISED);

    await ok('spout', [env.B, '--input', 'json', '-'], { input: lines.join('\n') });
    await ok('drain', [env.A, '--forward', env.B]);
    expect(await jms(`receive:${env.B}:10`)).toEqual([...AS_JMS_SEES, ...AS_JMS_SEES]);
  });

  it('receives each kind of message from spout', async () => {
    const env = { Q: await newQueue() };
    await ok('spout', [env.Q, '--input', 'json', '-'], {
      input: AS_JSON.map((json) => JSON.stringify(json)).join('\n'),
    });
    const script = `spout $Q -i a -P n:int=5 --content hi && spout $Q -i b -M k=v -M n:long=1 &&
      printf '\\xff' | spout $Q -i c --input whole -`;
    expect(await sh(script, { env })).toMatchObject({ status: 0, stderr: '' });
    const seen = await jms(`receive:${env.Q}:8`);
    expect(seen.slice(0, 5)).toEqual(AS_JMS_SEES);
    expect(seen.slice(5)).toEqual([
      expect.stringMatching(/^text hi null {n=Integer:5/),
      expect.stringMatching(/^map {k=String:v, n=Long:1} /),
      expect.stringMatching(/^bytes ff /),
    ]);
  });
});
