import { connect, type Socket } from 'node:net';
import type { Endpoint } from '../connection/types.js';
import { codeOf, MessagingError } from '../support/errors.js';

/** Starts connecting. The socket reports the result with `connect` or `secureConnect`, or with `error`. */
export async function openSocket(endpoint: Endpoint): Promise<Socket> {
  if (endpoint.secure) throw new MessagingError('security', 'TLS is not available');
  return connect({ host: endpoint.host, port: endpoint.port, noDelay: endpoint.noDelay, autoSelectFamily: true });
}

const REASONS: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'the connection was reset',
  EPIPE: 'the connection was reset',
  ENOTFOUND: 'no such host',
  EAI_AGAIN: 'the host name could not be looked up',
  ETIMEDOUT: 'timed out',
  EHOSTUNREACH: 'no route to the host',
  ENETUNREACH: 'the network is unreachable',
};

export function explainSocketError(error: Error, _endpoint: Endpoint): MessagingError {
  return new MessagingError('connection', REASONS[codeOf(error) ?? ''] ?? error.message, { cause: error });
}
