// Evaluation of local patches, and their partition-of-unity blend.
import { axisOf, parentOf, splineRow } from './polyharmonic';
import { multiplyDense } from './product';
import { radialRow } from './radial';
import { at, bytesOf, dot, integerAt, scale, sumOfLanes } from './vector';

/** Stands in for a zero distance to a node, whose weight then swamps the others. */
const TINY: f64 = 1e-150;
/** Points that share one pass over a patch's values. */
const GROUP = 16;

/** The Lagrange basis of second-kind Chebyshev points at x, times the number returned. Writes one element past the count. */
export function barycentricTerms(out: usize, points: usize, count: i32, x: f64): f64 {
  const xs = f64x2.splat(x);
  const tiny = f64x2.splat(TINY);
  const signs = f64x2(1, -1);
  for (let j: usize = 0; j < bytesOf(count); j += 16) {
    const distance = f64x2.sub(xs, v128.load(points + j));
    v128.store(
      out + j,
      f64x2.div(signs, v128.bitselect(tiny, distance, f64x2.lt(f64x2.abs(distance), tiny))),
    );
  }
  store<f64>(out, load<f64>(out) / 2);
  store<f64>(at(out, count - 1), load<f64>(at(out, count - 1)) / 2);
  store<f64>(at(out, count), 0);
  let sums = f64x2.splat(0);
  for (let j: usize = 0; j < bytesOf(count); j += 16) sums = f64x2.add(sums, v128.load(out + j));
  return sumOfLanes(sums);
}

function barycentricRow(out: usize, points: usize, count: i32, x: f64): void {
  scale(out, 1 / barycentricTerms(out, points, count, x), count);
}

/** Contracts the last axis for a group of points as one matrix product, then the others point by point. */
export function evaluateTensorPatch(
  results: usize,
  local: usize,
  count: i32,
  dimension: i32,
  values: usize,
  points0: usize,
  size0: i32,
  points1: usize,
  size1: i32,
  points2: usize,
  size2: i32,
): void {
  const lastPoints = dimension === 3 ? points2 : points1;
  const lastSize = dimension === 3 ? size2 : size1;
  const slab = dimension === 3 ? size0 * size1 : size0;
  const slabs = heap.alloc(bytesOf(GROUP * (slab + lastSize) + size0 + size1 + 4));
  const lastRows = at(slabs, GROUP * slab);
  const row0 = at(lastRows, GROUP * lastSize + 1);
  const row1 = at(row0, size0 + 1);
  for (let first = 0; first < count; first += GROUP) {
    const members = min(GROUP, count - first);
    if (dimension > 1) {
      for (let i = 0; i < members; i++) {
        const x = load<f64>(at(local, (first + i + 1) * dimension - 1));
        barycentricRow(at(lastRows, i * lastSize), lastPoints, lastSize, x);
      }
      multiplyDense(
        slabs,
        bytesOf(slab),
        lastRows,
        bytesOf(lastSize),
        8,
        values,
        bytesOf(slab),
        members,
        lastSize,
        slab,
      );
    }
    for (let i = 0; i < members; i++) {
      const point = at(local, (first + i) * dimension);
      const reduced = dimension > 1 ? at(slabs, i * slab) : values;
      barycentricRow(row0, points0, size0, load<f64>(point));
      let sum: f64 = 0;
      if (dimension === 3) {
        barycentricRow(row1, points1, size1, load<f64>(point, 8));
        for (let j = 0; j < size1; j++)
          sum += load<f64>(at(row1, j)) * dot(row0, at(reduced, j * size0), size0);
      } else {
        sum = dot(row0, reduced, size0);
      }
      store<f64>(at(results, first + i), sum);
    }
  }
  heap.free(slabs);
}

/** `basis` is scratch for a number a node and a monomial, and one more. */
function splineAt(
  point: usize,
  basis: usize,
  data: usize,
  monomials: usize,
  dimension: i32,
  size: i32,
  monomialCount: i32,
  exponent: i32,
  terms: usize,
  termCount: i32,
): f64 {
  const powers = at(basis, size);
  if (termCount < 0) splineRow(basis, point, 8, data, bytesOf(size), dimension, 0, size, exponent);
  else radialRow(basis, point, 8, data, bytesOf(size), dimension, 0, size, terms, termCount);
  store<f64>(powers, 1);
  for (let k = 1; k < monomialCount; k++) {
    const parent = load<f64>(at(powers, parentOf(monomials, k)));
    store<f64>(at(powers, k), parent * load<f64>(at(point, axisOf(monomials, k))));
  }
  return dot(basis, at(data, dimension * size), size + monomialCount);
}

export function evaluateSplinePatch(
  results: usize,
  local: usize,
  count: i32,
  data: usize,
  monomials: usize,
  dimension: i32,
  size: i32,
  monomialCount: i32,
  exponent: i32,
  terms: usize,
  termCount: i32,
): void {
  const basis = heap.alloc(bytesOf(size + monomialCount + 1));
  for (let i = 0; i < count; i++)
    store<f64>(
      at(results, i),
      splineAt(
        at(local, i * dimension),
        basis,
        data,
        monomials,
        dimension,
        size,
        monomialCount,
        exponent,
        terms,
        termCount,
      ),
    );
  heap.free(basis);
}

/** Shepard's blend: Σ numerator·value / Σ bump over each point's entries. */
export function blend(
  results: usize,
  values: usize,
  numerators: usize,
  bumps: usize,
  pointStart: usize,
  pointEntries: usize,
  count: i32,
): void {
  for (let point = 0; point < count; point++) {
    let weighted: f64 = 0;
    let total: f64 = 0;
    for (let k = integerAt(pointStart, point); k < integerAt(pointStart, point + 1); k++) {
      const entry = integerAt(pointEntries, k);
      weighted += load<f64>(at(numerators, entry)) * load<f64>(at(values, entry));
      total += load<f64>(at(bumps, entry));
    }
    store<f64>(at(results, point), weighted / total);
  }
}
