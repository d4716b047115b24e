import { deferred } from '../support/async.js';
import { MessagingError } from '../support/errors.js';
import type { LinkFlow } from './frames.js';
import { AmqpError, type Condition, decodeCondition } from './outcomes.js';
import type { Fields } from './performatives.js';
import type { EngineLink } from './rhea-internals.js';
import type { LinkEnd, Session, SessionLink, Waiter } from './session.js';
import { decodeAttach, type LinkSpec } from './terminus.js';
import { Unsettled } from './unsettled.js';

export type { LinkEnd };

export const linkClosed = (): MessagingError => new MessagingError('refused', 'the link was closed');

/** The life of a link, from attach to detach. */
export abstract class Link implements SessionLink {
  abstract readonly sending: boolean;
  /** The peer's attach. */
  remote: LinkSpec = {};
  /** Called once, after the waiters of unsettled messages were told. */
  onEnd: (end: LinkEnd) => void = () => {};
  /** Set once the link has ended. */
  end: LinkEnd | undefined;
  readonly handle: number;
  readonly endpoint: EngineLink;
  readonly unsettled = new Unsettled<Waiter>();
  readonly unsent: Waiter[] = [];
  detaching = false;
  /** Further links can be attached on it, for as long as one of its links lives. */
  readonly session: Session;
  private readonly attachment = deferred();
  private readonly ending = deferred<LinkEnd>();
  private isAttached = false;

  constructor(session: Session, endpoint: EngineLink) {
    this.session = session;
    this.endpoint = endpoint;
    this.handle = endpoint.local.handle;
    session.links.add(this);
  }

  get attached(): Promise<void> {
    return this.attachment.promise;
  }

  get ended(): Promise<LinkEnd> {
    return this.ending.promise;
  }

  get open(): boolean {
    return !this.detaching && this.end === undefined;
  }

  /** Ends the link for good. Resolves when the peer has answered, and so has read all that we sent before. */
  close(error?: Condition): Promise<LinkEnd> {
    return this.leave(() => this.endpoint.close(error));
  }

  /** Like `close`, but a durable subscription lives on. */
  detach(): Promise<LinkEnd> {
    return this.leave(() => this.endpoint.detach());
  }

  private leave(tell: () => void): Promise<LinkEnd> {
    if (this.open) {
      this.detaching = true;
      this.session.host.throttle(this, false);
      this.session.dropBacklog(this);
      tell();
      this.session.host.engine.run();
    }
    return this.ended;
  }

  /** The peer's terminus of the link: a refusal is an attach without it, followed by a detach. */
  protected abstract get remoteTerminus(): unknown;
  abstract onFlow(flow: LinkFlow): void;
  onResume(): void {}

  onAttach(attach: Fields<'attach'>): void {
    this.remote = decodeAttach(attach);
    this.session.linksByRemoteHandle.set(attach.number('handle') ?? 0, this);
    this.isAttached = this.remoteTerminus !== undefined;
    if (this.isAttached) this.attachment.resolve();
  }

  onDetach(detach: Fields<'detach'>): void {
    const closed = detach.flag('closed');
    const condition = decodeCondition(detach.composite('error'));
    const what = this.isAttached ? 'the broker closed the link' : 'the broker refused the link';
    let error: MessagingError | undefined = condition && new AmqpError(what, condition);
    if (!this.detaching) error ??= new MessagingError('refused', `${what} and gave no reason`);
    void (closed ? this.close() : this.detach());
    this.session.linksByRemoteHandle.delete(detach.number('handle') ?? 0);
    this.session.host.engine.removeLink(this.endpoint);
    this.finish({ error, closed });
  }

  finish(end: LinkEnd): void {
    if (this.end !== undefined) return;
    this.end = end;
    const error = end.error ?? linkClosed();
    this.session.host.throttle(this, false);
    this.session.remove(this, { state: 'lost', error });
    this.attachment.reject(error);
    this.abandon(error);
    this.onEnd(end);
    this.ending.resolve(end);
  }

  /** Fails whatever still waits on the link. */
  protected abandon(_error: MessagingError): void {}
}
