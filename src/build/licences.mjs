import { readdirSync, readFileSync, writeFileSync } from 'node:fs';

/**
 * The bundles hold other people's code, so their licences travel with them.
 * @param {string[]} inputs The files that were bundled.
 */
export function writeLicences(inputs) {
  const folders = new Set(inputs.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
  const texts = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
    const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
    return [`${name} ${version} (${license})`, ...files.map((file) => readFileSync(`${folder}/${file}`, 'utf8'))];
  });
  writeFileSync(
    'dist/THIRD-PARTY-LICENSES.txt',
    texts.map((parts) => parts.join('\n\n')).join(`\n${'='.repeat(80)}\n`),
  );
}
