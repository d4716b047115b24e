import { escapeLine } from './terminal.js';

const INDENT = '  ';
const CUT = '...';
const COLUMNS_BEFORE = 48;
const COLUMNS_IN_ALL = 96;

// string-width builds an Intl.Segmenter as it loads, which every run would pay for; a caret cannot wait for an import.
const NO_COLUMN = '[\\p{Mn}\\p{Me}\\p{Cf}\\p{Emoji_Modifier}\\u1160-\\u11ff]';
const TWO_COLUMNS =
  '[\\p{Emoji_Presentation}\\u1100-\\u115f\\u2e80-\\u303e\\u3041-\\ua4cf\\uac00-\\ud7a3\\uf900-\\ufaff' +
  '\\ufe30-\\ufe6f\\uff01-\\uff60\\uffe0-\\uffe6\\u{20000}-\\u{3fffd}]';

function columns(text: string): number {
  return [...text.replace(new RegExp(NO_COLUMN, 'gu'), '').replace(new RegExp(TWO_COLUMNS, 'gu'), '  ')].length;
}

/** Each character as it is printed. A tab's width depends on the terminal, so it becomes a space. */
function printable(text: string): string[] {
  return Array.from(text, (character) => (character === '\t' ? ' ' : escapeLine(character)));
}

/** As many of the leading characters as fit. */
function fit(characters: readonly string[], room: number): string[] {
  const kept: string[] = [];
  let left = room;
  for (const character of characters.slice(0, 4 * COLUMNS_IN_ALL)) {
    left -= columns(character);
    if (left < 0) break;
    kept.push(character);
  }
  return kept;
}

function endOfLine(text: string, from: number): number {
  const distance = text.slice(from).search(/\r?\n/);
  return distance < 0 ? text.length : from + distance;
}

/**
 * Two indented lines: the line of `text` that holds offset `start`, and `^` under it up to offset `end`.
 * A long line is cut to the part around the mark, and control characters are spelled out.
 */
export function caret(text: string, start: number, end: number): string {
  // Past the last word there may be only blank lines, which would show nothing.
  const from = Math.max(0, start >= text.length ? text.trimEnd().length : start);
  const lineStart = text.slice(0, from).lastIndexOf('\n') + 1;
  const lineEnd = endOfLine(text, from);

  const before = printable(text.slice(lineStart, from)).reverse();
  const shownBefore = fit(before, COLUMNS_BEFORE);
  const head = (shownBefore.length < before.length ? CUT : '') + shownBefore.reverse().join('');

  const rest = printable(text.slice(from, lineEnd));
  const shownRest = fit(rest, COLUMNS_IN_ALL - columns(head));
  const tail = shownRest.join('') + (shownRest.length < rest.length ? CUT : '');

  const marked = shownRest.slice(0, [...text.slice(from, Math.max(from, end))].length).join('');
  return `${INDENT}${head}${tail}\n${INDENT}${' '.repeat(columns(head))}${'^'.repeat(Math.max(1, columns(marked)))}`;
}
