import { existsSync, readFileSync } from 'node:fs';
import { build } from 'esbuild';

/** @type {{ bin: Record<string, string>, version: string }} */
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));

export const COMMANDS = Object.keys(manifest.bin).filter((name) => existsSync(`src/cli/${name}/main.ts`));

/** Libraries that few runs need. They stay out of the bundles, and are loaded by `await import()`. */
const ON_DEMAND = ['fontoxpath', 'slimdom', 'jks-js', 'node-forge', 'iconv-lite'];

/** @type {import('esbuild').BuildOptions} */
const COMMON = { bundle: true, platform: 'node', target: 'node20', logLevel: 'warning' };

export async function buildBundles() {
  await Promise.all([
    build({
      ...COMMON,
      entryPoints: Object.fromEntries(COMMANDS.map((name) => [name, `src/cli/${name}/main.ts`])),
      outdir: 'dist',
      outExtension: { '.js': '.cjs' },
      format: 'cjs',
      external: ON_DEMAND,
      supported: { 'dynamic-import': false },
    }),
    build({ ...COMMON, entryPoints: ['src/index.ts'], outdir: 'dist', format: 'esm', packages: 'external' }),
  ]);
}
