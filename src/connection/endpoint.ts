import { MessagingError } from '../support/errors.js';
import type { Options, Warn } from './options.js';
import { printPlace } from './print.js';
import { credentials, mechanisms, namesTlsFiles, tlsSettings } from './security.js';
import type { BrokerUrl, Endpoint } from './types.js';
import { defaultPort, readUrl } from './url.js';

const CONNECT_TIMEOUT_MS = 30_000;
const HEARTBEAT_SECONDS = 30;

/** A broker with every option that applies to it. */
export interface Candidate {
  readonly broker: BrokerUrl<number | null>;
  readonly options: Options;
}

/** Puts the sandbox in the place of `vm://:1`, or drops that entry when there is none. */
export function placeSandbox(candidates: readonly Candidate[], env: NodeJS.ProcessEnv): Candidate[] {
  const placed = candidates.flatMap((candidate): Candidate[] => {
    if (candidate.broker.transport.toLowerCase() !== 'vm') return [candidate];
    const sandboxes = env.QPID_SANDBOX ? readUrl(env.QPID_SANDBOX).brokers : [];
    return sandboxes.map((broker) => ({ ...candidate, broker }));
  });
  if (placed.length > 0) return placed;
  throw new MessagingError(
    'connection',
    'vm://:1 names the sandbox that a command runs in, and this one runs in none; use qpid-sandbox -- COMMAND',
  );
}

function isSecure({ broker, options }: Candidate): boolean {
  const transport = broker.transport.toLowerCase();
  if (transport === 'tcp') return options.ssl ?? false;
  if (transport !== 'ssl' && transport !== 'tls') {
    throw new MessagingError('input', `the transport ${transport} is not supported; use tcp or ssl`);
  }
  if (options.ssl === false) {
    throw new MessagingError('input', "the broker URL asks for TLS but ssl='false' forbids it; drop one of the two");
  }
  return true;
}

export function toEndpoint(candidate: Candidate, retries: number, env: NodeJS.ProcessEnv, warn: Warn): Endpoint {
  const { broker, options } = candidate;
  if (broker.host === '') throw new MessagingError('input', 'bad broker URL: a broker has no host name');
  if (broker.port === 0) throw new MessagingError('input', 'bad broker URL: a port must be from 1 to 65535');
  const secure = isSecure(candidate);
  return {
    host: broker.host,
    port: broker.port ?? defaultPort(secure),
    secure,
    tls: tlsSettings(options),
    ...credentials(options, env),
    mechanisms: mechanisms(options, warn),
    connectTimeoutMs: options.connecttimeout ?? CONNECT_TIMEOUT_MS,
    heartbeatMs: Math.round((options.heartbeat ?? HEARTBEAT_SECONDS) * 1000),
    noDelay: options.tcp_nodelay ?? true,
    retries,
    retryDelayMs: options.connectdelay ?? 0,
  };
}

/**
 * Whoever names certificates expects TLS, so a connection without it is refused. It only draws a warning when the
 * clear text is plainly meant: by `ssl='false'`, by a list that has TLS brokers too, or by a Java URL's own stores,
 * with which the Java client also goes in the clear.
 */
export function checkClearText(candidates: readonly Candidate[], isMeant: boolean, warn: Warn): void {
  const isMixed = candidates.some(isSecure);
  for (const candidate of candidates) {
    if (isSecure(candidate) || !namesTlsFiles(candidate.options)) continue;
    const complaint = `TLS certificates are given, but the connection to ${printPlace(candidate.broker)} does not use TLS`;
    const advice = "use amqps:// or ssl='true'";
    if (!isMeant && !isMixed && candidate.options.ssl !== false) {
      throw new MessagingError('input', `${complaint}; ${advice}, or say ssl='false' to go in the clear`);
    }
    warn(`${complaint}; to encrypt it, ${advice}`);
  }
}
