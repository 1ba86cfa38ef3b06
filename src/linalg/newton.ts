// Newton's method, damped by Deuflhard's natural monotonicity test ("Newton Methods for Nonlinear Problems").
// Progress is measured by the size of corrections, so the scaling of the equations does not matter.
import { isAllFinite, largestMagnitude, norm } from '../core/arrays.js';
import { slabFloats } from '../core/slab.js';

export interface NonlinearSystem {
  /** It may hold NaN where x is out of the equations' range. */
  residual(x: Float64Array): Promise<Float64Array>;
  /** A function that solves with the Jacobian at x, until the next call. The test of a trial point needs few digits. */
  linearise(x: Float64Array): Promise<(rhs: Float64Array, isTrial: boolean) => Promise<Float64Array>>;
  /** The size of the smallest of several fields over that of the largest. It tightens the tolerance. */
  leastShare?(x: Float64Array): number;
  /** Whether a solve costs so much that a whole step which cuts the residual well is taken without the test. */
  hasCostlySolves?: boolean;
}

export interface NewtonStep {
  /** The share of the correction that was taken. */
  damping: number;
  /** The largest entry of the correction, over that of the solution. */
  correction: number;
}

export interface NewtonResult {
  x: Float64Array;
  converged: boolean;
  steps: NewtonStep[];
}

const LEAST_DAMPING = 1e-6;
/** A correction this small that no longer shrinks is rounding error. */
const ROUNDING_LEVEL = 1e-7;
/** Of the residual, for a step that needs no test; and of the tolerance, for a next correction that the test may find small enough. */
const [CLEAR_FALL, NEAR_THE_END] = [0.25, 1e4];
/** Fields whose sizes differ by less share one tolerance, which saves steps. */
const LIKE_SIZES = 100;

function moved(from: Float64Array, share: number, step: Float64Array): Float64Array {
  const to = slabFloats(from.length);
  for (let k = 0; k < to.length; k++) to[k] = from[k] - share * step[k];
  return to;
}

export async function newton(
  system: NonlinearSystem,
  start: Float64Array,
  tolerance: number,
  maxSteps: number,
): Promise<NewtonResult> {
  const steps: NewtonStep[] = [];
  const relative = (step: Float64Array, x: Float64Array): number =>
    largestMagnitude(step) / (largestMagnitude(x) || largestMagnitude(step) || 1);
  let x = start;
  let residual = await system.residual(x);
  for (let damping = 1; steps.length < maxSteps; damping = Math.min(1, 4 * damping)) {
    const solve = await system.linearise(x);
    const step = await solve(residual, false);
    const whole = moved(x, 1, step);
    const correction = relative(step, whole);
    if (!isAllFinite(step)) return { x, converged: false, steps };
    const enough = tolerance * Math.min(1, LIKE_SIZES * (system.leastShare?.(whole) ?? 1));
    if (correction <= enough)
      return { x: whole, converged: true, steps: [...steps, { damping: 1, correction }] };
    for (;;) {
      const trial = damping === 1 ? whole : moved(x, damping, step);
      const trialResidual = await system.residual(trial);
      const fall = system.hasCostlySolves && damping === 1 ? norm(trialResidual) / norm(residual) : 1;
      const isClear = fall <= CLEAR_FALL && fall * correction > NEAR_THE_END * enough;
      const next = !isClear && isAllFinite(trialResidual) ? await solve(trialResidual, true) : undefined;
      if (isClear || (next && norm(next) <= (1 - damping / 4) * norm(step))) {
        steps.push({ damping, correction });
        [x, residual] = [trial, trialResidual];
        if (next && damping === 1 && relative(next, x) <= enough)
          return { x: moved(x, 1, next), converged: true, steps };
        break;
      }
      if (correction <= ROUNDING_LEVEL) return { x, converged: true, steps };
      // The departure from the linear model estimates how far that model holds.
      const predicted = next ? (damping ** 2 * norm(step)) / (2 * norm(moved(next, 1 - damping, step))) : 0;
      damping = Math.max(damping / 10, Math.min(damping / 2, predicted || 0));
      if (damping < LEAST_DAMPING) return { x, converged: false, steps };
    }
  }
  return { x, converged: false, steps };
}
