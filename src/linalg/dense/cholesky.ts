// The Cholesky factor of a small matrix, as its inverse, which products can apply.
import { dotProduct } from './triangle.js';

/** Of its diagonal entry. A smaller pivot is rounding, and is raised. */
const LEAST_PIVOT = 1e-14;

/** The lower triangle T, by rows, for which T·A·Tᵀ is the identity. Only A's lower triangle is read. */
export function inverseCholesky(matrix: Float64Array, size: number): Float64Array {
  const [inverse, line] = [new Float64Array(size * size), new Float64Array(size)];
  const rows = Array.from({ length: size }, (_, i) => inverse.subarray(i * size, (i + 1) * size));
  for (const [i, row] of rows.entries()) {
    const own = matrix.subarray(i * size);
    for (let k = 0; k < i; k++) line[k] = dotProduct(rows[k], own, k + 1);
    row[i] = 1 / Math.sqrt(Math.max(own[i] - dotProduct(line, line, i), LEAST_PIVOT * own[i]));
    for (let k = 0; k < i; k++)
      for (let j = 0, factor = row[i] * line[k], earlier = rows[k]; j <= k; j++)
        row[j] -= factor * earlier[j];
  }
  return inverse;
}
