// Triangular solves with many right-hand sides, in place. Halving leaves nearly all of the work to the matrix product.
import { addProduct } from './product';
import { addMultiple, at, padToFour, scale } from './vector';

/** B ← T⁻¹B, where entry (i, k) of the lower triangle T is at corner + i·down + k·across. */
export function solveFromLeft(
  b: usize,
  bRow: usize,
  columns: i32,
  corner: usize,
  down: usize,
  across: usize,
  size: i32,
  isUnit: bool,
): void {
  if (size <= 4) {
    for (let i: usize = 0; i < usize(size); i++) {
      const row = corner + i * down;
      for (let k: usize = 0; k < i; k++)
        addMultiple(b + i * bRow, -load<f64>(row + k * across), b + k * bRow, columns);
      if (!isUnit) scale(b + i * bRow, 1 / load<f64>(row + i * across), columns);
    }
    return;
  }
  const half = padToFour(size >> 1);
  const rest = b + usize(half) * bRow;
  const below = corner + usize(half) * down;
  solveFromLeft(b, bRow, columns, corner, down, across, half, isUnit);
  addProduct(rest, bRow, below, down, across, b, bRow, size - half, half, columns, -1);
  solveFromLeft(rest, bRow, columns, below + usize(half) * across, down, across, size - half, isUnit);
}

/** B ← BU⁻¹, for an upper triangle whose rows are as far apart as those of B. */
export function solveFromRight(b: usize, rows: i32, upper: usize, rowBytes: usize, size: i32): void {
  if (size <= 4) {
    for (let k = 0; k < size; k++) {
      const pivot = at(upper + usize(k) * rowBytes, k);
      for (let i: usize = 0; i < usize(rows); i++) {
        const entry = at(b + i * rowBytes, k);
        const multiplier = load<f64>(entry) / load<f64>(pivot);
        store<f64>(entry, multiplier);
        for (let j = 1; j < size - k; j++)
          store<f64>(at(entry, j), load<f64>(at(entry, j)) - multiplier * load<f64>(at(pivot, j)));
      }
    }
    return;
  }
  const half = padToFour(size >> 1);
  solveFromRight(b, rows, upper, rowBytes, half);
  addProduct(at(b, half), rowBytes, b, rowBytes, 8, at(upper, half), rowBytes, rows, half, size - half, -1);
  solveFromRight(at(b, half), rows, at(upper + usize(half) * rowBytes, half), rowBytes, size - half);
}
