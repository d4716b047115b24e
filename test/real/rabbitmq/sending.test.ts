import { describe, expect, test } from 'vitest';
import { ok, run, start, unique } from '../../support/commands.js';
import {
  BOTH_WAYS,
  bind,
  bodies,
  dump,
  exchange,
  fill,
  http,
  make,
  numbers,
  ofType,
  queue,
  restore,
  UNMANAGED,
} from './support.js';

const rejecting = (limits) => ({ arguments: { ...limits, 'x-overflow': 'reject-publish' } });

describe.each(BOTH_WAYS)('%s a management URL', (_, options) => {
  test('a send to a missing queue fails and makes none', async () => {
    const name = unique();
    const { status, stderr } = await run('spout', [name], options);
    expect([status, stderr]).toEqual([1, `spout: Queue ${name} does not exist\n`]);
    expect(await http('GET', ['queues', '/', name])).toBeUndefined();
  });

  test('a queue that is deleted in mid-stream fails the send, with the count of what went before', async () => {
    const name = await queue();
    const spout = start('spout', [name, '-'], options);
    spout.child.stdin.write('first\n');
    expect(await bodies(name, ['-c', '1', '-t', '60'])).toEqual(['first']);
    await http('DELETE', ['queues', '/', name]);
    spout.child.stdin.end('second\n');
    const { status, stderr } = await spout.done;
    expect([status, stderr]).toEqual([1, expect.stringMatching(/does not exist.*1 message was accepted/s)]);
  });

  test('looking for an auto-delete queue does not end it', async () => {
    const name = await queue({ auto_delete: true });
    for (const line of ['1', '2']) await fill(name, [line], options);
    expect(await bodies(name, [], options)).toEqual(['1', '2']);
  });

  test('a full queue refuses, and keeps what it had', async () => {
    const name = await queue(rejecting({ 'x-max-length': 2 }));
    await fill(name, ['1', '2'], options);
    const { status, stderr } = await run('spout', [name, '-r'], options);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/refused message 1: .*full/)]);
    expect(await bodies(name)).toEqual(['1', '2']);
  });

  test('each message goes through an exchange by its own subject, or by none', async () => {
    const [topic, name] = [await exchange(), await queue()];
    for (const key of ['a/b.*', '']) await bind(topic, name, key);
    const records = [
      { subject: 'a/b.é', body: '1' },
      { subject: 'c', body: '2' },
      { messageId: 'm', body: '3' },
    ];
    await restore(topic, records, options);
    expect(await dump(name)).toEqual([records[0], records[2]]);
  });

  test('names with slashes, spaces, percent signs and other letters carry messages', async () => {
    const [topic, name] = [await exchange('fanout', unique('é/x %41')), await queue({}, unique('队列/a b%2f'))];
    await bind(topic, name, '');
    await fill(`'${topic}'`, ['routed'], options);
    await fill(`'${name}'`, ['direct'], options);
    expect(await bodies(`'${name}'`, [], options)).toEqual(['routed', 'direct']);
  });

  test('a stream takes messages, and draining it is refused', async () => {
    const name = await queue(ofType('stream'));
    await fill(name, ['1'], options);
    expect(await run('drain', [name], options)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('the stream'),
    });
  });
});

test('a batch fills a queue to its limit, and the error counts exactly what was accepted', async () => {
  const name = await queue(rejecting({ 'x-max-length': 30 }));
  const { status, stderr } = await run('spout', [name, '-'], { input: numbers(100).join('\n') });
  expect([status, stderr]).toEqual([1, expect.stringMatching(/refused message 31: .*30 messages were accepted/s)]);
  expect(await bodies(name)).toEqual(numbers(30));
});

test('a forward to a full queue behind an exchange is refused and loses nothing', async () => {
  const [source, topic, target] = [
    await queue(),
    await exchange('fanout'),
    await queue(rejecting({ 'x-max-length': 3 })),
  ];
  await bind(topic, target, '');
  await fill(source, numbers(10));
  expect(await run('drain', [source, '--forward', topic])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('full'),
  });
  expect(new Set([...(await bodies(target)), ...(await bodies(source))])).toEqual(new Set(numbers(10)));
});

test('a management URL that does not answer stops neither a send nor a receive', async () => {
  const { origin } = new URL(process.env.QPID_MANAGEMENT_URL);
  const [name, options] = [await queue(), { env: { QPID_MANAGEMENT_URL: origin.replace('//', '//nobody:wrong@') } }];
  await fill(name, ['1'], options);
  expect(await bodies(name, [], options)).toEqual(['1']);
});

test('without a management URL a plain queue can be created, but not one with settings', async () => {
  const name = unique();
  await fill(`${name}; {create: always, node: {durable: true}}`, ['1'], UNMANAGED);
  expect(await bodies(`${name}; {create: always}`, [], UNMANAGED)).toEqual(['1']);
  expect(await http('GET', ['queues', '/', name])).toMatchObject({ durable: true });
  await http('DELETE', ['queues', '/', name]);
  const ring = `${name}; {create: always, node: {x-declare: {arguments: {qpid.max_count: 1}}}}`;
  expect(await run('spout', [ring], UNMANAGED)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('--management-url'),
  });
});

test('a name that the plugin cannot take is refused, and one with a tilde works through management', async () => {
  const [escaped, tilde] = [await queue({}, unique('a%2Fb')), await queue({}, unique('a~b'))];
  expect((await run('spout', [`'${escaped}'`])).stderr).toContain('reads %2F as a slash');
  expect((await run('spout', [`'${tilde}'`], UNMANAGED)).stderr).toContain('--management-url');
  expect((await run('spout', [`'${tilde}-not'`])).stderr).toContain('does not exist');
  await fill(`'${tilde}'`, ['1']);
  expect(await bodies(`'${tilde}'`)).toEqual(['1']);
});

test('a virtual host has its own queues, and an account that may only write is warned', async () => {
  const host = await make(['vhosts', unique('v')]);
  const writer = await make(['users', unique('u')], { password: 'secret', tags: '' });
  const broker = new URL(process.env.QPID_BROKER);
  await http('PUT', ['permissions', host, broker.username], { configure: '.*', write: '.*', read: '.*' });
  await http('PUT', ['permissions', host, writer], { configure: '', write: '.*', read: '' });
  const [name, inHost] = [unique(), ['-b', `${process.env.QPID_BROKER}/${host}`]];
  await ok('qpid-config', [...inHost, 'add', 'queue', name]);
  expect((await run('spout', [name])).stderr).toContain('does not exist');
  const asWriter = ['-b', `amqp://${writer}:secret@${broker.host}/${host}`, name];
  expect((await ok('spout', [...asWriter, 'in'], UNMANAGED)).stderr).toContain('may not check that the queue');
  expect((await run('drain', asWriter, UNMANAGED)).status).toBe(4);
  expect(await bodies(name, inHost)).toEqual(['in']);
});
