import type { CsrMatrix } from '../backend/krylov.js';
import { gatherRows, indexRange, largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatCount } from '../core/format.js';
import type { Task } from '../core/task.js';
import { DirectLu, planElimination } from './directLu.js';
import { type Dissection, nestedDissection } from './nestedDissection.js';
import { Graph, type Positions } from './ordering.js';
import { RowWriter, transpose } from './sparse.js';
import { multiply, placesOf } from './sparseAlgebra.js';

/** A row with so many times the median number of entries is a hub. */
const HUB = 2;

/** A hub would draw all its neighbours into a separator, so the hubs are eliminated last. */
async function dissectAroundHubs(
  matrix: CsrMatrix,
  { dimension, points }: Positions,
  task: Task,
): Promise<Dissection> {
  const { rows, rowStart, columnIndex } = matrix;
  const counts = rowStart.subarray(1).map((end, row) => end - rowStart[row]);
  const most = HUB * counts.slice().sort()[rows >> 1];
  const [others, hubs] = [false, true].map((isHub) =>
    indexRange(rows).filter((row) => counts[row] > most === isHub),
  );
  const [places, writer] = [placesOf(others, rows), new RowWriter(others.length, columnIndex.length)];
  for (const row of others) {
    for (const column of columnIndex.subarray(rowStart[row], rowStart[row + 1]))
      if (places[column] >= 0) writer.push(places[column], 1);
    writer.endRow();
  }
  const { root, order } = await nestedDissection(
    writer.finish(others.length),
    { dimension, points: gatherRows(points, dimension, others) },
    64,
    task,
  );
  const last = { start: others.length, end: rows, children: [], isSeparator: true };
  return {
    root: { start: 0, end: rows, children: [root, last], isSeparator: false },
    order: Int32Array.from([...order.map((place) => others[place]), ...hubs]),
    graph: new Graph(matrix),
  };
}

/**
 * Minimises ‖Ax − b‖² + ‖damping · x‖², with the columns scaled to a largest entry of 1. It solves for the residual
 * and x together, which is as sparse as A, where AᵀA is not. `positions` has a point for each row, and then one for each
 * column.
 */
export async function sparseLeastSquares(
  matrix: CsrMatrix,
  rhs: Float64Array,
  damping: number,
  positions: Positions,
  task: Task,
): Promise<Float64Array> {
  const [{ rows, columns }, byColumns] = [matrix, transpose(matrix)];
  const size = rows + columns;
  const scale = new Float64Array(columns).map(
    (_, k) => 1 / (largestMagnitude(byColumns.values, byColumns.rowStart[k], byColumns.rowStart[k + 1]) || 1),
  );
  const writer = new RowWriter(size, 2 * matrix.values.length + size);
  for (let row = 0; row < rows; row++) {
    writer.push(row, 1);
    for (let k = matrix.rowStart[row]; k < matrix.rowStart[row + 1]; k++)
      writer.push(rows + matrix.columnIndex[k], matrix.values[k] * scale[matrix.columnIndex[k]]);
    writer.endRow();
  }
  for (let column = 0; column < columns; column++) {
    for (let k = byColumns.rowStart[column]; k < byColumns.rowStart[column + 1]; k++)
      writer.push(byColumns.columnIndex[k], byColumns.values[k] * scale[column]);
    writer.push(rows + column, -(damping ** 2));
    writer.endRow();
  }
  const system = writer.finish(size);
  const plan = planElimination(await dissectAroundHubs(system, positions, task));
  if (!plan.fits)
    throw new MeshfreeError(
      'limit-exceeded',
      `Least squares on ${formatCount(rows)} sites would take ${(plan.bytes / 1e9).toFixed(1)} GB. For so many, use solve or interpolate.`,
      { value: rows },
    );
  const lu = await DirectLu.factor(system, new Float64Array(size).fill(1), plan, task);
  if (lu.dependentRow !== undefined)
    throw new MeshfreeError('singular-system', 'The sparse least-squares system is singular.', {
      value: lu.dependentRow,
    });
  const [extended, solution] = [new Float64Array(size), new Float64Array(size)];
  extended.set(rhs);
  lu.solve(solution, extended, false);
  // The elimination squares the condition number, and a step of refinement wins the digits back.
  const [image, correction] = [multiply(system, solution), new Float64Array(size)];
  lu.solve(
    correction,
    extended.map((part, k) => part - image[k]),
    false,
  );
  return scale.map((factor, k) => factor * (solution[rows + k] + correction[rows + k]));
}
