// npm run bench [-- PART... --count N --runs N]: see docs/performance.md.
import { spawnSync } from 'node:child_process';
import { availableParallelism, cpus } from 'node:os';
import { delimiter } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command } from 'commander';

process.env.PATH = fileURLToPath(new URL('../bin', import.meta.url)) + delimiter + process.env.PATH;
if (!process.env.QPID_BROKER) {
  process.exit(spawnSync('qpid-sandbox', ['--', ...process.argv], { stdio: 'inherit' }).status ?? 1);
}

const { PARTS } = await import('./parts.mjs');
const program = new Command('bench')
  .argument('[parts...]', Object.keys(PARTS).join(', '))
  .option('--count <n>', 'messages in a run', Number, 500_000)
  .option('--runs <n>', 'runs to take the median of', Number, 3)
  .parse();

console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}`);
for (const name of program.args.length > 0 ? program.args : Object.keys(PARTS)) {
  const part = PARTS[name] ?? program.error(`there is no part named ${name}`);
  await part(program.opts());
}
