// Finds what a name stands for before attaching to it, since the broker would create whatever a link asks for.
import type { NodeType } from '../../address/types.js';
import type { ClientConnection } from '../../amqp/client.js';
import { ACCEPTED, AmqpError } from '../../amqp/outcomes.js';
import { decodeHead, tryDecode } from '../../message/decode.js';
import { described, lookUp, text } from '../../message/value.js';
import { missingNode, SELECTOR_FILTER } from '../links.js';

const ADVISORY_BATCH = 100;
const ADVISORY_PREFIX = 'ActiveMQ.Advisory.';

/**
 * Over AMQP, the advisories about destinations do not carry their names. But a consumer on a list of destinations, here
 * a list of one, creates none of them, and the advisory about it counts the consumers of those that exist.
 * Undefined when advisories are off, or the account may not read.
 */
async function exists(connection: ClientConnection, name: string, type: NodeType): Promise<boolean | undefined> {
  const advisories = `topic://${ADVISORY_PREFIX}Consumer.${type === 'queue' ? 'Queue' : 'Topic'}.${name}&sbquo;`;
  const filters = new Map([['jms-selector', described(SELECTOR_FILTER, text('1 = 0'))]]);
  const watching = connection.openReceiver({ source: { address: advisories } });
  const probing = connection.openReceiver({ source: { address: `${type}://${name},`, filters } });
  try {
    const [watcher] = await Promise.all([watching, probing]);
    let found: boolean | undefined;
    watcher.onMessage = (payload, id): void => {
      const count = lookUp(tryDecode(payload, decodeHead)?.properties, 'consumerCount');
      if (count !== undefined) found ||= Number(count.value) > 0;
      watcher.settle(id, ACCEPTED);
    };
    // Others who ask about the same name at this moment are announced here too.
    while ((await watcher.fetch(ADVISORY_BATCH)) === ADVISORY_BATCH && !found);
    return found;
  } catch (error) {
    if (error instanceof AmqpError && connection.failure === undefined) return undefined;
    throw error;
  } finally {
    await Promise.allSettled([watching, probing].map(async (link) => (await link).close()));
  }
}

/** The node's type, where a queue wins; undefined when the broker does not say. Fails if the node is missing. */
export async function findType(
  connection: ClientConnection,
  name: string,
  stated: NodeType | undefined,
): Promise<NodeType | undefined> {
  if (name.startsWith(ADVISORY_PREFIX)) return 'topic';
  let unknown = false;
  for (const type of stated === undefined ? (['queue', 'topic'] as const) : [stated]) {
    const found = await exists(connection, name, type);
    if (found) return type;
    unknown ||= found === undefined;
  }
  if (unknown) return stated;
  throw missingNode(name, stated);
}
