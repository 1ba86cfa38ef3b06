// Shepard's blend on a block of a grid, which is stored with its first axis fastest.
import { axisOf, regrid, sizeOf } from './regrid';
import { at, bytesOf, multiplyAdd } from './vector';

function addLine(sums: usize, totals: usize, values: usize, bumps: usize, lineBump: f64, count: i32): void {
  const factors = f64x2.splat(lineBump);
  const whole = bytesOf(count & ~1);
  for (let i: usize = 0; i < whole; i += 16) {
    v128.store(sums + i, f64x2.add(v128.load(sums + i), v128.load(values + i)));
    v128.store(totals + i, multiplyAdd(v128.load(bumps + i), factors, v128.load(totals + i)));
  }
  if ((count & 1) === 0) return;
  store<f64>(sums + whole, load<f64>(sums + whole) + load<f64>(values + whole));
  store<f64>(totals + whole, load<f64>(totals + whole) + lineBump * load<f64>(bumps + whole));
}

/**
 * Adds a patch, times its bump, on part of the block. `grids` has three as in regrid.ts: the patch's own, that part, and the
 * bump's factors there. `sums` and `totals` point at the part's first entry; their lines and planes lie `line` and `plane`
 * entries apart.
 */
export function addPatchOnGrid(
  sums: usize,
  totals: usize,
  line: i32,
  plane: i32,
  values: usize,
  grids: usize,
  dimension: i32,
): void {
  const part = axisOf(grids, 3);
  const bumps = axisOf(part, 3);
  const weighted = regrid(values, grids, part, bumps, dimension);
  const length = sizeOf(part, 0);
  const across = axisOf(bumps, 0);
  const along = axisOf(bumps, 1);
  for (let k = 0, row = weighted; k < sizeOf(part, 2); k++) {
    const planeBump = dimension > 2 ? load<f64>(at(axisOf(bumps, 2), k)) : 1;
    for (let j = 0; j < sizeOf(part, 1); j++, row += bytesOf(length)) {
      const start = k * plane + j * line;
      addLine(at(sums, start), at(totals, start), row, across, load<f64>(at(along, j)) * planeBump, length);
    }
  }
  heap.free(weighted);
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
