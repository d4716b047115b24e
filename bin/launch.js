const { isAscii } = require('node:buffer');
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { Script } = require('node:vm');

/**
 * Runs a command's bundle with the compiled code that the build saved, which spares most of its start-up. V8 ignores
 * a cache that another version of it made.
 * @param {string} command
 * @param {boolean} [saveCache] For the build: saves what this run compiled.
 */
module.exports = (command, saveCache = false) => {
  const folder = join(__dirname, '..', 'dist');
  const filename = join(folder, `${command}.bundle`);
  const source = read(filename);
  if (source === undefined) {
    console.error(`${command}: not built yet; run 'npm install' in ${join(folder, '..')}`);
    process.exit(1);
  }
  const script = new Script(source.toString(isAscii(source) ? 'latin1' : 'utf8'), {
    filename,
    cachedData: read(`${filename}.cache`),
  });
  if (saveCache) process.on('exit', () => writeFileSync(`${filename}.cache`, script.createCachedData()));
  script.runInThisContext()(require, folder);
};

/** @type {(path: string) => Buffer | undefined} */
function read(path) {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}
