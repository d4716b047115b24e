import type { IncomingLink } from '../../amqp/incoming.js';
import type { Verdict } from '../../amqp/outcomes.js';
import { delay } from '../../support/async.js';
import { isKind } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import { ThoroughInlet } from '../jms/inlet.js';
import type { Control, Row } from './control.js';

const RETRY_MS = 200;
const PATIENCE_MS = 10_000;

export interface PagedQueue {
  readonly control: Control;
  readonly queue: Row;
  readonly selector: string | undefined;
  readonly log: Log;
}

/**
 * Artemis stops reading a queue's pages from disk while too much of it is in memory, be that unacknowledged or passed
 * over by a selector. It then answers a drain as if the queue were empty.
 */
export class PagedInlet extends ThoroughInlet {
  private readonly paged: PagedQueue;
  private movedAt = Date.now();

  constructor(link: IncomingLink, paged: PagedQueue) {
    super(link);
    this.paged = paged;
  }

  override fetch(count: number): Promise<number> {
    this.movedAt = Date.now();
    return super.fetch(count);
  }

  override settle(id: number, verdict: Verdict): void {
    this.movedAt = Date.now();
    super.settle(id, verdict);
  }

  protected override async mayHaveMore(): Promise<boolean> {
    const { control, queue, selector, log } = this.paged;
    try {
      if ((await control.attribute(`address.${queue.address}`, 'Paging')) !== true) return false;
      // With no filter, the count would take in the messages that we hold.
      const waiting = Number(await control.invoke(`queue.${queue.name}`, 'countMessages', selector ?? 'TRUE'));
      if (waiting === 0) return false;
      if (Date.now() - this.movedAt > PATIENCE_MS) {
        log.warn(
          `${waiting} messages stay on ${queue.name}: Artemis has paged them out, behind others that are still there`,
        );
        return false;
      }
    } catch (error) {
      if (isKind(error, 'not-found', 'refused', 'security')) return false;
      throw error;
    }
    await delay(RETRY_MS);
    return true;
  }
}
