import type { Address, NodeType } from '../../address/types.js';
import type { IncomingLink } from '../../amqp/incoming.js';
import { ACCEPTED } from '../../amqp/outcomes.js';
import type { ReceiveIntent, ReceiveRoute, ReceiverLink } from '../dialect.js';
import { FEATURES, unsupported } from '../features.js';
import { RepeatedDrainLink } from '../jms/repeated-drain-link.js';
import { allOf } from '../jms/selectors.js';
import { finishFilter, requireLinkSettings, sourceSettings, subjectOf } from '../jms/source.js';
import { linkSpec, nodeTerminus, receiveRoute, replyPath, requireEcho } from '../links.js';
import { prepareBrowse } from './browse.js';
import { ChoosingLink } from './choose.js';
import { ConsumingLink } from './consume.js';
import type { ClassicContext } from './context.js';
import { rescheduling } from './messages.js';
import { PagedLink } from './paged.js';
import { guardingSubscription } from './subscriptions.js';
import { CLASSIC, isWildcard } from './support.js';
import { ReadAheadLink } from './topic.js';

/** A node whose type the broker did not tell is taken for a queue, as the broker itself takes a bare name. */
export async function attachReceiver(
  context: ClassicContext,
  address: Address,
  found: NodeType | undefined,
  { choosing, count }: ReceiveIntent = {},
): Promise<ReceiveRoute> {
  const { connection, log } = context;
  const { name, temporary } = address;
  const type = found ?? 'queue';
  requireLinkSettings(CLASSIC.title, address, type);
  const subject = subjectOf(address, type);
  const selector = allOf(subject.selector, address.link.selector);
  const source = { ...nodeTerminus(address, `${type}://${name}`), ...sourceSettings(address, type, selector) };
  const selective = (source.filters?.size ?? 0) > 0;
  if (choosing && source.durable) {
    const why = 'it would count a delivery for each message that is left, so forward them to a queue and choose there';
    throw unsupported(CLASSIC.title, `${FEATURES.choose} on a durable subscription`, why);
  }

  let wrap: (link: IncomingLink) => ReceiverLink;
  if (temporary || source.durable) wrap = (link) => new RepeatedDrainLink(link);
  else if (type === 'topic') wrap = (link) => new ReadAheadLink(link, log);
  else if (source.distributionMode) wrap = await prepareBrowse(context, name, selective);
  else if (choosing) wrap = (link) => new ChoosingLink(link, context, name, source);
  else if (count) wrap = (link) => new PagedLink(link, context, name, selective);
  else wrap = (link) => new ConsumingLink(link, context, name, selective);

  const attach = (): Promise<IncomingLink> => connection.openReceiver({ ...linkSpec(address), source });
  const madeWith = `the topic ${name} and ${selector === undefined ? 'no selector' : `the selector ${selector}`}`;
  const attached = await (source.durable
    ? guardingSubscription(context, address.link.name, madeWith, attach)
    : attach());
  await requireEcho(CLASSIC.title, attached, source);
  const link = wrap(attached);
  const route: ReceiveRoute = {
    ...receiveRoute(attached, type, address),
    ...finishFilter(address, subject),
    ...(type === 'topic' && { replyTo: `topic://${replyPath(address)}` }),
    type: found,
    link,
    wildcard: !temporary && isWildcard(name),
    alteration: rescheduling,
  };
  if (link instanceof ChoosingLink) {
    return { ...route, passOver() {}, close: () => link.close() };
  }
  // A browser's or a private subscriber's copy is nobody else's, and holding it would only fill the broker's memory.
  return choosing && !temporary ? { ...route, passOver: (id) => link.settle(id, ACCEPTED) } : route;
}
