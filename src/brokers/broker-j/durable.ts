// The broker's own durable subscription is deleted, messages and all, when it is resumed with another subject or
// selector. So ours is a queue with the link's name, and the broker's serves only accounts that may not make one.
import type { Address } from '../../address/types.js';
import { MessagingError } from '../../support/errors.js';
import type { Broker, ReceiveRoute } from '../dialect.js';
import type { Binding } from '../management.js';
import { ifPermitted } from '../qpid-family.js';
import { subscribeThroughQueue } from '../subscription.js';
import type { Node } from './lookup.js';
import { bindingsOf } from './nodes.js';

const SELECTOR = 'x-filter-jms-selector';
const ESCAPES: Readonly<Record<string, string>> = { _: '__', '.': '_:', '(': '_O', ')': '_C', '<': '_L', '>': '_R' };

/** The bindings of the subscription that the broker made for this address, if it made one. */
export function nativeBindings({ attributes }: Node, { link }: Address): Binding[] {
  const name = link.name?.replace(/[_.()<>]/g, (mark) => ESCAPES[mark] ?? mark);
  return bindingsOf(attributes).filter(({ queue }) => queue === `qpidsub_/_global__/${name}_/durable`);
}

/** Undefined when the broker's own subscription has to serve. */
export async function subscribeDurably(
  broker: Broker,
  address: Address,
  node: Node,
): Promise<ReceiveRoute | undefined> {
  const { link, subject } = address;
  const native = nativeBindings(node, address);
  if (native.some((each) => each.key === (subject ?? '#') && each.arguments[SELECTOR] === link.selector)) return;
  if (native.length > 0) {
    const harm = `resuming ${link.name} with another subject or selector would delete its messages`;
    throw new MessagingError('refused', `${harm}; drain it as it was made, or end it with --unsubscribe`);
  }
  const key = subject ?? (node.attributes.type === 'topic' ? '#' : '');
  const filter = link.selector === undefined ? {} : { [SELECTOR]: link.selector };
  const bindings = [{ exchange: undefined, queue: undefined, key, arguments: filter }];
  const declare = { ...link.declare, exclusive: link.subscribe.exclusive };
  const described = { ...address, subject: undefined, link: { ...link, bindings, declare } };
  const route = await ifPermitted(subscribeThroughQueue(broker, described));
  return route && { ...route, replyTo: broker.replyTo(address) };
}
