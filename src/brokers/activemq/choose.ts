// Leaves unsettled what is not chosen. The broker would send a released message straight back, and dead-letter one that
// is undeliverable here, but it takes back what a closed link held without counting a delivery.
import type { IncomingLink } from '../../amqp/incoming.js';
import type { DeliveryState } from '../../amqp/outcomes.js';
import type { Terminus } from '../../amqp/terminus.js';
import { propertyField, propertyIndex } from '../../message/sections.js';
import { MessagingError } from '../../support/errors.js';
import { plural } from '../../support/plural.js';
import { endLink } from '../links.js';
import { HEAVY_BYTES } from './browse.js';
import type { ClassicContext } from './context.js';
import { PAGE, PagedLink } from './paged.js';
import { CLASSIC } from './support.js';

/** The broker locks the queue to take back a link's messages, for a time that grows with the square of their number. */
const MOST_ON_A_LINK = 4000;
const TRIAL_ROUNDS = 3;
/** The end of a full drain may be taken for the end of the next one, but not of the one after that. */
const SHORT_ROUNDS = 2;
/** Each link numbers its own deliveries, so the ids that we hand on also say which link. */
const IDS_PER_LINK = 2 ** 32;
/** What the broker counts against its memory for each message, besides its bytes. */
const OVERHEAD_BYTES = 1024;
const GROUP_ID = propertyIndex('groupId');

/** Receives on one link after another, and keeps them all open until the end. */
export class ChoosingLink extends PagedLink {
  declare protected link: IncomingLink;
  /** A short search ends sooner if it starts with a drain, and a long one makes up for that before it leaves the link. */
  protected override isDeep = false;
  private readonly links: IncomingLink[];
  /** A drain brought messages on these links, so the broker may have assigned them more than they asked for. */
  private readonly drained = new Set<IncomingLink>();
  private onThisLink = 0;
  private sinceDrain = 0;
  /** A message group stays with the link that had its first message. */
  private sawGroup = false;
  private removed = 0;
  private bytes = 0;
  private closing = false;
  private overflowed = false;

  constructor(
    first: IncomingLink,
    context: ClassicContext,
    name: string,
    private readonly source: Terminus,
  ) {
    super(first, context, name, (source.filters?.size ?? 0) > 0);
    this.links = [first];
  }

  override settle(id: number, state: DeliveryState): void {
    const outcome = state.state === 'transactional' ? state.outcome : state;
    if (outcome?.state === 'accepted' || outcome?.state === 'rejected') this.removed++;
    if (outcome?.state === 'rejected') this.noteOutcome(outcome);
    this.links[Math.floor(id / IDS_PER_LINK)]?.settle(id % IDS_PER_LINK, state);
  }

  override setFull(full: boolean): void {
    this.first.setFull(full);
  }

  async close(): Promise<void> {
    try {
      await this.holdTheRest();
    } finally {
      for (const link of this.links) await endLink(link);
    }
  }

  protected override arrive(payload: Buffer, id: number): void {
    this.onThisLink++;
    this.sinceDrain++;
    this.bytes += payload.length + OVERHEAD_BYTES;
    this.sawGroup ||= propertyField(payload, GROUP_ID) !== undefined;
    super.arrive(payload, id < 0 ? id : this.links.lastIndexOf(this.link) * IDS_PER_LINK + id);
  }

  protected override overflow(): void {
    this.overflowed = true;
    super.overflow();
  }

  protected override async round(count: number): Promise<number> {
    const switches = count > 0 && this.isFull && this.isIdle;
    return switches && (await this.switchLink()) ? 1 : super.round(count);
  }

  protected override async drain(count: number): Promise<number> {
    const isFirst = this.onThisLink === 0;
    const got = await super.drain(count);
    if (got > 0 && !isFirst) {
      this.drained.add(this.link);
      this.sinceDrain = 0;
    }
    return got;
  }

  /** Before it believes the end, it goes back to each earlier link that the broker may be keeping messages for. */
  protected override async mayHaveMore(): Promise<boolean> {
    if (this.closing) return false;
    this.drained.delete(this.link);
    const [earlier] = this.drained;
    this.link = earlier ?? this.lastLink;
    return earlier !== undefined || super.mayHaveMore();
  }

  protected override endsWith(waiting: number | undefined): void {
    const why = `${CLASSIC.title} offers only as many messages as fit in its memory at once`;
    if (this.arrived === this.removed) super.endsWith(waiting);
    else if (waiting) {
      const advice = 'raise memoryLimit in its destination policy, or move the messages in front to another queue';
      const what = `${plural(waiting, 'message')} on ${this.name} could not be searched`;
      throw new MessagingError('refused', `${what}: ${why}; ${advice}`);
    } else if (waiting === undefined && this.bytes > HEAVY_BYTES) {
      this.context.log.warn(`more messages may match: ${why}; with --management-url that is checked`);
    }
  }

  private get lastLink(): IncomingLink {
    return this.links.at(-1) ?? this.first;
  }

  /** Messages beyond the credit come with the next credit. So that they come in order, a drained link goes on for a while. */
  private get isFull(): boolean {
    const most = this.closing || this.sinceDrain > 2 * PAGE ? MOST_ON_A_LINK : 2 * MOST_ON_A_LINK;
    return this.onThisLink >= most && !this.sawGroup && this.link === this.lastLink;
  }

  /** Takes one message on a new link. If none comes, the old link goes on, since it may be the exclusive consumer. */
  private async switchLink(): Promise<boolean> {
    const old = this.link;
    const next = await this.context.connection.openReceiver({ source: this.source });
    next.maxMessageBytes = old.maxMessageBytes;
    next.onMessage = old.onMessage;
    next.onOversize = old.onOversize;
    void next.ended.then(({ error }) => error && this.first.open && this.first.finish({ error, closed: true }));
    this.links.push(next);
    this.link = next;
    this.onThisLink = 0;
    this.isDeep = true;
    for (let round = 0; round < TRIAL_ROUNDS; round++) if ((await this.drain(1)) > 0) return true;
    this.links.pop();
    this.link = old;
    await endLink(next);
    return false;
  }

  /**
   * What is given back goes behind all that was given back earlier. So the rest of those is taken too, and all go back
   * together, in order. They are in the broker's memory, so a round that the broker itself cuts short has them all.
   */
  private async holdTheRest(): Promise<void> {
    this.closing = true;
    if (this.overflowed || !this.link.open) return;
    this.onMessage = (): void => {};
    this.maxMessageBytes = Infinity;
    this.setFull(false);
    await this.stopAsking();
    if (!this.isIdle) await this.drain(0);
    if (this.arrived === this.removed) return;
    this.link = this.lastLink;
    for (let short = 0; short < SHORT_ROUNDS; ) {
      if (this.isFull) await this.switchLink();
      short = (await this.drain(MOST_ON_A_LINK)) < MOST_ON_A_LINK ? short + 1 : 0;
    }
  }
}
