// The one greedy loop: take the row with the largest residual, and a column to go with it by one of three rules.
import { largestMagnitude, norm } from '../../core/arrays.js';
import { checkChoice, checkPositive, invalid } from '../../core/validate.js';
import { GrowingLu, type Offer } from '../../linalg/dense/growingLu.js';
import { dotProduct, largestPlace } from '../../linalg/dense/triangle.js';
import { type Context, checkDenseSize, type StopReason } from '../context.js';
import { flattened } from '../expansionField.js';
import type { GreedyOptions } from './options.js';
import type { Pool } from './pool.js';

/** For each column a cost, of which the least wins. */
type Rule = (lu: GrowingLu) => (offer: Offer) => Float64Array;

/** Lee, Ling and Schaback, "On convergent numerical algorithms for unsymmetric collocation": the determinant nearest 1. */
const determinant: Rule =
  (lu) =>
  ({ pivots }) => {
    const ideal = Math.min(Math.exp(-lu.logDeterminant), largestMagnitude(pivots));
    return pivots.map((pivot) => Math.max(Math.abs(pivot) / ideal, ideal / Math.abs(pivot)));
  };

/** Ling, "An adaptive-hybrid meshfree approximation method": the column that the solution of least norm misses most. */
const dualResidual: Rule =
  (lu) =>
  ({ pivots }) =>
    (lu.rows.length === 0 ? pivots : lu.extend(lu.solution)).map((part) => -Math.abs(part));

/**
 * The least ‖A⁻¹‖ / ‖A⁻¹b‖, where b is the residual, which only the new row has. With a new column the inverse is
 * B + z·gᵀ, where only z depends on the column, and g is a unit vector that B annuls. Its norm is taken on the plane of z and B's first singular vector, which is right within
 * √2 and needs no SVD.
 */
const effectiveCondition: Rule = (lu) => {
  /** Each column of the pool in terms of the chosen ones. */
  const shares: Float64Array[] = [];
  let lastPivots: Float64Array | undefined;
  let singular: Float64Array = new Float64Array(0);
  return ({ pivots, combination }) => {
    if (lastPivots) {
      const column = lu.columns[shares.length];
      const added = lastPivots.map((pivot) => pivot / (lastPivots as Float64Array)[column]);
      for (const share of shares) {
        for (let j = 0, factor = share[column]; j < share.length; j++) share[j] -= factor * added[j];
      }
      shares.push(added);
      singular = Float64Array.from([...singular, 1]);
    }
    lastPivots = pivots;
    const length = Math.hypot(1, norm(combination));
    const along = lu.solve(combination.map((part) => part / length));
    let squaredValue = 0;
    for (let round = 0; round < 4 && singular.length > 0; round++) {
      const overlap = dotProduct(along, singular);
      const image = lu.solve(lu.solve(singular, true)).map((part, k) => part - overlap * along[k]);
      squaredValue = norm(image);
      singular = image.map((part) => part / (squaredValue || 1));
    }
    const [ofZ, onSingular, ofSolution] = [0, 1, 2].map(() => new Float64Array(pivots.length));
    const inverses = pivots.map((pivot) => 1 / pivot);
    for (const [k, share] of shares.entries()) {
      const [start, direction] = [along[k], singular[k]];
      for (let j = 0; j < share.length; j++) {
        const step = share[j] * inverses[j];
        const z = start + length * step;
        ofZ[j] += z * z;
        onSingular[j] += z * direction;
        ofSolution[j] += step * step;
      }
    }
    // The first column has nothing to be compared with, and takes the largest pivot.
    if (shares.length === 0) return inverses.map(Math.abs);
    return inverses.map((inverse, j) => {
      const squared = ofZ[j] + (length * inverse) ** 2;
      const largest =
        (squaredValue + squared) / 2 +
        Math.sqrt(((squaredValue - squared) / 2) ** 2 + squaredValue * onSingular[j] ** 2);
      return Math.sqrt(largest / (ofSolution[j] + inverse ** 2));
    });
  };
};

/** A rule may not take a pivot below this share of the largest, which would end the selection long before it has to. */
const RULES = {
  determinant: { rule: determinant, smallestPivot: 0.01 },
  'dual-residual': { rule: dualResidual, smallestPivot: 0.01 },
  'effective-condition': { rule: effectiveCondition, smallestPivot: 0.5, isEffective: true },
};

export interface SelectionSettings {
  rule: Rule;
  smallestPivot: number;
  /** Whether `maxCondition` bounds the effective condition number, which is the smaller. */
  isEffective?: boolean;
  maxCondition: number;
}

export function checkSelection(
  { selection, maxCondition }: GreedyOptions,
  usual: keyof typeof RULES,
  usualCondition = 1e14,
): SelectionSettings {
  if (maxCondition !== undefined && checkPositive('maxCondition', maxCondition) < 10)
    throw invalid('maxCondition', 'at least 10', maxCondition);
  return {
    ...RULES[checkChoice('selection', selection ?? usual, Object.keys(RULES) as (keyof typeof RULES)[])],
    maxCondition: maxCondition ?? usualCondition,
  };
}

export interface Selected {
  lu: GrowingLu;
  stop: StopReason;
}

function cheapest(costs: Float64Array, pivots: Float64Array, smallestPivot: number): number {
  const least = smallestPivot * largestMagnitude(pivots);
  let best = largestPlace(pivots);
  for (let k = 0; k < costs.length; k++) if (costs[k] < costs[best] && Math.abs(pivots[k]) > least) best = k;
  return best;
}

/** The factors span all rows and columns, and the chosen columns are kept as well. */
export function checkPoolSize(rows: number, columns: number, most: number): void {
  checkDenseSize(rows + columns, Math.min(most, rows, columns));
}

/** A history gains a step each time the selection has grown by a half. */
export async function select(
  pool: Pool,
  rhs: Float64Array,
  { rule, smallestPivot, isEffective, maxCondition }: SelectionSettings,
  goal: { residual: number; most: number },
  { task }: Context,
  history?: Context['history'],
): Promise<Selected> {
  const lu = new GrowingLu(pool, rhs);
  const costsOf = rule(lu);
  for (let mark = 8; ; await task.checkpoint()) {
    const [row, count] = [largestPlace(lu.residual), lu.rows.length];
    const indicator = Math.abs(lu.residual[row]);
    if (indicator <= goal.residual) return { lu, stop: 'tolerance' };
    if (count >= goal.most) return { lu, stop: 'maxNodes' };
    if (count === pool.columns) return { lu, stop: 'stalled' };
    if (count >= mark) {
      history?.push({
        centres: flattened(pool.points(lu.columns), pool.space.region.dimension),
        indicator,
        condition: lu.condition,
      });
      mark *= 1.5;
    }
    const offer = lu.offer(row);
    const limit = isEffective
      ? Math.max(maxCondition, Math.min(1 / Number.EPSILON, maxCondition * lu.cancellation))
      : maxCondition;
    if (!lu.accept(offer, cheapest(costsOf(offer), offer.pivots, smallestPivot), limit))
      return { lu, stop: 'conditioning' };
  }
}
