// Stability times consistency, after Schaback, "Error analysis of nodal meshless methods".
import { norm as euclideanNorm, largestMagnitude } from '../core/arrays.js';
import { checkBoolean, checkChoice } from '../core/validate.js';
import { type DescribedSpace, describeSpace, type Space } from './space.js';
import type { NormName, Stability } from './stabilityConstant.js';

export interface BoundOptions {
  /** The default is the Beppo-Levi space of the highest order that the stencils allow, or else a Sobolev space. */
  space?: Space;
  /** Of the errors at the nodes, and of the residuals. The default is 'max'. */
  norm?: NormName;
  /** Finds the stability constant exactly, by a solve for each unknown. The default is to do so up to 200 unknowns. */
  exact?: boolean;
}

export const BOUND_KEYS = ['space', 'norm', 'exact'];

export interface ErrorBound {
  /** The error at the nodes is at most this times the norm of the true solution. */
  value: number;
  /** Whether a factor of it is only an estimate. The value is then no guarantee. */
  isEstimate: boolean;
  stability: number;
  /** The worst-case error of each stencil, and their norm. */
  consistency: Float64Array;
  consistencyNorm: number;
  norm: NormName;
  space: DescribedSpace;
}

export function checkBoundOptions({
  space,
  norm = 'max',
  exact,
}: BoundOptions): BoundOptions & { norm: NormName } {
  return {
    space: space === undefined ? undefined : describeSpace(space),
    norm: checkChoice('norm', norm, ['max', 'euclidean']),
    exact: exact === undefined ? undefined : checkBoolean('exact', exact),
  };
}

export const normOf = (values: Float64Array, name: NormName): number =>
  name === 'max' ? largestMagnitude(values) : euclideanNorm(values);

export function boundFrom(
  { value: stability, isEstimate }: Stability,
  consistency: Float64Array,
  norm: NormName,
  space: DescribedSpace,
): ErrorBound {
  const consistencyNorm = normOf(consistency, norm);
  return {
    value: stability * consistencyNorm,
    isEstimate,
    stability,
    consistency,
    consistencyNorm,
    norm,
    space,
  };
}
