// Elimination with column pivoting, four rows at a time. Each panel of four is reduced to the identity on its own pivot
// columns, so all other work is products of tiles.
import { subtractTiles } from './product';
import { at, bytesOf, integerAt, multiplySubtract, setInteger, swapIntegers } from './vector';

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

/** The columns of a panel's pivots, before they were moved to its corner. */
const PIVOTS = memory.data(16, 16);
const INVERSES = memory.data(32, 16);

function swapEntries(a: usize, b: usize): void {
  const kept = load<i64>(a);
  store<i64>(a, load<i64>(b));
  store<i64>(b, kept);
}

/** Repeats a panel's exchanges in other rows, in one pass. */
function followPanel(row: usize, end: usize, rowBytes: usize, first: i32): void {
  const pivot0 = bytesOf(integerAt(PIVOTS, 0) - first);
  const pivot1 = bytesOf(integerAt(PIVOTS, 1) - first);
  const pivot2 = bytesOf(integerAt(PIVOTS, 2) - first);
  const pivot3 = bytesOf(integerAt(PIVOTS, 3) - first);
  for (let corner = at(row, first); corner < end; corner += rowBytes) {
    inline.always(swapEntries(corner, corner + pivot0));
    inline.always(swapEntries(corner + 8, corner + pivot1));
    inline.always(swapEntries(corner + 16, corner + pivot2));
    inline.always(swapEntries(corner + 24, corner + pivot3));
  }
}

/** Clears row `member` of a panel at the pivots above it. `corner` is the first pivot, and rows end `length` bytes on. */
function reduceMember(corner: usize, rowBytes: usize, member: i32, length: usize): void {
  const second = corner + rowBytes;
  const third = second + rowBytes;
  const row = corner + usize(member) * rowBytes;
  const l0 = f64x2.mul(v128.load64_splat(row), v128.load64_splat(INVERSES));
  let l1 = l0;
  let l2 = l0;
  if (member > 1) {
    const entry = multiplySubtract(l0, v128.load64_splat(corner, 8), v128.load64_splat(row, 8));
    l1 = f64x2.mul(entry, v128.load64_splat(INVERSES, 8));
  }
  if (member > 2) {
    const entry = multiplySubtract(l0, v128.load64_splat(corner, 16), v128.load64_splat(row, 16));
    l2 = f64x2.mul(
      multiplySubtract(l1, v128.load64_splat(second, 16), entry),
      v128.load64_splat(INVERSES, 16),
    );
  }
  for (let j: usize = 0; j < length; j += 16) {
    let pair = multiplySubtract(l0, v128.load(corner + j), v128.load(row + j));
    if (member > 1) pair = multiplySubtract(l1, v128.load(second + j), pair);
    if (member > 2) pair = multiplySubtract(l2, v128.load(third + j), pair);
    v128.store(row + j, pair);
  }
}

/** From a panel's triangle to the identity. Rows without a pivot have an inverse of zero. */
function solvePanel(row0: usize, rowBytes: usize, length: usize): void {
  const row1 = row0 + rowBytes;
  const row2 = row1 + rowBytes;
  const row3 = row2 + rowBytes;
  const inverse0 = v128.load64_splat(INVERSES);
  const inverse1 = v128.load64_splat(INVERSES, 8);
  const inverse2 = v128.load64_splat(INVERSES, 16);
  const inverse3 = v128.load64_splat(INVERSES, 24);
  const u01 = v128.load64_splat(row0, 8);
  const u02 = v128.load64_splat(row0, 16);
  const u03 = v128.load64_splat(row0, 24);
  const u12 = v128.load64_splat(row1, 16);
  const u13 = v128.load64_splat(row1, 24);
  const u23 = v128.load64_splat(row2, 24);
  for (let j: usize = 0; j < length; j += 16) {
    const fourth = f64x2.mul(v128.load(row3 + j), inverse3);
    v128.store(row3 + j, fourth);
    const third = f64x2.mul(multiplySubtract(u23, fourth, v128.load(row2 + j)), inverse2);
    v128.store(row2 + j, third);
    const second = f64x2.mul(
      multiplySubtract(u12, third, multiplySubtract(u13, fourth, v128.load(row1 + j))),
      inverse1,
    );
    v128.store(row1 + j, second);
    const rest = multiplySubtract(u02, third, multiplySubtract(u03, fourth, v128.load(row0 + j)));
    v128.store(row0 + j, f64x2.mul(multiplySubtract(u01, second, rest), inverse0));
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
    // The tiles to the left of the panel's own become its multipliers.
    if (first > 0) subtractTiles(at(panel, 4), panel, at(matrix, 4), rowBytes, 4, first, (columns - 1) >> 2);
    const corner = at(panel, first);
    const length = end - bytesOf(first);
    for (let k = first; k < first + 4; k++) {
      const member = k - first;
      const row = panel + usize(member) * rowBytes;
      setInteger(PIVOTS, member, k);
      store<f64>(at(INVERSES, member), 0);
      if (k >= rows) continue;
      if (member === 1) inline.always(reduceMember(corner, rowBytes, 1, length));
      if (member === 2) inline.always(reduceMember(corner, rowBytes, 2, length));
      if (member === 3) inline.always(reduceMember(corner, rowBytes, 3, length));
      if (k === candidates) return k;
      const column = largestEntry(row, k, candidates);
      const pivot = load<f64>(at(row, column));
      if (!(abs(pivot) > (k < firstOptional ? smallestPivot : optionalPivot))) return k;
      setInteger(PIVOTS, member, column);
      store<f64>(at(INVERSES, member), 1 / pivot);
      swapColumns(panel, rowBytes, 4, k, column);
      swapIntegers(order, k, column);
    }
    followPanel(matrix, panel, rowBytes, first);
    followPanel(panel + 4 * rowBytes, matrix + usize(rows) * rowBytes, rowBytes, first);
    solvePanel(corner, rowBytes, length);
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
