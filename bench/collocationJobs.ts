// Dense collocation: a whole refinement, and the factorisation that it rests on.
import type { Engine } from 'meshfree-gpu';
import { seededRandom } from '../src/core/random.js';
import { Task } from '../src/core/task.js';
import { DenseLu } from '../src/linalg/dense/lu.js';
import { runMatrixProductJob } from './innerJobs.js';
import type { Contest, Timed } from './measure.js';
import { absoluteErrors, RUNGE_PEAK } from './papers/collocationProblems.js';
import { solveRungePeak } from './papers/twoStage.js';

const SIDE = 2000;

/** With the evaluation on the paper's grid. */
export async function runTwoStageJob(engine: Engine): Promise<Timed> {
  const start = performance.now();
  const { rms } = await absoluteErrors(await solveRungePeak({ engine }), RUNGE_PEAK.u, 40);
  return { seconds: (performance.now() - start) / 1000, error: rms };
}

/** A random matrix, so that nearly every step swaps. As for the product, the code is warm and the matrix is in place. */
export async function runDenseLuJob(): Promise<Timed> {
  const random = seededRandom(1);
  const matrix = new Float64Array(SIDE * SIDE).map(() => random() - 0.5);
  const rowOf = (row: number): Float64Array => matrix.subarray(row * SIDE, (row + 1) * SIDE);
  await DenseLu.factor(500, (out, row) => out.set(rowOf(row).subarray(0, 500)), new Task());
  let start = 0;
  const fill = (out: Float64Array, row: number): void => {
    out.set(rowOf(row));
    start = performance.now();
  };
  const lu = await DenseLu.factor(SIDE, fill, new Task());
  const seconds = (performance.now() - start) / 1000;
  const ones = lu?.solve(
    new Float64Array(SIDE).map((_, row) => rowOf(row).reduce((sum, entry) => sum + entry)),
  );
  return {
    seconds,
    error: ones?.reduce((most, value) => Math.max(most, Math.abs(value - 1)), 0) ?? Infinity,
  };
}

export const runLuProductJob = (): Promise<Timed> => runMatrixProductJob((2 / 3) * SIDE ** 3);

export const collocationContests = (threads: number): Contest[] => [
  {
    id: 'two-stage',
    job: 'Two-stage collocation, C1',
    peer: 'The same in NumPy',
    reach: 1,
    largestError: 1e-6,
    ours: [threads, 'twoStage'],
    theirs: ['twoStage.py', threads],
  },
  {
    id: 'lu',
    job: 'LU of 2,000 × 2,000, one thread',
    peer: 'As many flops of our matrix product',
    reach: 0.7,
    largestError: 1e-9,
    ours: [1, 'denseLu'],
    theirs: [1, 'luProduct'],
  },
];
