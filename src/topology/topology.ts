import { limitPolicy } from '../brokers/features.js';
import type { Binding, ExchangeInfo, ExchangeSpec, Management, QueueInfo, QueueSpec } from '../brokers/management.js';
import type { PlainMap } from '../support/plain.js';

export const FORMAT_VERSION = 1;
export const EXCHANGE_TYPES = ['direct', 'topic', 'fanout', 'headers', 'xml'] as const;

export interface Topology {
  readonly queues: QueueSpec[];
  readonly exchanges: ExchangeSpec[];
  readonly bindings: Binding[];
}

/** All that a broker has. */
export interface Survey extends Topology {
  readonly queues: QueueInfo[];
  readonly exchanges: ExchangeInfo[];
}

export async function survey(management: Management, statistics = false): Promise<Survey> {
  const [queues, exchanges, bindings] = await Promise.all([
    management.queues({ statistics }),
    management.exchanges(),
    management.bindings(),
  ]);
  return { queues, exchanges, bindings };
}

/** What people declared: without what comes with the broker or goes with a connection, which no file describes. */
export function declared(all: Survey): Survey {
  const queues = all.queues.filter(({ transient, exclusive }) => !transient && !exclusive);
  const names = new Set(queues.map(({ name }) => name));
  return {
    queues,
    exchanges: all.exchanges.filter(({ builtIn }) => !builtIn),
    bindings: all.bindings.filter(({ exchange, queue }) => exchange !== '' && names.has(queue)),
  };
}

/** A limit with no policy rejects. Some brokers cannot tell the two apart afterwards, so the policy is spelled out. */
export function explicitArguments(queue: QueueSpec): PlainMap {
  const policy = limitPolicy(queue.arguments);
  return policy === undefined ? queue.arguments : { ...queue.arguments, 'qpid.policy_type': policy };
}
