import type { Binding, ExchangeSpec, QueueSpec } from '../brokers/management.js';
import { MessagingError } from '../support/errors.js';
import type { Broker } from './broker.js';
import { Fault } from './fault.js';

export interface InitialTopology {
  readonly queues: readonly QueueSpec[];
  /** Each comes after its alternate exchange. */
  readonly exchanges: readonly ExchangeSpec[];
  readonly bindings: readonly Binding[];
}

function attempt(what: string, make: () => void): void {
  try {
    make();
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    throw new MessagingError('input', `cannot make ${what} of the initial configuration: ${error.message}`);
  }
}

export function loadTopology(broker: Broker, { queues, exchanges, bindings }: InitialTopology): void {
  for (const exchange of exchanges) {
    if (broker.exchanges.get(exchange.name)?.spec.type === exchange.type) continue;
    attempt(`exchange ${exchange.name}`, () => broker.createExchange(exchange));
  }
  for (const queue of queues) {
    const lifetime = queue.autoDelete ? 'delete-if-unused' : 'manual';
    attempt(`queue ${queue.name}`, () => {
      if (queue.exclusive) throw new Fault('', 'an exclusive queue belongs to the client that makes it');
      broker.createQueue({ ...queue, lifetime });
    });
  }
  for (const { exchange, queue, key, arguments: args } of bindings) {
    attempt(`the binding of ${queue} to ${exchange}`, () => broker.bind(exchange, queue, key, args));
  }
}
