import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ALIASES, HONOURED, NO_EFFECT, NOT_APPLIED, REFUSED } from '../../src/connection/option-table.js';
import { resolveConnection } from '../../src/connection/resolve.js';

const page = readFileSync(new URL('../../docs/connections.md', import.meta.url), 'utf8');
const codes = (cell) => [...cell.matchAll(/`([^`]+)`/g)].map(([, code]) => code);

function rows(heading) {
  const section = page.split(`# ${heading}\n`)[1].split('\n#')[0];
  const lines = section.split('\n').filter((line) => line.startsWith('| '));
  return lines.slice(1).map((line) => line.split('|').slice(1, -1));
}

test.each([
  ['Options that act', Object.keys(HONOURED)],
  ['Options with no effect', NO_EFFECT],
  ['Options that draw a warning', NOT_APPLIED],
  ['Options that are refused', Object.keys(REFUSED)],
])('the table "%s" lists exactly those options', (heading, names) => {
  const listed = rows(heading).flatMap(([cell]) => codes(cell));
  expect(listed.sort()).toEqual([...names].sort());
});

test('the other names of each option are listed', () => {
  const listed = rows('Options that act').flatMap(([name, others]) =>
    codes(others).map((each) => [each, ...codes(name)]),
  );
  expect(Object.fromEntries(listed)).toEqual(ALIASES);
});

test('giving an option its listed default changes nothing', async () => {
  const settings = (conOption) =>
    resolveConnection({ broker: "amqp:///?brokerlist='a'", reconnect: true, conOption }, {});
  const defaults = rows('Options that act')
    .map(([name, , value]) => `${codes(name)[0]}=${value.trim()}`)
    .filter((pair) => /=([\d.]+|true|false)$/.test(pair) && !pair.startsWith('cyclecount'));
  expect(defaults.length).toBeGreaterThan(10);
  expect(await settings(defaults)).toEqual(await settings([]));
});

test('each example of a broker resolves', async () => {
  const examples = rows('Naming a broker').flatMap(([, cell]) => codes(cell));
  for (const broker of examples.filter((each) => !each.startsWith('@'))) {
    expect((await resolveConnection({ broker }, { QPID_SANDBOX: '127.0.0.1:1' })).warnings).toEqual([]);
  }
});
