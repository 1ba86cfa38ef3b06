// One spline through given values, by the solver of nullSpace.ts, with the checks of its accuracy.

import {
  chooseLagrangeBasis,
  factorReducedSystem,
  fillKeptMonomials,
  fillKernelRow,
  fillSplines,
  gather,
  hasDroppedNode,
  lagrange,
  leaveOut,
  openWorkspace,
  pivotCount,
  rhs,
  rhsCount,
  rowOf,
  scatterSolution,
  size,
  solution,
  substitute,
  useKernel,
} from './nullSpace';
import {
  addMultiple,
  at,
  bytesOf,
  dot,
  integerAt,
  largestMagnitude,
  padToFour,
  setInteger,
  sumOfLanes,
  sumOfMagnitudes,
} from './vector';

/** Higher than for a stencil, since a fit is also used off the surface that its nodes may be near. */
const SMALLEST_FIT_PIVOT: f64 = 1e-7;

/** Leaves out each monomial that the nodes do not determine. The others are listed in `kept`. */
function chooseMonomials(offsets: usize, kept: usize, m: i32, required: i32, optionalPivot: f64): void {
  const firstUnit = size + rhsCount;
  let count = m;
  let firstOptional = required;
  for (let k = 0; k < m; k++) setInteger(kept, k, k);
  while (true) {
    fillKeptMonomials(offsets, kept, count, m);
    for (let k = 0; k < count; k++) store<f64>(at(rowOf(lagrange, k), firstUnit + k), 1);
    const failed =
      count > size
        ? count - 1
        : chooseLagrangeBasis(offsets, firstUnit + count, SMALLEST_FIT_PIVOT, firstOptional, optionalPivot);
    if (failed < 0) return;
    leaveOut(kept, count--, failed);
    if (failed < firstOptional) firstOptional--;
  }
}

/** Terms that cancel no further than this leave a residual of at most about 1e-8 of the values' range. */
const HARMLESS_CANCELLATION: f64 = 1e5;

/** Over some rows of K, the largest sum of the magnitudes of the solution's terms. */
function largestTermSum(rows: usize, count: i32): f64 {
  let largest: f64 = 0;
  for (let i = 0; i < count; i++) {
    const row = at(rows, i * padToFour(size));
    let sums = f64x2.splat(0);
    for (let j: usize = 0; j < bytesOf(size); j += 16)
      sums = f64x2.add(sums, f64x2.abs(f64x2.mul(v128.load(row + j), v128.load(solution + j))));
    largest = max(largest, sumOfLanes(sums));
  }
  return largest;
}

function rangeOf(values: usize): f64 {
  let least = v128.load64_splat(values);
  let most = least;
  for (let j = 1; j < size; j++) {
    least = f64x2.pmin(least, v128.load64_splat(at(values, j)));
    most = f64x2.pmax(most, v128.load64_splat(at(values, j)));
  }
  return f64x2.extract_lane(f64x2.sub(most, least), 0);
}

/** The factorisation is backward stable, so the residual is a few roundings of the largest sum that the terms could make. */
function isSurelyAccurate(values: usize, pivotRows: usize): bool {
  if (pivotCount === 0 || hasDroppedNode()) return false;
  let largestEntry: f64 = 0;
  for (let i = 0; i < pivotCount; i++)
    largestEntry = max(largestEntry, largestMagnitude(at(pivotRows, i * padToFour(size)), size));
  return (
    largestEntry * sumOfMagnitudes(solution, size) <=
    HARMLESS_CANCELLATION * rangeOf(values) + largestMagnitude(values, size)
  );
}

/** `remainders` has what the splines leave at the pivot nodes, and the values at the others, where it is spoilt. */
function largestResidual(remainders: usize, rows: usize): f64 {
  const free = at(remainders, pivotCount);
  for (let i = 0; i < pivotCount; i++)
    addMultiple(free, -load<f64>(at(remainders, i)), at(rowOf(lagrange, i), pivotCount), size - pivotCount);
  let residual: f64 = 0;
  for (let i = pivotCount; i < size; i++)
    residual = max(
      residual,
      abs(load<f64>(at(remainders, i)) - dot(at(rows, i * padToFour(size)), solution, size)),
    );
  return residual;
}

function fillKernelRows(rows: usize, first: i32, last: i32): void {
  for (let i = first; i < last; i++) {
    const row = at(rows, i * padToFour(size));
    fillKernelRow(row, i);
    if (size & 1) store<f64>(at(row, size), 0);
  }
}

/** Factors the system of `fitSpline`, and returns the list of the monomials that it keeps, for `closeFit`. */
export function openFit(
  data: usize,
  columns: i32,
  smoothing: f64,
  required: i32,
  optionalPivot: f64,
  table: usize,
  d: i32,
  n: i32,
  m: i32,
  power: i32,
  radialTerms: usize,
  radialTermCount: i32,
): usize {
  openWorkspace(table, d, n, m, power, columns, m);
  useKernel(radialTerms, radialTermCount, smoothing);
  const kept = heap.alloc(bytesOf(m + 1));
  chooseMonomials(data, kept, m, required, optionalPivot);
  for (let column = 0; column < columns; column++) gather(rowOf(rhs, column), at(data, (d + column) * n));
  fillSplines();
  factorReducedSystem();
  return kept;
}

export function closeFit(kept: usize): void {
  heap.free(kept);
  heap.free(lagrange);
}

/**
 * The spline through each column of values: the same system with b = values and p = 0. An identity appended
 * to the monomials comes out of the elimination as the coefficients of the Lagrange basis, which give the
 * polynomial part. See `SplineFit` and `FittedSpline` in ../splineJobs.ts.
 */
export function fitSpline(
  out: usize,
  data: usize,
  columns: i32,
  smoothing: f64,
  required: i32,
  optionalPivot: f64,
  table: usize,
  d: i32,
  n: i32,
  m: i32,
  power: i32,
  radialTerms: usize,
  radialTermCount: i32,
): void {
  const kept = openFit(
    data,
    columns,
    smoothing,
    required,
    optionalPivot,
    table,
    d,
    n,
    m,
    power,
    radialTerms,
    radialTermCount,
  );
  const count = pivotCount;
  const rows = heap.alloc(bytesOf(padToFour(n) * n));
  let hasAllRows = false;
  fillKernelRows(rows, 0, count);
  const checks = at(out, columns * (n + m));
  for (let column = 0; column < columns; column++) {
    const own = at(out, column * (n + m));
    const remainders = rowOf(rhs, column);
    substitute(column);
    scatterSolution(own);
    const isAccurate = isSurelyAccurate(remainders, rows);
    for (let k = 0; k < m; k++) store<f64>(at(own, n + k), 0);
    // What the splines leave at the pivot nodes is the polynomial; at the free nodes, the two must agree.
    for (let i = 0; i < count; i++) {
      const remainder = load<f64>(at(remainders, i)) - dot(at(rows, i * padToFour(n)), solution, n);
      const basis = rowOf(lagrange, i);
      store<f64>(at(remainders, i), remainder);
      for (let k = 0; k < count; k++) {
        const target = at(own, n + integerAt(kept, k));
        store<f64>(target, load<f64>(target) + remainder * load<f64>(at(basis, n + columns + k)));
      }
    }
    if (!isAccurate && !hasAllRows) {
      fillKernelRows(rows, count, n);
      hasAllRows = true;
    }
    store<f64>(at(checks, 2 * column), isAccurate ? 0 : largestResidual(remainders, rows));
    store<f64>(at(checks, 2 * column + 1), largestTermSum(rows, count));
  }
  heap.free(rows);
  closeFit(kept);
}
