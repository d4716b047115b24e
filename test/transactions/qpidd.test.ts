// Where qpidd 1.40's coordinator differs from the standard's, and so from the sandbox's.
import { expect, test } from 'vitest';
import { ACCEPTED, REJECTED } from '../../src/amqp/outcomes.js';
import { readComposite } from '../../src/amqp/performatives.js';
import { ServerConnection } from '../../src/amqp/server.js';
import { decodeMessage } from '../../src/message/decode.js';
import { encodeMessage } from '../../src/message/encode.js';
import { valueBody } from '../../src/message/message.js';
import { text } from '../../src/message/value.js';
import { run } from '../support/commands.js';
import { serve } from '../support/proxy.js';

const PREPARE_FAILED = { condition: 'amqp:internal-error', description: 'internal-error: Transaction prepare failed.' };
const SEND = ['spout', 'q', 'x'];
const MOVE = ['drain', 'q', '--forward', 'r', '-c', '1'];

/** Sends in a transaction to a broker that answers a coordinator's attach with `target`, and a commit by `onCommit`. */
async function send(target, onCommit = (settle, _close) => settle(ACCEPTED), [command, ...args] = SEND) {
  const { place } = await serve((socket) => {
    const onProducer = ({ link, accept }) => {
      const isCoordinator = link.remote.coordinator !== undefined;
      accept({ source: {}, target: isCoordinator ? target : link.remote.target });
      link.grant(10);
      link.onMessage = (payload, id) => {
        const settle = (state) => link.settle(id, state);
        const request = isCoordinator && readComposite(decodeMessage(payload).body.value);
        if (!request) settle(ACCEPTED);
        else if (request.name === 'declare') settle({ state: 'declared', txnId: Buffer.from('tx') });
        else onCommit(settle, () => connection.close(PREPARE_FAILED));
      };
    };
    const onConsumer = ({ link, accept }) => {
      accept({ source: link.remote.source, target: {} });
      link.onCredit = () => link.sendable && link.send(encodeMessage({ body: valueBody(text('x')) }), { settled() {} });
    };
    const options = { containerId: 'mock', properties: { product: 'qpid-cpp' } };
    const connection = new ServerConnection(socket, options, { onProducer, onConsumer });
  });
  return run(command, ['-b', place, '--tx', '1', ...args]);
}

test('an empty target stands for a coordinator, but a node does not', async () => {
  expect(await send({})).toMatchObject({ status: 0, stderr: '' });
  expect(await send({ address: 'q' })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no transaction coordinator'),
  });
});

test.each([
  [SEND, true],
  [[...SEND, '-r'], false],
  [MOVE, true],
  [MOVE, false],
  [[...MOVE, '-r'], true],
])('a commit of %j that ends the connection is a refusal (rejected first: %s)', async (command, rejects) => {
  const onCommit = (settle, close) => {
    if (rejects) settle(REJECTED);
    close();
  };
  expect(await send({}, onCommit, command)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('rolled back: a queue'),
  });
});
