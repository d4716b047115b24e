import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ok, scratch } from '../../support/commands.js';

const CASES = {
  'qpid-config -b host:5672 -r queu': 'queues',
  'qpid-config add --durable exc': 'exchange',
  'qpid-config add exchange fa': 'fanout',
  'qpid-config add queue q --limit-policy ri': 'ring',
  'qpid-config apply topo': 'topology.json',
  'spout q --corr': '--correlation-id',
  'drain q -o js': 'json',
  'qpid-sandbox --initial-config topo': 'topology.json',
};

// Each prints, for the command lines in its arguments, the last word after Tab. bash and zsh get a real line editor.
const typed = (shell, setUp) => `
  zmodload zsh/zpty
  zpty shell ${shell}
  zpty -w shell ${JSON.stringify(`${setUp}; echo READY$((1))`).replaceAll('$', '\\$')}
  zpty -r shell seen '*READY1*'
  for line in "$@"; do
    zpty -w shell "$line"$'\\t >>typed\\C-a'"printf '%s\\\\n' "$'\\C-e; echo END >>typed; echo DONE$((1))'
    zpty -r shell seen '*DONE1*'
  done
  grep -B1 '^END$' typed | grep -v -e '^END$' -e '^--$' | sed 's/=$//'`;
const SHELLS = {
  bash: ['zsh', '-fc', typed('bash --norc', 'set -o emacs; source ./script'), 'test'],
  zsh: ['zsh', '-fc', typed('zsh -f', 'bindkey -e; autoload -Uz compinit; compinit -D -u; source ./script'), 'test'],
  fish: ['fish', '--no-config', '-c', 'source script; for line in $argv; complete -C $line | cut -f1; end', '--'],
};

test.each(Object.keys(SHELLS))('%s completes commands, flags, values and files', async (shell) => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'topology.json'), '');
  writeFileSync(join(cwd, 'script'), (await ok('qpid-config', ['completion', shell])).stdout);
  const [program, ...args] = SHELLS[shell];
  const { lines } = await ok(program, [...args, ...Object.keys(CASES)], { cwd, env: { HOME: cwd, TERM: 'xterm' } });
  expect(lines).toEqual(Object.values(CASES));
});
