import { readFileSync } from 'node:fs';
import { build } from 'esbuild';

/** @type {{ bin: Record<string, string> }} */
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));

export const COMMANDS = Object.keys(manifest.bin);

/** Libraries that few runs need. They stay out of the bundles, and are loaded by `await import()`. */
const ON_DEMAND = ['fontoxpath', 'slimdom', 'jks-js', 'node-forge', 'iconv-lite'];

/** @type {import('esbuild').BuildOptions} */
const COMMON = { bundle: true, platform: 'node', target: 'node20', outdir: 'dist', logLevel: 'warning' };

/**
 * rhea and commander load modules at their top that a plain run never uses, and that cost more than the run itself.
 * rhea's `debug` goes altogether, since `DEBUG=*` would make it print the SASL frames, password and all.
 * @type {import('esbuild').Plugin}
 */
const leanLibraries = {
  name: 'lean-libraries',
  setup(bundler) {
    bundler.onResolve({ filter: /^(node:)?(tls|os|child_process|debug)$/ }, ({ path, importer }) =>
      /node_modules[\\/](rhea|commander)[\\/]/.test(importer) ? { path, namespace: 'lean' } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'lean' }, ({ path }) => ({
      contents:
        path === 'debug'
          ? 'module.exports = Object.assign(() => () => {}, { formatters: {} });'
          : `module.exports = new Proxy({}, { get: (_, name) => require('${path}')[name] });`,
    }));
  },
};

/** @returns {Promise<string[]>} The files that went into the commands' bundles. */
export async function buildBundles() {
  const [{ metafile }] = await Promise.all([
    build({
      ...COMMON,
      entryPoints: Object.fromEntries(COMMANDS.map((name) => [name, `src/cli/${name}/main.ts`])),
      outExtension: { '.js': '.cjs' },
      format: 'cjs',
      external: ON_DEMAND,
      supported: { 'dynamic-import': false },
      plugins: [leanLibraries],
      minifyWhitespace: true,
      legalComments: 'none',
      lineLimit: 160,
      metafile: true,
    }),
    build({ ...COMMON, entryPoints: ['src/index.ts'], format: 'esm', packages: 'external', splitting: true, chunkNames: 'library/[name]-[hash]' }),
  ]);
  return Object.keys(metafile.inputs);
}
