import type { Address } from '../../address/types.js';
import { isKind } from '../../support/errors.js';
import type { Broker, BrokerContext, SendRoute } from '../dialect.js';
import { linkSpec, orMissing, sendRoute, typeOfTerminus } from '../links.js';
import type { Management } from '../management.js';
import { deleteSubscription, ifPermitted, nodeNamed, openSplitReplySender, replyTo } from '../qpid-family.js';
import { openReceiver } from './receive.js';
import { targetOf } from './terminus.js';

export function openBroker(context: BrokerContext): Broker {
  const { connection } = context;
  const claimed = new Set<string>();
  let managing: Promise<Management> | undefined;
  const broker: Broker = {
    management() {
      managing ??= import('./management.js').then(({ openManagement }) => openManagement(connection, claimed));
      return managing;
    },
    async openSender(address) {
      const link = await orMissing(address, connection.openSender({ ...linkSpec(address), target: targetOf(address) }));
      return sendRoute(link, typeOfTerminus(link.remote.target));
    },
    async openReceiver(given) {
      const { link, node, name, mode } = given;
      const exclusive = Boolean(link.subscribe.exclusive ?? node.declare.exclusive) || claimed.has(name);
      // An attach to an exchange can neither browse nor own a durable subscription; one to its queue can.
      const viaQueue = link.durable && (mode === 'browse' || exclusive);
      const address = exclusive || viaQueue ? await withType(broker, given) : given;
      if (!viaQueue || address.node.type !== 'topic') return openReceiver(context, address, exclusive);
      return (await import('../subscription.js')).subscribeThroughQueue(broker, address);
    },
    unsubscribe: async (address) => deleteSubscription(await broker.management(), address),
    replyTo,
    openReplySender: (address) => openReplySender(broker, address),
    depth: (name) => ifPermitted(broker.management().then(async (m) => (await m.queue(name))?.statistics.messages)),
  };
  return broker;
}

async function withType(broker: Broker, address: Address): Promise<Address> {
  if (address.node.type !== undefined || address.temporary) return address;
  const management = await broker.management();
  const [queue, exchange] = await Promise.all([management.queue(address.name), management.exchange(address.name)]);
  return { ...address, node: { ...address.node, type: exchange && !queue ? 'topic' : 'queue' } };
}

/** A reply-to is a node's name, which may hold slashes, or else `exchange/subject`. */
function openReplySender(broker: Broker, address: string): Promise<SendRoute> {
  return broker.openSender(nodeNamed(address)).catch((error: unknown) => {
    if (!address.includes('/') || !isKind(error, 'not-found')) throw error;
    return openSplitReplySender(broker, address);
  });
}
