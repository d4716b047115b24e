import type { Address, NodeType } from '../../address/types.js';
import type { Terminus } from '../../amqp/terminus.js';
import { described, entriesOf, symbol, text } from '../../message/value.js';
import type { PlainMap } from '../../support/plain.js';
import { addressFilters, DURABLE_TERMINUS, nodeTerminus } from '../links.js';
import { DELETE_ON_CLOSE, DIRECT_BINDING, TOPIC_BINDING } from '../qpid-family.js';
import { toNativeArguments } from './arguments.js';

export const SUBJECT = 'subject';

/** Asking for both types makes qpidd name the one that fits; asking for one picks it when a name is shared. */
export function targetOf(address: Address, type: NodeType | undefined = address.node.type): Terminus {
  if (!address.temporary) return nodeTerminus(address, address.name, type ? [type] : ['queue', 'topic']);
  const dynamicNodeProperties = [DELETE_ON_CLOSE, ...entriesOf(declaredProperties(address), symbol)];
  return { ...nodeTerminus(address, address.name, [type ?? 'queue']), dynamicNodeProperties };
}

function declaredProperties({ node: { type, declare, properties } }: Address): PlainMap {
  return {
    ...(type === 'topic' ? declare.arguments : toNativeArguments(declare.arguments)),
    ...(declare.type === undefined ? {} : { 'exchange-type': declare.type }),
    ...(declare.alternateExchange === undefined ? {} : { 'alternate-exchange': declare.alternateExchange }),
    ...properties,
  };
}

export function sourceOf(address: Address, type: NodeType | undefined, exclusive: boolean): Terminus {
  const { subject, link, mode } = address;
  const node = targetOf(address, type);
  const filters = addressFilters(address);
  const common: Terminus = { ...node, filters, distributionMode: mode === 'browse' ? 'copy' : undefined };
  if (type === 'queue') {
    const claim = exclusive ? entriesOf({ exclusive }, symbol) : [];
    return { ...common, dynamicNodeProperties: [...(node.dynamicNodeProperties ?? []), ...claim] };
  }
  if (subject !== undefined) {
    filters.set(SUBJECT, described(/[*#]/.test(subject) ? TOPIC_BINDING : DIRECT_BINDING, text(subject)));
  }
  if (!link.durable) return { ...common, timeout: link.timeout };
  // qpidd deletes an unshared durable subscription at any detach. A shared one is a queue with the link's name.
  const capabilities = [...new Set([...(node.capabilities ?? []), 'shared'])];
  return { ...common, ...DURABLE_TERMINUS, timeout: link.timeout, capabilities };
}
