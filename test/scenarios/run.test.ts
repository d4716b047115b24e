import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, expect, test } from 'vitest';

const runner = fileURLToPath(new URL('run.mjs', import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'runner-'));
afterAll(() => rmSync(folder, { recursive: true }));

function play(transcript, ...flags) {
  const file = join(folder, 'transcript.txt');
  writeFileSync(file, transcript);
  return spawnSync(process.execPath, [runner, ...flags, file], { encoding: 'utf8' });
}

test('a transcript passes when its outputs and statuses match, apart from unique names and spacing', () => {
  const transcript = `# a comment
## names
$ name=q$U; [ "$name" != q ]
$ printf '%s  \\n\\n' $name 123e4567-e89b-12d3-a456-426614174000; (exit 3)
q
UUID
[3]
## functions
$ drain() { touch "$2"; echo "Message(properties={}, content='$3')"; }
$ listen one hello
$ heard one >got; bodies <got
hello
$ fails ls missing
`;
  expect(play(transcript)).toMatchObject({ status: 0, stdout: '2 passed, 0 failed, 0 skipped\n' });
});

test.each([
  ['prints something else', '$ echo one\ntwo'],
  ['fails inside a pipeline', '$ false | cat'],
  ['ends the shell', '$ exit 0'],
  ['should fail and succeeds', '$ fails true'],
  ['should fail and gives no reason', '$ fails false'],
  ['should fail and prints output', '$ fails ls . missing'],
])('a step that %s fails its scenario, and is named by line', (_, step) => {
  const { status, stdout } = play(`## bad\n${step}\n## good\n$ true\n`);
  expect(status).toBe(1);
  expect(stdout).toMatch(/^FAIL bad\n.*transcript\.txt:2: .*\n1 passed, 1 failed, 0 skipped\n$/s);
});

test('scenarios are chosen by tag and title, and choosing none is a failure', () => {
  const transcript = '## first [a b]\n$ false\n## second\n$ true\n';
  expect(play(transcript, '--skip', 'b,c')).toMatchObject({ status: 0, stdout: '1 passed, 0 failed, 1 skipped\n' });
  expect(play(transcript, '--only', 'sec')).toMatchObject({ status: 0, stdout: '1 passed, 0 failed, 0 skipped\n' });
  expect(play(transcript, '--only', 'third').status).toBe(1);
});
