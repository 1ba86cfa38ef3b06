// The saddle-point system [K P; Pᵀ 0][w; μ] = [b; p] by its null space, in about 6m³ flops for m
// monomials and 2m nodes.
//
// Elimination picks m pivot nodes and turns the monomials into their Lagrange basis; W is that basis at
// the other, free nodes. With w = [a − W·v; v], where a solves the polynomial conditions alone, v solves
// a positive definite system with the matrix S = K₂₂ − WᵀT − TᵀW, T = K₁₂ − LW, where L is the lower
// triangle of K₁₁. The right-hand side travels through every step as one more column.
import { eliminate } from './elimination';
import {
  axisOf,
  operatorOnMonomial,
  operatorOnSplines,
  parentOf,
  splineRow,
  termCountOf,
} from './polyharmonic';
import { accumulateTile } from './product';
import { addMultiple, at, bytesOf, dot, integerAt, padToFour, scale, setInteger } from './vector';

/** Nodes in the unit ball whose pivot falls below this lie on an algebraic surface, up to rounding. */
const SMALLEST_STENCIL_PIVOT: f64 = 1e-9;
/** A fit has no later check of its weights, and is used off the surface that its nodes may be near. */
const SMALLEST_FIT_PIVOT: f64 = 1e-6;
/** A free node whose Cholesky pivot is rounding noise repeats another node, and gets no weight. */
const SMALLEST_SPLINE_PIVOT: f64 = 1e-14;

// The shape and workspace of the batch under way.
let dimension = 0;
let size = 0;
let pivotCount = 0;
let exponent = 0;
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

function openWorkspace(table: usize, d: i32, n: i32, m: i32, power: i32, extraColumns: i32): void {
  monomials = table;
  dimension = d;
  size = n;
  pivotCount = m;
  exponent = power;
  rowBytes = bytesOf(padToFour(n + extraColumns + 4));
  const bytes = rowBytes * usize(2 * padToFour(m) + padToFour(n - m) + 6);
  lagrange = heap.alloc(bytes);
  memory.fill(lagrange, 0, bytes);
  pivotRows = rowOf(lagrange, padToFour(m));
  freeRows = rowOf(pivotRows, padToFour(m));
  nodes = rowOf(freeRows, padToFour(n - m));
  rhs = rowOf(nodes, 3);
  solution = rowOf(rhs, 1);
  order = rowOf(solution, 1);
}

function fillMonomials(offsets: usize): void {
  memory.fill(lagrange, 0, pivotRows - lagrange);
  for (let j = 0; j < size; j++) store<f64>(at(lagrange, j), 1);
  const whole = bytesOf(size & ~1);
  for (let k = 1; k < pivotCount; k++) {
    const row = rowOf(lagrange, k);
    const parent = rowOf(lagrange, parentOf(monomials, k));
    const axis = at(offsets, axisOf(monomials, k) * size);
    for (let j: usize = 0; j < whole; j += 16) {
      v128.store(row + j, f64x2.mul(v128.load(parent + j), v128.load(axis + j)));
    }
    if (size & 1) store<f64>(row + whole, load<f64>(parent + whole) * load<f64>(axis + whole));
  }
}

/** Eliminates, then copies the nodes in pivot order. */
function chooseLagrangeBasis(offsets: usize, columns: i32, smallestPivot: f64): bool {
  if (!eliminate(lagrange, rowBytes, pivotCount, size, columns, order, smallestPivot)) return false;
  for (let axis = 0; axis < dimension; axis++) gather(rowOf(nodes, axis), at(offsets, axis * size));
  return true;
}

function gather(out: usize, values: usize): void {
  for (let j = 0; j < size; j++) store<f64>(at(out, j), load<f64>(at(values, integerAt(order, j))));
}

function scatterSolution(out: usize): void {
  for (let j = 0; j < size; j++) store<f64>(at(out, integerAt(order, j)), load<f64>(at(solution, j)));
}

function splineRowOfNode(out: usize, node: i32, start: i32, end: i32): void {
  splineRow(out, at(nodes, node), rowBytes, nodes, rowBytes, dimension, start, end, exponent);
}

/** L, K₁₂ and the upper triangle of K₂₂, each row with its entry of `rhs`. */
function fillSplines(): void {
  for (let i = 0; i < size; i++) {
    const free = i - pivotCount;
    const row = free < 0 ? rowOf(pivotRows, i) : rowOf(freeRows, free);
    if (free < 0) {
      splineRowOfNode(row, i, 0, i);
      v128.store(at(row, i), f64x2.splat(0));
      v128.store(at(row, i + 2), f64x2.splat(0));
    }
    splineRowOfNode(row, i, pivotCount + (max(free, 0) & ~3), size);
    // Tiles overhang the last column. Zeros there keep old values from growing stencil by stencil.
    v128.store(at(row, size), f64x2(load<f64>(at(rhs, i)), 0));
    v128.store(at(row, size + 2), f64x2.splat(0));
  }
}

/** Forms S four rows at a time and factors it as UᵀU in the same sweep. */
function factorReducedSystem(): void {
  const free = size - pivotCount;
  const w = at(lagrange, pivotCount);
  const t = at(pivotRows, pivotCount);
  const s = at(freeRows, pivotCount);
  for (let i = 0; i < pivotCount; i += 4) {
    for (let j = 0; j <= free; j += 4) {
      accumulateTile(
        at(rowOf(t, i), j),
        rowBytes,
        rowOf(pivotRows, i),
        rowBytes,
        8,
        at(w, j),
        rowBytes,
        min(pivotCount, i + 3),
        -1,
      );
    }
  }
  for (let i = 0; i < free; i += 4) {
    for (let j = i; j <= free; j += 4) {
      const tile = at(rowOf(s, i), j);
      accumulateTile(tile, rowBytes, at(w, i), 8, rowBytes, at(t, j), rowBytes, pivotCount, -1);
      accumulateTile(tile, rowBytes, at(t, i), 8, rowBytes, at(w, j), rowBytes, pivotCount, -1);
      accumulateTile(tile, rowBytes, at(s, i), 8, rowBytes, at(s, j), rowBytes, i, -1);
    }
    const last = min(free, i + 4);
    const length = padToFour(free + 1) - i;
    for (let k = i; k < last; k++) {
      const row = rowOf(s, k);
      const pivot = load<f64>(at(row, k));
      scale(at(row, i), pivot > SMALLEST_SPLINE_PIVOT ? 1 / sqrt(pivot) : 0, length);
      for (let below = k + 1; below < last; below++) {
        addMultiple(at(rowOf(s, below), i), -load<f64>(at(row, below)), at(row, i), length);
      }
    }
  }
}

/** Leaves w in `solution`, in pivot order. */
function solveSystem(): void {
  fillSplines();
  factorReducedSystem();
  for (let i = size - 1; i >= pivotCount; i--) {
    const row = rowOf(freeRows, i - pivotCount);
    const diagonal = load<f64>(at(row, i));
    const remainder = load<f64>(at(row, size)) - dot(at(row, i + 1), at(solution, i + 1), size - i - 1);
    store<f64>(at(solution, i), diagonal > 0 ? remainder / diagonal : 0);
  }
  for (let i = 0; i < pivotCount; i++) {
    const row = rowOf(lagrange, i);
    const correction = dot(at(row, pivotCount), at(solution, pivotCount), size - pivotCount);
    store<f64>(at(solution, i), load<f64>(at(row, size)) - correction);
  }
}

export function solveStencils(
  weights: usize,
  solved: usize,
  offsets: usize,
  operators: usize,
  count: i32,
  table: usize,
  d: i32,
  n: i32,
  m: i32,
  power: i32,
): void {
  openWorkspace(table, d, n, m, power, 0);
  for (let stencil = 0; stencil < count; stencil++) {
    const stencilOffsets = at(offsets, stencil * d * n);
    const operator = at(operators, stencil * termCountOf(d));
    fillMonomials(stencilOffsets);
    for (let k = 0; k < m; k++)
      store<f64>(at(rowOf(lagrange, k), n), operatorOnMonomial(operator, table, d, k));
    const hasFullRank = chooseLagrangeBasis(stencilOffsets, n + 1, SMALLEST_STENCIL_PIVOT);
    setInteger(solved, stencil, i32(hasFullRank));
    if (!hasFullRank) continue;
    operatorOnSplines(rhs, operator, table, nodes, rowBytes, d, n, power);
    solveSystem();
    scatterSolution(at(weights, stencil * n));
  }
  heap.free(lagrange);
}

/**
 * The interpolant of `values` on each node set: n spline coefficients, then m polynomial ones.
 * This is the same system with b = values and p = 0. An identity appended to the monomials comes out
 * of the elimination as the coefficients of the Lagrange basis, which give the polynomial part.
 */
export function fitSplines(
  coefficients: usize,
  solved: usize,
  offsets: usize,
  values: usize,
  count: i32,
  table: usize,
  d: i32,
  n: i32,
  m: i32,
  power: i32,
): void {
  openWorkspace(table, d, n, m, power, m);
  for (let patch = 0; patch < count; patch++) {
    const patchOffsets = at(offsets, patch * d * n);
    fillMonomials(patchOffsets);
    for (let k = 0; k < m; k++) store<f64>(at(rowOf(lagrange, k), n + 1 + k), 1);
    const hasFullRank = chooseLagrangeBasis(patchOffsets, n + 1 + m, SMALLEST_FIT_PIVOT);
    setInteger(solved, patch, i32(hasFullRank));
    if (!hasFullRank) continue;
    gather(rhs, at(values, patch * n));
    solveSystem();
    const out = at(coefficients, patch * (n + m));
    scatterSolution(out);
    memory.fill(at(out, n), 0, bytesOf(m));
    for (let k = 0; k < m; k++) {
      splineRowOfNode(pivotRows, k, 0, n);
      const remainder = load<f64>(at(rhs, k)) - dot(pivotRows, solution, n);
      addMultiple(at(out, n), remainder, at(rowOf(lagrange, k), n + 1), m);
    }
  }
  heap.free(lagrange);
}
