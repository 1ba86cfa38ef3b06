// A polynomial through samples that fill only a part of their box, by rank-revealing least squares.
import type { TensorPatch } from '../backend/backend.js';
import { runNow } from '../backend/cpu/executor.js';
import { contractionWork, leastSquaresWork, type Work } from '../backend/cpu/jobs.js';
import { packedExponents } from '../backend/monomials.js';
import { largestMagnitude, normalisingFactor, product } from '../core/arrays.js';
import { valueMatrix } from './basis.js';
import type { Regulariser } from './cutOptions.js';
import { alongEachAxis, tensorPatch } from './tensorPatch.js';

export interface CutProblem {
  dimension: number;
  /** Of the polynomial, in all. */
  degree: number;
  /** Interleaved, in [−1, 1]. */
  points: Float64Array;
  values: Float64Array;
  /** The absolute error wanted. */
  target: number;
  regulariser: Regulariser;
}

const degreeAlong = (exponents: number, axis: number): number => (exponents >> (8 * axis)) & 255;

/** The coefficient of T_j in the first or second derivative of T_k. */
function derivativeCoefficient(order: number, k: number, j: number): number {
  if (j >= k || (k - j - order) % 2 !== 0) return 0;
  return (order === 1 ? 2 * k : k * (k * k - j * j)) / (j === 0 ? 2 : 1);
}

/** Blocks of rows, each from a basis function's exponents to those of its image, with entries up to about 1. */
function penalties({ regulariser, dimension, degree }: CutProblem): ((from: number, to: number) => number)[] {
  const axes = [0, 1, 2].slice(0, dimension);
  const along = (order: number, axis: number) => (from: number, to: number) =>
    ((from ^ to) & ~(255 << (8 * axis))) === 0
      ? derivativeCoefficient(order, degreeAlong(from, axis), degreeAlong(to, axis)) /
        degree ** (2 * order - 1)
      : 0;
  if (regulariser === 'gradient') return axes.map((axis) => along(1, axis));
  if (regulariser === 'laplacian')
    return [(from, to) => axes.reduce((sum, axis) => sum + along(2, axis)(from, to), 0)];
  return regulariser === 'norm' ? [(from, to) => Number(from === to)] : [];
}

/** T_k at each point, k by k, for one axis. */
function polynomialTable(
  { points, dimension, degree, values: { length } }: CutProblem,
  axis: number,
): Float64Array {
  const table = new Float64Array((degree + 1) * length).fill(1);
  for (let i = 0; i < length && axis < dimension; i++) {
    const x = points[i * dimension + axis];
    table[length + i] = x;
    for (let k = 2; k <= degree; k++)
      table[k * length + i] = 2 * x * table[(k - 1) * length + i] - table[(k - 2) * length + i];
  }
  return table;
}

function patchFrom(coefficients: Float64Array, basis: Uint32Array, dimension: number): TensorPatch {
  const used = basis.filter((_, k) => coefficients[k] !== 0);
  const sizes = [0, 1, 2]
    .slice(0, dimension)
    .map((axis) => 1 + used.reduce((most, exponents) => Math.max(most, degreeAlong(exponents, axis)), 0));
  const tensor = new Float64Array(product(sizes));
  basis.forEach((exponents, k) => {
    if (coefficients[k] !== 0)
      tensor[sizes.reduceRight((index, size, axis) => index * size + degreeAlong(exponents, axis), 0)] =
        coefficients[k];
  });
  return tensorPatch(
    sizes,
    runNow(contractionWork([alongEachAxis(tensor, sizes.map(valueMatrix))]))[0].slice(),
  );
}

/**
 * Pivoting stops at the level of the target, and a regulariser has a weight of that size, so it chooses only
 * among fits that are equally good. Either keeps the polynomial moderate where there are no samples.
 */
export function cutFitWork(problem: CutProblem): Work<TensorPatch> {
  const { dimension, degree, values, target } = problem;
  const count = values.length;
  const basis = packedExponents(dimension, degree);
  const factor = normalisingFactor(largestMagnitude(values));
  const level = Math.min(1e-3, Math.max(2e-15, (target * factor) / 100));
  const blocks = penalties(problem);
  const rows = count + blocks.length * basis.length;
  const matrix = new Float64Array(rows * (basis.length + 1));
  const tables = [0, 1, 2].map((axis) => polynomialTable(problem, axis));
  basis.forEach((exponents, column) => {
    const [x, y, z] = tables.map((table, axis) => table.subarray(degreeAlong(exponents, axis) * count));
    for (let i = 0; i < count; i++) matrix[column * rows + i] = x[i] * y[i] * z[i];
    blocks.forEach((entry, block) => {
      for (let k = 0; k < basis.length; k++)
        matrix[column * rows + count + block * basis.length + k] =
          level * Math.sqrt(count) * entry(exponents, basis[k]);
    });
  });
  matrix.set(
    values.map((value) => value * factor),
    basis.length * rows,
  );
  const isBasic = blocks.length === 0;
  const { job, read } = leastSquaresWork({
    rows,
    matrix,
    smallestPivot: isBasic ? level : level / 100,
    enoughResidual: isBasic ? level * Math.sqrt(count) : 0,
  });
  return {
    job,
    read: (outputs) =>
      patchFrom(
        read(outputs).map((c) => c / factor),
        basis,
        dimension,
      ),
  };
}
