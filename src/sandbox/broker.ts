import type { ExchangeSpec } from '../brokers/management.js';
import type { Log } from '../support/log.js';
import type { PlainMap } from '../support/plain.js';
import { Exchange } from './exchange/exchange.js';
import { alreadyExists, Fault, invalid, notFound } from './fault.js';
import type { Memory } from './queue/memory.js';
import { Queue, type QueueDeclaration, type QueueHost } from './queue/queue.js';

const BUILT_IN: ReadonlyMap<string, string> = new Map([
  ['', 'direct'],
  ['amq.direct', 'direct'],
  ['amq.fanout', 'fanout'],
  ['amq.match', 'headers'],
  ['amq.topic', 'topic'],
  ['qmf.default.direct', 'direct'],
  ['qmf.default.topic', 'topic'],
  ['qpid.management', 'topic'],
]);

export const queueDeleted = (name: string): Fault => new Fault('resource-deleted', `Queue ${name} has been deleted.`);

/** The queues, the exchanges and the bindings between them. What it turns down, it throws as a `Fault`. */
export class Broker implements QueueHost {
  readonly queues = new Map<string, Queue>();
  readonly exchanges = new Map<string, Exchange>();
  readonly memory: Memory;
  readonly log: Log;

  constructor(memory: Memory, log: Log) {
    this.memory = memory;
    this.log = log;
    for (const [name, type] of BUILT_IN) {
      const durable = name.startsWith('amq.');
      this.createExchange({ name, type, durable, autoDelete: false, alternateExchange: undefined, arguments: {} });
    }
  }

  exchange(name: string): Exchange {
    const exchange = this.exchanges.get(name);
    if (exchange === undefined) throw notFound(`Exchange not found: ${name}`);
    return exchange;
  }

  /** The node that a bare name stands for: a queue wins. */
  node(name: string): Queue | Exchange | undefined {
    return this.queues.get(name) ?? this.exchanges.get(name);
  }

  createQueue(declaration: QueueDeclaration): Queue {
    const { name, alternateExchange } = declaration;
    if (name === '') throw invalid('a queue needs a name');
    if (this.queues.has(name)) throw alreadyExists(name);
    const queue = new Queue(declaration, alternateExchange ? this.exchange(alternateExchange) : undefined, this);
    this.queues.set(name, queue);
    this.exchange('').bind(queue, name, {});
    this.log.debug(`created queue ${name}`);
    return queue;
  }

  createExchange(spec: ExchangeSpec): Exchange {
    if (this.exchanges.has(spec.name)) throw alreadyExists(spec.name);
    const exchange = new Exchange(spec, spec.alternateExchange ? this.exchange(spec.alternateExchange) : undefined);
    this.exchanges.set(spec.name, exchange);
    return exchange;
  }

  /** Its messages go to its alternate exchange. Safe to call twice. */
  deleteQueue(queue: Queue): void {
    if (queue.deleted) return;
    queue.deleted = true;
    queue.lease.cancel();
    this.queues.delete(queue.name);
    for (const { link } of queue.dispatcher.consumers) void link.close(queueDeleted(queue.name).condition);
    for (const exchange of [...queue.sources]) {
      for (const key of exchange.keysOf(queue)) exchange.unbind(queue, key);
      this.deleteIfUnused(exchange);
    }
    for (const message of queue.store.list()) queue.abandon(message);
    this.log.debug(`deleted queue ${queue.name}`);
  }

  deleteExchange(exchange: Exchange): void {
    const { name } = exchange.spec;
    if (name === '') throw invalid('Delete not allowed for default exchange');
    if (BUILT_IN.has(name)) throw new Fault('not-allowed', `Cannot delete default exchange: '${name}'`);
    if (this.isAlternate(exchange))
      throw new Fault('not-allowed', `Cannot delete ${name}, in use as alternate-exchange.`);
    exchange.deleted = true;
    this.exchanges.delete(name);
    for (const { queue, key } of exchange.routes) exchange.unbind(queue, key);
  }

  /** Ends an auto-delete exchange that has lost its last binding and its last sender. */
  deleteIfUnused(exchange: Exchange): void {
    const due = exchange.spec.autoDelete && exchange.unused && !exchange.deleted;
    if (due && !this.isAlternate(exchange)) this.deleteExchange(exchange);
  }

  private isAlternate(exchange: Exchange): boolean {
    return [...this.queues.values(), ...this.exchanges.values()].some(({ alternate }) => alternate === exchange);
  }

  bind(exchangeName: string, queueName: string, key: string, args: PlainMap): void {
    const [exchange, queue] = this.endsOf('Bind', exchangeName, queueName);
    exchange.bind(queue, key, args);
  }

  unbind(exchangeName: string, queueName: string, key: string): void {
    const [exchange, queue] = this.endsOf('Unbind', exchangeName, queueName);
    exchange.unbind(queue, key);
    this.deleteIfUnused(exchange);
  }

  private endsOf(verb: 'Bind' | 'Unbind', exchangeName: string, queueName: string): [Exchange, Queue] {
    if (exchangeName === '') throw invalid(`${verb} not allowed for default exchange`);
    const exchange = this.exchange(exchangeName);
    const queue = this.queues.get(queueName);
    if (queue === undefined) throw notFound(`${verb} failed. No such queue: ${queueName}`);
    if (queue.owner === undefined) return [exchange, queue];
    throw new Fault(
      'resource-locked',
      `Cannot ${verb.toLowerCase()} queue ${queueName}; it is exclusive to another session`,
    );
  }
}
