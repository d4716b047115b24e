// Runs each command inside qpid-sandbox, so that its code cache holds what a usual run compiles.
import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';

const RUNS = [
  ['qpid-config', 'add', 'queue', 'q'],
  ['qpid-config', 'queues'],
  ['spout', 'q', '-'],
  ['spout', 'q', '-P', 'name=value', 'content'],
  ['drain', 'q', '-c', '1', '-o', 'body'],
  ['drain', 'q'],
];

const [command] = process.argv.splice(2, 1);
if (command !== undefined) createRequire(import.meta.url)('../../bin/launch.js')(command, true);
else for (const run of RUNS) execFileSync(process.execPath, [...process.argv.slice(1), ...run], { input: 'line\n' });
