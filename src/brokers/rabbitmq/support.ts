import type { MessagingError } from '../../support/errors.js';
import { type Support, unsupported } from '../features.js';

export const TITLE = 'RabbitMQ';

const LACKS: Support['lacks'] = {
  browse: 'it would consume the messages; bind a second queue to their exchange and drain that',
  selector: 'route by subject through a topic exchange, or by property through a headers exchange',
  filter: 'route by subject through a topic exchange',
  xml: 'use a topic or headers exchange',
  lvq: 'give each key a ring queue that holds one message',
  sorted: 'use a priority queue (x-qpid-priorities)',
  capacity: "limit the queue with qpid.max_size and the policy 'reject'",
  nondestructive: 'give each reader a durable subscription to a topic',
};

export const RABBITMQ_3: Support = { title: `${TITLE} 3`, lacks: LACKS };
export const RABBITMQ_4: Support = { title: `${TITLE} 4`, lacks: LACKS };

export function needsManagement(what: string): MessagingError {
  const fix = "name its HTTP API with --management-url or $QPID_MANAGEMENT_URL, such as 'http://HOST:15672'";
  return unsupported(TITLE, `${what} over AMQP 1.0`, fix);
}

export function streamRefusal(name: string): MessagingError {
  const fix = 'bind a classic or quorum queue to the same exchange, or use a stream client';
  return unsupported(TITLE, `draining the stream ${name} as a queue`, fix);
}
