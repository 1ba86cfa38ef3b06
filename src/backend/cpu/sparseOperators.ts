// The linear maps of a Krylov space on the CPU, between vectors in the memory of its kernels.
import { ranges } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import type { CsrMatrix } from '../krylov.js';
import type { Executor } from './executor.js';
import { Job, Resident } from './job.js';
import type { Kernels, NumericArray } from './kernels.js';

export interface LinearMap {
  apply(out: number, input: number): void | Promise<void>;
  close?(): void;
}

/** A block with fewer entries takes less time than the messages to and from its worker. */
const LEAST_ENTRIES_A_WORKER = 400_000;
/** Keeps a block, and the copy that carries it to its worker, well inside one allocation. */
const MOST_ENTRIES_A_BLOCK = 2 ** 24;

function store(kernels: Kernels, array: NumericArray): number {
  const pointer = kernels.allocate(array.byteLength);
  kernels.write(pointer, array);
  return pointer;
}

/** The last four arguments of the sparse kernels, for a range of rows. */
function rowBlock(matrix: CsrMatrix, rowScale: Float64Array, first: number, last: number): NumericArray[] {
  const { rowStart, columnIndex, values } = matrix;
  return [
    rowStart.subarray(first, last + 1),
    columnIndex.subarray(rowStart[first], rowStart[last]),
    values.subarray(rowStart[first], rowStart[last]),
    rowScale.subarray(first, last),
  ];
}

/** Ranges of rows with about equal numbers of entries. */
function balancedRanges({ rows, rowStart }: CsrMatrix, count: number): [number, number][] {
  const result: [number, number][] = [];
  for (let first = 0, block = 1; first < rows; block++) {
    let last = first + 1;
    while (last < rows && (block >= count || rowStart[last] < (rowStart[rows] * block) / count)) last++;
    result.push([first, last]);
    first = last;
  }
  return result;
}

export function sparseProduct(
  kernels: Kernels,
  executor: Executor,
  matrix: CsrMatrix,
  rowScale: Float64Array,
): LinearMap {
  const entries = matrix.rowStart[matrix.rows];
  const workers = Math.max(1, Math.min(executor.threads, Math.floor(entries / LEAST_ENTRIES_A_WORKER)));
  const blockRanges = balancedRanges(matrix, workers * Math.ceil(entries / workers / MOST_ENTRIES_A_BLOCK));
  if (workers === 1) {
    const blocks = blockRanges.map(([first, last]) =>
      rowBlock(matrix, rowScale, first, last).map((array) => store(kernels, array)),
    );
    return {
      apply(out, input) {
        blockRanges.forEach(([first, last], b) => {
          kernels.exports.multiplySparse(out + 8 * first, input, 0, last - first, ...blocks[b]);
        });
      },
    };
  }
  const blocks = blockRanges.map(([first, last]) => {
    const resident = new Resident();
    const pointers = rowBlock(matrix, rowScale, first, last).map((array) => resident.add(array));
    return { first, last, resident, pointers, ...columnSpan(matrix, first, last) };
  });
  return {
    async apply(out, input) {
      const products = blocks.map(
        async ({ first, last, resident, pointers, firstColumn, columnCount }, b) => {
          const job = new Job(resident);
          const x = job.input(kernels.doubles(input + 8 * firstColumn, columnCount));
          job.call(
            'multiplySparse',
            job.output(8 * (last - first)),
            x,
            firstColumn,
            last - first,
            ...pointers,
          );
          kernels.write(out + 8 * first, new Float64Array(await executor.run(job, b), 0, last - first));
        },
      );
      await Promise.all(products);
    },
    close() {
      for (const { resident } of blocks) executor.evict(resident);
    },
  };
}

/** The part of a vector that a block reads, which is all that its worker is sent. */
function columnSpan(
  matrix: CsrMatrix,
  first: number,
  last: number,
): { firstColumn: number; columnCount: number } {
  const { rowStart, columnIndex } = matrix;
  let lowest = first;
  let highest = first;
  for (let row = first; row < last; row++) {
    if (rowStart[row] === rowStart[row + 1]) continue;
    lowest = Math.min(lowest, columnIndex[rowStart[row]]);
    highest = Math.max(highest, columnIndex[rowStart[row + 1] - 1]);
  }
  return { firstColumn: lowest, columnCount: highest + 1 - lowest };
}

function countBelowDiagonal({ rows, rowStart, columnIndex }: CsrMatrix): number {
  let count = 0;
  for (let row = 0; row < rows; row++) {
    for (let k = rowStart[row]; k < rowStart[row + 1] && columnIndex[k] < row; k++) count++;
  }
  return count;
}

/** One factorisation of the whole matrix, so that the result does not depend on the number of threads. */
export async function incompleteLu(
  kernels: Kernels,
  matrix: CsrMatrix,
  rowScale: Float64Array,
  task: Task,
): Promise<LinearMap> {
  const { rows } = matrix;
  const entries = matrix.rowStart[rows];
  const factorisation = [8 * (rows + 1), 4 * entries, 4 * entries, 8 * rows].map((bytes) =>
    kernels.allocate(bytes),
  );
  kernels.write(factorisation[0], Int32Array.of(0, countBelowDiagonal(matrix)));
  const work = kernels.allocate(8 * rows);
  for (const [first, last] of ranges(rows, 2048)) {
    const block = rowBlock(matrix, rowScale, first, last).map((array) => store(kernels, array));
    kernels.exports.factorIncompleteLu(...factorisation, work, first, last, ...block);
    for (const pointer of block) kernels.release(pointer);
    await task.checkpoint();
  }
  kernels.release(work);
  return {
    apply: (out, input) => void kernels.exports.applyIncompleteLu(out, input, rows, ...factorisation),
  };
}
