// Whether the nodes resolve a solution: if they do, other stencils hardly change it.
import { largestMagnitude, rangeOf } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import type { Task } from '../core/task.js';
import type { CheckedEquations } from './checked.js';

/** Of the solution's range. */
export const NOTABLE_ERROR = 0.05;

export const percentOf = (share: number): string => `${Number((100 * share).toPrecision(1))}%`;

/** For the solve that turns a defect into a change. */
export const COMPARISON = { tolerance: 1e-4, stage: 'error estimate' };

/** What other stencils warn of does not touch the solution. */
export async function withoutWarnings<T>(task: Task, work: () => Promise<T>): Promise<T> {
  const earlier = task.warnings.length;
  try {
    return await work();
  } finally {
    task.warnings.length = earlier;
  }
}

/** What other stencils leave of each equation, and the largest change of the solution that follows. */
export interface Comparison {
  largest: number;
  defect: Float64Array;
}

export interface Solved {
  equations: Pick<CheckedEquations, 'rowSizes' | 'placeOf'>;
  /** The values at the nodes, for each unknown. */
  fields: Float64Array[];
  /** Of its own stencils. */
  order: number;
  compareAt(degree: number): Promise<Comparison>;
  remedy: string;
  /** Where stencils err at random, one set may agree by chance, so both must. */
  isErratic?: boolean;
}

/** Small stencils are asked first, since they cost little. */
export async function warnIfUnresolved(
  { equations, fields, order, compareAt, remedy, isErratic = false }: Solved,
  task: Task,
): Promise<void> {
  const range = Math.max(
    ...fields.flatMap((own) => [
      rangeOf(own),
      // A constant has no range but its rounding.
      1e-3 * largestMagnitude(own),
    ]),
  );
  let finding: Comparison = { largest: 0, defect: new Float64Array() };
  let obstacle: MeshfreeError | undefined;
  for (const degree of [order > 2 ? 2 : 3, order + 2]) {
    try {
      finding = await compareAt(degree);
      if (finding.largest > NOTABLE_ERROR * range) {
        if (isErratic) break;
      } else if (!isErratic || degree > order) return;
    } catch (error) {
      if (!(error instanceof MeshfreeError && error.code === 'degenerate-nodes')) throw error;
      obstacle = error;
    }
  }
  if (obstacle) {
    task.warnings.push(
      `The solution could not be checked, and may be wrong: the nodes near ${formatPoint(obstacle.value as number[])} are too uneven for other stencils. Use more even nodes.`,
    );
    return;
  }
  const { rowSizes } = equations;
  const worst = finding.defect.reduce(
    (best, part, k, all) => (Math.abs(part) / rowSizes[k] > Math.abs(all[best]) / rowSizes[best] ? k : best),
    0,
  );
  task.warnings.push(
    `The nodes do not resolve the solution: other stencils and samples change it by about ${percentOf(finding.largest / range)} of its range. The cause is near ${formatPoint(equations.placeOf(worst))}. ${remedy}`,
  );
}
