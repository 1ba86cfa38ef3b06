import type { Task } from '../core/task.js';
import type { LinearSolver } from './linearSolver.js';

const MOST_ROUNDS = 5;
const SETTINGS = { tolerance: 1e-6, stage: 'stability' };

/**
 * A lower bound for ‖A⁻¹‖∞ that is nearly always the norm itself, by Hager's method: it climbs from one row
 * of the inverse to another with a larger sum.
 */
export async function estimateInverseNorm(solver: LinearSolver, task: Task): Promise<number> {
  const { rows } = solver.system.matrix;
  let signs: Float64Array = new Float64Array(rows).fill(1);
  let estimate = 0;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const { x } = await solver.solve(signs, task, SETTINGS);
    const largest = x.reduce((best, value, row) => (Math.abs(value) > Math.abs(x[best]) ? row : best), 0);
    if (Math.abs(x[largest]) <= 1.001 * estimate) break;
    const { x: row } = await solver.transposed.solve(
      new Float64Array(rows).fill(1, largest, largest + 1),
      task,
      SETTINGS,
    );
    estimate = row.reduce((sum, value) => sum + Math.abs(value), 0);
    signs = row.map((value) => (value < 0 ? -1 : 1));
  }
  return estimate;
}
