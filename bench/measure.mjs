import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, createWriteStream, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** @typedef {{ wall: number, cpu: number, memory: number }} Cost  Seconds, seconds and megabytes. */

const folder = mkdtempSync(join(tmpdir(), 'spout-drain-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true }));

/** @type {(name: string) => string} */
export const scratch = (name) => join(folder, name);

// Node reads and parses this file at start-up, which would hide the differences that we measure.
const { NODE_EXTRA_CA_CERTS, ...env } = process.env;

/**
 * Runs a whole process under GNU time. With `stallMs`, its output is a pipe that is not read for that long.
 * @param {string[]} command
 * @param {{ input?: string | undefined, output?: string, stallMs?: number }} [files]
 * @returns {Promise<Cost>}
 */
export async function measure(command, { input = '/dev/null', output = '/dev/null', stallMs } = {}) {
  const [from, to] = [openSync(input, 'r'), openSync(output, 'w')];
  const started = performance.now();
  const stdio = /** @type {import('node:child_process').StdioOptions} */ ([from, stallMs ? 'pipe' : to, 'inherit']);
  const child = spawn('time', ['-f', '%U %S %M', '-o', scratch('time'), ...command], { env, stdio });
  const ended = once(child, 'close');
  if (stallMs) {
    // Node reads from a child's pipe only up to its stream's buffer until something consumes it.
    await sleep(stallMs);
    const sink = createWriteStream(output);
    child.stdout?.pipe(sink);
    await once(sink, 'close');
  }
  const [status] = await ended.catch(() => Promise.reject(new Error("the benchmark needs GNU time (Debian's 'time')")));
  const wall = (performance.now() - started) / 1000;
  for (const fd of [from, to]) closeSync(fd);
  if (status !== 0) throw new Error(`${command[0]} exited with ${status}`);
  const [user = 0, system = 0, kilobytes = 0] = readFileSync(scratch('time'), 'utf8').split(' ').map(Number);
  return { wall, cpu: user + system, memory: (kilobytes * 1024) / 1e6 };
}

/**
 * The wall time of a short process, in seconds, with no wrapper around it.
 * @param {string[]} command
 * @returns {Promise<number>}
 */
export async function lifetime([program = '', ...args]) {
  const started = performance.now();
  const [status] = await once(spawn(program, args, { env, stdio: ['ignore', 'ignore', 'inherit'] }), 'exit');
  if (status !== 0) throw new Error(`${program} exited with ${status}`);
  return (performance.now() - started) / 1000;
}

/** @type {(values: number[]) => number} */
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;

/** Costs by the name of the work, in the order in which they first came. */
export class Results {
  /** @type {Map<string, Cost[]>} */
  #costs = new Map();

  /** @type {(name: string, cost: Cost) => void} */
  add = (name, cost) => void this.#costs.set(name, [...(this.#costs.get(name) ?? []), cost]);

  /** @type {(name: string) => Cost} */
  of = (name) => {
    const costs = this.#costs.get(name) ?? [];
    const [wall = 0, cpu = 0, memory = 0] = /** @type {const} */ (['wall', 'cpu', 'memory']).map((key) =>
      median(costs.map((cost) => cost[key])),
    );
    return { wall, cpu, memory };
  };

  /** @returns {string[]} */
  names() {
    return [...this.#costs.keys()];
  }
}

/** @type {(title: string, head: string[], rows: string[][]) => void} */
export function printTable(title, head, rows) {
  const widths = head.map((_, column) => Math.max(...[head, ...rows].map((row) => row[column]?.length ?? 0)));
  /** @type {(row: string[]) => string} */
  const line = (row) =>
    `| ${row.map((cell, at) => cell[at === 0 ? 'padEnd' : 'padStart'](widths[at] ?? 0)).join(' | ')} |`;
  const rule = widths.map((width, at) => '-'.repeat(width - 1) + (at === 0 ? '-' : ':'));
  console.log([`\n${title}\n`, line(head), line(rule), ...rows.map(line)].join('\n'));
}

/** @type {(cost: Cost) => string[]} */
export const cells = ({ wall, cpu, memory }) => [wall.toFixed(2), cpu.toFixed(2), memory.toFixed(0)];
export const COST_HEAD = ['Wall s', 'CPU s', 'Peak MB'];
