import type { Binding, ExchangeInfo, QueueInfo } from '../management.js';
import type { Control, Row } from './control.js';
import { readDiverts } from './diverts.js';
import { exchangeInfo, isTopic, measure, queueInfo, subscriptionBinding } from './objects.js';

/** A listing reads bytes and age only while no more queues than this hold messages. */
const MOST_MEASURED = 500;

/** The half of management that only reads. */
export class Listings {
  readonly control: Control;

  constructor(control: Control) {
    this.control = control;
  }

  /** Also takes `address::queue`. */
  async queueRow(name: string): Promise<Row | undefined> {
    const [, address, queue = name] = /^(.*?)::(.*)$/s.exec(name) ?? [];
    const rows = await this.control.list('listQueues', 'name', queue);
    return rows.find((row) => address === undefined || row.address === address);
  }

  async addressRow(name: string): Promise<Row | undefined> {
    return (await this.control.list('listAddresses', 'name', name))[0];
  }

  queuesOn(address: string): Promise<Row[]> {
    return this.control.list('listQueues', 'address', address);
  }

  async queue(name: string): Promise<QueueInfo | undefined> {
    const row = await this.queueRow(name);
    return row && measure(this.control, queueInfo(row));
  }

  async exchange(name: string): Promise<ExchangeInfo | undefined> {
    const row = await this.addressRow(name);
    return row && isTopic(row) ? exchangeInfo(row, (await readDiverts(this.control)).exchanges) : undefined;
  }

  async queues({
    statistics = true,
    filter = '',
  }: {
    statistics?: boolean;
    filter?: string;
  } = {}): Promise<QueueInfo[]> {
    const rows = await this.control.list('listQueues');
    const queues = rows.filter(({ name }) => name !== this.control.replyQueue).map(queueInfo);
    const wanted = new Set(queues.filter((queue) => queue.name.includes(filter) && queue.statistics.messages));
    if (!statistics || wanted.size > MOST_MEASURED) return queues;
    return Promise.all(queues.map((queue) => (wanted.has(queue) ? measure(this.control, queue) : queue)));
  }

  async exchanges(): Promise<ExchangeInfo[]> {
    const [rows, { exchanges }] = await Promise.all([this.control.list('listAddresses'), readDiverts(this.control)]);
    return rows.filter(isTopic).map((row) => exchangeInfo(row, exchanges));
  }

  async bindings(): Promise<Binding[]> {
    const [rows, { bindings }] = await Promise.all([this.control.list('listQueues'), readDiverts(this.control)]);
    const queues = new Set(rows.map(({ name }) => name));
    return [
      ...bindings.filter(({ queue }) => queues.has(queue)).map(({ divert: _, ...binding }) => binding),
      ...rows.filter(({ routingType }) => routingType === 'MULTICAST').map(subscriptionBinding),
    ];
  }
}
