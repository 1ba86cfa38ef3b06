// The tall matrices of linalg/coarse, as lists of segments. A segment is its row, its first column, and an even
// number of entries in f32. Sums are in f64.
import {
  at,
  bytesOf,
  combineVectors,
  dot,
  integerAt,
  multiplyAdd,
  projectVectors,
  scale,
  setInteger,
  singlePair,
  sumOfLanes,
} from './vector';

const HEADER: usize = 8;
/** A polynomial is left out if less than this share of it differs from those before it, as in a layer of nodes. */
const LEAST_NOVELTY: f64 = 1e-4;
/** Below this share, one pass leaves it too far from orthogonal. */
const SURE_NOVELTY: f64 = 0.05;

function segmentBytes(length: i32): usize {
  return HEADER + (usize(length) << 2);
}

function addSegment(sums: usize, factor: v128, segment: usize, length: i32): void {
  for (const end = at(sums, length); sums < end; sums += 16, segment += 8)
    v128.store(sums, multiplyAdd(singlePair(segment + HEADER), factor, v128.load(sums)));
}

/** fine += sign · M · coarse */
export function multiplySegments(
  fine: usize,
  coarse: usize,
  sign: f64,
  segments: usize,
  count: i32,
  length: i32,
): void {
  for (; count > 0; count--) {
    const target = at(fine, load<i32>(segments));
    let source = at(coarse, load<i32>(segments, 4));
    let sums = f64x2.splat(0);
    segments += HEADER;
    for (const end = at(source, length); source < end; source += 16, segments += 8)
      sums = multiplyAdd(singlePair(segments), v128.load(source), sums);
    store<f64>(target, load<f64>(target) + sign * sumOfLanes(sums));
  }
}

/** coarse += sign · Mᵀ · fine */
export function multiplyTransposedSegments(
  fine: usize,
  coarse: usize,
  sign: f64,
  segments: usize,
  count: i32,
  length: i32,
): void {
  for (; count > 0; count--, segments += segmentBytes(length)) {
    const factor = f64x2.splat(sign * load<f64>(at(fine, load<i32>(segments))));
    inline.always(addSegment(at(coarse, load<i32>(segments, 4)), factor, segments, length));
  }
}

/** Returns the norm of what is left. */
function orthogonalise(column: usize, earlier: usize, earlierCount: i32, count: i32, room: usize): f64 {
  projectVectors(room, earlier, earlierCount, column, count);
  combineVectors(column, 1, -1, earlier, room, earlierCount, count);
  return sqrt(dot(column, column, count));
}

/** By Arnoldi's process, which stays accurate where monomials are nearly dependent. */
function fillPolynomials(
  columns: usize,
  count: i32,
  points: usize,
  centre: usize,
  dimension: i32,
  inverseSide: f64,
  monomials: usize,
  terms: i32,
): void {
  const projections = at(columns, count * terms);
  for (let i = 0; i < count; i++) store<f64>(at(columns, i), 1 / sqrt(f64(count)));
  for (let k = 1; k < terms; k++) {
    const column = at(columns, k * count);
    const parent = at(columns, integerAt(monomials, 2 * k) * count);
    const axis = integerAt(monomials, 2 * k + 1);
    const middle = load<f64>(at(centre, axis));
    for (let i: usize = 0, x = at(points, axis); i < bytesOf(count); i += 8, x = at(x, dimension))
      store<f64>(column + i, (load<f64>(x) - middle) * inverseSide * load<f64>(parent + i));
    let size = orthogonalise(column, columns, k, count, projections);
    if (size < SURE_NOVELTY) size = orthogonalise(column, columns, k, count, projections);
    scale(column, size > LEAST_NOVELTY ? 1 / size : 0, count);
  }
}

/**
 * Gives each of the `width` unknowns of a patch's `nodes` its segment of `basis`: orthonormal polynomials, in columns of its
 * field's own from `firstColumn` on. The nodes' `points` are interleaved, and `monomials` is a `monomialTable`.
 */
export function fillPatchBasis(
  basis: usize,
  length: i32,
  firstColumn: i32,
  width: i32,
  count: i32,
  nodes: usize,
  points: usize,
  centre: usize,
  monomials: usize,
  dimension: i32,
  inverseSide: f64,
  terms: i32,
): void {
  const columns = heap.alloc(bytesOf((count + 1) * terms));
  fillPolynomials(columns, count, points, centre, dimension, inverseSide, monomials, terms);
  for (let i = 0; i < count; i++) {
    for (let field = 0; field < width; field++) {
      const row = integerAt(nodes, i) * width + field;
      const segment = basis + usize(row) * segmentBytes(length);
      store<i32>(segment, row);
      store<i32>(segment, firstColumn + field * length, 4);
      for (let k = 0; k < length; k++)
        store<f32>(segment + segmentBytes(k), k < terms ? f32(load<f64>(at(columns, k * count + i))) : 0);
    }
  }
  heap.free(columns);
}

/**
 * Multiplies some `rows` of a matrix by `basis`, and returns how many segments of `products` that makes. They also go, times
 * the basis's transpose and `weights`, to `strip`, which has the coarse matrix's rows from `firstRow` on.
 * `sums` is a coarse vector of zeros. `stamps` gets, at each first column that is met, one more than the row that last met it.
 */
export function projectRows(
  products: usize,
  strip: usize,
  firstRow: i32,
  coarseSize: i32,
  sums: usize,
  stamps: usize,
  basis: usize,
  length: i32,
  weights: usize,
  rows: usize,
  count: i32,
  rowStart: usize,
  columnIndex: usize,
  values: usize,
): i32 {
  const size = segmentBytes(length);
  let end = products;
  for (let i = 0; i < count; i++) {
    const row = integerAt(rows, i);
    let product = end;
    for (let k = integerAt(rowStart, i), last = integerAt(rowStart, i + 1); k < last; k++) {
      const segment = basis + usize(integerAt(columnIndex, k)) * size;
      const column = load<i32>(segment, 4);
      if (integerAt(stamps, column) !== row + 1) {
        setInteger(stamps, column, row + 1);
        store<i32>(end, row);
        store<i32>(end, column, 4);
        end += size;
      }
      inline.always(addSegment(at(sums, column), v128.load64_splat(at(values, k)), segment, length));
    }
    const own = basis + usize(row) * size;
    for (; product < end; product += size) {
      const sum = at(sums, load<i32>(product, 4));
      let target = at(strip, (load<i32>(own, 4) - firstRow) * coarseSize + load<i32>(product, 4));
      for (let j = 0; j < length; j++, target = at(target, coarseSize)) {
        const factor = f64x2.splat(load<f64>(at(weights, row)) * load<f32>(own + segmentBytes(j)));
        for (let k: usize = 0; k < bytesOf(length); k += 16)
          v128.store(target + k, multiplyAdd(v128.load(sum + k), factor, v128.load(target + k)));
      }
      for (let k: usize = 0; k < bytesOf(length); k += 16) {
        v128.store64_lane(product + HEADER + (k >> 1), f32x4.demote_f64x2_zero(v128.load(sum + k)), 0);
        v128.store(sum + k, f64x2.splat(0));
      }
    }
  }
  return i32((end - products) / size);
}
