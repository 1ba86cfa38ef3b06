// One tensor patch at many points. On half of an axis the same polynomial needs fewer Chebyshev terms to stay within
// rounding, so the series is expanded anew on halves for as long as the points are enough to pay for that.
import { multiplyDense } from './product';
import { contract } from './tensor';
import { at, bytesOf, multiplyAdd, sumOfMagnitudes } from './vector';

/** The numbers for a point: three coordinates in [−1, 1], and one that is the caller's. Its value replaces the first. */
export const RECORD = 4;
/** Points that share one pass over a series. */
const GROUP = 8;
/** Halving an axis of n terms costs as much as about 2n points, and saves a part of each point's cost. */
const POINTS_A_TERM = 5;
/** Below this, sorting the points costs more than it saves. */
const LEAST_TERMS = 48;
const DEEPEST = 30;
/** Of the largest value: what the dropped terms of one halving may add up to. */
const NEGLIGIBLE: f64 = 2.0 * f64.EPSILON;

// The patch under way.
let dimension = 0;
let halves: usize = 0;
let halfSize = 0;
let negligible: f64 = 0;
let groupScratch: usize = 0;

/** Row k gets T_k at the coordinates of a group. A short group repeats its last point. */
function fillPolynomials(rows: usize, size: i32, coordinates: usize, members: i32): void {
  for (let i = 0; i < GROUP; i++) {
    store<f64>(at(rows, i), 1);
    store<f64>(at(rows, GROUP + i), load<f64>(at(coordinates, RECORD * min(i, members - 1))));
  }
  const x0 = f64x2.add(v128.load(rows, 64), v128.load(rows, 64));
  const x1 = f64x2.add(v128.load(rows, 80), v128.load(rows, 80));
  const x2 = f64x2.add(v128.load(rows, 96), v128.load(rows, 96));
  const x3 = f64x2.add(v128.load(rows, 112), v128.load(rows, 112));
  for (const end = at(rows, GROUP * (size - 2)); rows < end; rows += 64) {
    v128.store(rows, f64x2.sub(f64x2.mul(x0, v128.load(rows, 64)), v128.load(rows)), 128);
    v128.store(rows, f64x2.sub(f64x2.mul(x1, v128.load(rows, 80)), v128.load(rows, 16)), 144);
    v128.store(rows, f64x2.sub(f64x2.mul(x2, v128.load(rows, 96)), v128.load(rows, 32)), 160);
    v128.store(rows, f64x2.sub(f64x2.mul(x3, v128.load(rows, 112)), v128.load(rows, 48)), 176);
  }
}

/** For each point of a group, Σ row × polynomial, with the small terms first. `out` may be the first row. */
function sumRows(out: usize, rows: usize, polynomials: usize, size: i32): void {
  let sum0 = f64x2.splat(0);
  let sum1 = sum0;
  let sum2 = sum0;
  let sum3 = sum0;
  for (let k = size - 1; k >= 0; k--) {
    const row = at(rows, GROUP * k);
    const polynomial = at(polynomials, GROUP * k);
    sum0 = multiplyAdd(v128.load(row), v128.load(polynomial), sum0);
    sum1 = multiplyAdd(v128.load(row, 16), v128.load(polynomial, 16), sum1);
    sum2 = multiplyAdd(v128.load(row, 32), v128.load(polynomial, 32), sum2);
    sum3 = multiplyAdd(v128.load(row, 48), v128.load(polynomial, 48), sum3);
  }
  v128.store(out, sum0);
  v128.store(out, sum1, 16);
  v128.store(out, sum2, 32);
  v128.store(out, sum3, 48);
}

function sumSeries(records: usize, count: i32, series: usize, size0: i32, size1: i32, size2: i32): void {
  const rows = groupScratch;
  const polynomials = at(rows, GROUP * size1 * size2);
  for (let first = 0; first < count; first += GROUP) {
    const group = at(records, RECORD * first);
    const members = min(GROUP, count - first);
    fillPolynomials(polynomials, size0, group, members);
    multiplyDense(rows, series, bytesOf(size0), 8, polynomials, bytesOf(GROUP), size1 * size2, size0, GROUP);
    for (let axis = 1; axis < dimension; axis++) {
      const size = axis === 1 ? size1 : size2;
      fillPolynomials(polynomials, size, at(group, axis), members);
      for (let k = 0; k < (axis === 1 ? size2 : 1); k++)
        sumRows(at(rows, GROUP * k), at(rows, GROUP * size * k), polynomials, size);
    }
    for (let i = 0; i < members; i++) store<f64>(at(group, RECORD * i), load<f64>(at(rows, i)));
  }
}

/** Moves the points of the lower half to the front, and stretches each half to [−1, 1]. Returns how many those are. */
function partPoints(records: usize, count: i32, axis: i32): i32 {
  let front = records;
  for (let record = records; record < at(records, RECORD * count); record += bytesOf(RECORD)) {
    const x = load<f64>(at(record, axis));
    const low = v128.load(record);
    const high = v128.load(record, 16);
    v128.store(record, v128.load(front));
    v128.store(record, v128.load(front, 16), 16);
    v128.store(front, low);
    v128.store(front, high, 16);
    front += bytesOf(RECORD) * usize(x < 0);
  }
  const lower = i32((front - records) / bytesOf(RECORD));
  for (let i = 0; i < count; i++) {
    const coordinate = at(records, RECORD * i + axis);
    store<f64>(coordinate, 2 * load<f64>(coordinate) + (i < lower ? 1 : -1));
  }
  return lower;
}

/** Drops the last terms along an axis while they are negligible, and packs the rest. Returns how many are left. */
function chop(series: usize, before: i32, size: i32, after: i32): i32 {
  let kept = size;
  for (let dropped: f64 = 0; kept > 1; kept--) {
    for (let b = 0; b < after; b++) {
      const terms = at(series, (b * size + kept - 1) * before);
      dropped += before === 1 ? abs(load<f64>(terms)) : sumOfMagnitudes(terms, before);
    }
    if (!(dropped <= negligible)) break;
  }
  for (let b = 1; kept < size && b < after; b++)
    memory.copy(at(series, b * kept * before), at(series, b * size * before), bytesOf(kept * before));
  return kept;
}

function descend(
  records: usize,
  count: i32,
  series: usize,
  size0: i32,
  size1: i32,
  size2: i32,
  depth: i32,
): void {
  const size = max(size0, max(size1, size2));
  const terms = size0 * size1 * size2;
  if (count < POINTS_A_TERM * size || terms < LEAST_TERMS || depth === DEEPEST) {
    sumSeries(records, count, series, size0, size1, size2);
    return;
  }
  const axis = size === size2 ? 2 : i32(size === size1);
  const before = axis === 0 ? 1 : axis === 1 ? size0 : size0 * size1;
  const after = terms / (before * size);
  const lower = partPoints(records, count, axis);
  const half = heap.alloc(bytesOf(terms));
  for (let side = 0; side < 2; side++) {
    const members = side === 0 ? lower : count - lower;
    if (members === 0) continue;
    contract(
      half,
      series,
      at(halves, side * halfSize * halfSize),
      bytesOf(halfSize),
      before,
      size,
      size,
      after,
    );
    const kept = chop(half, before, size, after);
    descend(
      at(records, RECORD * side * lower),
      members,
      half,
      axis === 0 ? kept : size0,
      axis === 1 ? kept : size1,
      axis === 2 ? kept : size2,
      depth + 1,
    );
  }
  heap.free(half);
}

/** As `coefficientMatrix` in chebyshev/basis.ts, which would be slower to send than to make. */
function fillCoefficientMatrix(matrix: usize, points: usize, size: i32): void {
  const last = size - 1;
  for (let j = 0; j < size; j++) {
    const row = at(matrix, j * size);
    const weight = (j === 0 || j === last ? 1.0 : 2.0) / last;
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
 * `values` lie on three axes of Chebyshev points, of which those past the dimension have one. `matrices` are the two of
 * `halvingMatrices` in chebyshev/basis.ts, with `matrixSize` rows.
 */
export function evaluateByHalving(
  records: usize,
  count: i32,
  axisCount: i32,
  matrices: usize,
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
  let largest: f64 = 0;
  for (let k = 0; k < terms; k++) {
    const magnitude = abs(load<f64>(at(values, k)));
    if (magnitude > largest) largest = magnitude;
  }
  dimension = axisCount;
  halves = matrices;
  halfSize = matrixSize;
  negligible = NEGLIGIBLE * largest;
  const scratch = heap.alloc(
    bytesOf(2 * terms + max(longest * longest, GROUP * (size1 * size2 + longest + 2))),
  );
  groupScratch = at(scratch, 2 * terms);
  let series = values;
  for (let axis = 0, before = 1; axis < 3; axis++) {
    const size = axis === 0 ? size0 : axis === 1 ? size1 : size2;
    if (size === 1) continue;
    fillCoefficientMatrix(groupScratch, axis === 0 ? points0 : axis === 1 ? points1 : points2, size);
    const out = series === scratch ? at(scratch, terms) : scratch;
    contract(out, series, groupScratch, bytesOf(size), before, size, size, terms / (before * size));
    series = out;
    before *= size;
  }
  descend(records, count, series, size0, size1, size2, 0);
  heap.free(scratch);
}
