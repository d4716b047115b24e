import type { Endpoint } from '../connection/types.js';
import { deadline, deferred, onAbort } from '../support/async.js';
import { codeOf, MessagingError } from '../support/errors.js';
import type { PlainMap } from '../support/plain.js';
import { uniqueId } from '../support/uuid.js';
import { AmqpConnection } from './connection.js';
import type { EngineOptions } from './engine.js';
import { explainGreeting, isAmqp10, NoSaslError, UnansweredOpenError } from './greeting.js';
import { IncomingLink } from './incoming.js';
import type { Link } from './link.js';
import { OutgoingLink } from './outgoing.js';
import type { Fields } from './performatives.js';
import type { EngineLink } from './rhea-internals.js';
import { chooseMechanism, explainRefusal, withoutScram } from './sasl.js';
import { Session } from './session.js';
import { explainSocketError, openTransport } from './socket.js';
import type { LinkSpec } from './terminus.js';
import type { Transport } from './transport.js';

/** What the broker said of itself. */
export interface Peer {
  readonly containerId: string;
  readonly properties: PlainMap;
  readonly offeredCapabilities: readonly string[];
  /** The SASL mechanisms that it offered. */
  readonly mechanisms?: readonly string[];
}

export interface ClientOptions extends Pick<EngineOptions, 'containerId' | 'hostname' | 'properties'> {
  readonly signal?: AbortSignal | undefined;
  /** A better `hostname`, going by the SASL mechanisms that the broker offers. */
  hostnameFor?(mechanisms: readonly string[]): string | undefined;
  warn?(text: string): void;
}

const ALL_OUTCOMES = ['accepted', 'rejected', 'released', 'modified'].map((name) => `amqp:${name}:list`);

/** From this round trip on, waiting for the network costs more than the work at either end. */
const DISTANT_MS = 10;

const UNRELIABLE = 'to take them all the same, add {link: {reliability: unreliable}} to the address';

/**
 * A connection to a broker. Some brokers end the session on any error, so each link has a session of its own unless it
 * is given one. A session ends with its last link.
 */
export class ClientConnection extends AmqpConnection {
  peer: Peer = { containerId: '', properties: {}, offeredCapabilities: [] };
  /** The SASL mechanism in use. */
  mechanism: string | undefined;
  /** What our open frame names. */
  hostname: string | undefined;
  readonly endpoint: Endpoint;
  private readonly opening = deferred();
  private readonly options: ClientOptions;
  private shared: Session | undefined;
  private expectsSasl: boolean;
  private isLoggedIn: boolean;
  private isAnswered = false;
  private readonly startedAt = performance.now();
  private quickestAnswerMs = Infinity;

  static async open(endpoint: Endpoint, options: ClientOptions): Promise<ClientConnection> {
    if (endpoint.skipsSasl) return ClientConnection.attempt(endpoint, options, false);
    try {
      return await ClientConnection.attempt(endpoint, options, true);
    } catch (error) {
      const other = withoutScram(error, endpoint);
      if (other !== undefined) return ClientConnection.attempt(other, options, true).catch(() => Promise.reject(error));
      const anonymous =
        (endpoint.username ?? endpoint.token) === undefined && (endpoint.mechanisms?.includes('ANONYMOUS') ?? true);
      if (!(error instanceof NoSaslError && anonymous)) throw error;
      return ClientConnection.attempt(endpoint, options, false);
    }
  }

  private static async attempt(endpoint: Endpoint, options: ClientOptions, sasl: boolean): Promise<ClientConnection> {
    const { connectTimeoutMs, token } = endpoint;
    // A command may take long to give the token, and a broker does not wait long for a login.
    const login = sasl ? { ...endpoint, ...(token && { password: await token.read(options.signal) }) } : undefined;
    const givenUp = new AbortController();
    const stopListening = onAbort(options.signal, () => givenUp.abort());
    const opening = openTransport(endpoint, givenUp.signal, (transport) => {
      const connection = new ClientConnection(transport, endpoint, options, login);
      onAbort(givenUp.signal, () => connection.destroy());
      return connection.opening.promise.then(() => connection);
    });
    try {
      return await deadline(opening, connectTimeoutMs, () => {
        return new MessagingError('connection', `no answer within ${connectTimeoutMs} ms`);
      });
    } catch (error) {
      givenUp.abort();
      throw error;
    } finally {
      stopListening();
    }
  }

  /** A second connection to the same broker, with the same login. */
  another(containerId: string): Promise<ClientConnection> {
    return ClientConnection.open(this.endpoint, { ...this.options, containerId });
  }

  private constructor(transport: Transport, endpoint: Endpoint, options: ClientOptions, login: Endpoint | undefined) {
    super(transport, { ...options, idleTimeoutMs: endpoint.heartbeatMs });
    this.endpoint = endpoint;
    this.options = options;
    this.hostname = options.hostname;
    this.expectsSasl = login !== undefined;
    this.isLoggedIn = login === undefined;
    void this.ended.then(() => this.opening.reject(this.failure));
    this.engine.startClient(
      login
        ? {
            choose: async (offered) => {
              const mechanism = await chooseMechanism(offered, login);
              this.mechanism = mechanism.name;
              this.peer = { ...this.peer, mechanisms: offered };
              this.hostname = options.hostnameFor?.(offered) ?? options.hostname;
              const finish = (additional: Buffer | undefined): void => {
                mechanism.finish(additional);
                this.isLoggedIn = true;
              };
              return { ...mechanism, finish };
            },
            hostname: () => this.hostname,
            refused: (code) => explainRefusal(code, this.mechanism, endpoint),
          }
        : undefined,
    );
  }

  /** Whether the broker's protocol header, and each of its attach frames, took a long round trip to come. */
  get isDistant(): boolean {
    return this.quickestAnswerMs >= DISTANT_MS;
  }

  private noteAnswer(askedAt: number): void {
    this.quickestAnswerMs = Math.min(this.quickestAnswerMs, performance.now() - askedAt);
  }

  /** A session for several links to share. A sender and a receiver on it may have the same name. */
  beginSession(): Session {
    if (this.failure !== undefined) throw this.failure;
    const session = new Session(this, this.engine.beginSession());
    this.sessions.set(session.endpoint, session);
    return session;
  }

  /** From now on, links that are given no session share one, which outlives them. Resolves once the broker has begun it. */
  async shareSession(session?: Session): Promise<Session> {
    const shared = session ?? this.defaultSession();
    this.shared = shared;
    await shared.begun.promise;
    return shared;
  }

  private defaultSession(): Session {
    if (this.shared?.failure !== undefined) this.shared = this.beginSession();
    return this.shared ?? this.beginSession();
  }

  /** Resolves once the broker has attached its end. The source lists every outcome, so that a refusal names itself. */
  openSender(spec: LinkSpec, session?: Session): Promise<OutgoingLink> {
    return this.attach(OutgoingLink, true, { presettled: false, source: { outcomes: ALL_OUTCOMES }, ...spec }, session);
  }

  /** Resolves once the broker has attached its end. The link has no credit yet. */
  async openReceiver(spec: LinkSpec, session?: Session): Promise<IncomingLink> {
    const link = await this.attach(IncomingLink, false, { presettled: false, target: {}, ...spec }, session);
    if (!spec.acknowledges) return link;
    const risk = 'so one that is not handed on is lost';
    if (link.remote.presettled) {
      // Closing would end a durable subscription.
      await (spec.source?.durable || spec.source?.timeout ? link.detach() : link.close());
      throw new MessagingError(
        'unsupported',
        `the broker would settle each message as it sends it, ${risk}; ${UNRELIABLE}`,
      );
    }
    link.onPresettled = (): void => this.options.warn?.(`the broker settles messages as it sends them, ${risk}`);
    return link;
  }

  private async attach<T extends Link>(
    Kind: new (on: Session, link: EngineLink) => T,
    sending: boolean,
    spec: LinkSpec,
    session: Session = this.defaultSession(),
  ): Promise<T> {
    if (session.failure !== undefined) throw session.failure;
    const name = spec.name ?? uniqueId();
    const link = new Kind(session, this.engine.beginLink(session.endpoint, name, sending));
    this.engine.attach(link.endpoint, { ...spec, name });
    void link.ended.then(() => {
      if (session.failure !== undefined || session.links.size > 0 || session === this.shared) return;
      session.failure = new MessagingError('refused', 'the session has ended with its last link');
      session.endpoint.end();
    });
    const askedAt = performance.now();
    await link.attached;
    this.noteAnswer(askedAt);
    return link;
  }

  protected override onHeader(header: Buffer): void {
    if (!isAmqp10(header)) throw explainGreeting(header);
    if (this.expectsSasl && header[4] === 0) throw new NoSaslError();
    this.expectsSasl = false;
    this.noteAnswer(this.startedAt);
    super.onHeader(header);
  }

  protected onOpen(open: Fields<'open'>): void {
    if (!this.isLoggedIn)
      throw new MessagingError('security', 'the broker skipped the login, so it may be an impostor');
    this.isAnswered = true;
    this.peer = {
      ...this.peer,
      containerId: open.text('containerId') ?? '',
      offeredCapabilities: open.symbols('offeredCapabilities'),
      properties: open.map('properties'),
    };
    // This property announces a close frame that carries the reason.
    if (this.peer.properties['amqp:connection-establishment-failed'] === undefined) this.opening.resolve();
  }

  protected onAttach(session: Session, attach: Fields<'attach'>): void {
    const endpoint = session.endpoint.remote.handles[attach.number('handle') ?? -1];
    [...session.links].find((link) => link.endpoint === endpoint)?.onAttach(attach);
  }

  protected override explainLoss(error: Error | undefined): MessagingError {
    const isHangUp = error === undefined || codeOf(error) === 'ECONNRESET';
    if (isHangUp && this.isLoggedIn && this.mechanism !== undefined && !this.isAnswered)
      return new UnansweredOpenError();
    if (error !== undefined) return explainSocketError(error, this.endpoint);
    const hint = this.wire.greeted || this.endpoint.secure ? '' : ' with no greeting; if it expects TLS, use amqps://';
    return new MessagingError('connection', `the broker hung up${hint}`);
  }
}
