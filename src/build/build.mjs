import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { buildBundles } from './bundles.mjs';
import { compileGrammars } from './grammars.mjs';

compileGrammars();
await buildBundles();

if (process.argv.includes('--types')) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const flags = ['--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', 'dist/types', '--rootDir', 'src'];
  execFileSync(process.execPath, [tsc, ...flags], { stdio: 'inherit' });
}
