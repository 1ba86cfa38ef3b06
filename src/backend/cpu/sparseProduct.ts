import type { CsrMatrix } from '../krylov.js';
import { type Executor, InlineExecutor } from './executor.js';
import { Resident } from './job.js';
import type { Kernels, NumericArray } from './kernels.js';
import { fullJob } from './module.js';

/** Between vectors in the memory of some kernels. */
export type LinearMap = (out: number, input: number) => void | Promise<void>;

/** A block with fewer entries takes less time than the messages to and from its worker. */
const LEAST_ENTRIES_A_WORKER = 400_000;
/** Keeps a block, and the copy that carries it to its worker, well inside one allocation. */
const MOST_ENTRIES_A_BLOCK = 2 ** 22;
/** 1.5 GiB, of the 4 GiB that one WebAssembly memory can address. */
const MOST_ENTRIES_A_MEMORY = 2 ** 27;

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

/** Matrices that multiply the vectors in one memory. They are spread over as many memories as they need. */
export class SparseProducts {
  private readonly held: { executor: Executor; resident: Resident }[] = [];
  private readonly room: { here: number; workers: number; spare: number };
  private spare: Executor | undefined;

  constructor(
    private readonly kernels: Kernels,
    private readonly executor: Executor,
    private readonly entriesAMemory = MOST_ENTRIES_A_MEMORY,
  ) {
    this.room = { here: entriesAMemory, workers: executor.threads * entriesAMemory, spare: 0 };
  }

  /** The matrix of a partition stays on that partition's worker. */
  add(matrix: CsrMatrix, rowScale: Float64Array, part?: number): LinearMap {
    const { rows, rowStart } = matrix;
    const workers = Math.max(
      1,
      Math.min(
        part === undefined ? this.executor.threads : 1,
        Math.floor(rowStart[rows] / LEAST_ENTRIES_A_WORKER),
      ),
    );
    const blocksEach = Math.ceil(
      rowStart[rows] / workers / Math.min(MOST_ENTRIES_A_BLOCK, this.entriesAMemory),
    );
    const [near, far]: LinearMap[][] = [[], []];
    balancedRanges(matrix, workers * blocksEach).forEach(([first, last], affinity) => {
      const arrays = rowBlock(matrix, rowScale, first, last);
      // The calling thread takes one worker's share, rather than wait.
      const executor = this.findRoom(
        rowStart[last] - rowStart[first],
        part === undefined ? affinity % workers > 0 : this.executor.threads > 1,
      );
      if (executor)
        far.push(
          this.elsewhere(
            executor,
            part ?? affinity % workers,
            arrays,
            first,
            columnSpan(matrix, first, last),
          ),
        );
      else near.push(this.here(arrays, first));
    });
    if (near.length + far.length === 1) return near[0] ?? far[0];
    let isInstalled = false;
    return async (out, input) => {
      // A block travels to its thread with its first product. One at a time, few copies are under way.
      for (const block of isInstalled ? [] : far) await block(out, input);
      await Promise.all([...(isInstalled ? far : []), ...near].map((block) => block(out, input)));
      isInstalled = true;
    };
  }

  close(): void {
    for (const { executor, resident } of this.held) executor.evict(resident);
  }

  /** Undefined for the vectors' own memory. */
  private findRoom(entries: number, prefersWorkers: boolean): Executor | undefined {
    const { room } = this;
    const takes = (place: keyof typeof room): boolean => {
      if (room[place] < entries) return false;
      room[place] -= entries;
      return true;
    };
    if (prefersWorkers && takes('workers')) return this.executor;
    if (takes('here')) return undefined;
    if (!this.spare || !takes('spare')) {
      this.spare = new InlineExecutor();
      room.spare = this.entriesAMemory - entries;
    }
    return this.spare;
  }

  private here(arrays: NumericArray[], first: number): LinearMap {
    const pointers = arrays.map((array) => this.kernels.store(array));
    const rows = arrays[0].length - 1;
    return (out, input) =>
      void this.kernels.exports.multiplySparse(out + 8 * first, input, 0, rows, ...pointers);
  }

  private elsewhere(
    executor: Executor,
    affinity: number,
    arrays: NumericArray[],
    first: number,
    { firstColumn, columnCount }: ReturnType<typeof columnSpan>,
  ): LinearMap {
    const { kernels } = this;
    const resident = new Resident();
    const pointers = arrays.map((array) => resident.add(array));
    const rows = arrays[0].length - 1;
    this.held.push({ executor, resident });
    return async (out, input) => {
      const job = fullJob(resident);
      const x = job.input(kernels.doubles(input + 8 * firstColumn, columnCount));
      job.call('multiplySparse', job.output(8 * rows), x, firstColumn, rows, ...pointers);
      kernels.write(out + 8 * first, new Float64Array(await executor.run(job, affinity), 0, rows));
    };
  }
}

/** The part of a vector that a block reads, which is all that its worker is sent. */
function columnSpan(
  matrix: CsrMatrix,
  first: number,
  last: number,
): { firstColumn: number; columnCount: number } {
  const { rowStart, columnIndex } = matrix;
  let lowest = matrix.columns - 1;
  let highest = 0;
  for (let row = first; row < last; row++) {
    if (rowStart[row] === rowStart[row + 1]) continue;
    lowest = Math.min(lowest, columnIndex[rowStart[row]]);
    highest = Math.max(highest, columnIndex[rowStart[row + 1] - 1]);
  }
  return { firstColumn: lowest, columnCount: Math.max(0, highest + 1 - lowest) };
}
