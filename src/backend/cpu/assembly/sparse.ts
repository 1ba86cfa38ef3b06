import { at, integerAt, multiplyAdd, sumOfLanes } from './vector';

/** The elements of x at two consecutive column indices. */
export function gatherPair(x: usize, columns: usize): v128 {
  return v128.load64_lane(at(x, load<i32>(columns, 4)), v128.load64_zero(at(x, load<i32>(columns))), 1);
}

/** The pair after that. A constant offset costs no instruction. */
export function gatherNextPair(x: usize, columns: usize): v128 {
  return v128.load64_lane(at(x, load<i32>(columns, 12)), v128.load64_zero(at(x, load<i32>(columns, 8))), 1);
}

/** Adds the entries from `start` up to `end` of a matrix, times x, to a row's two partial sums. */
function finishRow(
  x: usize,
  columnIndex: usize,
  values: usize,
  start: i32,
  end: i32,
  low: v128,
  high: v128,
): f64 {
  let columns = columnIndex + (usize(start) << 2);
  let entries = at(values, start);
  let remaining = end - start;
  for (; remaining >= 4; remaining -= 4) {
    low = multiplyAdd(v128.load(entries), gatherPair(x, columns), low);
    high = multiplyAdd(v128.load(entries, 16), gatherNextPair(x, columns), high);
    columns += 16;
    entries += 32;
  }
  if (remaining & 2) low = multiplyAdd(v128.load(entries), gatherPair(x, columns), low);
  const sum = sumOfLanes(f64x2.add(low, high));
  if ((remaining & 1) === 0) return sum;
  return sum + load<f64>(at(values, end - 1)) * load<f64>(at(x, integerAt(columnIndex, end - 1)));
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
  const half = (rows + 1) >> 1;
  // A row of each half at once, because a core fetches four streams faster than two. An odd middle row is done twice.
  for (let row = 0; row < half; row++) {
    const twin = rows - half + row;
    const start = integerAt(rowStart, row) - first;
    const end = integerAt(rowStart, row + 1) - first;
    const twinStart = integerAt(rowStart, twin) - first;
    const twinEnd = integerAt(rowStart, twin + 1) - first;
    let low = f64x2.splat(0);
    let high = low;
    let twinLow = low;
    let twinHigh = low;
    const shared = min(end - start, twinEnd - twinStart) & ~3;
    let columns = columnIndex + (usize(start) << 2);
    let twinColumns = columnIndex + (usize(twinStart) << 2);
    let twinEntries = at(values, twinStart);
    for (let entries = at(values, start), stop = at(entries, shared); entries < stop; entries += 32) {
      low = multiplyAdd(v128.load(entries), gatherPair(origin, columns), low);
      high = multiplyAdd(v128.load(entries, 16), gatherNextPair(origin, columns), high);
      twinLow = multiplyAdd(v128.load(twinEntries), gatherPair(origin, twinColumns), twinLow);
      twinHigh = multiplyAdd(v128.load(twinEntries, 16), gatherNextPair(origin, twinColumns), twinHigh);
      columns += 16;
      twinColumns += 16;
      twinEntries += 32;
    }
    const sum = inline.always(finishRow(origin, columnIndex, values, start + shared, end, low, high));
    const twinSum = inline.always(
      finishRow(origin, columnIndex, values, twinStart + shared, twinEnd, twinLow, twinHigh),
    );
    store<f64>(at(y, row), sum * load<f64>(at(rowScale, row)));
    store<f64>(at(y, twin), twinSum * load<f64>(at(rowScale, twin)));
  }
}
