// What a spectral solve has done so far, which its report and its errors both carry.
import { MeshfreeError } from '../core/errors.js';
import { formatCount } from '../core/format.js';
import type { NewtonStep } from '../linalg/newton.js';

export interface Refinement {
  nodes: number;
  /** Relative to each unknown's largest value. NaN where Newton's method failed. */
  errorEstimate: number;
  newton: NewtonStep[];
  /** For the Schwarz methods: GMRES's iterations in each step. */
  iterations?: number[];
}

export interface History {
  refinements: Refinement[];
}

/** A field that is zero but for rounding is measured against the others. */
export function scalesOf(magnitudes: number[]): number[] {
  const largest = Math.max(...magnitudes);
  return magnitudes.map((magnitude) => (magnitude > 1e-11 * largest ? magnitude : largest || 1));
}

export function newtonFailure(history: History, advice: string): MeshfreeError {
  const { nodes, newton } = history.refinements[history.refinements.length - 1];
  const corrections = newton.slice(-4).map(({ correction }) => correction.toExponential(0));
  return new MeshfreeError(
    'not-converged',
    `Newton's method failed on ${formatCount(nodes)} nodes after ${newton.length} steps${newton.length > 0 ? `, whose last corrections were ${corrections.join(', ')}` : ''}. The problem may have no solution, or need a better initial guess, which continueSolution can find. ${advice}`.trim(),
    { value: nodes, report: { converged: false, ...history } },
  );
}
