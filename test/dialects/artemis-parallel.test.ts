import { expect, test, vi } from 'vitest';
import { ACCEPTED } from '../../src/amqp/outcomes.js';
import { ServerConnection } from '../../src/amqp/server.js';
import { ParallelLinks } from '../../src/brokers/artemis/parallel-links.js';
import { client, serve } from '../amqp/peer.js';

/** A broker that takes `most` links and gives each a credit of 2. `seen` has the link of each message. */
async function open(most = Infinity) {
  const [producers, seen] = [[], []];
  const port = await serve((socket) => {
    const onProducer = ({ link, accept, refuse }) => {
      if (producers.length >= most) return refuse({ condition: 'amqp:resource-limit-exceeded' });
      const index = producers.push(link) - 1;
      accept({ source: {}, target: link.remote.target });
      link.grant(2);
      link.onMessage = (_payload, id) => {
        seen.push(index);
        link.settle(id, ACCEPTED);
      };
    };
    new ServerConnection(socket, { containerId: 'mock', properties: {} }, { onProducer });
  });
  const connection = await client(port);
  const first = await connection.openSender({ target: { address: 'q' } });
  const links = new ParallelLinks(first, () => connection.openSender({ target: { address: 'q' } }, first.session));
  const send = async (count) => {
    for (let sent = 0; sent < count; sent++) {
      await vi.waitUntil(() => links.sendable, { interval: 1, timeout: 10_000 });
      await new Promise((settled) => links.send(Buffer.alloc(1), { settled }));
    }
  };
  return { producers, seen, links, send };
}

test('further links are attached once the credit is used up, and closed with the first', async () => {
  const { producers, seen, links, send } = await open();
  await send(1);
  expect(producers.length).toBe(1);
  await send(7);
  expect([seen, links.sendable]).toEqual([[0, 0, 1, 1, 2, 2, 3, 3], false]);
  await links.close();
  expect(producers.map(({ open }) => open)).toEqual([false, false, false, false]);
});

test('a transaction keeps to the link that was in use', async () => {
  const { links, send } = await open();
  await send(4);
  expect(links.sendable).toBe(true);
  links.enlist({ transfer() {} });
  expect(links.sendable).toBe(false);
});

test('a link that is refused is done without', async () => {
  const { seen, links, send } = await open(2);
  await send(4);
  await links.close();
  expect(seen).toEqual([0, 0, 1, 1]);
});

test('the end of any link is the end of all', async () => {
  const { producers, links, send } = await open();
  await send(3);
  void producers[2].close({ condition: 'amqp:resource-deleted' });
  expect((await links.ended).error.message).toMatch(/resource-deleted/);
});
