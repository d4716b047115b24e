import type { Endpoint } from '../connection/types.js';
import { MessagingError } from '../support/errors.js';

/** The client's side of one SASL exchange. Each step throws a `security` error when the broker's part is wrong. */
export interface SaslMechanism {
  readonly name: string;
  initial(): Buffer | undefined;
  respond(challenge: Buffer): Buffer;
  /** The broker has reported success, perhaps with last data to check. */
  finish(additional: Buffer | undefined): void;
}

function oneStep(name: string, response: string): SaslMechanism {
  return { name, initial: () => Buffer.from(response), respond: () => Buffer.from(response), finish() {} };
}

export async function chooseMechanism(offered: readonly string[], endpoint: Endpoint): Promise<SaslMechanism> {
  const { username, password = '' } = endpoint;
  const wanted = username === undefined ? 'ANONYMOUS' : 'PLAIN';
  if (!offered.includes(wanted)) throw new MessagingError('security', `the broker offers ${offered.join(', ')}`);
  return oneStep(wanted, username === undefined ? 'anonymous' : `\0${username}\0${password}`);
}

/** The error for a SASL outcome other than 0 (AMQP 1.0, part 5.3.3.6). */
export function explainRefusal(code: number, mechanism: string | undefined, endpoint: Endpoint): MessagingError {
  if (code === 4) return new MessagingError('connection', 'the broker cannot check credentials at the moment');
  const who = endpoint.username === undefined ? 'with no user name' : `for user '${endpoint.username}'`;
  return new MessagingError('security', `authentication failed ${who} (${mechanism}); check the user and password`);
}
