import { ACCEPTED } from '../../src/amqp/outcomes.js';
import { ServerConnection } from '../../src/amqp/server.js';
import { encodeMessage } from '../../src/message/encode.js';
import { bodyBytes } from '../../src/message/forms/body.js';
import { valueBody } from '../../src/message/message.js';
import { text } from '../../src/message/value.js';
import { serve } from './proxy.js';

/**
 * A broker of no known kind, which does as a test says and records what it sees. `judge` gives the verdict on each
 * message sent to it, or 'hang up', or nothing to leave it unsettled. It offers `supply` numbered messages.
 * With `vanishes`, a node is deleted as soon as it has taken a message.
 */
export async function startMock({
  judge = (_count: number): unknown => ACCEPTED,
  supply = 0,
  properties = {},
  vanishes = false,
} = {}) {
  const seen = { accepted: [], arrived: 0, mostUnconfirmed: 0, delivered: 0, mostHeld: 0 };
  const server = await serve((socket) => {
    const onProducer = ({ link, accept }) => {
      let unconfirmed = 0;
      accept({ source: {}, target: link.remote.target });
      link.grant(1_000_000);
      link.onMessage = (payload, id) => {
        const verdict = judge(++seen.arrived);
        seen.mostUnconfirmed = Math.max(seen.mostUnconfirmed, ++unconfirmed);
        // Later, so that messages sent without waiting are seen to overlap.
        setImmediate(() => {
          if (verdict === 'hang up') return connection.destroy();
          if (verdict === undefined || !link.open) return;
          if (verdict === ACCEPTED) seen.accepted.push(bodyBytes(payload).toString());
          unconfirmed--;
          link.settle(id, verdict);
          if (vanishes) void link.close({ condition: 'amqp:resource-deleted' });
        });
      };
    };
    const onConsumer = ({ link, accept }) => {
      let held = 0;
      accept({ source: link.remote.source, target: {} });
      link.onCredit = () => {
        while (link.sendable && seen.delivered < supply) {
          link.send(encodeMessage({ replyTo: 'replies', body: valueBody(text(`${++seen.delivered}`)) }), {
            settled: () => held--,
          });
          seen.mostHeld = Math.max(seen.mostHeld, ++held);
        }
        if (seen.delivered === supply) link.drained();
      };
    };
    const connection = new ServerConnection(socket, { containerId: 'mock', properties }, { onProducer, onConsumer });
  });
  return Object.assign(seen, server);
}
