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
import { at, bytesOf, dot, integerAt, padToFour, setInteger } from './vector';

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

/** The nodes of the next system, up to the number that the workspace was opened for. */
export function useSize(count: i32): void {
  size = count;
}

export function useKernel(radialTerms: usize, radialTermCount: i32, smoothing: f64): void {
  terms = radialTerms;
  termCount = radialTermCount;
  diagonalShift = smoothing;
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

export function splineRowOf(node: i32): usize {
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

/** Leaves the w of one right-hand side in `solution`, in pivot order. */
export function substitute(column: i32): void {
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
export function fillKeptMonomials(offsets: usize, kept: usize, count: i32, m: i32): void {
  pivotCount = m;
  fillMonomials(offsets);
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
