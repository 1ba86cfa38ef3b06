import { at, integerAt, sumOfLanes } from './vector';

/** The elements of x at two consecutive column indices. */
export function gatherPair(x: usize, columns: usize): v128 {
  return v128.load64_lane(at(x, load<i32>(columns, 4)), v128.load64_zero(at(x, load<i32>(columns))), 1);
}

/** The entries from `start` up to `end` of a matrix, times x. */
function rowProduct(x: usize, columnIndex: usize, values: usize, start: i32, end: i32): f64 {
  let columns = columnIndex + (usize(start) << 2);
  let entries = at(values, start);
  let remaining = end - start;
  let low = f64x2.splat(0);
  let high = low;
  for (; remaining >= 4; remaining -= 4) {
    low = f64x2.add(low, f64x2.mul(v128.load(entries), gatherPair(x, columns)));
    high = f64x2.add(high, f64x2.mul(v128.load(entries, 16), gatherPair(x, columns + 8)));
    columns += 16;
    entries += 32;
  }
  let sum = sumOfLanes(f64x2.add(low, high));
  for (; remaining > 0; remaining--) {
    sum += load<f64>(entries) * load<f64>(at(x, load<i32>(columns)));
    columns += 4;
    entries += 8;
  }
  return sum;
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
  const first = integerAt(rowStart, 0);
  for (let row = 0; row < rows; row++) {
    const sum = inline.always(
      rowProduct(
        origin,
        columnIndex,
        values,
        integerAt(rowStart, row) - first,
        integerAt(rowStart, row + 1) - first,
      ),
    );
    store<f64>(at(y, row), sum * load<f64>(at(rowScale, row)));
  }
}
