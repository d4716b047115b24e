// RabbitMQ gives a link no queue that goes with it, so subscription and temporary queues are ours to make and remove.
import type { Address } from '../../address/types.js';
import { MessagingError } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import { uniqueId } from '../../support/uuid.js';
import type { Broker, ReceiveRoute } from '../dialect.js';
import { subscribeThroughQueue } from '../subscription.js';

/** Auto-delete acts only once a queue has had a consumer, so this covers a process killed before it attached. */
const ABANDONED_AFTER_MS = 3_600_000;

export async function subscribe(broker: Broker, address: Address, log: Log): Promise<ReceiveRoute> {
  const { name, subject, link } = address;
  if (link.durable && link.name === undefined) {
    throw new MessagingError('input', `a durable subscription to ${name} needs link.name, to be resumed by`);
  }
  const exchange = subject === undefined ? undefined : await (await broker.management()).exchange(name);
  if (exchange?.type === 'fanout' || exchange?.type === 'headers') {
    log.warn(`exchange ${name} does not route by subject, so '${subject}' filters nothing`);
  }
  const lingerMs = link.name === undefined ? 0 : (link.timeout ?? 0) * 1000;
  const expiring = {
    ...link.declare,
    autoDelete: !lingerMs,
    arguments: { 'x-expires': lingerMs || ABANDONED_AFTER_MS },
  };
  return subscribeThroughQueue(broker, {
    ...address,
    node: { ...address.node, type: 'topic' },
    link: link.durable ? link : { ...link, declare: expiring },
  });
}

export async function onTemporaryQueue<Route extends { close(): Promise<void> }>(
  broker: Broker,
  address: Address,
  open: (address: Address) => Promise<Route>,
): Promise<Route> {
  const management = await broker.management();
  const name = `${uniqueId()}-${address.name.slice(1) || 'temporary'}`;
  const settings = { durable: false, autoDelete: true, exclusive: false, alternateExchange: undefined };
  await management.createQueue({ name, ...settings, arguments: { 'x-expires': ABANDONED_AFTER_MS } });
  const remove = (): Promise<void> => management.deleteQueue(name, { ifEmpty: false, ifUnused: false }).catch(() => {});
  try {
    const route = await open({ ...address, name, temporary: false, node: { ...address.node, type: 'queue' } });
    return { ...route, close: () => route.close().finally(remove) };
  } catch (error) {
    await remove();
    throw error;
  }
}
