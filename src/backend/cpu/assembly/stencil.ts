// The saddle-point system [K P; Pᵀ 0][w; μ] = [b; p] by its null space, in about 6m³ flops for m
// monomials and 2m nodes.
//
// Elimination picks m pivot nodes and turns the monomials into their Lagrange basis; W is that basis at
// the other, free nodes. With w = [a − W·v; v], where a solves the polynomial conditions alone, v solves
// a positive definite system with the matrix S = K₂₂ − WᵀT − TᵀW, T = K₁₂ − LW, where L is the lower
// triangle of K₁₁ with half its diagonal. Right-hand sides travel through every step as more columns.
import { factorPanel } from './cholesky';
import { eliminate } from './elimination';
import { axisOf, operatorOnSplines, parentOf, splineRow } from './polyharmonic';
import { subtractSymmetricTiles, subtractTransposedTiles } from './product';
import { radialRow } from './radial';
import { solveSaddle } from './saddle';
import {
  addMultiple,
  at,
  bytesOf,
  dot,
  integerAt,
  multiplyAdd,
  multiplySubtract,
  padToFour,
  setInteger,
  sumOfLanes,
} from './vector';

/** Nodes in the unit ball whose pivot falls below this lie on an algebraic surface, up to rounding. */
const SMALLEST_STENCIL_PIVOT: f64 = 1e-9;
/** Higher for a fit, which is also used off the surface that its nodes may be near. */
const SMALLEST_FIT_PIVOT: f64 = 1e-7;

// The shape and workspace of the batch under way.
let dimension = 0;
let size = 0;
/** Between the axes of a set of offsets. */
let axisStride = 0;
let pivotCount = 0;
let exponent = 0;
let rhsCount = 0;
/** A count of −1 means the spline r^exponent. */
let terms: usize = 0;
let termCount = 0;
let diagonalShift: f64 = 0;
let monomials: usize = 0;
let rowBytes: usize = 0;
let lagrange: usize = 0;
let pivotRows: usize = 0;
let freeRows: usize = 0;
let nodes: usize = 0;
let rhs: usize = 0;
let solution: usize = 0;
let order: usize = 0;

function rowOf(matrix: usize, row: i32): usize {
  return matrix + usize(row) * rowBytes;
}

function openWorkspace(
  table: usize,
  d: i32,
  n: i32,
  m: i32,
  power: i32,
  columns: i32,
  extraColumns: i32,
): void {
  monomials = table;
  dimension = d;
  size = n;
  axisStride = n;
  pivotCount = m;
  exponent = power;
  rhsCount = columns;
  termCount = -1;
  diagonalShift = 0;
  rowBytes = bytesOf(padToFour(n + columns + extraColumns + 4));
  // Monomials may be left out, which frees as many nodes.
  const freeCount = padToFour(n);
  const bytes = rowBytes * usize(2 * padToFour(m) + freeCount + columns + 5);
  lagrange = heap.alloc(bytes);
  memory.fill(lagrange, 0, bytes);
  pivotRows = rowOf(lagrange, padToFour(m));
  freeRows = rowOf(pivotRows, padToFour(m));
  nodes = rowOf(freeRows, freeCount);
  rhs = rowOf(nodes, 3);
  solution = rowOf(rhs, columns);
  order = rowOf(solution, 1);
}

function fillMonomials(offsets: usize): void {
  for (let k = 0; k < padToFour(pivotCount); k++) {
    const row = rowOf(lagrange, k);
    for (let j = k < pivotCount ? bytesOf(size & ~1) : 0; j < rowBytes; j += 16)
      v128.store(row + j, f64x2.splat(0));
  }
  for (let j = 0; pivotCount > 0 && j < size; j++) store<f64>(at(lagrange, j), 1);
  const whole = bytesOf(size & ~1);
  for (let k = 1; k < pivotCount; k++) {
    const row = rowOf(lagrange, k);
    const parent = rowOf(lagrange, parentOf(monomials, k));
    const axis = at(offsets, axisOf(monomials, k) * axisStride);
    for (let j: usize = 0; j < whole; j += 16) {
      v128.store(row + j, f64x2.mul(v128.load(parent + j), v128.load(axis + j)));
    }
    if (size & 1) store<f64>(row + whole, load<f64>(parent + whole) * load<f64>(axis + whole));
  }
}

/** Eliminates, then copies the nodes in pivot order. Returns the monomial that failed, or −1. */
function chooseLagrangeBasis(
  offsets: usize,
  columns: i32,
  smallestPivot: f64,
  firstOptional: i32,
  optionalPivot: f64,
): i32 {
  const failed = eliminate(
    lagrange,
    rowBytes,
    pivotCount,
    size,
    columns,
    order,
    smallestPivot,
    firstOptional,
    optionalPivot,
  );
  for (let axis = 0; axis < dimension; axis++) gather(rowOf(nodes, axis), at(offsets, axis * axisStride));
  return failed;
}

function gather(out: usize, values: usize): void {
  for (let j = 0; j < size; j++) store<f64>(at(out, j), load<f64>(at(values, integerAt(order, j))));
}

function scatterSolution(out: usize): void {
  for (let j = 0; j < size; j++) store<f64>(at(out, integerAt(order, j)), load<f64>(at(solution, j)));
}

function splineRowOfNode(out: usize, node: i32, start: i32, end: i32): void {
  const point = at(nodes, node);
  if (termCount < 0)
    inline.always(splineRow(out, point, rowBytes, nodes, rowBytes, dimension, start, end, exponent));
  else radialRow(out, point, rowBytes, nodes, rowBytes, dimension, start, end, terms, termCount);
}

/** Lᵀ, K₁₂ and the upper triangle of K₂₂, each row with its entry of `rhs`. */
function fillSplines(): void {
  for (let i = 0; i < size; i++) {
    const free = i - pivotCount;
    const row = splineRowOf(i);
    // Tiles reach to the left of the diagonal.
    const corner = at(row, free < 0 ? i & ~3 : pivotCount + (free & ~3));
    v128.store(corner, f64x2.splat(0));
    v128.store(corner, f64x2.splat(0), 16);
    inline.always(splineRowOfNode(row, i, i + i32(termCount < 0), size));
    store<f64>(at(row, i), (load<f64>(at(row, i)) + diagonalShift) * (free < 0 ? 0.5 : 1));
    for (let column = 0; column < rhsCount; column++)
      store<f64>(at(row, size + column), load<f64>(at(rowOf(rhs, column), i)));
    // Tiles overhang the last column. Zeros there keep old values from growing stencil by stencil.
    v128.store(at(row, size + rhsCount), f64x2.splat(0));
    v128.store(at(row, size + rhsCount + 2), f64x2.splat(0));
  }
}

/** Forms S four rows at a time and factors it as UᵀU in the same sweep. */
function factorReducedSystem(): void {
  const free = size - pivotCount;
  const w = at(lagrange, pivotCount);
  const t = at(pivotRows, pivotCount);
  const s = at(freeRows, pivotCount);
  const tiles = padToFour(free + rhsCount) >> 2;
  for (let i = 0; i < pivotCount; i += 4)
    subtractTransposedTiles(rowOf(t, i), at(pivotRows, i), w, rowBytes, min(pivotCount, i + 4), tiles);
  for (let i = 0; i < free; i += 4) {
    subtractSymmetricTiles(
      at(rowOf(s, i), i),
      at(w, i),
      at(t, i),
      pivotCount,
      at(s, i),
      i,
      rowBytes,
      tiles - (i >> 2),
    );
    factorPanel(at(rowOf(s, i), i), rowBytes, free - i, padToFour(free + rhsCount) - i);
  }
}

/** Leaves the w of one right-hand side in `solution`, in pivot order. */
function substitute(column: i32): void {
  for (let i = size - 1; i >= pivotCount; i--) {
    const row = rowOf(freeRows, i - pivotCount);
    const diagonal = load<f64>(at(row, i));
    const remainder =
      load<f64>(at(row, size + column)) - dot(at(row, i + 1), at(solution, i + 1), size - i - 1);
    store<f64>(at(solution, i), diagonal > 0 ? remainder / diagonal : 0);
  }
  for (let i = 0; i < pivotCount; i++) {
    const row = rowOf(lagrange, i);
    const correction = dot(at(row, pivotCount), at(solution, pivotCount), size - pivotCount);
    store<f64>(at(solution, i), load<f64>(at(row, size + column)) - correction);
  }
}

/** The monomials listed in `kept`, as the first `count` rows. */
function fillKeptMonomials(offsets: usize, kept: usize, count: i32, m: i32): void {
  pivotCount = m;
  fillMonomials(offsets);
  for (let k = 0; k < count; k++) {
    if (integerAt(kept, k) !== k)
      memory.copy(rowOf(lagrange, k), rowOf(lagrange, integerAt(kept, k)), bytesOf(size));
  }
  if (count < m) memory.fill(rowOf(lagrange, count), 0, rowBytes * usize(m - count));
  pivotCount = count;
}

function leaveOut(kept: usize, count: i32, failed: i32): void {
  for (let k = failed; k + 1 < count; k++) setInteger(kept, k, integerAt(kept, k + 1));
}

/** Follows each monomial's row with the operators' values on it, at the origin. */
function fillConditions(
  offsets: usize,
  kept: usize,
  count: i32,
  m: i32,
  operators: usize,
  derivatives: i32,
  layout: usize,
): void {
  fillKeptMonomials(offsets, kept, count, m);
  for (let k = 0; k < count && integerAt(kept, k) < derivatives; k++) {
    const term = integerAt(kept, k);
    for (let column = 0; column < rhsCount; column++)
      store<f64>(
        at(rowOf(lagrange, k), size + column),
        load<f64>(at(operators, column * derivatives + term)) * load<f64>(at(layout, 4 * term + 1)),
      );
  }
}

/**
 * A monomial that depends on the others at these nodes is left out, provided that the operators obey the same
 * dependence: the five-point star is exact for ten. False if they do not, since no weights are then exact.
 */
function chooseConditions(
  offsets: usize,
  kept: usize,
  m: i32,
  operators: usize,
  derivatives: i32,
  layout: usize,
): bool {
  for (let k = 0; k < m; k++) setInteger(kept, k, k);
  for (let count = m; count >= 0; count--) {
    fillConditions(offsets, kept, count, m, operators, derivatives, layout);
    const failed = chooseLagrangeBasis(offsets, size + rhsCount, SMALLEST_STENCIL_PIVOT, count, 0);
    if (failed < 0) return true;
    for (let column = 0; column < rhsCount; column++) {
      let magnitude: f64 = 0;
      for (let k = 0; k < derivatives; k++)
        magnitude += abs(load<f64>(at(operators, column * derivatives + k)));
      if (!(abs(load<f64>(at(rowOf(lagrange, failed), size + column))) <= SMALLEST_STENCIL_PIVOT * magnitude))
        return false;
    }
    leaveOut(kept, count, failed);
  }
  return false;
}

/** `stretches` is 0 for the built-in spline. */
export function solveStencils(
  weights: usize,
  solved: usize,
  offsets: usize,
  sizes: usize,
  operators: usize,
  layout: usize,
  stretches: usize,
  count: i32,
  operatorCount: i32,
  derivatives: i32,
  table: usize,
  d: i32,
  n: i32,
  m: i32,
  power: i32,
): void {
  openWorkspace(table, d, n, m, power, operatorCount, 0);
  const kept = heap.alloc(bytesOf(m + 1));
  memory.fill(weights, 0, bytesOf(count * operatorCount * n));
  for (let stencil = 0; stencil < count; stencil++) {
    const own = at(offsets, stencil * d * n);
    const ownOperators = at(operators, stencil * operatorCount * derivatives);
    const out = at(weights, stencil * operatorCount * n);
    size = integerAt(sizes, stencil);
    let isSolved = chooseConditions(own, kept, m, ownOperators, derivatives, layout);
    if (isSolved && stretches !== 0) {
      fillConditions(own, kept, pivotCount, m, ownOperators, derivatives, layout);
      for (let axis = 0; axis < d; axis++) memory.copy(rowOf(nodes, axis), at(own, axis * n), bytesOf(size));
      isSolved = solveSaddle(
        out,
        n,
        nodes,
        lagrange,
        rowBytes,
        size,
        pivotCount,
        ownOperators,
        operatorCount,
        derivatives,
        layout,
        load<f64>(at(stretches, stencil)),
      );
    } else if (isSolved) {
      for (let column = 0; column < operatorCount; column++)
        operatorOnSplines(
          rowOf(rhs, column),
          at(ownOperators, column * derivatives),
          table,
          nodes,
          rowBytes,
          d,
          size,
          power,
        );
      fillSplines();
      factorReducedSystem();
      for (let column = 0; column < operatorCount; column++) {
        substitute(column);
        scatterSolution(at(out, column * n));
      }
    }
    setInteger(solved, stencil, i32(isSolved));
  }
  heap.free(kept);
  heap.free(lagrange);
}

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

function splineRowOf(node: i32): usize {
  return node < pivotCount ? rowOf(pivotRows, node) : rowOf(freeRows, node - pivotCount);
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
  terms = radialTerms;
  termCount = radialTermCount;
  diagonalShift = smoothing;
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
