// ILU(0). The factors are stored in f32, which cuts the memory traffic that bounds their use; the
// arithmetic is f64, so the preconditioner is still one fixed linear map.
//
// L and U are separate arrays, so that each sweep reads one stream. `starts` holds, for each row and one
// more, the offset of its entries in L and in U; U excludes the diagonal, which is kept inverted.
import { at, integerAt, multiplyAdd, multiplySubtract, pairAt, setInteger, sumOfLanes } from './vector';

/** Rows are scaled to a largest entry near 1. A smaller pivot is replaced, since dividing by it would swamp the rest. */
const SMALLEST_PIVOT: f64 = 1e-8;
const REPLACEMENT_PIVOT: f64 = 1e-2;

/** Of the diagonal, which replaces a pivot that falls lower: a handful of those make the factors of a high-order stencil matrix unstable. */
const COLLAPSED_PIVOT: f64 = 0.4;

/** A row whose sum, over its diagonal, is lower belongs to a strongly indefinite matrix, which relaxed pivots make unstable. */
const LEAST_RELAXED_SUM: f64 = -0.005;

export function singleAt(array: usize, index: i32): usize {
  return array + (usize(index) << 2);
}

export function invertedPivot(pivot: f64): f64 {
  return 1 / (abs(pivot) > SMALLEST_PIVOT ? pivot : copysign(REPLACEMENT_PIVOT, pivot));
}

const MOST_RANKED = 256;
const RANKED = memory.data(4 * MOST_RANKED, 16);
const RANKS = memory.data(4 * MOST_RANKED, 16);

/** Each of some distinct integers goes to its rank, which is counted with no branch to mispredict. */
function sortByRank(array: usize, count: i32): void {
  const end = singleAt(RANKED, count);
  for (let i = 0; i < count; i += 4) v128.store(singleAt(RANKED, i), v128.load(singleAt(array, i)));
  for (let i = 0; i < count; i += 4) {
    const own = v128.load(singleAt(RANKED, i));
    let ranks = i32x4.splat(0);
    for (let other = RANKED; other < end; other += 4)
      ranks = i32x4.sub(ranks, i32x4.gt_s(own, v128.load32_splat(other)));
    v128.store(singleAt(RANKS, i), ranks);
  }
  for (let i = 0; i < count; i++) setInteger(array, integerAt(RANKS, i), integerAt(RANKED, i));
}

/** They are distinct. Rows are short, but one may be very long, and gets a Shell sort. */
function sortIntegers(array: usize, count: i32): void {
  if (count <= MOST_RANKED) {
    sortByRank(array, count);
    return;
  }
  let gap = 1;
  while (gap < count / 9) gap = 3 * gap + 1;
  for (; gap > 0; gap /= 3) {
    for (let i = gap; i < count; i++) {
      const value = integerAt(array, i);
      let j = i;
      for (; j >= gap && integerAt(array, j - gap) > value; j -= gap)
        setInteger(array, j, integerAt(array, j - gap));
      setInteger(array, j, value);
    }
  }
}

function subtractRow(
  work: usize,
  multiplier: f64,
  factorColumns: usize,
  factors: usize,
  begin: i32,
  end: i32,
): void {
  const multipliers = f64x2.splat(multiplier);
  let columns = singleAt(factorColumns, begin);
  let entries = singleAt(factors, begin);
  for (const last = singleAt(factors, end - 1); entries < last; entries += 8, columns += 8) {
    const first = at(work, load<i32>(columns));
    const second = at(work, load<i32>(columns, 4));
    const both = multiplySubtract(
      multipliers,
      f64x2.promote_low_f32x4(v128.load64_zero(entries)),
      pairAt(first, second),
    );
    store<f64>(first, f64x2.extract_lane(both, 0));
    store<f64>(second, f64x2.extract_lane(both, 1));
  }
  if ((end - begin) & 1) {
    const target = at(work, load<i32>(columns));
    store<f64>(target, load<f64>(target) - multiplier * f64(load<f32>(entries)));
  }
}

/**
 * Factors the rows from `first` up to `last` of the reordered matrix, which arrive as a block with its
 * own `rowStart` and unsorted columns. `starts` arrives with the first offsets of L and U set. Entries are left out
 * where they are below `leastShare` of the mean magnitude off the row's diagonal. `relaxation` is the share of all that a
 * row loses which its pivot makes up for; at 1 the factors would be exact on constants. `upperSums` has a number a row.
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
  leastShare: f64,
  relaxation: f64,
  upperSums: usize,
): void {
  for (let row = first; row < last; row++) {
    const lowerStart = integerAt(starts, 2 * row);
    const upperStart = integerAt(starts, 2 * row + 1);
    let lowerEnd = lowerStart;
    let upperEnd = upperStart;
    let magnitudes: f64 = 0;
    // What the row of U would sum to, if nothing were lost.
    let wholeSum: f64 = 0;
    // Updates outside the row's pattern land in `work` too, and are overwritten before they are read.
    store<f64>(at(work, row), 0);
    for (let k = integerAt(rowStart, row - first); k < integerAt(rowStart, row - first + 1); k++) {
      const column = integerAt(columnIndex, k);
      const value = load<f64>(at(values, k));
      magnitudes += abs(value);
      wholeSum += value;
      store<f64>(at(work, column), value);
      setInteger(factorColumns, select(lowerEnd, upperEnd, column < row), column);
      lowerEnd += i32(column < row);
      upperEnd += i32(column > row);
    }
    const diagonal = load<f64>(at(work, row));
    const isRelaxed = relaxation > 0 && wholeSum / diagonal > LEAST_RELAXED_SUM;
    const negligible =
      (leastShare * (magnitudes - abs(diagonal))) / (lowerEnd - lowerStart + upperEnd - upperStart);
    sortIntegers(singleAt(factorColumns, lowerStart), lowerEnd - lowerStart);
    let kept = lowerStart;
    for (let k = lowerStart; k < lowerEnd; k++) {
      const column = integerAt(factorColumns, k);
      const entry = load<f64>(at(work, column));
      if (abs(entry) < negligible) continue;
      const multiplier = entry * load<f64>(at(inverseDiagonal, column));
      wholeSum -= multiplier * load<f64>(at(upperSums, column));
      setInteger(factorColumns, kept, column);
      store<f32>(singleAt(factors, kept++), f32(multiplier));
      subtractRow(
        work,
        multiplier,
        factorColumns,
        factors,
        integerAt(starts, 2 * column + 1),
        integerAt(starts, 2 * column + 3),
      );
    }
    setInteger(starts, 2 * row + 2, kept);
    kept = upperStart;
    let keptSum: f64 = 0;
    for (let k = upperStart; k < upperEnd; k++) {
      const column = integerAt(factorColumns, k);
      const entry = load<f64>(at(work, column));
      setInteger(factorColumns, kept, column);
      store<f32>(singleAt(factors, kept), f32(entry));
      const isKept = i32(!(abs(entry) < negligible));
      kept += isKept;
      keptSum += f64(isKept) * entry;
    }
    setInteger(starts, 2 * row + 3, kept);
    let pivot = load<f64>(at(work, row));
    if (isRelaxed) pivot += relaxation * (wholeSum - keptSum - pivot);
    if (abs(diagonal) > REPLACEMENT_PIVOT && pivot / diagonal < COLLAPSED_PIVOT) pivot = diagonal;
    store<f64>(at(inverseDiagonal, row), invertedPivot(pivot));
    store<f64>(at(upperSums, row), keptSum + pivot);
  }
}

/** The elements of x at two consecutive column indices. */
function gatherPair(x: usize, columns: usize): v128 {
  return pairAt(at(x, load<i32>(columns)), at(x, load<i32>(columns, 4)));
}

/** The pair after that. A constant offset costs no instruction. */
function gatherNextPair(x: usize, columns: usize): v128 {
  return pairAt(at(x, load<i32>(columns, 8)), at(x, load<i32>(columns, 12)));
}

/** From place 4 − n on, a mask of n lanes. */
export const LANE_MASKS = memory.data<i32>([-1, -1, -1, -1, 0, 0, 0, 0]);

/**
 * `step` is 16 or −16. A sweep that goes up the rows also reads each from its end, so the entries form one stream. The last
 * few go as a masked four, which has no branch to mispredict, so the columns that follow a row must be valid too.
 */
function rowProduct(factorColumns: usize, factors: usize, begin: i32, end: i32, x: usize, step: i32): f64 {
  const rest = (end - begin) & 3;
  const tail = singleAt(factorColumns, end - rest);
  const masked = v128.and(
    v128.load(singleAt(factors, end - rest)),
    v128.load(singleAt(LANE_MASKS, 4 - rest)),
  );
  let low = f64x2.mul(f64x2.promote_low_f32x4(masked), inline.always(gatherPair(x, tail)));
  let high = f64x2.mul(
    f64x2.promote_low_f32x4(v128.shuffle<i64>(masked, masked, 1, 1)),
    inline.always(gatherNextPair(x, tail)),
  );
  let columns = singleAt(factorColumns, step > 0 ? begin : end - rest - 4);
  let entries = singleAt(factors, step > 0 ? begin : end - rest - 4);
  for (let left = (end - begin) >> 2; left > 0; left--, columns += step, entries += step) {
    low = multiplyAdd(
      f64x2.promote_low_f32x4(v128.load64_zero(entries)),
      inline.always(gatherPair(x, columns)),
      low,
    );
    high = multiplyAdd(
      f64x2.promote_low_f32x4(v128.load64_zero(entries, 8)),
      inline.always(gatherNextPair(x, columns)),
      high,
    );
  }
  return sumOfLanes(f64x2.add(low, high));
}

function sweepRows(
  work: usize,
  rows: i32,
  starts: usize,
  factorColumns: usize,
  factors: usize,
  inverseDiagonal: usize,
): void {
  for (let row = 0; row < rows; row++) {
    const known = inline.always(
      rowProduct(
        factorColumns,
        factors,
        integerAt(starts, 2 * row),
        integerAt(starts, 2 * row + 2),
        work,
        16,
      ),
    );
    store<f64>(at(work, row), load<f64>(at(work, row)) - known);
  }
  for (let row = rows - 1; row >= 0; row--) {
    const known = inline.always(
      rowProduct(
        factorColumns,
        factors,
        integerAt(starts, 2 * row + 1),
        integerAt(starts, 2 * row + 3),
        work,
        -16,
      ),
    );
    store<f64>(at(work, row), (load<f64>(at(work, row)) - known) * load<f64>(at(inverseDiagonal, row)));
  }
}

/** The factors of the transposed matrix are these, read as columns. */
function sweepColumns(
  work: usize,
  rows: i32,
  starts: usize,
  columns: usize,
  factors: usize,
  inverses: usize,
): void {
  for (let row = 0; row < rows; row++) {
    const found = load<f64>(at(work, row)) * load<f64>(at(inverses, row));
    store<f64>(at(work, row), found);
    subtractRow(
      work,
      found,
      columns,
      factors,
      integerAt(starts, 2 * row + 1),
      integerAt(starts, 2 * row + 3),
    );
  }
  for (let row = rows - 1; row >= 0; row--) {
    const found = load<f64>(at(work, row));
    subtractRow(work, found, columns, factors, integerAt(starts, 2 * row), integerAt(starts, 2 * row + 2));
  }
}

/** In place. The orders list the row, and the column, at each place of the factors. */
export function applyIncompleteLu(
  vector: usize,
  rows: i32,
  isTransposed: i32,
  rowOrder: usize,
  columnOrder: usize,
  starts: usize,
  factorColumns: usize,
  factors: usize,
  inverseDiagonal: usize,
  work: usize,
): void {
  const sources = isTransposed ? columnOrder : rowOrder;
  const targets = isTransposed ? rowOrder : columnOrder;
  for (let row = 0; row < rows; row++)
    store<f64>(at(work, row), load<f64>(at(vector, integerAt(sources, row))));
  if (isTransposed) sweepColumns(work, rows, starts, factorColumns, factors, inverseDiagonal);
  else sweepRows(work, rows, starts, factorColumns, factors, inverseDiagonal);
  for (let row = 0; row < rows; row++)
    store<f64>(at(vector, integerAt(targets, row)), load<f64>(at(work, row)));
}
