import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ok, ROOT, scratch } from '../../support/commands.js';

// These take what is committed, and need the npm registry.
const SLOW = 300_000;
const bare = { PATH: [dirname(process.execPath), '/usr/bin', '/bin'].join(delimiter), QPID_BROKER: '' };

async function clone() {
  const folder = join(scratch(), 'clone');
  await ok('git', ['clone', '--quiet', ROOT, folder]);
  return folder;
}

async function checkInstalled(what) {
  const cwd = join(scratch(), 'user');
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{"type": "module", "private": true}');
  await ok('npm', ['install', '--prefer-offline', what], { cwd, env: bare });
  const inSandbox = (...command) =>
    ok(join(cwd, 'node_modules/.bin/qpid-sandbox'), ['--', ...command], { cwd, env: bare });

  const script = `qpid-config add exchange xml x; qpid-config add queue q; echo ./a | qpid-config bind x q k -f -
    spout x/k -P n:int=1 '<a/>'; drain q --selector 'n = 1' -o body`;
  expect((await inSandbox('sh', '-ec', script)).lines).toEqual(['<a/>']);

  const [, example] = /```js\n(.*?)```/s.exec(readFileSync(`${ROOT}docs/library.md`, 'utf8'));
  writeFileSync(join(cwd, 'example.js'), example);
  expect((await inSandbox('node', 'example.js')).lines).toEqual(['plain text', "{ item: 'tea' }"]);

  writeFileSync(join(cwd, 'example.ts'), `${example}\n// @ts-expect-error\nawait sender.send(5);\nexport {};`);
  const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022'];
  await ok(join(ROOT, 'node_modules/.bin/tsc'), [...flags, 'example.ts'], { cwd });
}

test('npm start shows the tour on a fresh clone, whose tarball then installs and works', {
  timeout: SLOW,
}, async () => {
  const cwd = await clone();
  const { stdout } = await ok('npm', ['start'], { cwd, env: bare });
  expect(stdout).toMatch(/\$ drain 'hello-world; \{mode: browse\}'\n.*content='one'.*usa\.sports: goal/s);
  const { lines } = await ok('npm', ['pack', '--silent'], { cwd, env: bare });
  await checkInstalled(join(cwd, lines.at(-1)));
});

test('the package installs from a git URL and works', { timeout: SLOW }, async () => {
  await checkInstalled(`git+file://${await clone()}`);
});
