import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { FEATURES } from '../../src/brokers/features.js';
import { DIALECTS } from '../../src/brokers/registry.js';
import { ROOT } from '../support/commands.js';

const page = readFileSync(`${ROOT}docs/brokers.md`, 'utf8');
const rows = page.split('\n').map((line) =>
  line
    .split('|')
    .slice(1, -1)
    .map((cell) => cell.trim()),
);
const row = (name) => rows.find(([first]) => first?.toLowerCase() === name.toLowerCase())?.slice(1);

test('the support table has a column for each dialect', () => {
  expect(row('`--dialect`')).toEqual(DIALECTS.map(({ name }) => `\`${name}\``));
});

test.each(Object.entries(FEATURES))('the support table says of %s what the dialects do', (feature, words) => {
  expect(row(words)).toEqual(DIALECTS.map(({ lacks }) => (feature in lacks ? '–' : 'yes')));
});

test('the support table names the versions that the real-broker tests start', () => {
  const started = readFileSync(`${ROOT}test/brokers/README.md`, 'utf8');
  const [, brokerJ, artemis, , , classic] = row('Tested on');
  for (const version of [brokerJ, artemis, classic]) expect(started).toContain(` ${version}`);
});
