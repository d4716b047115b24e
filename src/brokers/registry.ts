import type { Peer } from '../amqp/client.js';
import { MessagingError } from '../support/errors.js';
import { suggest } from '../support/suggest.js';
import { activemq } from './activemq/dialect.js';
import { artemis } from './artemis/dialect.js';
import { brokerJ } from './broker-j/dialect.js';
import type { Dialect } from './dialect.js';
import { plain } from './plain.js';
import { qpidd } from './qpidd/dialect.js';
import { rabbitmq3, rabbitmq4 } from './rabbitmq/dialect.js';

export const DIALECTS: readonly Dialect[] = [qpidd, brokerJ, artemis, rabbitmq3, rabbitmq4, activemq, plain];

export function recognise(peer: Peer): Dialect {
  return DIALECTS.find((dialect) => dialect.recognises(peer)) ?? plain;
}

export function dialectNamed(name: string): Dialect {
  const dialect = DIALECTS.find((known) => known.name === name);
  if (dialect !== undefined) return dialect;
  const names = DIALECTS.map((known) => known.name);
  throw new MessagingError('input', `unknown dialect '${name}'; ${suggest(name, names)}`);
}
