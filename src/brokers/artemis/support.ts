import { type Support, unsupported } from '../features.js';

export const ARTEMIS: Support = {
  title: 'Artemis',
  lacks: {
    xml: 'copy the values to route by into properties, and use a headers exchange',
    'queue-alternate': 'give the queue a dead-letter queue (x-qpid-dlq-enabled)',
    'exchange-alternate': "bind a queue with the key '#' to keep every message",
    'max-size': 'limit the number of messages (qpid.max_count)',
    sorted: 'use message priorities, which every queue follows',
    capacity: 'use a queue that rejects when full (qpid.max_count)',
  },
};

export function requireLinkableName(name: string): void {
  if (!name.includes('?')) return;
  throw unsupported(ARTEMIS.title, `links to the name '${name}'`, "'?' starts options there, so choose another name");
}

/** Refuses a name that Artemis would read as more than a name. */
export function requireLiteralName(name: string): void {
  const meaning =
    (name.includes('::') && "'::' joins an address and a queue") ||
    (name.split('.').some((word) => word === '*' || word === '#') && "the words '*' and '#' match other addresses");
  if (meaning) throw unsupported(ARTEMIS.title, `the name '${name}'`, `${meaning} there, so choose another name`);
}
