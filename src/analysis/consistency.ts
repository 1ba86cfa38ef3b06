// The worst-case error of each row of a discretisation.
import { gatherRows } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { boundsOf, diagonalOf } from '../geometry/domain.js';
import { atOnce } from './arithmetic.js';
import { type Atom, type CheckedFunctional, orderOf, times, valuesAt } from './functional.js';
import { QuickError, type SparseRow } from './quickError.js';
import { type CheckedSpace, checkSpace, type Space } from './space.js';
import { exactDegreeOf, ROUNDING, ruleErrorOf, worstError } from './worstError.js';

/** Each row approximates a functional by values at the points. */
export interface Rows {
  count: number;
  dimension: number;
  points: Float64Array;
  rowAt(row: number): SparseRow;
  functionalAt(row: number): CheckedFunctional;
}

const HIGHEST_DEGREE = 10;

export function stencilAt({ points, dimension, rowAt }: Rows, row: number): Atom[] {
  const { columns, weights } = rowAt(row);
  return valuesAt(gatherRows(points, dimension, columns), dimension, weights);
}

/** Every so many rows tell the degree, which the others nearly always have too. */
const SAMPLE_STEP = 61;

function degreeOf(rows: Rows, row: number, quick: QuickError, most: number): number {
  const { atoms, centre } = rows.functionalAt(row);
  return quick.load(atoms, rows.rowAt(row))
    ? quick.exactness(most, ROUNDING).degree
    : exactDegreeOf([...atoms, ...times(-1, stencilAt(rows, row))], centre, most, ROUNDING);
}

/** The seminorm of the highest order that stencils of a degree allow, or a norm if that is too rough. */
function usualSpace({ dimension, points }: Rows, order: number, degree: number): Space {
  const least = Math.floor(order + dimension / 2) + 1;
  if (degree + 1 >= least) return { type: 'beppo-levi', order: degree + 1 };
  return { type: 'sobolev', order: least, scale: diagonalOf(boundsOf(points, dimension)) || 1 };
}

export function consistencyOf(
  rows: Rows,
  given: Space | undefined,
  task: Task,
): Promise<{ consistency: Float64Array; space: CheckedSpace; hasRules: boolean }> {
  return task.stage('consistency', 'cpu', async () => {
    let [order, hasRules] = [0, false];
    for (let row = 0; row < rows.count; row++) order = Math.max(order, orderOf(rows.functionalAt(row).atoms));
    const quick = new QuickError(rows.points, rows.dimension);
    let degree = HIGHEST_DEGREE;
    for (let row = 0; !given && row < rows.count; row += SAMPLE_STEP)
      degree = degreeOf(rows, row, quick, degree);
    const spaceNow = (): CheckedSpace =>
      checkSpace(given ?? usualSpace(rows, order, degree), rows.dimension, order);
    const consistency = new Float64Array(rows.count);
    let space = spaceNow();
    for (let row = 0; row < rows.count; row++) {
      const functional = rows.functionalAt(row);
      const found = quick.load(functional.atoms, rows.rowAt(row)) ? quick.normIn(space) : undefined;
      if (found === undefined && !given && degreeOf(rows, row, quick, degree) < space.blindDegree) {
        degree = degreeOf(rows, row, quick, degree);
        [space, row] = [spaceNow(), -1];
        continue;
      }
      consistency[row] =
        found ??
        atOnce(worstError(functional, stencilAt(rows, row), space)).norm +
          atOnce(ruleErrorOf(functional, space));
      hasRules ||= functional.coarser !== undefined;
      if (found === undefined || row % 256 === 0) await task.checkpoint(row / rows.count);
    }
    return { consistency, space, hasRules };
  });
}
