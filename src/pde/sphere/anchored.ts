import type { CsrMatrix } from '../../backend/krylov.js';

/**
 * A matrix that annihilates constants, made regular by doubling its first diagonal entry. If x solves it for b, and y for
 * ones, then with m = x₀ / y₀ the vector x − m·y solves the original for b − m.
 */
export function anchored(matrix: CsrMatrix): CsrMatrix {
  const values = matrix.values.slice();
  values[matrix.columnIndex.indexOf(0)] *= 2;
  return { ...matrix, values };
}
