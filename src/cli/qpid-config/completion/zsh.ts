// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are the shell's own variables
import { type Flag, type Offer, quote, type Tool } from './model.js';

function specs({ names, description, value }: Flag): string[] {
  const action = value === 'file' ? '_files' : value?.length ? `(${value.map(({ word }) => word).join(' ')})` : ' ';
  const about = description.replace(/[\\[\]:]/g, '\\$&');
  return names.map((name) => {
    const joint = name.startsWith('--') ? '=' : '+';
    return quote(value ? `*${name}${joint}[${about}]:value:${action}` : `${name}[${about}]`);
  });
}

function offer(what: Offer): string {
  if (what === 'file') return '_files';
  const entries = what.map(({ word, description }) => quote(description ? `${word}:${description}` : word));
  return `offers=(${entries.join(' ')}); _describe word offers`;
}

function toolLines({ id, flags, after, runsCommand }: Tool): string[] {
  return [
    '',
    `${id}() {`,
    '  local curcontext=$curcontext state state_descr line offers',
    '  typeset -A opt_args',
    '  _arguments -C -s -S \\',
    ...flags.flatMap(specs).map((spec) => `    ${spec} \\`),
    `    ${quote(runsCommand ? '(-)*::command:_normal' : '*:word:->words')} && return`,
    '  [[ $state == words ]] || return',
    '  case ${(j: :)line[1,-2]} in',
    ...Array.from(after, ([said, what]) => `    ${quote(said)}) ${offer(what)} ;;`),
    '  esac',
    '}',
  ];
}

export function zsh(tools: readonly Tool[]): string[] {
  const names = tools.map(({ name }) => name).join(' ');
  return [
    `#compdef ${names}`,
    '# In ~/.zshrc, after compinit: eval "$(qpid-config completion zsh)"',
    '# Or save it as _spout-drain in a folder on $fpath.',
    ...tools.flatMap(toolLines),
    '',
    '(( $+functions[compdef] )) || { autoload -Uz compinit && compinit }',
    ...tools.map(({ name, id }) => `compdef ${id} ${name}`),
    '# Loaded from $fpath, this file is itself the first completion.',
    'if [[ $zsh_eval_context[-1] == loadautofunc ]]; then _spout_drain_${service//-/_} "$@"; fi',
  ];
}
