// Single kernels, on the ball job's points.
import { discretize, nodesFrom } from 'meshfree-gpu';
import { inlineExecutor } from '../src/backend/cpu/executor.js';
import { instantiateKernels } from '../src/backend/cpu/module.js';
import { SparseProducts } from '../src/backend/cpu/sparseProduct.js';
import { createEngine, resolveEngine } from '../src/backend/engine.js';
import type { CsrMatrix } from '../src/backend/krylov.js';
import { stream } from '../src/backend/scheduler.js';
import { gatherRows, ranges } from '../src/core/arrays.js';
import { Task } from '../src/core/task.js';
import { KdTree } from '../src/geometry/kdTree.js';
import { localise } from '../src/rbf/neighbourhoods.js';
import { ballPoints } from './ballJob.js';
import { median } from './kernelJobs.js';
import type { Timed } from './measure.js';

const [COUNT, SIZE, MONOMIALS, STENCILS] = [100_000, 70, 35, 10_000];

export const cloudPoints = (): Float64Array => ballPoints(COUNT, 0).interior;

/** The median of some rounds, after one that warms up. */
export async function warmSeconds(rounds: number, work: () => unknown): Promise<number> {
  const times: number[] = [];
  for (let round = 0; round <= rounds; round++) {
    const start = performance.now();
    await work();
    times.push((performance.now() - start) / 1000);
  }
  return median(times.slice(1));
}

/** With the tree's construction. The error is in the distance of the last neighbour, against a search of all points. */
export async function runNearestJob(threads: number): Promise<Timed> {
  const [points, runtime] = [
    cloudPoints(),
    await resolveEngine(await createEngine({ backend: 'cpu', threads })),
  ];
  const start = performance.now();
  const cpu = runtime.cpuFor(Infinity);
  cpu.warmUp();
  const [tree, found] = [new KdTree(points, 3), new Int32Array(SIZE * COUNT)];
  await stream(new Task(), cpu.depth, {
    batches: ranges(COUNT, 2048),
    run: ([first, last]) => cpu.run(tree.nearest(tree.points.subarray(3 * first, 3 * last), SIZE)),
    consume: (neighbours, [first]) => void found.set(neighbours, SIZE * first),
  });
  const seconds = (performance.now() - start) / 1000;
  const errors = [0, 31_415, COUNT - 1].map((query) => {
    const distanceTo = (other: number): number =>
      Math.hypot(...[0, 1, 2].map((axis) => tree.points[3 * other + axis] - tree.points[3 * query + axis]));
    return Math.abs(
      Math.max(...Array.from(found.subarray(SIZE * query, SIZE * (query + 1)), distanceTo)) -
        new Float64Array(COUNT).map((_, other) => distanceTo(other)).sort()[SIZE - 1],
    );
  });
  return { seconds, error: Math.max(...errors) };
}

/** The error is in the Laplacian of x². */
export async function runWeightsJob(): Promise<Timed> {
  const cpu = (await resolveEngine(await createEngine({ backend: 'cpu', threads: 1 }))).cpuFor(0);
  const tree = new KdTree(cloudPoints(), 3);
  const centres = tree.points.subarray(0, 3 * STENCILS);
  const { offsets } = localise(tree, centres, await cpu.run(tree.nearest(centres, SIZE)), SIZE);
  const laplacian = [0, 0, 0, 0, 1, 0, 0, 1, 0, 1];
  const batch = {
    shape: { dimension: 3, degree: 4, size: SIZE, exponent: 5 },
    count: STENCILS,
    offsets,
    sizes: new Int32Array(STENCILS).fill(SIZE),
    operators: new Float64Array(10 * STENCILS).map((_, k) => laplacian[k % 10]),
    operatorCount: 1,
    order: 2,
  };
  const seconds = await warmSeconds(3, () => cpu.solveStencils(batch));
  const { weights } = await cpu.solveStencils(batch);
  return {
    seconds,
    error: Math.abs(weights.subarray(0, SIZE).reduce((sum, weight, k) => sum + weight * offsets[k] ** 2, -2)),
  };
}

/** As many flops as the weights take by their null space, 6m³ a stencil, in products of the same order of size. */
export async function runMatrixProductJob(flops = STENCILS * 6 * MONOMIALS ** 3): Promise<Timed> {
  const [kernels, side] = [instantiateKernels(), 68];
  const [a, c] = [1, 0].map((value) => kernels.store(new Float64Array(side * side).fill(value)));
  const count = Math.round(flops / (2 * side ** 3));
  const seconds = await warmSeconds(3, () => {
    for (let k = 0; k < count; k++)
      kernels.exports.addProduct(c, 8 * side, a, 8 * side, 8, a, 8 * side, side, side, side, 1);
  });
  return { seconds, error: Math.abs(kernels.doubles(c, 1)[0] - 4 * count * side) };
}

/** In a space-filling order, with rows that sum to 1. */
async function productMatrix(): Promise<CsrMatrix> {
  const points = cloudPoints();
  const nodes = nodesFrom({ dimension: 3, interior: gatherRows(points, 3, new KdTree(points, 3).order) });
  return discretize({ diffusion: 1e-4, reaction: 1 }, nodes, { degree: 2, stencilSize: SIZE });
}

export async function productData(): Promise<Float64Array[]> {
  const { columnIndex, values } = await productMatrix();
  return [Float64Array.from(columnIndex), values];
}

export async function runProductJob(): Promise<Timed> {
  const [kernels, ones] = [instantiateKernels(), new Float64Array(COUNT).fill(1)];
  const multiply = new SparseProducts(kernels, inlineExecutor()).add(await productMatrix(), ones);
  const [x, y] = [kernels.store(ones), kernels.allocate(8 * COUNT)];
  const seconds = await warmSeconds(40, () => multiply(y, x));
  return {
    seconds,
    error: kernels.doubles(y, COUNT).reduce((most, value) => Math.max(most, Math.abs(value - 1)), 0),
  };
}
