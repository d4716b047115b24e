import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const withBroker = fileURLToPath(new URL('with', import.meta.url));
// Ends with its standard input, so the broker cannot outlive the test that started it.
const HOLD = 'console.log(JSON.stringify(process.env)); process.stdin.resume()';

/** Starts a broker for one test file: a second broker, or one to kill. `env` is the whole environment for its clients. */
export async function startBroker(name: string, settings: Record<string, string> = {}) {
  const child = spawn(withBroker, [name, process.execPath, '-e', HOLD], {
    env: { ...process.env, BROKER_J_TLS: '', ...settings },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  for await (const line of createInterface(child.stdout)) {
    const env = JSON.parse(line);
    return {
      env,
      control: (action: 'kill' | 'start' | 'restart') => promisify(execFile)(env.TEST_BROKER_CONTROL, [action]),
      async stop() {
        child.stdin.end();
        await exited;
      },
    };
  }
  throw new Error(`${name} did not start; the reason is on standard error`);
}
