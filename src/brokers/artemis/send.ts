import type { Address } from '../../address/types.js';
import type { OutgoingLink } from '../../amqp/outgoing.js';
import { annotationsMention } from '../../message/sections.js';
import { lookUp as entryOf } from '../../message/value.js';
import { Word } from '../../message/word.js';
import { MessagingError } from '../../support/errors.js';
import type { BrokerContext, SendIntent, SendRoute } from '../dialect.js';
import { type Annotator, annotating, JMS_KINDS } from '../jms/annotating-link.js';
import { linkSpec, nodeTerminus, orMissing, sendRoute } from '../links.js';
import { isFull } from './arguments.js';
import { checkForDrops } from './drops.js';
import type { LookUp, Node } from './nodes.js';
import { ParallelLinks } from './parallel-links.js';
import { resending } from './resending.js';

const ROUTING_TYPE = 'x-opt-routing-type';
const ROUTING_TYPES = { topic: 0, queue: 1 } as const;
const JMS_DESTINATION = 'x-opt-jms-dest';
const ANNOTATION_PREFIX = new Word('x-opt-');

/**
 * Artemis routes by a message's annotations and not by its link. One that says "topic" because it was once sent to a
 * topic would be accepted by a queue's address and thrown away, and likewise the other way round.
 */
function routingFor({ routing, mixed = false }: Node): Annotator {
  return {
    concerns: (payload) => mixed || annotationsMention(payload, ANNOTATION_PREFIX),
    changes({ messageAnnotations }) {
      const stated = entryOf(messageAnnotations, ROUTING_TYPE);
      const kind = entryOf(messageAnnotations, JMS_DESTINATION);
      if (routing === undefined)
        return stated || kind
          ? [
              [ROUTING_TYPE, undefined],
              [JMS_DESTINATION, undefined],
            ]
          : [];
      if (stated !== undefined) {
        return Number(stated.value) === ROUTING_TYPES[routing] ? [] : [[ROUTING_TYPE, ROUTING_TYPES[routing]]];
      }
      // The temporary kinds follow the lasting ones, in the same order.
      if (kind !== undefined)
        return Number(kind.value) % 2 === JMS_KINDS[routing] ? [] : [[JMS_DESTINATION, JMS_KINDS[routing]]];
      return mixed ? [[ROUTING_TYPE, ROUTING_TYPES[routing]]] : [];
    },
  };
}

export async function attachSender(
  { connection, log }: BrokerContext,
  lookUp: LookUp,
  address: Address,
  node: Node,
  { resent }: SendIntent,
  replyKinds: Annotator,
): Promise<SendRoute> {
  // A full queue rejects what a sender has credit for, but leaves a new sender waiting for credit.
  if (node.queue !== undefined && isFull(node.queue)) {
    throw new MessagingError('refused', `Queue ${address.name} is full, at ${node.queue.messageCount} messages`);
  }
  await checkForDrops(lookUp, node, resent !== undefined, log);
  const { capability = node.routing } = node;
  const target = nodeTerminus(address, node.path, capability && [capability]);
  const spec = { ...linkSpec(address), target };
  const link = await orMissing(address, connection.openSender(spec));
  const attachAnother = (): Promise<OutgoingLink> => {
    log.debug(`attaching a further sender to ${address.name}, for more credit`);
    return connection.openSender(spec, link.session);
  };
  const mayAttachMore = connection.isDistant && !address.temporary && spec.name === undefined;
  const parallel = mayAttachMore ? new ParallelLinks(link, attachAnother) : undefined;
  const annotated = annotating(parallel ?? link, [routingFor(node), replyKinds]);
  return {
    ...sendRoute(link, node.type),
    ...(parallel && { close: () => parallel.close() }),
    link: resent ? resending(annotated, resent, log) : annotated,
  };
}
