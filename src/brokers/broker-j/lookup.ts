import type { Address, NodeType } from '../../address/types.js';
import type { PlainMap } from '../../support/plain.js';
import { unsupported } from '../features.js';
import { missingNode } from '../links.js';
import type { Model } from './model.js';
import { BROKER_J } from './support.js';

export interface Node {
  readonly type: NodeType;
  /** Effective attributes. */
  readonly attributes: PlainMap;
  /** Both a queue and an exchange have the name. */
  readonly ambiguous: boolean;
}

/** Broker-J's own nodes, such as `$management`, and names under a global address domain are not managed objects. */
export const isManaged = ({ name, temporary }: Address): boolean => !temporary && !/^[$/]/.test(name);

/** An attach can neither pick a type nor tell a sender which it got, and may make the node by a creation policy. */
export async function lookUpNode(model: Model, { name, node }: Address): Promise<Node> {
  const [queue, exchange] = await Promise.all(['queue', 'exchange'].map((type) => model.readEffective(type, name)));
  const type = node.type ?? (exchange && !queue ? 'topic' : 'queue');
  const attributes = type === 'queue' ? queue : exchange;
  if (attributes === undefined) throw missingNode(name, type);
  return { type, attributes, ambiguous: queue !== undefined && exchange !== undefined };
}

/** The broker would read the name as `exchange/key`, and so reach another node. */
export function refuseSlash({ name, temporary }: Address): void {
  if (temporary || name.indexOf('/') <= 0) return;
  throw unsupported(BROKER_J.title, `an AMQP 1.0 link to '${name}', whose name has a slash`, 'rename the node');
}
