import type { CsrMatrix } from '../krylov.js';
import type { Executor } from './executor.js';
import { Job, Resident } from './job.js';
import type { Kernels, NumericArray } from './kernels.js';

/** Between vectors in the memory of some kernels. */
export interface LinearMap {
  apply(out: number, input: number): void | Promise<void>;
  close?(): void;
}

/** A block with fewer entries takes less time than the messages to and from its worker. */
const LEAST_ENTRIES_A_WORKER = 400_000;
/** Keeps a block, and the copy that carries it to its worker, well inside one allocation. */
const MOST_ENTRIES_A_BLOCK = 2 ** 24;

/** The last four arguments of the kernel, for a range of rows. */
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
      rowBlock(matrix, rowScale, first, last).map((array) => kernels.store(array)),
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
