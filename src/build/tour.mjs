// What `npm start` shows. It runs inside qpid-sandbox, and every line of output is the commands' own.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import chalk from 'chalk';

/** @type {[title: string, commands: string[]][]} */
const TOUR = [
  [
    'A queue keeps messages until they are drained.',
    ['qpid-config add queue hello-world', 'spout hello-world --content one', 'spout hello-world --content two'],
  ],
  [
    'Browsing leaves them there; draining takes them.',
    ["drain 'hello-world; {mode: browse}'", 'drain hello-world -o body'],
  ],
  [
    'A topic routes by subject: * is one word, # any number. This subscription collects while we are away.',
    [
      'qpid-config add exchange topic news',
      "drain 'news/*.sports; {link: {name: fan, durable: true}}'",
      'spout news/usa.sports goal; spout news/usa.weather rain; spout news/europe.sports ace',
      "drain 'news/*.sports; {link: {name: fan, durable: true}}' -p '%(M.subject)s: %(C)s'",
    ],
  ],
  [
    'In a pipeline, a message is acknowledged only once it has been handed on.',
    ["printf 'a\\nb\\n' | spout hello-world -", 'drain hello-world -o json'],
  ],
];

const cwd = mkdtempSync(join(tmpdir(), 'spout-drain-tour-'));
process.on('exit', () => rmSync(cwd, { recursive: true }));
for (const [title, commands] of TOUR) {
  console.log(chalk.dim(`\n# ${title}`));
  for (const command of commands) {
    console.log(chalk.bold(`$ ${command}`));
    const { status } = spawnSync('sh', ['-ec', command], { cwd, stdio: ['ignore', 'inherit', 'inherit'] });
    if (status !== 0) process.exit(status ?? 1);
  }
}
console.log(chalk.dim('\n# Your turn, in a shell with its own broker: bin/qpid-sandbox -- bash'));
