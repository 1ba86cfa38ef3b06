// ILU(0). The factors are stored in f32, which cuts the memory traffic that bounds their use; the
// arithmetic is f64, so the preconditioner is still one fixed linear map.
//
// L and U are separate arrays, so that each sweep reads one stream. `starts` holds, for each row and one
// more, the offset of its entries in L and in U; U excludes the diagonal, which is kept inverted.
import { gatherPair } from './sparse';
import { at, integerAt, setInteger, sumOfLanes } from './vector';

/** Rows are scaled to a largest entry near 1. A smaller pivot is replaced, since dividing by it would swamp the rest. */
const SMALLEST_PIVOT: f64 = 1e-8;
const REPLACEMENT_PIVOT: f64 = 1e-2;

function singleAt(array: usize, index: i32): usize {
  return array + (usize(index) << 2);
}

/**
 * Factors the rows from `first` up to `last`, whose entries begin at `columnIndex` and `values`.
 * `starts` arrives with the first offsets of L and U set. Returns how many pivots were replaced.
 */
export function factorIncompleteLu(
  starts: usize,
  factorColumns: usize,
  factors: usize,
  inverseDiagonal: usize,
  work: usize,
  first: i32,
  last: i32,
  rowStart: usize,
  columnIndex: usize,
  values: usize,
  rowScale: usize,
): i32 {
  let replaced = 0;
  const base = integerAt(rowStart, 0);
  for (let row = first; row < last; row++) {
    const begin = integerAt(rowStart, row - first) - base;
    const end = integerAt(rowStart, row - first + 1) - base;
    const factor = load<f64>(at(rowScale, row - first));
    // Updates outside the row's pattern land in `work` too, and are overwritten before they are read.
    store<f64>(at(work, row), 0);
    for (let k = begin; k < end; k++) {
      store<f64>(at(work, integerAt(columnIndex, k)), factor * load<f64>(at(values, k)));
    }
    let lower = integerAt(starts, 2 * row);
    let upper = integerAt(starts, 2 * row + 1);
    for (let k = begin; k < end; k++) {
      const column = integerAt(columnIndex, k);
      const entry = load<f64>(at(work, column));
      if (column < row) {
        const multiplier = entry * load<f64>(at(inverseDiagonal, column));
        setInteger(factorColumns, lower, column);
        store<f32>(singleAt(factors, lower++), f32(multiplier));
        const stop = integerAt(starts, 2 * column + 3);
        for (let q = integerAt(starts, 2 * column + 1); q < stop; q++) {
          const target = at(work, integerAt(factorColumns, q));
          store<f64>(target, load<f64>(target) - multiplier * f64(load<f32>(singleAt(factors, q))));
        }
      } else if (column > row) {
        setInteger(factorColumns, upper, column);
        store<f32>(singleAt(factors, upper++), f32(entry));
      }
    }
    setInteger(starts, 2 * row + 2, lower);
    setInteger(starts, 2 * row + 3, upper);
    let pivot = load<f64>(at(work, row));
    if (!(abs(pivot) > SMALLEST_PIVOT)) {
      pivot = copysign(REPLACEMENT_PIVOT, pivot);
      replaced++;
    }
    store<f64>(at(inverseDiagonal, row), 1 / pivot);
  }
  return replaced;
}

function rowProduct(factorColumns: usize, factors: usize, begin: i32, end: i32, x: usize): f64 {
  let low = f64x2.splat(0);
  let high = low;
  let k = begin;
  for (; k + 4 <= end; k += 4) {
    const columns = singleAt(factorColumns, k);
    const entries = singleAt(factors, k);
    low = f64x2.add(
      low,
      f64x2.mul(f64x2.promote_low_f32x4(v128.load64_zero(entries)), gatherPair(x, columns)),
    );
    high = f64x2.add(
      high,
      f64x2.mul(f64x2.promote_low_f32x4(v128.load64_zero(entries, 8)), gatherPair(x, columns + 8)),
    );
  }
  let sum = sumOfLanes(f64x2.add(low, high));
  for (; k < end; k++)
    sum += f64(load<f32>(singleAt(factors, k))) * load<f64>(at(x, integerAt(factorColumns, k)));
  return sum;
}

export function applyIncompleteLu(
  out: usize,
  input: usize,
  rows: i32,
  starts: usize,
  factorColumns: usize,
  factors: usize,
  inverseDiagonal: usize,
): void {
  for (let row = 0; row < rows; row++) {
    const known = rowProduct(
      factorColumns,
      factors,
      integerAt(starts, 2 * row),
      integerAt(starts, 2 * row + 2),
      out,
    );
    store<f64>(at(out, row), load<f64>(at(input, row)) - known);
  }
  for (let row = rows - 1; row >= 0; row--) {
    const known = rowProduct(
      factorColumns,
      factors,
      integerAt(starts, 2 * row + 1),
      integerAt(starts, 2 * row + 3),
      out,
    );
    store<f64>(at(out, row), (load<f64>(at(out, row)) - known) * load<f64>(at(inverseDiagonal, row)));
  }
}
