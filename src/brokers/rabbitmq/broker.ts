import type { Address, Role } from '../../address/types.js';
import type { Broker, BrokerContext, ReceiveRoute, SendRoute } from '../dialect.js';
import { unsupported } from '../features.js';
import type { Management } from '../management.js';
import { deleteSubscription, nodeNamed } from '../qpid-family.js';
import { readReplyTo, type Spelling } from './addresses.js';
import type { Api } from './api.js';
import { needsManagement, TITLE } from './support.js';

/** What RabbitMQ 3 and 4 do differently. */
export interface Links {
  openSender(address: Address): Promise<SendRoute>;
  /** Gives `topic` when the node is an exchange, which can be read only through a queue. */
  openReceiver(address: Address): Promise<Omit<ReceiveRoute, 'replyTo'> | 'topic'>;
  createNode(address: Address): Promise<void>;
  /** The messages that wait on a queue. It attaches a receiver, whose leaving would end an idle auto-delete queue. */
  countReady(queue: string): Promise<number | undefined>;
}

export interface Generation {
  readonly spelling: Spelling;
  load(): Promise<{ openLinks(context: BrokerContext, api: Api | undefined): Links }>;
}

export function refuseLinkSettings({ link, node, temporary }: Address, role: Role): void {
  const [argument] = Object.keys(link.subscribe.arguments);
  if (temporary && Object.keys(node.properties).length > 0) {
    throw unsupported(TITLE, 'node.properties on a temporary node', 'describe the queue with node.x-declare');
  }
  if (role === 'sender') return;
  if (argument !== undefined) throw unsupported(TITLE, `the x-subscribe argument '${argument}' here`, 'remove it');
  if (link.subscribe.exclusive) {
    const instead = 'make the queue with the argument x-single-active-consumer: true';
    throw unsupported(TITLE, 'exclusive receivers over AMQP 1.0', instead);
  }
}

function once<T>(make: () => Promise<T>): () => Promise<T> {
  let made: Promise<T> | undefined;
  return () => {
    made ??= make();
    return made;
  };
}

export function openBroker(context: BrokerContext, { spelling, load }: Generation): Broker {
  const { managementUrl } = context.settings;
  const api = once(async () =>
    managementUrl === undefined ? undefined : new (await import('./api.js')).Api(managementUrl, context),
  );
  const links = once(async () => (await load()).openLinks(context, await api()));
  const management = once(async (): Promise<Management> => {
    const found = await api();
    if (found === undefined) throw needsManagement('management');
    return (await import('./management.js')).openManagement(found, await links(), context);
  });
  const ownQueues = (what: string): Promise<typeof import('./own-queues.js')> =>
    managementUrl === undefined ? Promise.reject(needsManagement(what)) : import('./own-queues.js');
  const consumed = new Set<ReceiveRoute>();

  const broker: Broker = {
    management,
    async openSender(address) {
      refuseLinkSettings(address, 'sender');
      if (!address.temporary) return (await links()).openSender(address);
      return (await ownQueues('temporary nodes')).onTemporaryQueue(broker, address, broker.openSender);
    },
    async openReceiver(address) {
      refuseLinkSettings(address, 'receiver');
      if (address.temporary) {
        const { onTemporaryQueue } = await ownQueues('temporary nodes, such as the reply queue of a request,');
        return onTemporaryQueue(broker, address, broker.openReceiver);
      }
      const opened = await (await links()).openReceiver(address);
      if (opened === 'topic') return (await ownQueues('subscriptions')).subscribe(broker, address, context.log);
      const route = { ...opened, replyTo: spelling.queue(address.name) };
      consumed.add(route);
      return { ...route, close: () => (consumed.delete(route) ? route.close() : Promise.resolve()) };
    },
    // With a management URL, the caller must hear that the account may not use it.
    ...(managementUrl === undefined && { createNode: async (address) => (await links()).createNode(address) }),
    unsubscribe: async (address) => deleteSubscription(await management(), address),
    replyTo({ name, subject, node }) {
      const isTopic = node.type === undefined ? subject !== undefined : node.type === 'topic';
      return isTopic ? spelling.exchange(name, subject) : spelling.queue(name);
    },
    async openReplySender(replyTo) {
      const { name, type, subject } = readReplyTo(replyTo);
      const address = nodeNamed(name);
      return { ...(await broker.openSender({ ...address, node: { ...address.node, type } })), subject };
    },
    async depth(queue) {
      const isConsumed = [...consumed].some(({ replyTo }) => replyTo === spelling.queue(queue));
      return isConsumed ? (await links()).countReady(queue) : undefined;
    },
  };
  return broker;
}
