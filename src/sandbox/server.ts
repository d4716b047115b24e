import { once } from 'node:events';
import { type AddressInfo, createServer, type Server } from 'node:net';
import type { ServerConnection } from '../amqp/server.js';
import { deferred } from '../support/async.js';
import { codeOf, MessagingError, messageOf } from '../support/errors.js';
import { type Log, silentLog } from '../support/log.js';
import { Broker } from './broker.js';
import { serve } from './links/serve.js';
import { startAgent } from './qmf/agent.js';
import { Memory } from './queue/memory.js';
import { type InitialTopology, loadTopology } from './topology.js';

const HOST = '127.0.0.1';

export interface SandboxOptions {
  /** 0, the default, takes a free port. */
  readonly port?: number | undefined;
  readonly topology?: InitialTopology | undefined;
  /** The bytes that all queues together may hold; half of the machine's memory unless given. */
  readonly memoryBytes?: number | undefined;
  readonly log?: Log | undefined;
}

export interface Sandbox {
  readonly port: number;
  /** `127.0.0.1:PORT`. */
  readonly url: string;
  /** Resolves once it has stopped, by `close` or by a management request. */
  readonly stopped: Promise<void>;
  /** Ends every connection and forgets every message. Safe to call twice. */
  close(): Promise<void>;
}

async function listen(server: Server, port: number): Promise<number> {
  try {
    await once(server.listen(port, HOST), 'listening');
    return (server.address() as AddressInfo).port;
  } catch (error) {
    const reason = codeOf(error) === 'EADDRINUSE' ? 'another program has that port' : messageOf(error);
    const advice = 'choose another with --port N, or a free one with --port 0';
    throw new MessagingError('refused', `cannot listen on ${HOST}:${port}: ${reason}; ${advice}`, { cause: error });
  }
}

/** Starts an in-memory broker on loopback. */
export async function startSandbox(options: SandboxOptions = {}): Promise<Sandbox> {
  const { log = silentLog } = options;
  const broker = new Broker(new Memory(options.memoryBytes), log);
  if (options.topology !== undefined) loadTopology(broker, options.topology);
  const connections = new Map<string, ServerConnection>();
  const server = createServer();
  const port = await listen(server, options.port ?? 0);
  const url = `${HOST}:${port}`;
  let accepted = 0;
  server.on('error', (error) => log.warn(`cannot accept a connection: ${error.message}`));
  server.on('connection', (socket) => {
    // A client that has already gone has no port.
    const address = `qpid.${url}-${HOST}:${socket.remotePort ?? `gone-${accepted++}`}`;
    const connection = serve(socket, broker);
    connections.set(address, connection);
    log.debug(`${address} connected`);
    void connection.ended.then(() => {
      connections.delete(address);
      log.debug(`${address} ended: ${connection.failure?.message}`);
    });
  });

  const stopped = deferred();
  const close = (): Promise<void> => {
    if (server.listening) server.close(() => stopped.resolve());
    for (const connection of connections.values()) {
      void connection.close({ condition: 'amqp:connection:forced', description: 'the sandbox has stopped' });
      connection.destroy();
    }
    return stopped.promise;
  };
  // The reply to a shutdown request goes out first.
  const shutdown = (): void => void setImmediate(close);
  startAgent({ broker, connections, port, startedAt: Date.now(), logLevel: 'notice+', shutdown });
  return { port, url, stopped: stopped.promise, close };
}
