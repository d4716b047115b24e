import { MessagingError } from '../../../support/errors.js';
import { suggest } from '../../../support/suggest.js';
import type { Action } from '../call.js';
import { bash } from './bash.js';
import { fish } from './fish.js';
import { SHELLS, tools } from './model.js';
import { zsh } from './zsh.js';

export const completion: Action = async ({ args: [typed = ''] }) => {
  const shell = SHELLS.find((name) => name === typed);
  if (shell === undefined) throw new MessagingError('input', `unknown shell '${typed}'; ${suggest(typed, SHELLS)}`);
  const lines = { bash, zsh, fish }[shell](tools());
  return { lines, json: { shell, script: `${lines.join('\n')}\n` } };
};
