// Householder's QR.
import { addMultiple, at, bytesOf, dot, integerAt, setInteger } from './vector';

function reflect(column: usize, reflector: usize, factor: f64, length: i32): void {
  const share = inline.always(dot(reflector, column, length));
  if (share !== 0) inline.always(addMultiple(column, factor * share, reflector, length));
}

/**
 * Clears the first `count` columns below the diagonal, where their reflectors stay. `pivots` receives the diagonal, and
 * then the reflectors' factors; both are zero where less than `smallest` of a column is left.
 */
export function eliminateColumns(
  matrix: usize,
  rows: i32,
  columns: i32,
  count: i32,
  pivots: usize,
  smallest: f64,
): void {
  memory.fill(pivots, 0, bytesOf(2 * count));
  for (let k = 0; k < count; k++) {
    const column = at(matrix, k * rows);
    const reflector = at(column, k);
    const below = dot(reflector, reflector, max(0, rows - k));
    if (!(below > smallest * smallest * dot(column, column, min(k, rows)))) continue;
    const pivot = copysign(sqrt(below), -load<f64>(reflector));
    store<f64>(reflector, load<f64>(reflector) - pivot);
    const factor = 1 / (pivot * load<f64>(reflector));
    store<f64>(at(pivots, k), pivot);
    store<f64>(at(pivots, count + k), factor);
    for (let j = k + 1; j < columns; j++) reflect(at(matrix, j * rows + k), reflector, factor, rows - k);
  }
}

/** See `LeastSquaresProblem` in ../jobs.ts. Columns stay where they are; `order` says which is at each place. The matrix is overwritten. */
export function solveLeastSquares(
  solution: usize,
  matrix: usize,
  rows: i32,
  unknowns: i32,
  smallestPivot: f64,
  enoughResidual: f64,
): void {
  const norms = heap.alloc(bytesOf(3 * unknowns));
  const exactNorms = at(norms, unknowns);
  const order = at(exactNorms, unknowns);
  const rhs = at(matrix, unknowns * rows);
  for (let j = 0; j < unknowns; j++) {
    setInteger(order, j, j);
    store<f64>(at(norms, j), dot(at(matrix, j * rows), at(matrix, j * rows), rows));
  }
  memory.copy(exactNorms, norms, bytesOf(unknowns));
  let rank = 0;
  let firstPivot: f64 = 0;
  for (; rank < min(rows, unknowns); rank++) {
    const length = rows - rank;
    if (sqrt(dot(at(rhs, rank), at(rhs, rank), length)) <= enoughResidual) break;
    let best = rank;
    for (let j = rank + 1; j < unknowns; j++) {
      if (load<f64>(at(norms, integerAt(order, j))) > load<f64>(at(norms, integerAt(order, best)))) best = j;
    }
    const chosen = integerAt(order, best);
    setInteger(order, best, integerAt(order, rank));
    setInteger(order, rank, chosen);
    const reflector = at(matrix, chosen * rows + rank);
    const pivot = copysign(sqrt(dot(reflector, reflector, length)), -load<f64>(reflector));
    if (rank === 0) firstPivot = abs(pivot);
    if (!(abs(pivot) > smallestPivot * firstPivot)) break;
    store<f64>(reflector, load<f64>(reflector) - pivot);
    const factor = 1 / (pivot * load<f64>(reflector));
    reflect(at(rhs, rank), reflector, factor, length);
    for (let j = rank + 1; j < unknowns; j++) {
      const index = integerAt(order, j);
      const column = at(matrix, index * rows + rank);
      reflect(column, reflector, factor, length);
      let squared = load<f64>(at(norms, index)) - load<f64>(column) * load<f64>(column);
      // Downdating loses digits, so a norm that has fallen far is computed afresh.
      if (squared < 1e-8 * load<f64>(at(exactNorms, index))) {
        squared = dot(column + 8, column + 8, length - 1);
        store<f64>(at(exactNorms, index), squared);
      }
      store<f64>(at(norms, index), squared);
    }
    store<f64>(reflector, pivot);
  }
  memory.fill(solution, 0, bytesOf(unknowns));
  for (let k = rank - 1; k >= 0; k--) {
    const column = at(matrix, integerAt(order, k) * rows);
    const value = load<f64>(at(rhs, k)) / load<f64>(at(column, k));
    store<f64>(at(solution, integerAt(order, k)), value);
    addMultiple(rhs, -value, column, k);
  }
  heap.free(norms);
}
