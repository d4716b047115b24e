import type { ClientConnection, Peer } from '../amqp/client.js';
import { printPlace } from '../connection/print.js';
import type { ConnectionSettings, Endpoint } from '../connection/types.js';
import { isPlainMap } from '../support/plain.js';

/** The brokers to try after a loss: the next one first, and the one that was lost last. */
export function nextBrokers(
  { endpoints, failover }: ConnectionSettings,
  { endpoint, peer }: ClientConnection,
): Endpoint[] {
  const at = endpoints.map(printPlace).indexOf(printPlace(endpoint));
  const lost = endpoints[at] ?? endpoint;
  const offered = failover.learnServers ? offeredServers(peer, lost) : [];
  const all = [...offered, ...endpoints.slice(at + 1), ...endpoints.slice(0, Math.max(at, 0)), lost];
  return [...new Map(all.map((each) => [printPlace(each), each])).values()];
}

/** The broker's `failover-server-list`. Each is reached as the broker itself was, so TLS is never given up. */
function offeredServers({ properties }: Peer, like: Endpoint): Endpoint[] {
  const list = properties['failover-server-list'];
  return (Array.isArray(list) ? list : []).filter(isPlainMap).flatMap((server) => {
    const host = server['network-host'] ?? server.hostname;
    const port = Number(server.port ?? like.port);
    if (typeof host !== 'string' || !Number.isInteger(port) || port < 1 || port > 65535) return [];
    return [{ ...like, host, port, secure: like.secure || server.scheme === 'amqps' }];
  });
}
