// Finds what a name stands for before attaching to it, since Artemis would create whatever a link asks for.
import type { Address, NodeType } from '../../address/types.js';
import type { ClientConnection } from '../../amqp/client.js';
import { AmqpError } from '../../amqp/outcomes.js';
import { missingNode } from '../links.js';
import type { Row } from './control.js';
import type { ArtemisManagement } from './management.js';
import { isAnycast, isTopic } from './objects.js';
import { requireLiteralName } from './support.js';

export interface Node {
  readonly type: NodeType;
  /** The terminus address. */
  readonly path: string;
  /** The routing type that a message needs in order to arrive, as the capability that names it. */
  readonly routing: NodeType;
  /** The address has both routing types, so a message that names neither would go both ways. */
  readonly mixed?: boolean;
  /** Known only with management rights. */
  readonly queue?: Row;
}

export async function lookUpNode(
  management: ArtemisManagement,
  name: string,
  type: NodeType | undefined,
): Promise<Node> {
  const [queue, address] = await Promise.all([
    type === 'topic' ? undefined : management.queueRow(name),
    management.addressRow(name),
  ]);
  const mixed = isTopic(address) && isAnycast(address);
  const routing = queue?.routingType === 'MULTICAST' ? 'topic' : 'queue';
  // A topic in broker.xml often has a subscription queue of its own name, which does not make it a queue.
  const ofOwnTopic = routing === 'topic' && queue?.address === name && type === undefined;
  if (queue !== undefined && !ofOwnTopic) {
    const alone = queue.address === name && routing === 'queue' && Number(address?.queueCount) <= 1;
    return { type: 'queue', path: alone ? name : `${queue.address}::${queue.name}`, routing, mixed, queue };
  }
  if (type !== 'topic' && isAnycast(address)) {
    const served = (await management.queuesOn(name)).some(({ routingType }) => routingType === 'ANYCAST');
    if (served) return { type: 'queue', path: name, routing: 'queue', mixed };
  }
  if (type !== 'queue' && isTopic(address)) return { type: 'topic', path: name, routing: 'topic', mixed };
  throw missingNode(name, type);
}

/**
 * For an account that may not ask. A sender of the wrong kind would add its routing type to the address, whereas a
 * receiver is refused, so a browser tries the name first. If that creates the node, it is of the kind to keep messages.
 */
export async function probeNode(connection: ClientConnection, { name, node }: Address): Promise<Node> {
  const [address = name, queue] = name.split('::', 2);
  requireLiteralName(address);
  const stated = queue === undefined ? node.type : undefined;
  const guess = stated ?? 'queue';
  const source = { address, capabilities: [guess], distributionMode: 'copy' };
  let type = guess;
  try {
    await (await connection.openReceiver({ source })).close();
  } catch (error) {
    if (!(error instanceof AmqpError) || connection.failure !== undefined) throw error;
    if (/not configured for (queue|topic) support/.test(error.description)) {
      if (stated !== undefined) throw missingNode(name, stated);
      type = 'topic';
    }
  }
  return { type: queue === undefined ? type : 'queue', path: name, routing: type };
}
