import type { Dialect } from '../dialect.js';
import { explainAttach, refuseSubscribeArguments } from '../qpid-family.js';
import { openBroker } from './broker.js';
import { QPIDD } from './support.js';

/** Apache Qpid's C++ broker, and the sandbox, which speaks as it does. */
export const qpidd: Dialect = {
  ...QPIDD,
  name: 'qpidd',
  ignoresAbsoluteExpiry: true,
  takesCreditTopUps: true,
  transactsBySession: true,
  commitRefusal: ({ message }) =>
    message.includes('Transaction prepare failed') ? 'a queue could not take its messages, and may be full' : undefined,
  recognises: ({ properties }) => properties.product === 'qpid-cpp',
  explain(address, role, type) {
    if (role === 'receiver') refuseSubscribeArguments(QPIDD.title, address);
    return explainAttach(address, role, type);
  },
  open: openBroker,
};
