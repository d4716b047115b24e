import { expect, test } from 'vitest';
import { readTextFile, sniffEncoding } from '../../src/support/text-file.js';
import { fileOf, scratchFolder } from './files.js';

const TEXT = 'grüße = 世界\r\n';
const little = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a mark', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-16LE', little(TEXT)],
  ['UTF-16LE with a mark', little(`\ufeff${TEXT}`)],
  ['UTF-16BE', little(TEXT).swap16()],
  ['UTF-16BE with a mark', little(`\ufeff${TEXT}`).swap16()],
])('a file in %s reads the same', async (_, bytes) => {
  expect(await readTextFile(fileOf(bytes), 'the file')).toBe(TEXT);
});

test('bytes that are not UTF-8 are an error that names the line, unless ISO-8859-1 is allowed', async () => {
  const path = fileOf(Buffer.from('a\nü', 'latin1'));
  await expect(readTextFile(path, 'the file')).rejects.toThrow('line 2 is not valid UTF-8');
  expect(await readTextFile(path, 'the file', { fallback: 'iso-8859-1' })).toBe('a\nü');
});

test('a missing file, a directory and a binary file each get their own reason', async () => {
  const folder = scratchFolder();
  await expect(readTextFile(`${folder}/none`, 'the plan')).rejects.toThrow(/the plan .*none: there is no such file/);
  await expect(readTextFile(folder, 'the plan')).rejects.toThrow('is a directory');
  await expect(readTextFile(fileOf('PK\0\0data'), 'the plan')).rejects.toThrow('not text');
});

test('an empty start is UTF-8', () => {
  expect(sniffEncoding(new Uint8Array())).toEqual({ encoding: 'utf-8', bomLength: 0 });
});

test('a line in ISO-8859-1 leaves the UTF-8 lines around it whole', async () => {
  const path = fileOf(Buffer.concat([Buffer.from('é\n', 'latin1'), Buffer.from(TEXT)]));
  expect(await readTextFile(path, 'the file', { fallback: 'iso-8859-1' })).toBe(`é\n${TEXT}`);
});
