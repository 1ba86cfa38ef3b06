import { readFileSync } from 'node:fs';
import ts from 'typescript';
import { defineConfig, type Plugin } from 'vite';

/** `import text from './example.ts?program'` gives that file as JavaScript text, for "Show the code". */
const programs: Plugin = {
  name: 'programs',
  enforce: 'pre',
  load(id) {
    if (!id.endsWith('?program')) return undefined;
    const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ESNext };
    const { outputText } = ts.transpileModule(readFileSync(id.slice(0, -'?program'.length), 'utf8'), {
      compilerOptions,
    });
    return `export default ${JSON.stringify(outputText)};`;
  },
};

export default defineConfig({
  base: './',
  plugins: [programs],
  // The engine carries its WebAssembly and shaders as text.
  build: { target: 'es2022', chunkSizeWarningLimit: 1600 },
});
