// Contraction and tensor patches each have several kernels. In one the lanes of a workgroup share data through its memory, and
// wait at barriers. In another each lane works alone on a larger block, in registers. With subgroups, a square of four such
// lanes may share their loads. Which wins depends on the device.
import { calibrated } from './calibration.js';
import type { Context } from './context.js';

const SHAPES = ['shared', 'alone', 'square'] as const;
export type KernelShape = (typeof SHAPES)[number];

/** A smaller job takes about as long as its read-back, whatever its shape, and lanes that work alone would be too few. */
const LEAST_FLOPS_TO_TIME = 3e7;
const ROUNDS = 3;

const timing = new WeakMap<Context, Promise<KernelShape>>();

async function fastestShape(
  shapes: KernelShape[],
  run: (shape: KernelShape) => Promise<unknown>,
): Promise<KernelShape> {
  const least = shapes.map(() => Infinity);
  // The first round compiles.
  for (let round = 0; round < ROUNDS; round++) {
    for (const [k, shape] of shapes.entries()) {
      const start = performance.now();
      await run(shape);
      least[k] = Math.min(least[k], performance.now() - start);
    }
  }
  return shapes[least.indexOf(Math.min(...least))];
}

/**
 * On hardware, the first large job of each size is run in every shape, and the fastest is kept. A software adapter has to
 * emulate barriers and pays for each load, so it takes the last shape. `run` must have no effect but its result.
 */
export async function inBestShape<T>(
  context: Context,
  family: string,
  flops: number,
  run: (shape: KernelShape) => Promise<T>,
  hasSquares = false,
): Promise<T> {
  if (context.kernelShape) return run(context.kernelShape);
  // Pairs are bound by their arithmetic, and their large blocks take seconds to compile.
  if (flops < LEAST_FLOPS_TO_TIME || context.arithmetic.precision === 'double') return run('shared');
  // Other large jobs wait, since they would spoil the times.
  while (timing.has(context)) await timing.get(context)?.catch(() => {});
  const shapes = SHAPES.slice(0, hasSquares ? 3 : 2);
  const question = `${family}, ${shapes.length} shapes, ${Math.round(Math.log10(flops))}`;
  const fastest = await calibrated(context, question, () => {
    const found = fastestShape(shapes, run).finally(() => timing.delete(context));
    timing.set(context, found);
    return found;
  });
  return run(fastest ?? shapes[shapes.length - 1]);
}
