import type { Task } from '../core/task.js';
import type { LinearSolver } from './linearSolver.js';

const MOST_ROUNDS = 5;
const SETTINGS = { tolerance: 1e-6, stage: 'stability' };

/**
 * A lower bound for ‖B‖∞ that is nearly always the norm itself, by Hager's method: it climbs from one row of B to
 * another with a larger sum. `signs` are those of that row.
 */
export async function climbToNorm(
  columns: number,
  apply: (vector: Float64Array, isTransposed: boolean) => Promise<Float64Array>,
): Promise<{ norm: number; signs: Float64Array }> {
  let signs: Float64Array = new Float64Array(columns).fill(1);
  let norm = 0;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const x = await apply(signs, false);
    const largest = x.reduce((best, value, row) => (Math.abs(value) > Math.abs(x[best]) ? row : best), 0);
    if (Math.abs(x[largest]) <= 1.001 * norm) break;
    const row = await apply(new Float64Array(x.length).fill(1, largest, largest + 1), true);
    norm = row.reduce((sum, value) => sum + Math.abs(value), 0);
    signs = row.map((value) => (value < 0 ? -1 : 1));
  }
  return { norm, signs };
}

/** Of ‖A⁻¹‖∞. */
export async function estimateInverseNorm(solver: LinearSolver, task: Task): Promise<number> {
  const solve = async (rhs: Float64Array, isTransposed: boolean): Promise<Float64Array> =>
    (await (isTransposed ? solver.transposed : solver).solve(rhs, task, SETTINGS)).x;
  return (await climbToNorm(solver.system.matrix.rows, solve)).norm;
}
