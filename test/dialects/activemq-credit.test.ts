// A busy ActiveMQ Classic has races that cannot be called up on a real one. This model loses each of them every time.
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ChoosingLink } from '../../src/brokers/activemq/choose.js';
import { PagedLink } from '../../src/brokers/activemq/paged.js';
import { encodeMessage } from '../../src/message/encode.js';

const PAYLOAD = encodeMessage({});
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

/** Messages are numbers, and so are their delivery ids. */
class Queue {
  links = [];
  givenBack = [];
  stored = [];
  page = 200;
  /** Plain credit brings nothing before we have lost patience. */
  stalls = false;

  constructor(state) {
    Object.assign(this, state);
  }

  /** A request gets what was given back, and no more than one page besides. */
  take(count) {
    const again = this.givenBack.splice(0, count);
    return [...again, ...this.stored.splice(0, Math.min(this.page, count - again.length))];
  }

  attach() {
    const link = new Consumer(this);
    this.links.push(link);
    return link;
  }
}

class Consumer {
  open = true;
  credit = 0;
  midMessage = false;
  ended = new Promise(() => {});
  session = { writeFlow() {} };
  sent = [];
  assigned = [];
  isStillDraining = false;

  constructor(queue) {
    this.queue = queue;
  }

  async send() {
    await null;
    this.assigned.push(...this.queue.take(Math.max(0, this.credit - this.assigned.length)));
    const numbers = this.assigned.splice(0, this.credit);
    for (const number of numbers) {
      this.credit--;
      this.sent.push(number);
      this.onMessage(PAYLOAD, number);
    }
    return numbers.length;
  }

  grant(count) {
    this.credit += count;
    this.isStillDraining = false;
    if (!this.queue.stalls) this.send();
  }

  async fetch(count) {
    this.credit += count;
    if (this.credit === 0) return 0;
    // The end of a full drain comes late, and ends the next one.
    const got = this.isStillDraining ? 0 : await this.send();
    this.isStillDraining = this.credit === 0;
    // Every drain leaves a message assigned to the link.
    if (this.assigned.length === 0) this.assigned.push(...this.queue.take(1));
    this.credit = 0;
    return got;
  }

  setFull() {}

  async close() {
    this.open = false;
    this.queue.givenBack.push(...this.sent, ...this.assigned);
    return {};
  }
}

function search(queue) {
  const context = { connection: { openReceiver: async () => queue.attach() }, lookUp: async () => undefined };
  const link = new ChoosingLink(queue.attach(), context, 'q', {});
  const seen = [];
  link.onMessage = (_payload, id) => seen.push(id % 2 ** 32);
  return { link, seen };
}

const run = async (work) => (await Promise.all([work, vi.runAllTimersAsync()]))[0];

const WAYS = {
  async fetches(link) {
    while ((await link.fetch(1024)) === 1024);
  },
  waits(link) {
    const { onMessage } = link;
    link.onMessage = (payload, id) => {
      onMessage(payload, id);
      link.grant(1);
    };
    link.grant(1024);
  },
};

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test.each(Object.keys(WAYS))('a search that %s sees every message in order, on several links', async (way) => {
  const queue = new Queue({ stored: upTo(13_000) });
  const { link, seen } = search(queue);
  await run(WAYS[way](link));
  expect(seen).toEqual(upTo(13_000));
  expect(queue.links.length).toBeGreaterThan(2);
});

test.each(Object.keys(WAYS).flatMap((way) => [{ stalls: true }, { page: 50 }].map((state) => [way, state])))(
  'a search that %s misses nothing on a broker with %j, and leaves the queue in order',
  async (way, state) => {
    const queue = new Queue({ stored: upTo(17_000), ...state });
    const { link, seen } = search(queue);
    await run(WAYS[way](link));
    expect(seen.toSorted((a, b) => a - b)).toEqual(upTo(17_000));
    expect(queue.links.length).toBeGreaterThan(1);
    await run(link.close());
    expect(queue.givenBack).toEqual(upTo(17_000));
  },
);

test('a search that stops early gives everything back in order, and loads little more', async () => {
  const all = upTo(30_000);
  const queue = new Queue({ givenBack: all.slice(0, 9000), stored: all.slice(9000) });
  const { link } = search(queue);
  await run(link.fetch(64));
  await run(link.close());
  expect([...queue.givenBack, ...queue.stored]).toEqual(all);
  expect(queue.givenBack.length).toBeLessThan(12_000);
});

test.each(['fetch', 'grant'].flatMap((way) => [1, 64, 1000, 3000].map((count) => [way, count])))(
  'a read by %s of %i messages leaves none assigned to its link',
  async (way, count) => {
    const queue = new Queue({ givenBack: upTo(4000) });
    const consumer = queue.attach();
    const link = new PagedLink(consumer, {}, 'q', false);
    for (let left = count; left > 0; left -= 500) await run(link[way](Math.min(left, 500)));
    expect(consumer.sent).toEqual(upTo(count));
    expect([consumer.assigned, consumer.credit]).toEqual([[], 0]);
  },
);

test('credit that is granted in quick steps reaches the broker only when the link has none', async () => {
  const consumer = new Queue({ givenBack: upTo(13_000) }).attach();
  const [grant, creditAtGrant] = [consumer.grant.bind(consumer), new Set()];
  consumer.grant = (count) => {
    creditAtGrant.add(consumer.credit);
    grant(count);
  };
  const link = new PagedLink(consumer, {}, 'q', false);
  for (let step = 0; step < 9; step++) link.grant(1000);
  await run();
  expect([consumer.sent, consumer.assigned, [...creditAtGrant]]).toEqual([upTo(9000), [], [0]]);
});
