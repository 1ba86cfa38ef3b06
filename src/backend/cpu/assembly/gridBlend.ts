// Shepard's blend on a block of a grid, which is stored with its first axis fastest.
import { addMultiple, at, bytesOf } from './vector';

/**
 * `values` is a patch on part of the block, already times its bump, which is the product of three vectors. `sums` and
 * `totals` point at that part's first entry, and their lines and planes lie `line` and `plane` entries apart.
 */
export function addPatchOnGrid(
  sums: usize,
  totals: usize,
  line: i32,
  plane: i32,
  values: usize,
  bumps0: usize,
  size0: i32,
  bumps1: usize,
  size1: i32,
  bumps2: usize,
  size2: i32,
): void {
  for (let k = 0; k < size2; k++) {
    for (let j = 0; j < size1; j++) {
      const start = k * plane + j * line;
      addMultiple(at(sums, start), 1, at(values, (k * size1 + j) * size0), size0);
      addMultiple(at(totals, start), load<f64>(at(bumps1, j)) * load<f64>(at(bumps2, k)), bumps0, size0);
    }
  }
}

export function clearGrid(sums: usize, totals: usize, count: i32): void {
  memory.fill(sums, 0, bytesOf(count));
  memory.fill(totals, 0, bytesOf(count));
}

/** Writes one element past an odd count. */
export function divideGrid(sums: usize, totals: usize, count: i32): void {
  for (let j: usize = 0; j < bytesOf(count); j += 16)
    v128.store(sums + j, f64x2.div(v128.load(sums + j), v128.load(totals + j)));
}
