import { inversePermutation, ranges } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import type { CsrMatrix } from '../krylov.js';
import type { Kernels } from './kernels.js';
import type { LinearMap } from './sparseProduct.js';

const ROWS_A_BLOCK = 2048;

function countBelowDiagonal({ rows, rowStart, columnIndex }: CsrMatrix, places: Int32Array): number {
  let count = 0;
  for (let row = 0; row < rows; row++) {
    const place = places[row];
    for (let k = rowStart[row], end = rowStart[row + 1]; k < end; k++)
      count += (places[columnIndex[k]] - place) >>> 31;
  }
  return count;
}

/** Copies some rows, scaled and renumbered, into the kernels' memory. */
function storeRows(
  kernels: Kernels,
  matrix: CsrMatrix,
  rowScale: Float64Array,
  rows: Int32Array,
  places: Int32Array,
): number[] {
  const { rowStart, columnIndex, values } = matrix;
  const starts = new Int32Array(rows.length + 1);
  for (let i = 0; i < rows.length; i++) starts[i + 1] = starts[i] + rowStart[rows[i] + 1] - rowStart[rows[i]];
  const count = starts[rows.length];
  const pointers = [kernels.store(starts), kernels.allocate(4 * count), kernels.allocate(8 * count)];
  const blockColumns = kernels.integers(pointers[1], count);
  const blockValues = kernels.doubles(pointers[2], count);
  let at = 0;
  for (const row of rows) {
    for (let k = rowStart[row], end = rowStart[row + 1]; k < end; k++, at++) {
      blockColumns[at] = places[columnIndex[k]];
      blockValues[at] = values[k] * rowScale[row];
    }
  }
  return pointers;
}

/** One factorisation of the whole matrix, so that the result does not depend on the number of threads. */
export async function incompleteLu(
  kernels: Kernels,
  matrix: CsrMatrix,
  rowScale: Float64Array,
  order: Int32Array,
  task: Task,
): Promise<LinearMap> {
  const { rows } = matrix;
  const places = inversePermutation(order);
  // One more, for the kernel's store past the end of U.
  const entries = matrix.rowStart[rows] + 1;
  const factorisation = [8 * (rows + 1), 4 * entries, 4 * entries, 8 * rows, 8 * rows].map((bytes) =>
    kernels.allocate(bytes),
  );
  kernels.write(factorisation[0], Int32Array.of(0, countBelowDiagonal(matrix, places)));
  for (const [first, last] of ranges(rows, ROWS_A_BLOCK)) {
    const block = storeRows(kernels, matrix, rowScale, order.subarray(first, last), places);
    kernels.exports.factorIncompleteLu(...factorisation, first, last, ...block);
    for (const pointer of block) kernels.release(pointer);
    await task.checkpoint();
  }
  const orderPointer = kernels.store(order);
  return {
    apply: (out, input) =>
      void kernels.exports.applyIncompleteLu(out, input, rows, orderPointer, ...factorisation),
  };
}
