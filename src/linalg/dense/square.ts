// Matrices of a few rows.
import { Elimination } from './elimination.js';

/** By rows. */
export type Square = number[][];

export function squareOf(size: number, entry: (i: number, j: number) => number): Square {
  const rows: Square = [];
  for (let i = 0; i < size; i++) {
    rows.push([]);
    for (let j = 0; j < size; j++) rows[i].push(entry(i, j));
  }
  return rows;
}

export const productOf = (a: Square, b: Square): Square =>
  squareOf(a.length, (i, j) => a[i].reduce((sum, entry, k) => sum + entry * b[k][j], 0));

export const applied = (matrix: Square, vector: ArrayLike<number>): number[] =>
  matrix.map((row) => row.reduce((sum, entry, k) => sum + entry * vector[k], 0));

/** The rows must be of about one size. */
export function inverseOf(matrix: Square): Square | undefined {
  const transposed = new Elimination(Float64Array.from(matrix.flat()), matrix.length, matrix.length);
  if (transposed.isSingular) return undefined;
  return matrix.map((_, i) => {
    const row = new Float64Array(matrix.length).fill(1, i, i + 1);
    transposed.reduce(row);
    transposed.substitute(row);
    return [...row];
  });
}

/** Of a symmetric matrix: whether each pivot of its elimination is more than `least` of its largest entry. */
export function isDefinite(matrix: Square, least: number): boolean {
  const rows = matrix.map((row) => [...row]);
  const floor = least * Math.max(...rows.map((row, k) => Math.abs(row[k])));
  return rows.every((pivots, k) => {
    for (const row of rows.slice(k + 1))
      for (let j = rows.length - 1; j >= k; j--) row[j] -= (row[k] / pivots[k]) * pivots[j];
    return pivots[k] > floor;
  });
}
