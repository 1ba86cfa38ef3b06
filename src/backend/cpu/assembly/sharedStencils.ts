// Stencils that serve several points each, from one factorisation by nullSpace.ts. The points' operators are its right-hand sides.
import {
  chooseLagrangeBasis,
  fillKeptMonomials,
  lagrange,
  nodes,
  openWorkspace,
  rhs,
  rhsCount,
  rowBytes,
  rowOf,
  size,
  useColumns,
} from './nullSpace';
import { axisOf, operatorOnSplines, parentOf } from './polyharmonic';
import { SMALLEST_STENCIL_PIVOT, solveColumns } from './stencil';
import { at, bytesOf, integerAt, setInteger } from './vector';

/** Of a monomial at a point: its value, and its gradient. */
const JET = 4;

/** As `secondDerivativeTerm` in ../../monomials.ts, for axes in any order. */
function secondTerm(dimension: i32, a: i32, b: i32): i32 {
  const first = min(a, b);
  return 1 + dimension + first * dimension - ((first * (first + 1)) >> 1) + max(a, b);
}

/** A column of `lagrange` gets a second-order operator on each monomial at a point, by the product rule. */
function fillConditionsAt(
  column: i32,
  point: usize,
  operator: usize,
  jets: usize,
  table: usize,
  d: i32,
  m: i32,
): void {
  const images = at(lagrange, size + column);
  store<f64>(images, load<f64>(operator));
  for (let k = 1; k < m; k++) {
    const axis = axisOf(table, k);
    const x = load<f64>(at(point, axis));
    const parent = at(jets, JET * parentOf(table, k));
    const jet = at(jets, JET * k);
    const value = load<f64>(parent);
    let image = x * load<f64>(rowOf(images, parentOf(table, k))) + value * load<f64>(at(operator, 1 + axis));
    store<f64>(jet, x * value);
    for (let other = 0; other < d; other++) {
      const slope = load<f64>(at(parent, 1 + other));
      image += (other === axis ? 2 : 1) * slope * load<f64>(at(operator, secondTerm(d, axis, other)));
      store<f64>(at(jet, 1 + other), x * slope + (other === axis ? value : 0));
    }
    store<f64>(rowOf(images, k), image);
  }
}

/** `nodes`, as seen from a point. */
function moveNodes(moved: usize, point: usize, d: i32): void {
  for (let axis = 0; axis < d; axis++) {
    const x = v128.load64_splat(at(point, axis));
    for (let j: usize = 0; j < bytesOf(size); j += 16)
      v128.store(rowOf(moved, axis) + j, f64x2.sub(v128.load(rowOf(nodes, axis) + j), x));
  }
}

/** See `SharedStencilBatch` in ../stencilJobs.ts. A stencil whose nodes do not determine every monomial is not solved. */
export function solveSharedStencils(
  weights: usize,
  solved: usize,
  offsets: usize,
  pointStart: usize,
  points: usize,
  operators: usize,
  count: i32,
  mostPoints: i32,
  operatorCount: i32,
  derivatives: i32,
  table: usize,
  d: i32,
  n: i32,
  m: i32,
  power: i32,
): void {
  openWorkspace(table, d, n, m, power, mostPoints * operatorCount, 0);
  const bytes = 3 * rowBytes + bytesOf((JET + 1) * m);
  const moved = heap.alloc(bytes);
  const jets = rowOf(moved, 3);
  const kept = at(jets, JET * m);
  memory.fill(moved, 0, bytes);
  store<f64>(jets, 1);
  for (let k = 0; k < m; k++) setInteger(kept, k, k);
  for (let stencil = 0; stencil < count; stencil++, offsets = at(offsets, d * n)) {
    const first = integerAt(pointStart, stencil);
    const last = integerAt(pointStart, stencil + 1);
    const own = at(operators, first * operatorCount * derivatives);
    if (first === last) continue;
    useColumns((last - first) * operatorCount);
    fillKeptMonomials(offsets, kept, m, m);
    for (let column = 0; column < rhsCount; column++) {
      const point = at(points, d * (first + column / operatorCount));
      fillConditionsAt(column, point, at(own, column * derivatives), jets, table, d, m);
    }
    const isSolved = chooseLagrangeBasis(offsets, size + rhsCount, SMALLEST_STENCIL_PIVOT, m, 0) < 0;
    for (let point = first; point < last; point++) setInteger(solved, point, i32(isSolved));
    if (!isSolved) continue;
    for (let column = 0; column < rhsCount; column++) {
      if (column % operatorCount === 0) moveNodes(moved, at(points, d * (first + column / operatorCount)), d);
      operatorOnSplines(rowOf(rhs, column), at(own, column * derivatives), moved, rowBytes, d, size, power);
    }
    solveColumns(at(weights, first * operatorCount * n), n);
  }
  heap.free(moved);
  heap.free(lagrange);
}
