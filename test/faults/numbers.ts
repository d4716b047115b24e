import { ok, unique } from '../support/commands.js';

export const numbers = (count: number, from = 1) => Array.from({ length: count }, (_, index) => `${from + index}`);

/** A hundred bytes a line, so that a few thousand overfill a pipe. */
export const padded = (count: number) => numbers(count).map((number) => number.padStart(99, '0'));

export const asInput = (lines: string[]) => lines.map((line) => `${line}\n`).join('');

export const created = (name: string) => `${name}; {create: always, node: {type: queue, durable: true}}`;

/** A new queue that holds these lines. */
export async function queueOf(lines: string[], flags: string[] = [], options = {}) {
  const queue = unique();
  await ok('spout', [created(queue), ...flags, '-'], { input: asInput(lines), ...options });
  return queue;
}

/** Takes all that is on a queue. A broker needs a moment to take back a dead client's messages, so say how many. */
export async function rest(queue: string, atLeast = 0, options = {}) {
  const wait = atLeast > 0 ? ['--expect', `${atLeast}`, '-t', '10'] : [];
  return (await ok('drain', [queue, '-o', 'body', ...wait], options)).lines;
}

/** The lines that were written to their end. */
export const wholeLines = (text: string) => text.split('\n').slice(0, -1);

/** Holds what came out against the numbers 1 to `count`. */
export function tally(count: number, ...outputs: string[][]) {
  const all = outputs.flat().map(Number);
  const distinct = new Set(all.filter((number) => number >= 1 && number <= count));
  return { missing: count - distinct.size, duplicated: all.length - distinct.size };
}

/** Tallies what was handed on together with what is still on the queue. */
export async function account(count: number, queue: string, handedOn: string[]) {
  return tally(count, handedOn, await rest(queue, count - new Set(handedOn).size));
}

export const WHOLE = { missing: 0, duplicated: 0 };
export const SIGNALS = [
  ['SIGINT', 130],
  ['SIGTERM', 143],
] as const;
