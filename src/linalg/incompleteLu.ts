// Incomplete factorisations of a row-scaled matrix. Each is of the whole matrix, so that the result does not
// depend on the number of threads, and has a WebAssembly memory of its own, which goes when it does.
import type { Kernels } from '../backend/cpu/kernels.js';
import { instantiateKernels } from '../backend/cpu/module.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { indexRange, inversePermutation, ranges } from '../core/arrays.js';
import type { Task } from '../core/task.js';

/** It holds whole nodes of up to four unknowns. */
const ROWS_A_BATCH = 1020;
/** What one allocation holds. */
export const MOST_FACTOR_ENTRIES = 2 ** 28 - 16;
const MOST_UNCOUNTED_ENTRIES = 2 ** 25;
/** A column is exchanged only for a diagonal this much smaller, since exchanges cause fill. */
const PIVOT_THRESHOLD = 0.02;

export interface Thresholds {
  /** Of a row's norm. */
  dropTolerance: number;
  /** The factors have at most this many times the matrix's entries. */
  fill: number;
}

export interface Thinning {
  /** Entries below this share of their row's mean are left out. */
  leastShare: number;
  /** The share of what a row loses that goes to its pivot. */
  relaxation: number;
}

/** Solves with a matrix or with its transpose, exactly or nearly. */
export interface Factors {
  solve(out: Float64Array, input: Float64Array, isTransposed: boolean): void;
}

export const NO_THINNING: Thinning = { leastShare: 0, relaxation: 0 };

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
export function storeRows(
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
    const scale = rowScale[row];
    for (let k = rowStart[row], end = rowStart[row + 1]; k < end; k++, at++) {
      blockColumns[at] = places[columnIndex[k]];
      blockValues[at] = values[k] * scale;
    }
  }
  return pointers;
}

/** `factor` gets the first and the last place of some rows, and their three arrays in the kernels' memory. */
export async function factorInBatches(
  kernels: Kernels,
  matrix: CsrMatrix,
  rowScale: Float64Array,
  order: Int32Array,
  task: Task,
  factor: (batch: number[]) => void,
): Promise<void> {
  const places = inversePermutation(order);
  for (const [first, last] of ranges(matrix.rows, ROWS_A_BATCH)) {
    const arrays = storeRows(kernels, matrix, rowScale, order.subarray(first, last), places);
    factor([first, last, ...arrays]);
    for (const pointer of arrays) kernels.release(pointer);
    await task.checkpoint(last / matrix.rows);
  }
}

/** ILUT with pivoting, or ILU(0). `order` lists the unknowns as they are eliminated. */
export async function incompleteLu(
  matrix: CsrMatrix,
  rowScale: Float64Array,
  order: Int32Array,
  rule: Thresholds | Thinning,
  task: Task,
): Promise<Factors> {
  const { rows, rowStart } = matrix;
  const [thresholds, { leastShare, relaxation }] = 'fill' in rule ? [rule, NO_THINNING] : [undefined, rule];
  const kernels = instantiateKernels();
  const mostARow =
    thresholds &&
    Math.min(
      rows,
      Math.ceil((thresholds.fill * rowStart[rows]) / rows / 2),
      Math.floor(MOST_FACTOR_ENTRIES / rows / 2),
    );
  // Room that is never written takes no memory, so the entries of L are counted only where addresses are short.
  const isRoomy = 2 * rowStart[rows] < MOST_UNCOUNTED_ENTRIES;
  const lowerRoom = mostARow
    ? mostARow * rows
    : isRoomy
      ? rowStart[rows]
      : countBelowDiagonal(matrix, inversePermutation(order));
  // The kernels store one entry past the end of U, and read four.
  const entries = (mostARow || isRoomy ? 2 * lowerRoom : rowStart[rows]) + 4;
  const factors = [8 * (rows + 1), 4 * entries, 4 * entries, 8 * rows, 8 * rows].map((bytes) =>
    kernels.allocate(bytes),
  );
  kernels.write(factors[0], Int32Array.of(0, lowerRoom));
  const [placeOfColumn, columnAt] = [kernels.store(indexRange(rows)), kernels.store(indexRange(rows))];
  const settings = mostARow && [
    rows,
    placeOfColumn,
    columnAt,
    kernels.allocateZeros(16 * rows),
    thresholds.dropTolerance,
    mostARow,
    PIVOT_THRESHOLD,
  ];
  const upperSums = kernels.allocate(8 * rows);
  await factorInBatches(kernels, matrix, rowScale, order, task, (batch) =>
    kernels.exports[settings ? 'factorThresholdLu' : 'factorIncompleteLu'](
      ...factors,
      ...batch,
      ...(settings || [leastShare, relaxation, upperSums]),
    ),
  );
  const [lowerEnd, upperEnd] = kernels.integers(factors[0] + 8 * rows, 2);
  kernels
    .integers(factors[1], entries)
    .fill(0, lowerEnd, Math.min(lowerRoom, lowerEnd + 4))
    .fill(0, upperEnd, upperEnd + 4);
  const columnOrder = kernels.integers(columnAt, rows).map((place) => order[place]);
  const orders = [kernels.store(order), kernels.store(columnOrder)];
  const vector = kernels.allocate(8 * rows);
  return {
    solve(out, input, isTransposed) {
      kernels.write(vector, input);
      kernels.exports.applyIncompleteLu(vector, rows, Number(isTransposed), ...orders, ...factors);
      out.set(kernels.doubles(vector, rows));
    },
  };
}
