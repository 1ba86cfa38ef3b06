// A root of a problem's equations: by Newton's method, and where that is trapped, by steps in pseudo-time before it.
import { largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { type NewtonResult, type NonlinearSystem, newton } from '../linalg/newton.js';
import { type Flow, type March, marchToRest } from '../linalg/pseudoTime.js';
import { randomVector } from '../linalg/spectralRadius.js';
import { combination } from '../linalg/vectors.js';

export interface SteadyState extends NewtonResult {
  march?: March;
}

/** For each step that Newton's method may take. */
const TIME_STEPS = 3;

export const OTHER_BRANCH =
  "Newton's method failed from its first guess, and steps in pseudo-time found this solution. It may lie on another branch, as past a fold.";

export const isUnconverged = (error: unknown): boolean =>
  error instanceof MeshfreeError && error.code === 'not-converged';

/** Far out too, since a power with a small factor is nearly linear at first. */
async function isLinear({ residual }: NonlinearSystem, x: Float64Array): Promise<boolean> {
  const [direction, here] = [randomVector(x.length), await residual(x)];
  for (const reach of [1, 1e6]) {
    const size = reach * (largestMagnitude(x) || 1);
    const at = (share: number): Promise<Float64Array> =>
      residual(combination([x, direction], [1, share * size]));
    const [near, far] = [await at(1), await at(2)];
    const rounding = 1e-10 * (largestMagnitude(far) + largestMagnitude(here));
    if (!(rounding < Infinity && far.every((part, k) => Math.abs(part - 2 * near[k] + here[k]) <= rounding)))
      return false;
  }
  return true;
}

/** `startFlow` is left out where no steps in pseudo-time are wanted. A failed linear solve is thrown unless they help. */
export async function findSteadyState(
  system: NonlinearSystem,
  startFlow: (() => Flow) | undefined,
  start: Float64Array,
  tolerance: number,
  maxSteps: number,
): Promise<SteadyState> {
  let first: NewtonResult | undefined;
  let failure: unknown;
  try {
    first = await newton(system, start, tolerance, maxSteps);
    if (first.converged || first.steps.length === maxSteps) return first;
  } catch (error) {
    if (!isUnconverged(error)) throw error;
    failure = error;
  }
  // A residual may refuse values so far out, which no linear one does. A cancellation comes again at once.
  const march =
    startFlow && !(await isLinear(system, start).catch(() => false))
      ? await marchToRest(startFlow(), start, TIME_STEPS * maxSteps)
      : undefined;
  if (march?.end === 'rest') return { ...(await newton(system, march.x, tolerance, maxSteps)), march };
  if (!first) throw failure;
  return { ...first, march };
}

export function whyUnconverged({ steps, march }: SteadyState, maxSteps: number): string {
  const guess = 'or give a better first guess with initial.';
  if (steps.length === maxSteps)
    return `Newton's method did not converge: it took ${steps.length} steps. Raise newton.maxSteps, ${guess}`;
  const ofMarch =
    march?.end === 'blow-up'
      ? ' Steps in pseudo-time blew up.'
      : march?.end === 'steps'
        ? ` ${march.steps} steps in pseudo-time did not settle; newton.maxSteps raises their count.`
        : '';
  return `Newton's method did not converge: after ${steps.length} steps, no share of the next one helped.${ofMarch} The problem may have no solution, as past a fold. Start from that of an easier problem, ${guess}`;
}
