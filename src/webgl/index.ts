// Explicit steps in f32 on WebGL2, for browsers without WebGPU. Nothing else in the package loads gpu.js.
import type { GPU } from 'gpu.js';
import { MeshfreeError, messageOf } from '../core/errors.js';
import { snapshotOf } from '../core/snapshot.js';
import { invalid } from '../core/validate.js';
import { startRun } from '../pde/evolution/evolve.js';
import type { EvolveOptions } from '../pde/evolution/options.js';
import type { EvolutionProblem, SpeciesProblem } from '../pde/evolution/problem.js';
import type { Run } from '../pde/evolution/run.js';
import { WebGlSpace } from './space.js';

/** `engine` serves the set-up. */
export type WebGlOptions = Omit<EvolveOptions, 'method' | 'product' | 'partitions' | 'solver'>;

/** A page with no bundler loads it by a script tag. */
async function loadGpuJs(): Promise<typeof GPU> {
  type Exports = { GPU?: typeof GPU; default?: Exports };
  const loaded = globalThis as { GPU?: Exports & { isWebGL2Supported?: boolean } };
  // Where WebGPU exists, the global of that name is its own.
  if (loaded.GPU?.isWebGL2Supported !== undefined) return loaded.GPU as unknown as typeof GPU;
  const module = (await import('gpu.js').catch((cause: unknown) => {
    throw new MeshfreeError(
      'unsupported',
      `meshfree-gpu/webgl needs the package gpu.js: npm install gpu.js. (${messageOf(cause)})`,
      { cause },
    );
  })) as Exports;
  return (module.GPU ?? module.default?.GPU ?? module.default ?? loaded.GPU) as typeof GPU;
}

/** As `evolve` with method: 'rk4'. */
export function evolveOnWebGl(problem: EvolutionProblem, options?: WebGlOptions): Promise<Run>;
export function evolveOnWebGl(problem: SpeciesProblem, options?: WebGlOptions): Promise<Run>;
export async function evolveOnWebGl(
  problem: EvolutionProblem | SpeciesProblem,
  options: WebGlOptions = {},
): Promise<Run> {
  for (const key of ['method', 'product', 'partitions', 'solver'] as const) {
    const value = (options as EvolveOptions)?.[key];
    if (value !== undefined) throw invalid(`On WebGL, ${key}`, 'left out', value);
  }
  const copies = snapshotOf([problem, options] as const);
  const Gpu = await loadGpuJs();
  if (!Gpu.isWebGL2Supported || !Gpu.isSinglePrecisionSupported)
    throw new MeshfreeError(
      'no-adapter',
      'WebGL2 with float textures is not available here. evolve does the same work on the CPU.',
    );
  return startRun(...copies, async (system) => ({
    space: new WebGlSpace(new Gpu({ mode: 'webgl2' }), system),
    backend: { name: 'webgl', precision: 'single' },
  }));
}
