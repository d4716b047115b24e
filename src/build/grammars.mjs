import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import peggy from 'peggy';

/** Compiles each `grammar/NAME.peggy` to `src/generated/NAME.js`. Rules named `Start…` are its entry points. */
export function compileGrammars() {
  mkdirSync('src/generated', { recursive: true });
  for (const file of readdirSync('grammar').filter((name) => name.endsWith('.peggy'))) {
    const text = readFileSync(`grammar/${file}`, 'utf8');
    const allowedStartRules = text.match(/^Start\w*/gm) ?? [];
    const source = peggy.generate(text, { output: 'source', format: 'es', grammarSource: file, allowedStartRules });
    const stem = `src/generated/${basename(file, '.peggy')}`;
    const rules = allowedStartRules.map((rule) => `'${rule}'`).join(' | ');
    writeFileSync(`${stem}.js`, source);
    writeFileSync(
      `${stem}.d.ts`,
      `export function parse(text: string, options?: { startRule?: ${rules}; [option: string]: unknown }): unknown;\n`,
    );
  }
}
