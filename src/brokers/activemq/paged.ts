// The broker loses count when a drain, or more credit, reaches it while it is still sending. It then assigns the link
// messages beyond its credit, which come only with more credit, or go back out of order when the link closes.
// Plain credit for a link that has none is counted exactly.
import type { IncomingLink } from '../../amqp/incoming.js';
import type { MessagingError } from '../../support/errors.js';
import { ConsumingLink } from './consume.js';
import type { ClassicContext } from './context.js';

/** The broker's stock `maxPageSize`. It loads no more than that for each flow frame. */
export const PAGE = 200;
const QUIET_MS = 100;
/** The broker keeps the end of a burst until TCP has acknowledged its start, which any frame of ours does at once. */
const PAUSE_MS = 2;

/** Asks for a page at a time by plain credit, and drains only when the messages stop coming. */
export class PagedLink extends ConsumingLink {
  /** Nothing has shown yet that the queue has run out. */
  protected isDeep = true;
  /** The messages that the owner has asked for, and that have not come. */
  private wanted = 0;
  /** Set while messages are fetched for an owner that has granted credit, and so waits for more at the end. */
  private paying: Promise<void> | undefined;
  private fetching: Promise<unknown> | undefined;

  constructor(
    protected readonly first: IncomingLink,
    context: ClassicContext,
    name: string,
    selective: boolean,
  ) {
    super(first, context, name, selective);
  }

  override get credit(): number {
    return Math.max(0, this.wanted - Number(this.midMessage));
  }

  override grant(count: number): void {
    this.wanted += count;
    this.payCredit();
  }

  override fetch(count: number): Promise<number> {
    const before = this.arrived;
    const fetching = (async (): Promise<number> => {
      await this.paying;
      this.wanted += count;
      await super.fetch(Math.max(0, this.credit - this.link.credit));
      [this.wanted, this.fetching] = [0, undefined];
      return this.arrived - before;
    })();
    this.fetching = fetching.catch(() => {});
    return fetching;
  }

  protected get isIdle(): boolean {
    return this.link.credit === 0 && !this.link.midMessage;
  }

  protected override arrive(payload: Buffer, id: number): void {
    this.wanted = Math.max(0, this.wanted - 1);
    super.arrive(payload, id);
    this.payCredit();
  }

  protected override async round(count: number): Promise<number> {
    const [before, page] = [this.arrived, Math.min(count, PAGE)];
    const asked = page + this.link.credit;
    const isPlain = page > 0 && this.isIdle && this.isDeep;
    if (isPlain) await usePlainCredit(this.link, page);
    await this.drain(isPlain ? 0 : page);
    this.isDeep = this.arrived - before >= asked;
    return this.arrived - before;
  }

  /** Drains this much credit, together with what the link has left. */
  protected drain(count: number): Promise<number> {
    return super.round(count);
  }

  protected override async mayHaveMore(): Promise<boolean> {
    return this.paying === undefined && super.mayHaveMore();
  }

  /** Forgets what the owner has asked for, and resolves when no round is under way. */
  protected async stopAsking(): Promise<void> {
    this.wanted = 0;
    await Promise.all([this.fetching, this.paying]);
  }

  private payCredit(): void {
    if (this.wanted === 0 || !this.isIdle || (this.paying ?? this.fetching) !== undefined) return;
    const asked = this.wanted;
    // The link is still busy with the message that may have led here.
    this.paying = Promise.resolve()
      .then(() => super.fetch(asked))
      .then((got) => {
        this.paying = undefined;
        if (got >= asked) this.payCredit();
        else if (this.wanted > 0 && this.fetching === undefined) this.link.grant(Math.min(this.wanted, PAGE));
      })
      .catch((error: MessagingError) => {
        this.paying = undefined;
        if (this.first.open) this.first.finish({ error, closed: true });
      });
  }
}

/** Gives plain credit to a link that has none, and resolves when that is used up or the messages stop coming. */
function usePlainCredit(link: IncomingLink, count: number): Promise<void> {
  const { onMessage } = link;
  return new Promise((resolve) => {
    const done = (): void => {
      clearTimeout(quiet);
      clearTimeout(pause);
      link.onMessage = onMessage;
      resolve();
    };
    const quiet = setTimeout(done, QUIET_MS);
    const pause = setTimeout(() => link.open && link.session.writeFlow(), PAUSE_MS);
    link.onMessage = (payload, id): void => {
      onMessage(payload, id);
      if (link.credit === 0) done();
      else for (const timer of [quiet, pause]) timer.refresh();
    };
    link.grant(count);
  });
}
