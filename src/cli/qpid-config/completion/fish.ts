import type { Flag, Offer, Tool } from './model.js';

function quote(text: string): string {
  return `'${text.replace(/[\\']/g, '\\$&')}'`;
}

function flagLine({ names, description, value }: Flag): string {
  const spelled = names.map((name) => (name.startsWith('--') ? `-l ${name.slice(2)}` : `-s ${name.slice(1)}`));
  const choices = value === 'file' || !value?.length ? '' : ` -a ${quote(value.map(({ word }) => word).join(' '))}`;
  const takes = value === undefined ? [] : [value === 'file' ? '-r -F' : `-x${choices}`];
  return [...spelled, ...takes, '-d', quote(description)].join(' ');
}

function offerLines(condition: string, what: Offer): string[] {
  const when = `-n ${quote(condition)}`;
  return what === 'file' ? [`${when} -F`] : what.map((w) => `${when} -a ${w.word} -d ${quote(w.description)}`);
}

function toolLines({ name, id, flags, after, runsCommand }: Tool): string[] {
  const valued = flags.flatMap(({ names, value }) => (value ? names : [])).join(' ');
  const rules = [
    '-f',
    ...flags.map(flagLine),
    ...[...after].flatMap(([said, what]) => offerLines(`${id}_after "${said}"`, what)),
    ...(runsCommand ? [`-a ${quote(`(__fish_complete_subcommand ${valued})`)}`] : []),
  ];
  const test = [
    `function ${id}_after --description 'Whether the words that are not flags are these'`,
    '    set -l said; set -l flag',
    '    for word in (commandline -opc)[2..-1]',
    '        if test -n "$flag"; set flag',
    `        else if contains -- $word ${valued}; set flag $word`,
    "        else if not string match -q -- '-*' $word; set -a said $word",
    '        end',
    '    end',
    '    test -z "$flag"; and test "$said" = "$argv"',
    'end',
  ];
  return ['', ...(after.size > 0 ? test : []), ...['-e', ...rules].map((rule) => `complete -c ${name} ${rule}`)];
}

export function fish(tools: readonly Tool[]): string[] {
  return ['# Save it as ~/.config/fish/conf.d/spout-drain.fish', ...tools.flatMap(toolLines)];
}
