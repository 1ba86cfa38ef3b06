// What incomplete factors miss are the smooth errors. A small system of piecewise polynomials finds those first.
import { instantiateKernels } from '../../backend/cpu/module.js';
import type { CsrMatrix } from '../../backend/krylov.js';
import type { Task } from '../../core/task.js';
import { DirectLu, planElimination } from '../directLu.js';
import type { Factors } from '../incompleteLu.js';
import { nestedDissection } from '../nestedDissection.js';
import type { Positions } from '../ordering.js';
import { equilibratingScale } from '../sparse.js';
import { entrywiseProduct } from '../vectors.js';
import { coarseBasis } from './basis.js';
import type { Coarsening } from './coarsening.js';
import { project } from './projection.js';

export interface FineLevel {
  matrix: CsrMatrix;
  rowScale: Float64Array;
  positions: Positions;
  fieldCount: number;
}

/** Completes factors of the row-scaled matrix. */
export type CoarseLevel = (factors: Factors) => Factors;

/** A string says why there is none. */
export async function coarseLevel(
  { matrix, rowScale, positions, fieldCount }: FineLevel,
  coarsening: Coarsening,
  task: Task,
): Promise<CoarseLevel | string> {
  const [kernels, { rows }] = [instantiateKernels(), matrix];
  const basis = coarseBasis(kernels, matrix, positions, fieldCount, coarsening);
  // Residuals are restricted in the matrix's own scaling, in which an elliptic operator is nearly symmetric.
  const weights = new Float64Array(rows);
  for (let row = 0; row < rows; row++) weights[row] = 1 / rowScale[row];
  const { products, coarse } = await project(kernels, matrix, rowScale, weights, basis, task);
  const plan = planElimination(await nestedDissection(coarse, basis.positions, 2 * basis.patchSize, task));
  if (!plan.fits) return 'The coarse level is too large.';
  const coarseScale = equilibratingScale(coarse);
  const lu = await DirectLu.factor(coarse, coarseScale, plan, task);
  if (lu.dependentRow !== undefined) return 'The coarse level is singular.';

  const { segments } = basis;
  const vectors = [kernels.allocate(8 * rows), kernels.allocate(8 * coarse.rows)];
  const [fine, small] = [kernels.doubles(vectors[0], rows), kernels.doubles(vectors[1], coarse.rows)];
  const { multiplySegments: prolong, multiplyTransposedSegments: restrict } = kernels.exports;
  const solveForward = (factors: Factors, out: Float64Array, input: Float64Array): void => {
    entrywiseProduct(input, weights, fine);
    restrict(...vectors, 1, ...segments);
    entrywiseProduct(small, coarseScale, small);
    lu.solve(small, small, false);
    fine.set(input);
    for (const part of products) prolong(...vectors, -1, ...part);
    factors.solve(fine, fine, false);
    prolong(...vectors, 1, ...segments);
    out.set(fine);
  };
  const solveTransposed = (factors: Factors, out: Float64Array, input: Float64Array): void => {
    fine.set(input);
    restrict(...vectors, 1, ...segments);
    factors.solve(out, input, true);
    fine.set(out);
    for (const part of products) restrict(...vectors, -1, ...part);
    lu.solve(small, small, true);
    entrywiseProduct(small, coarseScale, small);
    fine.fill(0);
    prolong(...vectors, 1, ...segments);
    for (let row = 0; row < rows; row++) out[row] += weights[row] * fine[row];
  };
  return (factors) => ({
    solve(out, input, isTransposed) {
      small.fill(0);
      (isTransposed ? solveTransposed : solveForward)(factors, out, input);
    },
  });
}
