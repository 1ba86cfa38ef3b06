// One spline through given values, by the solver of nullSpace.ts, with the checks of its accuracy.

import {
  chooseLagrangeBasis,
  factorReducedSystem,
  fillKeptMonomials,
  fillSplines,
  gather,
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
  splineRowOf,
  substitute,
  useKernel,
} from './nullSpace';
import {
  addMultiple,
  at,
  bytesOf,
  integerAt,
  multiplyAdd,
  multiplySubtract,
  padToFour,
  setInteger,
  sumOfLanes,
} from './vector';

/** Higher than for a stencil, since a fit is also used off the surface that its nodes may be near. */
const SMALLEST_FIT_PIVOT: f64 = 1e-7;

/** Leaves out each monomial that the nodes do not determine. Returns how many are kept, listed in `kept`. */
function chooseMonomials(offsets: usize, kept: usize, m: i32, required: i32, optionalPivot: f64): i32 {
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
    if (failed < 0) return count;
    leaveOut(kept, count--, failed);
    if (failed < firstOptional) firstOptional--;
  }
}

/** The upper triangle of K with half its diagonal, in whole pairs. The factors will take its place. */
function keepTriangle(triangle: usize): void {
  for (let i = 0; i < size; i++) {
    const row = at(triangle, i * padToFour(size));
    const source = splineRowOf(i);
    for (let j = bytesOf(i & ~1); j < bytesOf(size); j += 16) v128.store(row + j, v128.load(source + j));
    if (i >= pivotCount) store<f64>(at(row, i), load<f64>(at(row, i)) / 2);
    if (i & 1) store<f64>(at(row, i - 1), 0);
    if (size & 1) store<f64>(at(row, size), 0);
  }
}

/** values −= K · solution */
function subtractSplines(values: usize, triangle: usize): void {
  for (let i = 0; i < size; i++) {
    const row = at(triangle, i * padToFour(size));
    const own = v128.load64_splat(at(solution, i));
    let sums = f64x2.splat(0);
    for (let j = bytesOf(i & ~1); j < bytesOf(size); j += 16) {
      const entries = v128.load(row + j);
      sums = multiplyAdd(entries, v128.load(solution + j), sums);
      v128.store(values + j, multiplySubtract(entries, own, v128.load(values + j)));
    }
    store<f64>(at(values, i), load<f64>(at(values, i)) - sumOfLanes(sums));
  }
}

/** Over the pivot nodes, the largest sum of the magnitudes of the solution's terms. */
function largestTermSum(triangle: usize): f64 {
  const stride = padToFour(size);
  let largest: f64 = 0;
  for (let i = 0; i < pivotCount; i++) {
    let sum: f64 = 0;
    for (let j = 0; j <= i; j++)
      sum += abs(load<f64>(at(triangle, j * stride + i)) * load<f64>(at(solution, j)));
    let sums = f64x2.splat(0);
    for (let j = i & ~1; j < size; j += 2)
      sums = f64x2.add(
        sums,
        f64x2.abs(f64x2.mul(v128.load(at(triangle, i * stride + j)), v128.load(at(solution, j)))),
      );
    largest = max(largest, sum + sumOfLanes(sums));
  }
  return largest;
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
  openWorkspace(table, d, n, m, power, columns, m);
  useKernel(radialTerms, radialTermCount, smoothing);
  const kept = heap.alloc(bytesOf(m + 1));
  const count = chooseMonomials(data, kept, m, required, optionalPivot);
  for (let column = 0; column < columns; column++) gather(rowOf(rhs, column), at(data, (d + column) * n));
  fillSplines();
  const triangle = heap.alloc(bytesOf(padToFour(n) * n));
  keepTriangle(triangle);
  factorReducedSystem();
  const checks = at(out, columns * (n + m));
  memory.fill(out, 0, bytesOf(columns * (n + m + 2)));
  for (let column = 0; column < columns; column++) {
    const own = at(out, column * (n + m));
    const remainders = rowOf(rhs, column);
    substitute(column);
    scatterSolution(own);
    subtractSplines(remainders, triangle);
    // What the splines leave at the pivot nodes is the polynomial; at the free nodes, the two must agree.
    for (let i = 0; i < count; i++) {
      const remainder = load<f64>(at(remainders, i));
      const basis = rowOf(lagrange, i);
      for (let k = 0; k < count; k++) {
        const target = at(own, n + integerAt(kept, k));
        store<f64>(target, load<f64>(target) + remainder * load<f64>(at(basis, n + columns + k)));
      }
      addMultiple(at(remainders, count), -remainder, at(basis, count), n - count);
    }
    let residual: f64 = 0;
    for (let i = count; i < n; i++) residual = max(residual, abs(load<f64>(at(remainders, i))));
    store<f64>(at(checks, 2 * column), residual);
    store<f64>(at(checks, 2 * column + 1), largestTermSum(triangle));
  }
  heap.free(triangle);
  heap.free(kept);
  heap.free(lagrange);
}
