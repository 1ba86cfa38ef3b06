// Contraction and tensor patches each have two kernels. In one the lanes of a workgroup share data through its memory, and
// wait at barriers. In the other each lane works alone on a larger block, in registers. Which wins depends on the device.
import { calibrated } from './calibration.js';
import type { Context } from './context.js';

export type KernelShape = 'shared' | 'alone';

/** A smaller job takes about as long as its read-back, whatever its shape, and lanes that work alone would be too few. */
const LEAST_FLOPS_TO_TIME = 3e7;
const ROUNDS = 3;

const timing = new WeakMap<Context, Promise<KernelShape>>();

async function fasterShape(run: (shape: KernelShape) => Promise<unknown>): Promise<KernelShape> {
  const least = { shared: Infinity, alone: Infinity };
  // The first round compiles.
  for (let round = 0; round < ROUNDS; round++) {
    for (const shape of ['shared', 'alone'] as const) {
      const start = performance.now();
      await run(shape);
      least[shape] = Math.min(least[shape], performance.now() - start);
    }
  }
  return least.alone < least.shared ? 'alone' : 'shared';
}

/**
 * On hardware, the first large job of each size is run in both shapes, and the faster one is kept. A software adapter has to
 * emulate barriers, so there lanes work alone. `run` must have no effect but its result.
 */
export async function inBestShape<T>(
  context: Context,
  family: string,
  flops: number,
  run: (shape: KernelShape) => Promise<T>,
): Promise<T> {
  if (context.kernelShape) return run(context.kernelShape);
  // Pairs are bound by their arithmetic, and their large blocks take seconds to compile.
  if (flops < LEAST_FLOPS_TO_TIME || context.arithmetic.precision === 'double') return run('shared');
  // Other large jobs wait, since they would spoil the times.
  while (timing.has(context)) await timing.get(context)?.catch(() => {});
  const question = `${family}, ${Math.round(Math.log10(flops))}`;
  const fastest = await calibrated(context, question, () => {
    const found = fasterShape(run).finally(() => timing.delete(context));
    timing.set(context, found);
    return found;
  });
  return run(fastest ?? 'alone');
}
