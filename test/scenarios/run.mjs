#!/usr/bin/env node
// Plays shell transcripts with the commands on PATH, against $QPID_BROKER. ../brokers/README.md gives the format.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { parseArgs } from 'node:util';

const USAGE = 'usage: run.mjs [--skip TAG,TAG] [--only TEXT] FILE...';
const PLAYERS = 3;
const LIMIT_SECONDS = 40;
const prelude = readFileSync(new URL('run-prelude.sh', import.meta.url), 'utf8');
const cleanups = new Set();

function readScenarios(file) {
  const scenarios = [];
  for (const [index, line] of readFileSync(file, 'utf8').split(/\r?\n/).entries()) {
    const place = `${file}:${index + 1}`;
    const steps = scenarios.at(-1)?.steps;
    if (line.trim() === '' || line.startsWith('# ')) continue;
    if (line.startsWith('## ')) {
      const [, title, tags] = line.trimEnd().match(/^## ?(.*?)(?: \[(.*)\])?$/);
      scenarios.push({ title, tags: tags?.split(' ') ?? [], steps: [] });
    } else if (steps && line.startsWith('$ ')) steps.push({ place, command: line.slice(2), expected: [] });
    else if (steps?.length) steps.at(-1).expected.push(line.trimEnd());
    else throw new Error(`${place}: expected ${steps ? "'$ COMMAND'" : "'## TITLE'"} before this line`);
  }
  return scenarios;
}

/** Runs the script in a folder and a process group of its own, and leaves neither behind. */
async function runScript(script, env) {
  const cwd = mkdtempSync(join(tmpdir(), 'scenario-'));
  const shell = spawn('bash', ['-c', script], { cwd, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  const cleanUp = () => {
    try {
      process.kill(-shell.pid, 'SIGKILL');
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
    rmSync(cwd, { recursive: true, force: true, maxRetries: 3 });
  };
  cleanups.add(cleanUp);
  const outputs = Promise.all([text(shell.stdout), text(shell.stderr)]);
  const limit = setTimeout(() => shell.kill('SIGKILL'), LIMIT_SECONDS * 1000);
  await once(shell, 'exit');
  clearTimeout(limit);
  cleanups.delete(cleanUp);
  cleanUp();
  return outputs;
}

/** Returns a report of the first step that went wrong, or undefined when none did. */
async function play({ steps }) {
  const suffix = `-${randomUUID().slice(0, 8)}`;
  // One shell runs every step, so that variables and background jobs carry over.
  const script = steps.map(({ command }) => `${command}\nprintf '\\036%d\\036' $?\n`).join('');
  const [stdout, stderr] = await runScript(prelude + script, { ...process.env, U: suffix });
  const fields = stdout
    .replace(/[\da-f]{8}-(?:[\da-f]{4}-){3}[\da-f]{12}/g, 'UUID')
    .replaceAll(suffix, '')
    .split('\x1e');
  for (const step of steps) {
    const [output = '', status = `the shell ended, or took over ${LIMIT_SECONDS} s`] = fields.splice(0, 2);
    const lines = [...output.split('\n'), status === '0' ? '' : `[${status}]`];
    const actual = lines.flatMap((line) => line.trimEnd() || []);
    if (actual.join('\n') === step.expected.join('\n')) continue;
    return [
      `${step.place}: $ ${step.command}`,
      ...section('expected', step.expected),
      ...section('actual', actual),
      ...section('standard error', stderr.trimEnd().split('\n').slice(-12)),
    ].join('\n');
  }
}

const section = (name, lines) => [`  ${name}:`, ...lines.map((line) => `    ${line}`)];

function select() {
  const options = { skip: { type: 'string', default: '' }, only: { type: 'string', default: '' } };
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    if (positionals.length === 0) throw new Error('no file given');
    const skippedTags = new Set(values.skip.split(','));
    const named = positionals.flatMap(readScenarios).filter(({ title }) => title.includes(values.only));
    const chosen = named.filter(({ tags }) => tags.every((tag) => !skippedTags.has(tag)));
    return { chosen, skipped: named.length - chosen.length };
  } catch (error) {
    console.error(`${error.message}\n${USAGE}`);
    process.exit(2);
  }
}

for (const signal of ['SIGHUP', 'SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    for (const cleanUp of cleanups) cleanUp();
    process.exit(128 + constants.signals[signal]);
  });
}

const { chosen, skipped } = select();
const unplayed = chosen.values();
let passed = 0;
async function player() {
  for (const scenario of unplayed) {
    const report = await play(scenario);
    if (report) console.log(`FAIL ${scenario.title}\n${report}\n`);
    else passed++;
  }
}
await Promise.all(Array.from({ length: PLAYERS }, player));
console.log(`${passed} passed, ${chosen.length - passed} failed, ${skipped} skipped`);
process.exitCode = passed > 0 && passed === chosen.length ? 0 : 1;
