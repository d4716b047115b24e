import type { Address, NodeType, Role } from '../../address/types.js';
import type { Dialect } from '../dialect.js';
import { openBroker } from './broker.js';
import { refuseSubscribeArguments } from './receive.js';
import { QPIDD } from './support.js';

/** Apache Qpid's C++ broker, and the sandbox, which speaks as it does. */
export const qpidd: Dialect = {
  ...QPIDD,
  name: 'qpidd',
  recognises: ({ properties }) => properties.product === 'qpid-cpp',
  explain(address, role, type) {
    if (role === 'receiver') refuseSubscribeArguments(QPIDD.title, address);
    return explainAttach(address, role, type);
  },
  open: openBroker,
};

/** The steps of an attach, which are the same on both Qpid brokers. */
export function explainAttach(address: Address, role: Role, type: NodeType): string[] {
  const { name, subject, temporary, mode, link } = address;
  const kind = type === 'topic' ? 'exchange' : 'queue';
  const node = temporary ? `a temporary ${kind}, which the broker names and removes` : `the ${kind} '${name}'`;
  const attach = `attach a ${role} to ${node}`;
  if (role === 'sender') return type === 'topic' ? [attach, "the exchange routes by each message's subject"] : [attach];
  const subscription = link.durable
    ? `the broker makes or resumes the durable subscription '${link.name}', which stays after the link ends`
    : 'the broker makes a private subscription queue, which goes with the link';
  const steps = [
    attach,
    type === 'topic' && subscription,
    type === 'topic' && subject !== undefined && `bind it with the key '${subject}'`,
    type === 'queue' && subject !== undefined && 'ignore the subject, which does not filter a queue',
    mode === 'browse' && 'browse with distribution mode copy, leaving the messages in place',
    link.selector !== undefined && `have the broker apply the selector ${link.selector}`,
    ...link.filters.map((filter) => `ask for the filter '${filter.name}', and refuse unless the broker confirms it`),
    link.subscribe.exclusive === true && 'claim the queue, so that nobody else consumes from it',
  ];
  return steps.filter((step) => step !== false);
}
