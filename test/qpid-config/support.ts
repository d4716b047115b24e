import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { startSandbox } from '../../src/sandbox/server.js';
import { ok, run, scratch } from '../support/commands.js';

/** qpid-config and spout, on the broker that `env` names, or else on the tests' usual one. */
export function toolsOn(env = {}) {
  return {
    env,
    config: (...args) => ok('qpid-config', args, { env }),
    attempt: (...args) => run('qpid-config', args, { env }),
    json: async (...args) => JSON.parse((await ok('qpid-config', [...args, '--json'], { env })).stdout),
    send: (queue, count, content = 'x') => ok('spout', [JSON.stringify(queue), '-c', `${count}`, content], { env }),
  };
}

export function topologyFile(topology) {
  const path = join(scratch(), 'topology.json');
  writeFileSync(path, typeof topology === 'string' ? topology : JSON.stringify({ version: 1, ...topology }));
  return path;
}

/** A sandbox for one test, since listings and pruning see a whole broker. */
export async function ownSandbox(topology = undefined) {
  const server = await startSandbox({ port: 0 });
  onTestFinished(() => server.close());
  const tools = toolsOn({ QPID_BROKER: `127.0.0.1:${server.port}`, QPID_MANAGEMENT_URL: '' });
  if (topology) await tools.config('apply', topologyFile(topology));
  return { ...tools, port: server.port };
}
