// Stencil weights, by the solver of nullSpace.ts.

import {
  chooseLagrangeBasis,
  factorReducedSystem,
  fillKeptMonomials,
  fillSplines,
  lagrange,
  leaveOut,
  nodes,
  openWorkspace,
  pivotCount,
  rhs,
  rhsCount,
  rowBytes,
  rowOf,
  scatterSolution,
  size,
  substitute,
  useSize,
} from './nullSpace';
import { operatorOnSplines } from './polyharmonic';
import { solveSaddle } from './saddle';
import { at, bytesOf, integerAt, setInteger } from './vector';

/** Nodes in the unit ball whose pivot falls below this lie on an algebraic surface, up to rounding. */
export const SMALLEST_STENCIL_PIVOT: f64 = 1e-9;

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

/** The spline's weights for each right-hand side, `n` apart. */
export function solveColumns(weights: usize, n: i32): void {
  fillSplines();
  factorReducedSystem();
  for (let column = 0; column < rhsCount; column++) {
    substitute(column);
    scatterSolution(at(weights, column * n));
  }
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
    useSize(integerAt(sizes, stencil));
    let isSolved = chooseConditions(own, kept, m, ownOperators, derivatives, layout);
    if (isSolved && stretches !== 0) {
      fillConditions(own, kept, pivotCount, m, ownOperators, derivatives, layout);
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
          nodes,
          rowBytes,
          d,
          size,
          power,
        );
      solveColumns(out, n);
    }
    setInteger(solved, stencil, i32(isSolved));
  }
  heap.free(kept);
  heap.free(lagrange);
}
