// The saddle-point system [K P; Pᵀ 0][w; μ] = [b; p] by its null space, in about 6m³ flops for m
// monomials and 2m nodes.
//
// Elimination picks m pivot nodes and turns the monomials into their Lagrange basis; W is that basis at
// the other, free nodes. With w = [a − W·v; v], where a solves the polynomial conditions alone, v solves
// a positive definite system with the matrix S = K₂₂ − WᵀT − TᵀW, T = K₁₂ − LW, where L is the lower
// triangle of K₁₁ with half its diagonal. Right-hand sides travel through every step as more columns.
import { factorPanel } from './cholesky';
import { eliminate } from './elimination';
import { axisOf, parentOf, splineRow } from './polyharmonic';
import { subtractSymmetricTiles, subtractTransposedTiles } from './product';
import { radialRow } from './radial';
import { at, bytesOf, integerAt, multiplySubtract, padToFour, setInteger, sumOfLanes } from './vector';

// The shape and workspace of the batch under way.
let dimension = 0;
export let size = 0;
/** Between the axes of a set of offsets. */
let axisStride = 0;
export let pivotCount = 0;
let exponent = 0;
export let rhsCount = 0;
/** A count of −1 means the spline r^exponent. */
let terms: usize = 0;
let termCount = 0;
let diagonalShift: f64 = 0;
let monomials: usize = 0;
export let rowBytes: usize = 0;
export let lagrange: usize = 0;
let pivotRows: usize = 0;
let freeRows: usize = 0;
export let nodes: usize = 0;
export let rhs: usize = 0;
export let solution: usize = 0;
let order: usize = 0;

export function rowOf(matrix: usize, row: i32): usize {
  return matrix + usize(row) * rowBytes;
}

export function openWorkspace(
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
  const cleared = rowBytes * usize(2 * padToFour(m) + columns + 5);
  lagrange = heap.alloc(cleared + rowBytes * usize(freeCount));
  memory.fill(lagrange, 0, cleared);
  pivotRows = rowOf(lagrange, padToFour(m));
  nodes = rowOf(pivotRows, padToFour(m));
  freeRows = lagrange + cleared;
  rhs = rowOf(nodes, 3);
  solution = rowOf(rhs, columns);
  order = rowOf(solution, 1);
}

/** The nodes of the next system, up to the number that the workspace was opened for. */
export function useSize(count: i32): void {
  size = count;
}

/** Its right-hand sides, likewise. */
export function useColumns(count: i32): void {
  rhsCount = count;
}

export function useKernel(radialTerms: usize, radialTermCount: i32, smoothing: f64): void {
  terms = radialTerms;
  termCount = radialTermCount;
  diagonalShift = smoothing;
}

function fillMonomials(): void {
  const zero = f64x2.splat(0);
  const filled = bytesOf(size);
  const stride = rowBytes;
  for (let j = 0; pivotCount > 0 && j < size; j += 2) v128.store(at(lagrange, j), f64x2.splat(1));
  for (let k = 1; k < pivotCount; k++) {
    const row = rowOf(lagrange, k);
    const parent = rowOf(lagrange, parentOf(monomials, k));
    const axis = rowOf(nodes, axisOf(monomials, k));
    for (let j: usize = 0; j < filled; j += 32) {
      v128.store(row + j, f64x2.mul(v128.load(parent + j), v128.load(axis + j)));
      v128.store(row + j, f64x2.mul(v128.load(parent + j, 16), v128.load(axis + j, 16)), 16);
    }
  }
  for (let k = 0, row = lagrange; k < padToFour(pivotCount); k++, row += stride) {
    const start = k < pivotCount ? filled : 0;
    store<f64>(row + start, 0);
    for (let j = (start + 8) & ~15; j < stride; j += 16) v128.store(row + j, zero);
  }
}

/** Eliminates, then copies the nodes in pivot order. Returns the monomial that failed, or −1. */
export function chooseLagrangeBasis(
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

export function gather(out: usize, values: usize): void {
  for (let j = 0; j < size; j++) store<f64>(at(out, j), load<f64>(at(values, integerAt(order, j))));
}

export function scatterSolution(out: usize): void {
  for (let j = 0; j < size; j++) store<f64>(at(out, integerAt(order, j)), load<f64>(at(solution, j)));
}

function splineRowOf(node: i32): usize {
  return node < pivotCount ? rowOf(pivotRows, node) : rowOf(freeRows, node - pivotCount);
}

function splineRowOfNode(out: usize, node: i32, start: i32, end: i32): void {
  const point = at(nodes, node);
  if (termCount < 0)
    inline.always(splineRow(out, point, rowBytes, nodes, rowBytes, dimension, start, end, exponent));
  else radialRow(out, point, rowBytes, nodes, rowBytes, dimension, start, end, terms, termCount);
}

/** Lᵀ, K₁₂ and the upper triangle of K₂₂, each row with its entry of `rhs`. */
export function fillSplines(): void {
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
  const free = size - pivotCount;
  for (let i = free; i < padToFour(free); i++) {
    for (let j = pivotCount + (free & ~3); j < size + rhsCount + 3; j += 2)
      v128.store(at(rowOf(freeRows, i), j), f64x2.splat(0));
  }
}

/** A node's whole row of K. It writes one past an odd size. */
export function fillKernelRow(out: usize, node: i32): void {
  splineRowOfNode(out, node, 0, size);
  store<f64>(at(out, node), load<f64>(at(out, node)) + diagonalShift);
}

/** Whether the factorisation found a node to repeat others, and gave it no weight. */
export function hasDroppedNode(): bool {
  for (let i = pivotCount; i < size; i++) if (!(load<f64>(at(splineRowOf(i), i)) > 0)) return true;
  return false;
}

/** Forms S four rows at a time and factors it as UᵀU in the same sweep. */
export function factorReducedSystem(): void {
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

const SUMS = memory.data(32, 16);

/** SUMS gets four rows' right-hand sides, less their products with `solution` from `start` on. */
function subtractKnown(row0: usize, column: i32, start: i32): void {
  const row1 = row0 + rowBytes;
  const row2 = row1 + rowBytes;
  const row3 = row2 + rowBytes;
  const known = solution;
  let sum0 = v128.load64_zero(at(row0, size + column));
  let sum1 = v128.load64_zero(at(row1, size + column));
  let sum2 = v128.load64_zero(at(row2, size + column));
  let sum3 = v128.load64_zero(at(row3, size + column));
  for (let j = bytesOf(start), end = bytesOf(size); j < end; j += 16) {
    const pair = v128.load(known + j);
    sum0 = multiplySubtract(v128.load(row0 + j), pair, sum0);
    sum1 = multiplySubtract(v128.load(row1 + j), pair, sum1);
    sum2 = multiplySubtract(v128.load(row2 + j), pair, sum2);
    sum3 = multiplySubtract(v128.load(row3 + j), pair, sum3);
  }
  store<f64>(SUMS, sumOfLanes(sum0));
  store<f64>(SUMS, sumOfLanes(sum1), 8);
  store<f64>(SUMS, sumOfLanes(sum2), 16);
  store<f64>(SUMS, sumOfLanes(sum3), 24);
}

/** Leaves the w of one right-hand side in `solution`, in pivot order, and a zero after it. */
export function substitute(column: i32): void {
  store<f64>(at(solution, size), 0);
  for (let first = pivotCount + ((size - pivotCount - 1) & ~3); first >= pivotCount; first -= 4) {
    const last = min(size, first + 4);
    subtractKnown(rowOf(freeRows, first - pivotCount), column, last);
    for (let i = last - 1; i >= first; i--) {
      const row = rowOf(freeRows, i - pivotCount);
      const diagonal = load<f64>(at(row, i));
      const inverse = diagonal > 0 ? 1 / diagonal : 0;
      let remainder = load<f64>(at(SUMS, i - first));
      for (let j = last - 1; j > i; j--) remainder -= load<f64>(at(row, j)) * load<f64>(at(solution, j));
      store<f64>(at(solution, i), remainder * inverse);
    }
  }
  for (let first = 0; first < pivotCount; first += 4) {
    subtractKnown(rowOf(lagrange, first), column, pivotCount);
    for (let i = first; i < min(pivotCount, first + 4); i++)
      store<f64>(at(solution, i), load<f64>(at(SUMS, i - first)));
  }
}

/** The monomials listed in `kept`, as the first `count` rows, and the nodes in their given order. */
export function fillKeptMonomials(offsets: usize, kept: usize, count: i32, m: i32): void {
  pivotCount = m;
  for (let axis = 0; axis < dimension; axis++)
    memory.copy(rowOf(nodes, axis), at(offsets, axis * axisStride), bytesOf(size));
  fillMonomials();
  for (let k = 0; k < count; k++) {
    if (integerAt(kept, k) !== k)
      memory.copy(rowOf(lagrange, k), rowOf(lagrange, integerAt(kept, k)), bytesOf(size));
  }
  if (count < m) memory.fill(rowOf(lagrange, count), 0, rowBytes * usize(m - count));
  pivotCount = count;
}

export function leaveOut(kept: usize, count: i32, failed: i32): void {
  for (let k = failed; k + 1 < count; k++) setInteger(kept, k, integerAt(kept, k + 1));
}
