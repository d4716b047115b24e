import { describe, expect, test } from 'vitest';
import { listen, ok, run, start, unique } from '../../support/commands.js';
import { startProxy } from '../../support/proxy.js';
import {
  BOTH_WAYS,
  bind,
  bodies,
  dump,
  exchange,
  failing,
  fill,
  http,
  IS_4,
  make,
  numbers,
  ofType,
  on3,
  on4,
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
    expect([status, stderr]).toEqual([1, expect.stringMatching(/(does not exist|deleted).*1 message was accepted/s)]);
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

on4('a message that reaches no queue is refused under --mandatory, and counted by a forward', async () => {
  const [source, topic, target] = [await queue(), await exchange(), await queue()];
  await bind(topic, target, 'good');
  await fill(source, numbers(3));
  await ok('spout', [`${topic}/good`, '--mandatory', 'routed']);
  expect(await run('spout', [`${topic}/typo`, '--mandatory'])).toMatchObject(failing('no queue'));
  expect(await run('drain', [source, '--forward', `${topic}/typo`, '--mandatory'])).toMatchObject(failing('no queue'));
  expect((await ok('drain', [source, '--forward', `${topic}/typo`])).stderr).toContain('3 messages went unrouted');
  expect(await bodies(target)).toEqual(['routed']);
});

on3('--mandatory is refused, since the plugin cannot tell', async () => {
  expect(await run('spout', ['amq.topic/k', '--mandatory'])).toMatchObject(failing('does not support telling'));
});

on3('a move to an exchange gets a warning until something is bound to it', async () => {
  const [source, target] = [await queue(), await exchange()];
  expect((await ok('drain', [source, '--forward', target])).stderr).toContain('nothing is bound');
  await bind(target, await queue(), '#');
  expect((await ok('drain', [source, '--forward', target])).stderr).toBe('');
});

test('a forward whose exchange is deleted under it leaves the message on its queue', async () => {
  const [source, topic] = [await queue(), await exchange()];
  const drain = await listen([source, '-f', '--forward', `${topic}/k`]);
  await http('DELETE', ['exchanges', '/', topic]);
  await fill(source, ['kept']);
  expect([(await drain.done).status, await bodies(source)]).toEqual([1, ['kept']]);
});

on4('seventy subjects, and then seventy refused attaches, fit in the sessions of one connection', async () => {
  const [topic, name] = [await exchange(), await queue()];
  await bind(topic, name, '#');
  const unbound = await exchange();
  const records = numbers(70).map((subject) => ({ subject, body: subject }));
  await restore(topic, records);
  expect(await dump(name)).toEqual(records);
  await restore(
    name,
    numbers(70).map((body) => ({ replyTo: unbound, body })),
  );
  await ok('drain', [name, '--exec', 'cat', '--reply']);
  expect(await bodies(name)).toEqual([]);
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

on3('without a management URL a plain queue can be created, but not one with settings', async () => {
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

on3('a name that the plugin cannot take is refused, and one with a tilde works through management', async () => {
  const [escaped, tilde] = [await queue({}, unique('a%2Fb')), await queue({}, unique('a~b'))];
  expect((await run('spout', [`'${escaped}'`])).stderr).toContain('reads %2F as a slash');
  expect((await run('spout', [`'${tilde}'`], UNMANAGED)).stderr).toContain('--management-url');
  expect((await run('spout', [`'${tilde}-not'`])).stderr).toContain('does not exist');
  await fill(`'${tilde}'`, ['1']);
  await fill(`'${tilde}'; {node: {type: queue}}`, ['2'], UNMANAGED);
  expect(await bodies(`'${tilde}'`, [], UNMANAGED)).toEqual(['1', '2']);
});

test('a virtual host has its own queues, and on 3 an account that may only write is warned', async () => {
  const host = await make(['vhosts', unique('v')]);
  const writer = await make(['users', unique('u')], { password: 'secret', tags: '' });
  const broker = new URL(process.env.QPID_BROKER);
  await http('PUT', ['permissions', host, broker.username], { configure: '.*', write: '.*', read: '.*' });
  await http('PUT', ['permissions', host, writer], { configure: '', write: '.*', read: '' });
  const [name, inHost] = [unique(), ['-b', `${process.env.QPID_BROKER}/${host}`]];
  await ok('qpid-config', [...inHost, 'add', 'queue', name]);
  expect((await run('spout', [name])).stderr).toContain('does not exist');
  const asWriter = ['-b', `amqp://${writer}:secret@${broker.host}/${host}`, name];
  expect((await ok('spout', [...asWriter, 'in'], UNMANAGED)).stderr.includes('may not check that the queue')).toBe(
    !IS_4,
  );
  expect((await run('drain', asWriter, UNMANAGED)).status).toBe(4);
  expect(await bodies(name, inHost)).toEqual(['in']);
});

on4('a connection that is lost while released messages are being explained ends a forward', async () => {
  const [source, target] = [await queue(), await exchange()];
  await fill(
    source,
    numbers(200).map((number) => `body ${number}`),
  );
  // The cut comes when the exchange is looked at, and later releases may then be waiting for the next look.
  for (const bytes of [1, 100, 200, 400]) {
    let hasSent = false;
    const startsAt = (chunk, isFromClient) => {
      hasSent ||= isFromClient && chunk.includes('body');
      return hasSent && isFromClient && chunk.includes(target);
    };
    const proxy = await startProxy({ plan: () => bytes, startsAt });
    const { status } = await run('drain', [source, '--forward', target, '--mandatory', '-b', proxy.url]);
    expect([1, 3]).toContain(status);
  }
  expect(await bodies(source)).toHaveLength(200);
});
