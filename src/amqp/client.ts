import type { Socket } from 'node:net';
import type { Endpoint } from '../connection/types.js';
import { deadline, deferred } from '../support/async.js';
import { MessagingError } from '../support/errors.js';
import type { PlainMap } from '../support/plain.js';
import { uniqueId } from '../support/uuid.js';
import { AmqpConnection } from './connection.js';
import type { EngineOptions } from './engine.js';
import { explainGreeting, isAmqp10, NoSaslError } from './greeting.js';
import { IncomingLink } from './incoming.js';
import type { Link } from './link.js';
import { OutgoingLink } from './outgoing.js';
import type { Fields } from './performatives.js';
import type { EngineLink } from './rhea-internals.js';
import { chooseMechanism, explainRefusal, withoutScram } from './sasl.js';
import { Session } from './session.js';
import { explainSocketError, openSocket } from './socket.js';
import type { LinkSpec } from './terminus.js';

/** What the broker said of itself. */
export interface Peer {
  readonly containerId: string;
  readonly properties: PlainMap;
  readonly offeredCapabilities: readonly string[];
}

export interface ClientOptions extends Pick<EngineOptions, 'containerId' | 'hostname' | 'properties'> {
  readonly signal?: AbortSignal | undefined;
}

const ALL_OUTCOMES = ['accepted', 'rejected', 'released', 'modified'].map((name) => `amqp:${name}:list`);

/** A connection to a broker. Each link has a session of its own, since some brokers end the session on any error. */
export class ClientConnection extends AmqpConnection {
  peer: Peer = { containerId: '', properties: {}, offeredCapabilities: [] };
  /** The SASL mechanism in use. */
  mechanism: string | undefined;
  readonly endpoint: Endpoint;
  private readonly opening = deferred();
  private expectsSasl: boolean;
  private isLoggedIn: boolean;

  static async open(endpoint: Endpoint, options: ClientOptions): Promise<ClientConnection> {
    try {
      return await ClientConnection.attempt(endpoint, options, true);
    } catch (error) {
      const other = withoutScram(error, endpoint);
      if (other !== undefined) return ClientConnection.attempt(other, options, true).catch(() => Promise.reject(error));
      const anonymous = endpoint.username === undefined && (endpoint.mechanisms?.includes('ANONYMOUS') ?? true);
      if (!(error instanceof NoSaslError && anonymous)) throw error;
      return ClientConnection.attempt(endpoint, options, false);
    }
  }

  private static async attempt(endpoint: Endpoint, options: ClientOptions, sasl: boolean): Promise<ClientConnection> {
    const connection = new ClientConnection(await openSocket(endpoint), endpoint, options, sasl);
    const { connectTimeoutMs } = endpoint;
    const abort = (): void => connection.destroy();
    options.signal?.addEventListener('abort', abort);
    if (options.signal?.aborted) abort();
    try {
      await deadline(connection.opening.promise, connectTimeoutMs, () => {
        return new MessagingError('connection', `no answer within ${connectTimeoutMs} ms`);
      });
      return connection;
    } catch (error) {
      abort();
      throw error;
    } finally {
      options.signal?.removeEventListener('abort', abort);
    }
  }

  private constructor(socket: Socket, endpoint: Endpoint, options: ClientOptions, sasl: boolean) {
    super(socket, { ...options, idleTimeoutMs: endpoint.heartbeatMs });
    this.endpoint = endpoint;
    this.expectsSasl = sasl;
    this.isLoggedIn = !sasl;
    void this.ended.then(() => this.opening.reject(this.failure));
    const start = (): void =>
      this.engine.startClient(
        sasl
          ? {
              choose: async (offered) => {
                const mechanism = await chooseMechanism(offered, endpoint);
                this.mechanism = mechanism.name;
                const finish = (additional: Buffer | undefined): void => {
                  mechanism.finish(additional);
                  this.isLoggedIn = true;
                };
                return { ...mechanism, finish };
              },
              refused: (code) => explainRefusal(code, this.mechanism, endpoint),
            }
          : undefined,
      );
    // Nothing is written before a TLS peer has been verified.
    socket.once(endpoint.secure ? 'secureConnect' : 'connect', start);
  }

  /** Resolves once the broker has attached its end. The source lists every outcome, so that a refusal names itself. */
  openSender(spec: LinkSpec): Promise<OutgoingLink> {
    return this.attach(OutgoingLink, true, { presettled: false, source: { outcomes: ALL_OUTCOMES }, ...spec });
  }

  /** Resolves once the broker has attached its end. The link has no credit yet. */
  openReceiver(spec: LinkSpec): Promise<IncomingLink> {
    return this.attach(IncomingLink, false, { presettled: false, target: {}, ...spec });
  }

  private async attach<T extends Link>(
    Kind: new (on: Session, link: EngineLink) => T,
    sending: boolean,
    spec: LinkSpec,
  ): Promise<T> {
    if (this.failure !== undefined) throw this.failure;
    const session = new Session(this, this.engine.beginSession());
    this.sessions.set(session.endpoint, session);
    const name = spec.name ?? uniqueId();
    const link = new Kind(session, this.engine.createLink(session.endpoint, sending));
    this.engine.attach(link.endpoint, { ...spec, name });
    void link.ended.then(() => {
      if (this.failure === undefined) session.endpoint.end();
    });
    await link.attached;
    return link;
  }

  protected override onHeader(header: Buffer): void {
    if (!isAmqp10(header)) throw explainGreeting(header);
    if (this.expectsSasl && header[4] === 0) throw new NoSaslError();
    this.expectsSasl = false;
    super.onHeader(header);
  }

  protected onOpen(open: Fields): void {
    if (!this.isLoggedIn)
      throw new MessagingError('security', 'the broker skipped the login, so it may be an impostor');
    this.peer = { containerId: open.text(0) ?? '', offeredCapabilities: open.symbols(7), properties: open.map(9) };
    // This property announces a close frame that carries the reason.
    if (this.peer.properties['amqp:connection-establishment-failed'] === undefined) this.opening.resolve();
  }

  protected onAttach(session: Session, attach: Fields): void {
    for (const link of session.links) link.onAttach(attach);
  }

  protected override explainLoss(error: Error | undefined): MessagingError {
    if (error !== undefined) return explainSocketError(error, this.endpoint);
    const hint = this.wire.greeted || this.endpoint.secure ? '' : ' with no greeting; if it expects TLS, use amqps://';
    return new MessagingError('connection', `the broker hung up${hint}`);
  }
}
