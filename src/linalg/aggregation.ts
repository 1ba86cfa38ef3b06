// Smoothed aggregation (Vaněk, Mandel and Brezina), adapted to high-order stencils: their outer weights have
// either sign, so only the few strongest couplings of the right sign shape the coarse space.
import type { CsrMatrix } from '../backend/krylov.js';
import { diagonalOf, RowSum, RowWriter } from './sparse.js';

const MOST_STRONG = 6;
/** Of the row's strongest coupling. */
const LEAST_STRENGTH = 0.1;
const DAMPING = 0.9;

/**
 * For each row, its strong neighbours of the same component, with weights that add up to 1, or to less where
 * the row is tied to known values.
 */
function strongCouplings(matrix: CsrMatrix, components: Int32Array): CsrMatrix {
  const { rows, rowStart, columnIndex, values } = matrix;
  const writer = new RowWriter(rows, rows * MOST_STRONG);
  const diagonal = diagonalOf(matrix);
  const columns = new Int32Array(MOST_STRONG + 1);
  const strengths = new Float64Array(MOST_STRONG + 1);
  const writeRow = (row: number): void => {
    const sign = diagonal[row] < 0 ? -1 : 1;
    let sum = 0;
    let pull = 0;
    let count = 0;
    // What a coupling must exceed to be among the strongest so far.
    let least = 0;
    for (let k = rowStart[row], end = rowStart[row + 1]; k < end; k++) {
      if (components[columnIndex[k]] !== components[row]) continue;
      const strength = -sign * values[k];
      sum -= strength;
      // Its positive part, with no branch on a sign that cannot be predicted.
      pull += (strength + Math.abs(strength)) / 2;
      if (!(strength > least)) continue;
      let place = count;
      for (; place > 0 && strengths[place - 1] < strength; place--) {
        strengths[place] = strengths[place - 1];
        columns[place] = columns[place - 1];
      }
      strengths[place] = strength;
      columns[place] = columnIndex[k];
      if (count < MOST_STRONG) count++;
      if (count === MOST_STRONG) least = strengths[MOST_STRONG - 1];
    }
    while (count > 0 && strengths[count - 1] < LEAST_STRENGTH * strengths[0]) count--;
    let total = 0;
    for (let k = 0; k < count; k++) total += strengths[k];
    const share = pull / (pull + Math.max(0, sum));
    // Smoothing alone solves a row that its diagonal rules.
    if (share > 0.1) for (let k = 0; k < count; k++) writer.push(columns[k], (share * strengths[k]) / total);
    writer.endRow();
  };
  for (let row = 0; row < rows; row++) writeRow(row);
  return writer.finish(rows);
}

/** A row whose strong neighbours are all free founds an aggregate with them; the others join a neighbour's. */
function aggregate({ rows, rowStart, columnIndex }: CsrMatrix): { owners: Int32Array; roots: number[] } {
  const founded = new Int32Array(rows).fill(-1);
  const roots: number[] = [];
  const isCoupled = (row: number): boolean => rowStart[row + 1] > rowStart[row];
  const neighboursOf = (row: number): Int32Array => columnIndex.subarray(rowStart[row], rowStart[row + 1]);
  for (let row = 0; row < rows; row++) {
    if (founded[row] >= 0 || !isCoupled(row) || neighboursOf(row).some((other) => founded[other] >= 0))
      continue;
    founded[row] = roots.push(row) - 1;
    for (const other of neighboursOf(row)) if (isCoupled(other)) founded[other] = founded[row];
  }
  const owners = founded.map((owner, row) =>
    owner >= 0 ? owner : founded[neighboursOf(row).find((other) => founded[other] >= 0) ?? row],
  );
  return { owners, roots };
}

/** The map from a coarser level, and the component of each of that level's unknowns. */
export function coarsen(
  matrix: CsrMatrix,
  components: Int32Array,
): { prolongation: CsrMatrix; components: Int32Array } {
  const strong = strongCouplings(matrix, components);
  const { owners, roots } = aggregate(strong);
  const writer = new RowWriter(matrix.rows, 5 * matrix.rows);
  const sum = new RowSum(roots.length);
  for (let row = 0; row < matrix.rows; row++) {
    if (owners[row] >= 0) sum.add(owners[row], 1 - DAMPING);
    for (let k = strong.rowStart[row]; k < strong.rowStart[row + 1]; k++) {
      const owner = owners[strong.columnIndex[k]];
      if (owner >= 0) sum.add(owner, DAMPING * strong.values[k]);
    }
    sum.flush(writer);
  }
  return {
    prolongation: writer.finish(roots.length),
    components: Int32Array.from(roots, (root) => components[root]),
  };
}
