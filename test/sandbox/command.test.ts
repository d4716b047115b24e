import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ok, ROOT, run, scratch, start } from '../support/commands.js';
import { connectTo, fresh } from './peer.js';

const inside = (script, options = {}) => run('qpid-sandbox', ['--', 'sh', '-c', script], options);

function configFile(topology) {
  const path = join(scratch(), 'topology.json');
  writeFileSync(path, JSON.stringify({ version: 1, ...topology }));
  return path;
}

test('a command gets the broker and the tools, and nothing that belongs to another broker', async () => {
  const env = { QPID_BROKER: 'old', QPID_MANAGEMENT_URL: 'old', QPID_USERNAME: 'old', QPID_PASSWORD: 'old' };
  const { lines, stderr } = await inside('echo $PATH | cut -d: -f1; env | grep ^QPID_ | sort', { env });
  const url = /127\.0\.0\.1:\d+/.exec(lines[1])[0];
  expect([...lines, stderr]).toEqual([join(ROOT, 'bin'), `QPID_BROKER=${url}`, `QPID_SANDBOX=${url}`, '']);
});

test('the status is that of the command, as a shell gives it', async () => {
  expect((await inside('exit 42')).status).toBe(42);
  expect((await inside('kill -KILL $$')).status).toBe(137);
  const missing = await run('qpid-sandbox', ['--', 'no-such-program']);
  expect(missing).toMatchObject({ status: 127, stderr: expect.stringContaining('command not found') });
});

test.each(['SIGINT', 'SIGTERM'])('%s goes to the command, which still has its broker', async (signal) => {
  const onSignal = "process.exit(child_process.spawnSync('qpid-config', ['add', 'queue', 'q']).status + 7)";
  const script = `process.on('${signal}', () => ${onSignal}).stdin.resume(); console.log('ready')`;
  const { child, until, done } = start('qpid-sandbox', ['--', 'node', '-e', script]);
  await until('stdout', /ready/);
  child.kill(signal);
  expect((await done).status).toBe(7);
});

test('alone, it says where it listens and serves until it is stopped', async () => {
  const { child, until, done } = start('qpid-sandbox', ['--port', '0']);
  const [url] = /127\.0\.0\.1:\d+/.exec(await until('stderr', /nothing is kept/));
  expect(await (await connectTo(url)).send('amq.topic', 'a')).toBe('accepted');
  child.kill('SIGTERM');
  expect(await done).toMatchObject({ status: 143, stdout: '' });
});

test('a port that is taken is an error that names the way out', async () => {
  const { sandbox } = await fresh();
  const result = await run('qpid-sandbox', ['--port', `${sandbox.port}`]);
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('--port 0') });
});

test('an initial configuration is in place before the command runs', async () => {
  const path = configFile({
    exchanges: [{ name: 'x', type: 'xml' }],
    queues: [{ name: `q-\${stage}` }],
    bindings: [{ exchange: 'x', queue: `q-\${stage}`, key: 'k', arguments: { xquery: './a' } }],
  });
  const args = ['--initial-config', path, '--prop', 'stage=test', '--', 'qpid-config', '-r', 'exchanges', 'x'];
  expect((await ok('qpid-sandbox', args)).stdout).toMatch(/bind \[k\] => q-test/);
});

test('an initial configuration that cannot be made stops it before the command', async () => {
  const path = configFile({ bindings: [{ exchange: 'amq.topic', queue: 'missing', key: 'k' }] });
  const result = await run('qpid-sandbox', ['--initial-config', path, '--', 'echo', 'ran']);
  expect(result).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining('No such queue: missing') });
});
