// Vite plugins that turn the WebAssembly kernels, the worker and the shaders into strings inside the
// bundle. With no file to fetch at run time, the package loads under any bundler and with none.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { build, type Plugin, type Rollup } from 'vite';

const FLAGS = '-O3 --noAssert --runtime minimal --use abort= --outFile kernels.wasm';
const CACHE = join('node_modules', '.cache', 'meshfree');

/**
 * Common bytes take one printable character and the others two, which compresses almost as well as the bytes do. Base 64
 * shifts them against each other, and does far worse.
 */
function encode(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => {
    const shifted = (byte + 4) % 256;
    return (
      ['', '}', '~'][Math.floor(shifted / 88)] + String.fromCharCode(35 + (shifted % 88)).replace('\\', '|')
    );
  }).join('');
}

/** `sources` are all the files that the entry may import. */
async function compileAssemblyScript(entry: string, sources: string[], features: string): Promise<string> {
  const flags = `${FLAGS} --enable ${features}`;
  const hash = createHash('sha256').update(relative('.', entry) + flags);
  for (const path of [...sources, join('node_modules', 'assemblyscript', 'package.json')])
    hash.update(readFileSync(path));
  const cached = join(CACHE, `${hash.digest('hex')}.wasm`);
  if (!existsSync(cached)) {
    const { default: compiler } = await import('assemblyscript/asc');
    const partial = `${cached}.${process.pid}`;
    mkdirSync(CACHE, { recursive: true });
    const { error, stderr } = await compiler.main([relative('.', entry), ...flags.split(' ')], {
      writeFile: (_name, contents) => writeFileSync(partial, contents),
    });
    if (error) throw new Error(`AssemblyScript failed:\n${stderr.toString()}`);
    renameSync(partial, cached);
  }
  return encode(readFileSync(cached));
}

/** Shorter matches cost more to name than to spell out. */
const LEAST_MATCH = 24;

/** `text` as pieces: a start and an end in `source`, or else a string. */
function piecesOf(text: string, source: string): (string | [number, number])[] {
  const pieces: (string | [number, number])[] = [];
  for (let at = 0; at < text.length; ) {
    let [start, length] = [0, 0];
    const sought = text.slice(at, at + LEAST_MATCH);
    for (let found = source.indexOf(sought); found >= 0; found = source.indexOf(sought, found + 1)) {
      let shared = sought.length;
      while (at + shared < text.length && text[at + shared] === source[found + shared]) shared++;
      if (shared > length) [start, length] = [found, shared];
    }
    if (length > 0) pieces.push([start, start + length]);
    else pieces.push(`${typeof pieces.at(-1) === 'string' ? pieces.pop() : ''}${text[at]}`);
    at += length || 1;
  }
  return pieces;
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
      const asModule = (value: unknown): string => `export default ${JSON.stringify(value)};`;
      if (query === 'kernels') {
        const sources = readdirSync(dirname(path)).map((name) => join(dirname(path), name));
        for (const source of sources) this.addWatchFile(source);
        const plain = await compileAssemblyScript(path, sources, 'simd');
        const fused = await compileAssemblyScript(path, sources, 'simd,relaxed-simd');
        return asModule({ plain, fused: piecesOf(fused, plain) });
      }
      if (query === 'script-text') return asModule(await bundleScript(path));
      return path.endsWith('.wgsl') ? asModule(compactShader(path)) : null;
    },
  };
}
