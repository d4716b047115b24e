import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { eventually, sendOne, useBroker } from '../../dialects/contract/harness.js';
import { listen, ok, run, unique } from '../../support/commands.js';
import {
  BOTH_WAYS,
  bind,
  bodies,
  dump,
  exchange,
  fill,
  http,
  IS_4,
  LIMITED,
  numbers,
  ofType,
  on3,
  queue,
  UNMANAGED,
} from './support.js';

const on = useBroker();
const subscribers = async (topic) => await http('GET', ['exchanges', '/', topic, 'bindings', 'source']);

describe.each(['classic', 'quorum'])('on a %s queue', (type) => {
  test('a count takes exactly that many and touches no other, and a drain takes the rest in order', async () => {
    const name = await queue(ofType(type));
    await fill(name, numbers(9000));
    expect(await bodies(name, ['-c', '1500'])).toEqual(numbers(1500));
    expect(await bodies(name, ['-c', '1500', '-t', '60'])).toEqual(numbers(1500, 1501));
    const rest = (await ok('drain', [name, '-o', 'json'])).lines.map((line) => JSON.parse(line));
    expect(rest.map(({ body }) => body)).toEqual(numbers(6000, 3001));
    expect(rest.filter(({ firstAcquirer }) => !firstAcquirer)).toEqual([]);
    expect(await bodies(name)).toEqual([]);
  });

  test('a skipped message stays, though those around it are acknowledged as ranges', async () => {
    const name = await queue(ofType(type));
    await fill(name, numbers(7));
    await run('drain', [name, '--exec', 'grep -v "[25]"', '--on-failure', 'skip']);
    expect((await bodies(name)).sort()).toEqual(['2', '5']);
  });

  test('what is given back at the end of a wait has been delivered once', async () => {
    const name = await queue(ofType(type, type === 'quorum' ? { 'x-delivery-limit': 1 } : {}));
    await fill(name, ['1']);
    await run('drain', [name, '-t', '0.3', '--exec', 'false', '--on-failure', 'skip']);
    expect(await bodies(name)).toEqual(['1']);
  });

  test('competing drains all end, and between them take each message once', async () => {
    const name = await queue(ofType(type));
    await fill(name, numbers(5000));
    const taken = await Promise.all([bodies(name), bodies(name), bodies(name)]);
    expect(taken.flat().sort((a, b) => a - b)).toEqual(numbers(5000));
  });

  test('a fetch of nothing takes back the credit, so a later message is left for others', async () => {
    const name = await queue(ofType(type));
    const { route, close } = await on.listen(name);
    route.link.grant(5);
    route.link.grant(5);
    expect([await route.link.fetch(0), route.link.credit]).toEqual([0, 0]);
    await on.send(name, 'later');
    expect(await bodies(name)).toEqual(['later']);
    await close();
  });

  test('credit that is taken back amid a flood is never exceeded, and nothing comes after', async () => {
    const name = await queue(ofType(type));
    await fill(name, numbers(3000));
    const { route, close } = await on.listen(name);
    let arrived = 0;
    route.link.onMessage = () => arrived++;
    for (let round = 1; round <= 4; round++) {
      route.link.grant(300);
      route.link.grant(200);
      await route.link.fetch(0);
      expect(arrived).toBe(round * 500);
    }
    expect(await on.active.broker.depth(name)).toBe(1000);
    await close();
  });
});

test.each([
  [`{link: {selector: "a = 1"}}`, 'selectors'],
  ["{link: {filter: {name: f, descriptor: 'x:y', value: z}}}", 'link.filter'],
  ['{link: {x-subscribe: {exclusive: true}}}', 'exclusive receivers'],
  ['{link: {x-subscribe: {arguments: {x-priority: 1}}}}', "'x-priority'"],
])('%s is refused with nothing lost', async (options, what) => {
  const name = await queue();
  await fill(name, ['kept']);
  const { status, stdout, stderr } = await run('drain', [`${name}; ${options}`]);
  expect([status, stdout, stderr]).toEqual([1, '', expect.stringMatching(`RabbitMQ.* does not support .*${what}`)]);
  expect(await bodies(name)).toEqual(['kept']);
});

test('a drain that another consumer shuts out says so, and does not call the queue empty', async () => {
  const name = await queue({ arguments: { 'x-single-active-consumer': true } });
  const active = await on.listen(name);
  await fill(name, ['1']);
  expect(await run('drain', [name])).toMatchObject({ status: 1, stderr: expect.stringContaining('gives us none') });
  await active.close();
});

test('a 100 MiB message passes, and stays on the queue while it is over the limit', async () => {
  const [name, input] = [await queue(), randomBytes(100 * 2 ** 20)];
  await ok('spout', [name, '--input', 'whole', '-'], { input });
  expect((await run('drain', [name, '--max-message-size', '1000000'])).stderr).toContain('over the limit');
  expect((await ok('drain', [name, '-o', 'raw', '-c', '1', '-t', '60'])).bytes.equals(input)).toBe(true);
});

test.each(['SIGTERM', 'SIGKILL'])('a subscription queue is gone after %s', async (signal) => {
  const topic = await exchange();
  const drain = await listen([`${topic}/#`, '-f']);
  const [{ destination }] = await subscribers(topic);
  drain.child.kill(signal);
  await drain.done;
  await eventually(() => http('GET', ['queues', '/', destination])).toBeUndefined();
});

on3('without a management URL a named subscription is refused, and leaves no queue behind', async () => {
  const topic = await exchange();
  const { status, stderr } = await run('drain', [`${topic}/#; {link: {name: n, durable: true}}`], UNMANAGED);
  expect([status, stderr, await subscribers(topic)]).toEqual([1, expect.stringContaining('--management-url'), []]);
});

on3('a durable subscription that exists is resumed without management', async () => {
  const topic = await exchange();
  const address = `${topic}/a.*; {link: {name: ${unique('sub')}, durable: true}}`;
  await bodies(address);
  for (const options of [UNMANAGED, LIMITED]) {
    await fill(`${topic}/a.b`, ['kept']);
    const { lines, stderr } = await ok('drain', [address, '-o', 'body'], options);
    expect([lines, stderr]).toEqual([['kept'], expect.stringContaining('keeps the bindings')]);
  }
  await ok('drain', [address, '--unsubscribe']);
});

test('a named subscription with a timeout collects between runs', async () => {
  const [topic, name] = [await exchange(), unique('sub')];
  const address = `${topic}; {link: {name: ${name}, timeout: 600}}`;
  await bodies(address);
  await fill(`${topic}/k`, ['between']);
  expect(await bodies(address)).toEqual(['between']);
  expect((await http('GET', ['queues', '/', name])).arguments).toMatchObject({ 'x-expires': 600_000 });
  await http('DELETE', ['queues', '/', name]);
});

test('a request works without a management URL when it names its reply queue', async () => {
  const [requests, replies] = [await queue(), await queue({ durable: true }, unique('ответы'))];
  await listen([requests, '-c', '1', '-f', '--exec', 'tr a-z A-Z', '--reply'], UNMANAGED);
  expect((await ok('spout', [requests, 'ping', '--request', '-R', replies, '-o', 'body'], UNMANAGED)).lines).toEqual([
    'PING',
  ]);
});

test('another AMQP 1.0 client reaches a temporary node by attaching to its reply-to as it stands', async () => {
  const receiver = await on.listen('#');
  const link = await on.active.connection.openSender({ target: { address: receiver.route.replyTo } });
  expect(await sendOne(link, 'reply')).toBe('accepted');
  expect(await receiver.take()).toEqual(['reply']);
  await Promise.all([link.close(), receiver.close()]);
});

test.each([
  ['/queues/', '/exchanges/'],
  ['/amq/queue/', '/exchange/'],
])('the address forms %sq and %sx/key are read', async (queues, exchanges) => {
  const [topic, stem] = [await exchange(), unique()];
  const [name, written] = [await queue({}, `${stem}/a`), `${queues}${stem}%2Fa`];
  await bind(topic, name, 'eu.#');
  const subscriber = await listen([`${exchanges}${topic}/eu.*`, '-f', '-c', '1', '-o', 'body']);
  await ok('spout', [`${exchanges}${topic}/eu.fr`, 'routed', '-R', written], LIMITED);
  await ok('spout', [written, 'direct'], LIMITED);
  const replyTo = `${IS_4 ? '/queues/' : '/amq/queue/'}${stem}%2Fa`;
  expect(await dump(written, LIMITED)).toMatchObject([{ body: 'routed', replyTo }, { body: 'direct' }]);
  expect((await subscriber.done).lines).toEqual(['routed']);
});

test.each(BOTH_WAYS)('amq.topic is read %s a management URL', async (_, options) => {
  const address = `amq.topic/${unique('key')}`;
  const drain = await listen([address, '-f', '-c', '1', '-o', 'body'], options);
  await fill(address, ['heard']);
  expect((await drain.done).lines).toEqual(['heard']);
});
