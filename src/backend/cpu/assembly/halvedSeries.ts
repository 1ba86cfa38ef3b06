// One tensor patch at many points. On half of an axis the same polynomial needs fewer Chebyshev terms to stay within
// rounding, so the series is expanded anew on halves for as long as the points are enough to pay for that.
import { RECORD, storeResult } from './pointRecords';
import { sumAsPowers } from './powerSeries';
import { multiplyDense } from './product';
import { at, bytesOf, largestMagnitude, multiplyAdd, pairAt, sumOfMagnitudes } from './vector';

/** Points that share one pass over a series. */
const GROUP = 8;
/** Halving an axis of n terms costs as much as about n points, and saves a part of each point's cost. */
export const POINTS_A_TERM = 3;
/** Below this, sorting the points costs more than it saves. */
const LEAST_TERMS = 128;
/** As those two, for a series that can be summed as powers, which is faster. */
const POINTS_A_POWER = 12;
const LEAST_POWERS = 300;
const DEEPEST = 30;
/** Of the largest value: what the dropped terms of one halving may add up to. */
const NEGLIGIBLE: f64 = 2.0 * f64.EPSILON;

/** Of an end or the middle, and of the other points. They are loaded, since compilers would divide in each turn of a loop. */
const WEIGHTS = memory.data(16, 8);

// The patch under way.
let results: usize = 0;
let halves: usize = 0;
let halfSize = 0;
let largest: f64 = 0;
let groupScratch: usize = 0;

/** Of a group's points, from `first` on. A short group repeats its last point. */
function coordinatePair(coordinates: usize, members: i32, first: i32): v128 {
  return pairAt(
    at(coordinates, RECORD * min(first, members - 1)),
    at(coordinates, RECORD * min(first + 1, members - 1)),
  );
}

/** Row k gets T_k at the coordinates of a group. It writes up to two rows more. */
function fillPolynomials(rows: usize, size: i32, coordinates: usize, members: i32): void {
  for (let first = 0; first < GROUP; first += 4) {
    let odd = inline.always(coordinatePair(coordinates, members, first));
    let nextOdd = inline.always(coordinatePair(coordinates, members, first + 2));
    const twice = f64x2.add(odd, odd);
    const nextTwice = f64x2.add(nextOdd, nextOdd);
    let even = f64x2.splat(1);
    let nextEven = even;
    for (let row = at(rows, first), end = at(rows, GROUP * size); row < end; row += 128) {
      v128.store(row, even);
      v128.store(row, nextEven, 16);
      v128.store(row, odd, 64);
      v128.store(row, nextOdd, 80);
      even = multiplyAdd(twice, odd, f64x2.neg(even));
      nextEven = multiplyAdd(nextTwice, nextOdd, f64x2.neg(nextEven));
      odd = multiplyAdd(twice, even, f64x2.neg(odd));
      nextOdd = multiplyAdd(nextTwice, nextEven, f64x2.neg(nextOdd));
    }
  }
}

/** For each point of a group, Σ row k × T_k, by Clenshaw's recurrence. `out` may be the first row. */
function sumRows(out: usize, rows: usize, size: i32, coordinates: usize, members: i32): void {
  for (let first = 0; first < GROUP; first += 4) {
    const x = inline.always(coordinatePair(coordinates, members, first));
    const y = inline.always(coordinatePair(coordinates, members, first + 2));
    const twiceX = f64x2.add(x, x);
    const twiceY = f64x2.add(y, y);
    let lastX = f64x2.splat(0);
    let lastY = lastX;
    let earlierX = lastX;
    let earlierY = lastX;
    const top = at(rows, first);
    for (let row = at(top, GROUP * (size - 1)); row > top; row -= 64) {
      const nextX = multiplyAdd(twiceX, lastX, f64x2.sub(v128.load(row), earlierX));
      const nextY = multiplyAdd(twiceY, lastY, f64x2.sub(v128.load(row, 16), earlierY));
      earlierX = lastX;
      earlierY = lastY;
      lastX = nextX;
      lastY = nextY;
    }
    v128.store(at(out, first), multiplyAdd(x, lastX, f64x2.sub(v128.load(top), earlierX)));
    v128.store(at(out, first), multiplyAdd(y, lastY, f64x2.sub(v128.load(top, 16), earlierY)), 16);
  }
}

function sumSeries(records: usize, count: i32, series: usize, size0: i32, size1: i32, size2: i32): void {
  const rows = groupScratch;
  const polynomials = at(rows, GROUP * size1 * size2);
  const line = bytesOf(GROUP);
  for (let first = 0; first < count; first += GROUP) {
    const group = at(records, RECORD * first);
    const members = min(GROUP, count - first);
    fillPolynomials(polynomials, size0, group, members);
    multiplyDense(rows, line, series, bytesOf(size0), 8, polynomials, line, size1 * size2, size0, GROUP);
    for (let k = 0; size1 > 1 && k < size2; k++)
      sumRows(at(rows, GROUP * k), at(rows, GROUP * size1 * k), size1, at(group, 1), members);
    if (size2 > 1) sumRows(rows, rows, size2, at(group, 2), members);
    for (let i = 0; i < members; i++) storeResult(results, at(group, RECORD * i), at(rows, i));
  }
}

/**
 * Moves the points of the lower half to the front of `parted`, and the others to its back. Returns how many the first are.
 * Each half is stretched to [−1, 1], and the lower one is mirrored.
 */
function halvePoints(parted: usize, records: usize, count: i32, axis: i32): i32 {
  const size = bytesOf(RECORD);
  let front = parted;
  let back = at(parted, RECORD * (count - 1));
  for (const end = at(records, RECORD * count); records < end; records += size) {
    const x = load<f64>(at(records, axis));
    const lowerStep = usize(load<i32>(at(records, axis), 4) >> 31) & size;
    const target = select(front, back, lowerStep);
    v128.store(target, v128.load(records));
    v128.store(target, v128.load(records, 16), 16);
    store<f64>(at(target, axis), abs(x + x) - 1);
    front += lowerStep;
    back += lowerStep - size;
  }
  return i32((front - parted) / size);
}

/** What the terms of one parity along an axis give on its upper half. The matrix is triangular, so it goes in blocks. */
function halveTerms(out: usize, series: usize, parity: i32, before: i32, size: i32, after: i32): void {
  const line = bytesOf(before);
  const twoRows = bytesOf(2 * halfSize);
  for (let j = 0, width = 0; j < size; j += width) {
    width = size - j < 12 ? size - j : 8;
    const i = j + parity;
    const inner = (size - i + 1) >> 1;
    const block = at(halves, i * halfSize + j);
    if (before === 1)
      multiplyDense(
        at(out, j),
        bytesOf(size),
        at(series, i),
        bytesOf(size),
        16,
        block,
        twoRows,
        after,
        inner,
        width,
      );
    for (let b = 0; before > 1 && b < after; b++) {
      const terms = at(series, (b * size + i) * before);
      multiplyDense(
        at(out, (b * size + j) * before),
        line,
        block,
        8,
        twoRows,
        terms,
        2 * line,
        width,
        inner,
        before,
      );
    }
  }
}

/** Mirroring changes the sign of the odd terms, so one product serves both halves. Each has room for a whole pair. */
function halveSeries(lower: usize, upper: usize, series: usize, before: i32, size: i32, after: i32): void {
  halveTerms(upper, series, 0, before, size, after);
  halveTerms(lower, series, 1, before, size, after);
  for (let k: usize = 0; k < bytesOf(before * size * after); k += 16) {
    const even = v128.load(upper + k);
    const odd = v128.load(lower + k);
    v128.store(upper + k, f64x2.add(even, odd));
    v128.store(lower + k, f64x2.sub(even, odd));
  }
}

/** Drops the last terms along an axis while they are negligible, and packs the rest. Returns how many are left. */
function chop(series: usize, before: i32, size: i32, after: i32): i32 {
  let kept = size;
  for (let dropped: f64 = 0; kept > 1; kept--) {
    for (let b = 0; b < after; b++) {
      const terms = at(series, (b * size + kept - 1) * before);
      dropped += before === 1 ? abs(load<f64>(terms)) : sumOfMagnitudes(terms, before);
    }
    if (!(dropped <= NEGLIGIBLE * largest)) break;
  }
  const length = bytesOf(kept * before);
  for (let b = 1; kept < size && b < after; b++) {
    const target = at(series, b * kept * before);
    const source = at(series, b * size * before);
    for (let k: usize = 0; k < length; k += 8) store<i64>(target + k, load<i64>(source + k));
  }
  return kept;
}

function descend(
  records: usize,
  spare: usize,
  count: i32,
  series: usize,
  size0: i32,
  size1: i32,
  size2: i32,
  depth: i32,
): void {
  const size = max(size0, max(size1, size2));
  const terms = size0 * size1 * size2;
  // The change to powers costs as much as a point for each term of each axis.
  const suitsPowers =
    count > size0 + size1 + size2 && (count < POINTS_A_POWER * size || terms < LEAST_POWERS);
  if (
    suitsPowers &&
    sumAsPowers(results, records, count, series, size0, size1, size2, NEGLIGIBLE * largest, largest)
  )
    return;
  if (count < POINTS_A_TERM * size || terms < LEAST_TERMS || depth === DEEPEST) {
    sumSeries(records, count, series, size0, size1, size2);
    return;
  }
  const axis = size === size2 ? 2 : i32(size === size1);
  const before = axis === 0 ? 1 : axis === 1 ? size0 : size0 * size1;
  const after = terms / (before * size);
  const lower = halvePoints(spare, records, count, axis);
  const both = heap.alloc(bytesOf(2 * (terms + 1)));
  halveSeries(both, at(both, terms + 1), series, before, size, after);
  for (let side = 0; side < 2; side++) {
    const members = side === 0 ? lower : count - lower;
    if (members === 0) continue;
    const half = at(both, side * (terms + 1));
    const kept = chop(half, before, size, after);
    descend(
      at(spare, RECORD * side * lower),
      at(records, RECORD * side * lower),
      members,
      half,
      axis === 0 ? kept : size0,
      axis === 1 ? kept : size1,
      axis === 2 ? kept : size2,
      depth + 1,
    );
  }
  heap.free(both);
}

/** Row j has what a value at point j, and at its mirror image, gives each coefficient. It would be slower to send than to make. */
function fillCoefficientMatrix(matrix: usize, points: usize, size: i32): void {
  const last = size - 1;
  for (let j = 0; 2 * j <= last; j++) {
    const row = at(matrix, j * size);
    const weight = load<f64>(at(WEIGHTS, i32(j > 0 && 2 * j < last)));
    for (let k = 0, angle = 0; k < size; k++) {
      store<f64>(at(row, k), weight * load<f64>(at(points, abs(last - angle))));
      angle += last - j;
      angle -= select(2 * last, 0, angle >= 2 * last);
    }
    store<f64>(row, load<f64>(row) / 2);
    store<f64>(at(row, last), load<f64>(at(row, last)) / 2);
  }
}

/**
 * From values along the first axis to coefficients, which become the last. Even ones come from the sums of mirror images,
 * and odd ones from their differences. `out` may be `values`.
 */
function transformFirstAxis(
  out: usize,
  values: usize,
  room: usize,
  points: usize,
  size: i32,
  lines: i32,
): void {
  const half = (size + 1) >> 1;
  const line = bytesOf(lines);
  const differences = at(room, half * lines);
  const matrix = at(differences, half * lines);
  for (let r: usize = 0; r < line; r += 8, values = at(values, size)) {
    for (
      let front = values, back = at(values, size - 1), place = r;
      front <= back;
      front += 8, back -= 8, place += line
    ) {
      const first = load<f64>(front);
      const second = load<f64>(back);
      store<f64>(room + place, first + second);
      store<f64>(differences + place, first - second);
    }
  }
  store<f64>(WEIGHTS, 1.0 / (size - 1));
  store<f64>(WEIGHTS, 2.0 / (size - 1), 8);
  fillCoefficientMatrix(matrix, points, size);
  multiplyDense(out, 2 * line, matrix, 16, bytesOf(size), room, line, half, half, lines);
  multiplyDense(
    out + line,
    2 * line,
    matrix + 8,
    16,
    bytesOf(size),
    differences,
    line,
    size >> 1,
    size >> 1,
    lines,
  );
}

/**
 * `values` lie on three axes of Chebyshev points, of which those past the dimension have one. `matrix` is `halvingMatrix` of
 * chebyshev/basis.ts, with `matrixSize` rows. The records are spoilt, and room for as many follows them.
 */
export function evaluateByHalving(
  out: usize,
  records: usize,
  count: i32,
  matrix: usize,
  matrixSize: i32,
  values: usize,
  points0: usize,
  size0: i32,
  points1: usize,
  size1: i32,
  points2: usize,
  size2: i32,
): void {
  const terms = size0 * size1 * size2;
  const longest = max(size0, max(size1, size2));
  results = out;
  halves = matrix;
  halfSize = matrixSize;
  largest = largestMagnitude(values, terms);
  const scratch = heap.alloc(
    bytesOf(terms + max(2 * terms + longest * longest, GROUP * (size1 * size2 + longest + 2)) + 1),
  );
  groupScratch = at(scratch, (terms + 1) & ~1);
  let series = values;
  for (let axis = 0; axis < 3; axis++) {
    const size = axis === 0 ? size0 : axis === 1 ? size1 : size2;
    if (size === 1) continue;
    transformFirstAxis(
      scratch,
      series,
      groupScratch,
      axis === 0 ? points0 : axis === 1 ? points1 : points2,
      size,
      terms / size,
    );
    series = scratch;
  }
  descend(records, at(records, RECORD * count), count, series, size0, size1, size2, 0);
  heap.free(scratch);
}
