// Least squares by Householder QR with column pivoting. See `LeastSquaresProblem` in ../jobs.ts.
import { addMultiple, at, bytesOf, dot, integerAt, setInteger } from './vector';

/** Columns stay where they are; `order` says which is at each place. The matrix is overwritten. */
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
    addMultiple(at(rhs, rank), factor * dot(reflector, at(rhs, rank), length), reflector, length);
    for (let j = rank + 1; j < unknowns; j++) {
      const index = integerAt(order, j);
      const column = at(matrix, index * rows + rank);
      addMultiple(column, factor * dot(reflector, column, length), reflector, length);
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
