import { at, integerAt, sumOfLanes } from './vector';

/** The elements of x at two consecutive column indices. */
export function gatherPair(x: usize, columns: usize): v128 {
  return v128.load64_lane(at(x, load<i32>(columns, 4)), v128.load64_zero(at(x, load<i32>(columns))), 1);
}

/**
 * y = diag(rowScale)·A·x for a block of rows. `columnIndex` and `values` begin at the block's first
 * entry, and `x` at `firstColumn`.
 */
export function multiplySparse(
  y: usize,
  x: usize,
  firstColumn: i32,
  rows: i32,
  rowStart: usize,
  columnIndex: usize,
  values: usize,
  rowScale: usize,
): void {
  const origin = at(x, -firstColumn);
  let columns = columnIndex;
  let entries = values;
  for (let row = 0; row < rows; row++) {
    let remaining = integerAt(rowStart, row + 1) - integerAt(rowStart, row);
    let low = f64x2.splat(0);
    let high = low;
    for (; remaining >= 4; remaining -= 4) {
      low = f64x2.add(low, f64x2.mul(v128.load(entries), gatherPair(origin, columns)));
      high = f64x2.add(high, f64x2.mul(v128.load(entries, 16), gatherPair(origin, columns + 8)));
      columns += 16;
      entries += 32;
    }
    let sum = sumOfLanes(f64x2.add(low, high));
    for (; remaining > 0; remaining--) {
      sum += load<f64>(entries) * load<f64>(at(origin, load<i32>(columns)));
      columns += 4;
      entries += 8;
    }
    store<f64>(at(y, row), sum * load<f64>(at(rowScale, row)));
  }
}
