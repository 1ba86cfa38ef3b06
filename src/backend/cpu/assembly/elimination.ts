// Elimination with column pivoting, four rows at a time. Each panel of four is reduced to the identity on its own pivot
// columns, so all other work is products of tiles.
import { subtractTiles } from './product';
import { at, bytesOf, multiplyAdd, setInteger, swapIntegers } from './vector';

const INDEX_BITS: i64 = 0xfff;

function marked(pair: usize, mask: v128, indices: v128): v128 {
  return v128.or(v128.and(v128.load(pair), mask), indices);
}

/** Each index rides in the low bits of its magnitude, so the search has no branch to mispredict. */
function largestEntry(row: usize, start: i32, end: i32): i32 {
  if (end - start === 1) return start;
  const mask = i64x2.splat(i64.MAX_VALUE ^ INDEX_BITS);
  const step = i64x2.splat(2);
  let best = inline.always(marked(at(row, end - 2), mask, i64x2(end - 2, end - 1)));
  let indices = i64x2(start, start + 1);
  let pair = at(row, start);
  for (const last = at(row, end - 4); pair < last; pair += 32) {
    const next = i64x2.add(indices, step);
    best = f64x2.pmax(
      best,
      f64x2.pmax(inline.always(marked(pair, mask, indices)), inline.always(marked(pair + 16, mask, next))),
    );
    indices = i64x2.add(next, step);
  }
  if (pair < at(row, end - 2)) best = f64x2.pmax(best, inline.always(marked(pair, mask, indices)));
  return i32(max(i64x2.extract_lane(best, 0), i64x2.extract_lane(best, 1)) & INDEX_BITS);
}

export function swapColumns(matrix: usize, rowBytes: usize, rows: i32, first: i32, second: i32): void {
  let a = at(matrix, first);
  let b = at(matrix, second);
  for (let i = 0; i < rows; i++) {
    const kept = load<i64>(a);
    store<i64>(a, load<i64>(b));
    store<i64>(b, kept);
    a += rowBytes;
    b += rowBytes;
  }
}

/** Scales row `member` of a panel to a unit pivot and clears that column in the other three. */
function reducePanel(panel: usize, rowBytes: usize, member: i32, column: i32, end: usize): void {
  const row = panel + usize(member) * rowBytes;
  const other1 = panel + usize((member + 1) & 3) * rowBytes;
  const other2 = panel + usize((member + 2) & 3) * rowBytes;
  const other3 = panel + usize((member + 3) & 3) * rowBytes;
  const inverse = f64x2.splat(1 / load<f64>(at(row, column)));
  const factor1 = f64x2.neg(v128.load64_splat(at(other1, column)));
  const factor2 = f64x2.neg(v128.load64_splat(at(other2, column)));
  const factor3 = f64x2.neg(v128.load64_splat(at(other3, column)));
  for (let j = bytesOf((column + 1) & ~1); j < end; j += 16) {
    const scaled = f64x2.mul(v128.load(row + j), inverse);
    v128.store(row + j, scaled);
    v128.store(other1 + j, multiplyAdd(factor1, scaled, v128.load(other1 + j)));
    v128.store(other2 + j, multiplyAdd(factor2, scaled, v128.load(other2 + j)));
    v128.store(other3 + j, multiplyAdd(factor3, scaled, v128.load(other3 + j)));
  }
}

/**
 * Picks `rows` of the first `candidates` columns (fewer than 4,096), moves them to the front, and
 * multiplies all later columns by the inverse of that square. `order` receives the permutation.
 * The matrix is padded with zero rows to a multiple of four, and with four more columns, which are spoilt.
 * Returns the first row whose pivot is too small, or −1. Rows from `firstOptional` on must reach `optionalPivot`.
 */
export function eliminate(
  matrix: usize,
  rowBytes: usize,
  rows: i32,
  candidates: i32,
  columns: i32,
  order: usize,
  smallestPivot: f64,
  firstOptional: i32,
  optionalPivot: f64,
): i32 {
  const end = bytesOf((columns + 1) & ~1);
  for (let j = 0; j < candidates; j++) setInteger(order, j, j);
  for (let first = 0; first < rows; first += 4) {
    const panel = matrix + usize(first) * rowBytes;
    const last = min(rows, first + 4);
    // The tiles to the left of the panel's own become its multipliers.
    if (first > 0) subtractTiles(at(panel, 4), panel, at(matrix, 4), rowBytes, 4, first, (columns - 1) >> 2);
    for (let k = first; k < last; k++) {
      const row = matrix + usize(k) * rowBytes;
      if (k === candidates) return k;
      const pivot = largestEntry(row, k, candidates);
      if (!(abs(load<f64>(at(row, pivot))) > (k < firstOptional ? smallestPivot : optionalPivot))) return k;
      swapColumns(matrix, rowBytes, rows, k, pivot);
      swapIntegers(order, k, pivot);
      reducePanel(panel, rowBytes, k - first, k, end);
    }
  }
  for (let next = (rows - 1) & ~3; next > 0; next -= 4) {
    const panel = matrix + usize(next - 4) * rowBytes;
    const solved = panel + 4 * rowBytes;
    subtractTiles(
      at(panel, rows),
      at(panel, next),
      at(solved, rows),
      rowBytes,
      rows,
      rows - next,
      (columns - rows + 3) >> 2,
    );
  }
  return -1;
}
