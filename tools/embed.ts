// Vite plugins that turn the WebAssembly kernels, the worker and the shaders into strings inside the
// bundle. With no file to fetch at run time, the package loads under any bundler and with none.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { build, type Plugin, type Rollup } from 'vite';

async function compileAssemblyScript(entry: string): Promise<string> {
  const { default: compiler } = await import('assemblyscript/asc');
  let binary: Uint8Array = new Uint8Array();
  const flags = '-O3 --noAssert --enable simd --runtime minimal --use abort= --outFile kernels.wasm';
  const { error, stderr } = await compiler.main([relative('.', entry), ...flags.split(' ')], {
    writeFile(_name, contents) {
      binary = contents as Uint8Array;
    },
  });
  if (error) throw new Error(`AssemblyScript failed:\n${stderr.toString()}`);
  return Buffer.from(binary).toString('base64');
}

async function bundleScript(entry: string): Promise<string> {
  const [bundle] = (await build({
    configFile: false,
    logLevel: 'error',
    build: { write: false, minify: true, lib: { entry, formats: ['iife'], name: 'meshfreeWorker' } },
  })) as Rollup.RollupOutput[];
  return bundle.output[0].code;
}

/** Comments and indentation go; line numbers stay, for the compiler's messages. */
function compactShader(path: string): string {
  return readFileSync(path, 'utf8').replace(/^[ \t]+|[ \t]*\/\/.*$/gm, '');
}

export function embed(): Plugin {
  return {
    name: 'meshfree-embed',
    enforce: 'pre',
    async load(id) {
      const [path, query] = id.split('?');
      const asModule = (text: string): string => `export default ${JSON.stringify(text)};`;
      if (query === 'base64-wasm') {
        for (const name of readdirSync(dirname(path))) this.addWatchFile(join(dirname(path), name));
        return asModule(await compileAssemblyScript(path));
      }
      if (query === 'script-text') return asModule(await bundleScript(path));
      return path.endsWith('.wgsl') ? asModule(compactShader(path)) : null;
    },
  };
}
