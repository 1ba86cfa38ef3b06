// Matrices U·Vᵀ of low rank, and their truncation.
import { Dense } from './dense.js';

export interface LowRank {
  u: Dense;
  v: Dense;
}

/** Below this, a direction is rounding error. */
const ROUNDING = 1e-14;

/**
 * Gram–Schmidt with column pivoting: matrix ≈ u·vᵀ with orthonormal columns in u. It stops once no column has
 * more than `tolerance` times the norm of the largest left.
 */
function revealRank(matrix: Dense, tolerance: number): LowRank {
  const { rows, columns } = matrix;
  const rest = matrix.transposed().values;
  const most = Math.min(rows, columns);
  const [basis, coefficients] = [new Dense(most, rows), new Dense(most, columns)];
  const norms = new Float64Array(columns);
  for (let j = 0; j < columns; j++)
    for (let i = j * rows; i < (j + 1) * rows; i++) norms[j] += rest[i] * rest[i];
  let [rank, negligible] = [0, 0];
  for (; rank < most; rank++) {
    let best = 0;
    for (let j = 1; j < columns; j++) if (norms[j] > norms[best]) best = j;
    if (!(norms[best] > negligible)) break;
    if (rank === 0) negligible = tolerance * tolerance * norms[best];
    const direction = basis.values.subarray(rank * rows, (rank + 1) * rows);
    const inverse = 1 / Math.sqrt(norms[best]);
    for (let i = 0; i < rows; i++) direction[i] = rest[best * rows + i] * inverse;
    for (let j = 0, at = 0; j < columns; j++, at += rows) {
      if (norms[j] === 0) continue;
      let [along, left] = [0, 0];
      for (let i = 0; i < rows; i++) along += direction[i] * rest[at + i];
      for (let i = 0; i < rows; i++) {
        const value = rest[at + i] - along * direction[i];
        rest[at + i] = value;
        left += value * value;
      }
      coefficients.values[rank * columns + j] = along;
      norms[j] = j === best ? 0 : left;
    }
  }
  return { u: basis.slice(0, rank).transposed(), v: coefficients.slice(0, rank).transposed() };
}

export function compress(matrix: Dense, tolerance: number): LowRank {
  return revealRank(matrix, Math.max(tolerance, ROUNDING));
}

/** A term of a sum, which starts at this row and column of it. */
export interface Term extends LowRank {
  row: number;
  column: number;
}

/** The sum of some terms, to a relative `tolerance`. */
export function truncatedSum(
  terms: readonly Term[],
  rows: number,
  columns: number,
  tolerance: number,
): LowRank {
  const rank = terms.reduce((sum, { u }) => sum + u.columns, 0);
  const [u, v] = [new Dense(rows, rank), new Dense(columns, rank)];
  const paste = (target: Dense, { rows, columns, values }: Dense, row: number, column: number): void => {
    for (let i = 0; i < rows; i++)
      for (let j = 0; j < columns; j++)
        target.values[(row + i) * rank + column + j] = values[i * columns + j];
  };
  let used = 0;
  for (const term of terms) {
    paste(u, term.u, term.row, used);
    paste(v, term.v, term.column, used);
    used += term.u.columns;
  }
  if (rank <= 1) return { u, v };
  if (2 * rank >= Math.min(rows, columns)) return compress(u.times(v.transposed()), tolerance);
  // With orthonormal columns on the right, the left factor alone has the singular values.
  const right = revealRank(v, ROUNDING);
  const left = compress(u.times(right.v), tolerance);
  return { u: left.u, v: right.u.times(left.v) };
}
