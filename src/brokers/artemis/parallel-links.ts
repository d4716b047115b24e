import type { LinkEnd } from '../../amqp/link.js';
import type { Enlistment, OutgoingLink } from '../../amqp/outgoing.js';
import type { Waiter } from '../../amqp/session.js';
import { deferred } from '../../support/async.js';
import { SenderLinkWrapper } from '../link-wrapper.js';
import { endLink } from '../links.js';

const FURTHER_LINKS = 3;

/**
 * Artemis gives each link credit for some 700 messages a round trip, which leaves a distant broker idle. So once the
 * first link has used its credit up, this attaches more on the same session, and sends on whichever has some.
 *
 * The order holds because the broker routes a session's messages in the order of their frames. While it writes a large
 * message to disk, it stops reading for the whole connection.
 */
export class ParallelLinks extends SenderLinkWrapper<OutgoingLink> {
  private readonly links: OutgoingLink[] = [];
  private current: OutgoingLink;
  private keepsToOne = false;
  private attaching: Promise<unknown> | undefined;
  private readonly ending = deferred<LinkEnd>();

  constructor(
    first: OutgoingLink,
    private readonly attachAnother: () => Promise<OutgoingLink>,
  ) {
    super(first);
    this.current = first;
    this.add(first);
  }

  /** Resolves when any of the links ends. */
  override get ended(): Promise<LinkEnd> {
    return this.ending.promise;
  }

  override get sendable(): boolean {
    return this.current.sendable || (!this.keepsToOne && this.links.some(({ sendable }) => sendable));
  }

  override enlist(transaction: Enlistment): void {
    this.keepsToOne = true;
    this.current.enlist(transaction);
  }

  override send(payload: Buffer, waiter?: Waiter): void {
    if (!this.keepsToOne && !this.current.sendable) {
      this.current = this.links.find(({ sendable }) => sendable) ?? this.current;
    }
    this.current.send(payload, waiter);
    if (this.current.credit === 0 && !this.keepsToOne) this.attaching ??= this.attachFurther();
  }

  async close(): Promise<void> {
    this.keepsToOne = true;
    await this.attaching;
    await Promise.all(this.links.map((link) => endLink(link)));
  }

  /** A link that the broker refuses is done without. */
  private attachFurther(): Promise<unknown> {
    return Promise.allSettled(
      Array.from({ length: FURTHER_LINKS }, async () => {
        this.add(await this.attachAnother());
        this.onCredit();
      }),
    );
  }

  private add(link: OutgoingLink): void {
    this.links.push(link);
    link.onCredit = (): void => this.onCredit();
    void link.ended.then((end) => {
      this.keepsToOne = true;
      this.ending.resolve(end);
    });
  }
}
