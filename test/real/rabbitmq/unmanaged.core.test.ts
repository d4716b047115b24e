// Management is never needed to move a message, and never changes where it goes.
import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { listen, ok, run, unique } from '../../support/commands.js';
import { bind, bodies, exchange, failing, fill, LIMITED, queue, silentManagement, UNMANAGED } from './support.js';

/** Options for a command whose management URL is this server. */
async function serving(handle) {
  const server = createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { env: { QPID_MANAGEMENT_URL: `http://127.0.0.1:${server.address().port}` } };
}

const answering = (answer) =>
  serving((request, response) => {
    const [status, body] = answer(request);
    response.writeHead(status).end(JSON.stringify(body));
  });

/** Another broker, where every name is a headers exchange, and a queue is a stream that holds nothing. */
const anotherBroker = () =>
  answering(({ url }) => {
    if (url.includes('/bindings/')) return [200, []];
    const full = { 'x-max-length': 0, 'x-overflow': 'reject-publish' };
    return [
      200,
      url.includes('/queues/') ? { name: 'q', type: 'stream', arguments: full } : { name: 'x', type: 'headers' },
    ];
  });

const BROKEN = [
  ['never answers', silentManagement],
  ['fails', () => answering(() => [500, {}])],
  ['is some other web server', () => answering(() => [404, {}])],
];

test.each([...BROKEN, ["is another broker's", anotherBroker], ['turns the account away', () => LIMITED]])(
  'messages are sent, forwarded and drained when the management URL %s',
  async (_, make) => {
    const [options, source, topic, target] = [await make(), await queue(), await exchange(), await queue()];
    await bind(topic, target, 'k');
    await fill(source, ['1'], options);
    await ok('drain', [source, '--forward', `${topic}/k`], options);
    expect(await bodies(target, [], options)).toEqual(['1']);
  },
);

describe.each([['is not given', () => UNMANAGED], BROKEN[0]])('when the management URL %s', (_, make) => {
  test('a topic is read', async () => {
    const topic = await exchange();
    const drain = await listen([`${topic}/eu.#`, '-f', '-c', '1', '-o', 'body'], await make());
    for (const subject of ['us.ny', 'eu.fr']) await fill(`${topic}/${subject}`, [subject]);
    expect((await drain.done).lines).toEqual(['eu.fr']);
  });

  test('a request is answered', async () => {
    const name = await queue();
    await listen([name, '-f', '-c', '1', '--exec', 'tr a-z A-Z', '--reply'], LIMITED);
    expect((await ok('spout', [name, 'ping', '--request', '-o', 'body'], await make())).lines).toEqual(['PING']);
  });
});

test('a headers exchange routes by properties though the first look-up fails', async () => {
  const [headers, name] = [await exchange('headers'), await queue()];
  await bind(headers, name, '', { k: 'v' });
  const { origin } = new URL(process.env.QPID_MANAGEMENT_URL);
  let requests = 0;
  const options = await serving((request, response) => {
    if (requests++ === 0) return void response.writeHead(503).end();
    const { method, headers: fields } = request;
    request.pipe(
      httpRequest(origin + request.url, { method, headers: fields }, (reply) =>
        reply.pipe(response.writeHead(reply.statusCode)),
      ),
    );
  });
  await ok('spout', [headers, '-P', 'k=v', 'routed'], options);
  expect(await bodies(name)).toEqual(['routed']);
});

test('an account with no configure right hears of a missing queue, and may name one that exists with create', async () => {
  const name = await queue();
  expect(await run('spout', [unique()], LIMITED)).toMatchObject(failing('does not exist'));
  expect((await run('spout', [`${unique()}; {create: always}`], LIMITED)).stderr).toContain('cannot be created');
  await fill(`${name}; {create: always}`, ['1'], LIMITED);
  expect(await bodies(name, [], LIMITED)).toEqual(['1']);
});
