import { plainAddress } from '../../address/read.js';
import type { Address } from '../../address/types.js';
import { isKind, MessagingError } from '../../support/errors.js';
import type { Broker, BrokerContext, SendRoute } from '../dialect.js';
import { linkSpec, orMissing, sendRoute, typeOfTerminus } from '../links.js';
import type { Management } from '../management.js';
import { openReceiver, replyTo } from './receive.js';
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
    unsubscribe: (address) => deleteSubscription(broker, address),
    replyTo,
    openReplySender: (address) => openReplySender(broker, address),
    depth: (queue) => depthOf(broker, queue),
  };
  return broker;
}

async function withType(broker: Broker, address: Address): Promise<Address> {
  if (address.node.type !== undefined || address.temporary) return address;
  const management = await broker.management();
  const [queue, exchange] = await Promise.all([management.queue(address.name), management.exchange(address.name)]);
  return { ...address, node: { ...address.node, type: exchange && !queue ? 'topic' : 'queue' } };
}

/** The subscription is a queue with the link's name. One that is not bound to the topic is someone else's. */
async function deleteSubscription(broker: Broker, { name, link }: Address): Promise<void> {
  const management = await broker.management();
  const bound = (await management.bindings()).find(({ exchange, queue }) => exchange === name && queue === link.name);
  if (bound === undefined) throw new MessagingError('not-found', `${name} has no subscription named ${link.name}`);
  await management.deleteQueue(bound.queue, { ifEmpty: false, ifUnused: true });
}

/** A reply-to is a node's name, which may hold slashes, or else `exchange/subject`. */
async function openReplySender(broker: Broker, address: string): Promise<SendRoute> {
  const open = (name: string): Promise<SendRoute> => broker.openSender({ ...plainAddress(name), temporary: false });
  const slash = address.indexOf('/');
  try {
    return await open(address);
  } catch (error) {
    if (slash < 0 || !isKind(error, 'not-found')) throw error;
    const subject = address.slice(slash + 1);
    return slash === 0 ? open(subject) : { ...(await open(address.slice(0, slash))), subject };
  }
}

/** Undefined where the account may not ask. */
export async function depthOf(broker: Broker, queue: string): Promise<number | undefined> {
  try {
    return (await (await broker.management()).queue(queue))?.statistics.messages;
  } catch (error) {
    if (isKind(error, 'security', 'unsupported', 'refused')) return undefined;
    throw error;
  }
}
