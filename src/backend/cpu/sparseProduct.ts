import { nextTurn, Task } from '../../core/task.js';
import type { CsrMatrix } from '../krylov.js';
import { stream } from '../scheduler.js';
import { type Executor, InlineExecutor } from './executor.js';
import { type Pointer, Resident } from './job.js';
import type { Kernels } from './kernels.js';
import { fullJob } from './module.js';
import { SlicedRows } from './slicedRows.js';

/** Between vectors in the memory of some kernels. */
export type LinearMap = (out: number, input: number) => void | Promise<void>;

/** A block with fewer entries takes less time than the messages to and from its worker. */
const LEAST_ENTRIES_A_WORKER = 400_000;
/** Keeps a block inside one allocation, however it is padded. */
const MOST_ENTRIES_A_BLOCK = 2 ** 22;
/** 1.5 GiB, of the 4 GiB that one WebAssembly memory can address. */
const MOST_ENTRIES_A_MEMORY = 2 ** 27;

/** Windows that travel to a worker at once. */
const WINDOWS_UNDER_WAY = 4;

interface Installed {
  resident: Resident;
  slices: Pointer;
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
  add(matrix: CsrMatrix, rowScale?: Float64Array, part?: number): LinearMap {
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
      const sliced = new SlicedRows(matrix, rowScale, [first, last]);
      // The calling thread takes one worker's share, rather than wait.
      const executor = this.findRoom(
        sliced.entries,
        part === undefined ? affinity % workers > 0 : this.executor.threads > 1,
      );
      if (executor)
        far.push(
          this.elsewhere(
            executor,
            part ?? affinity % workers,
            sliced,
            first,
            columnSpan(matrix, first, last),
          ),
        );
      else near.push(this.here(sliced, first, workers > 1));
    });
    const blocks = [...far, ...near];
    if (blocks.length === 1) return blocks[0];
    return async (out, input) => {
      // None may still be writing when a failure is reported.
      for (const outcome of await Promise.allSettled(blocks.map((block) => block(out, input))))
        if (outcome.status === 'rejected') throw outcome.reason;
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

  /** A block that `hasCompany` is packed with its first product, in turns, so that the workers are fed meanwhile. */
  private here(sliced: SlicedRows, first: number, hasCompany: boolean): LinearMap {
    const { kernels } = this;
    const slices = hasCompany ? kernels.allocate(sliced.byteLength) : sliced.storeIn(kernels);
    const multiply: LinearMap = (out, input) =>
      void kernels.exports.multiplySlices(out + 8 * first, input, 0, sliced.rows, slices);
    if (!hasCompany) return multiply;
    let packed = 0;
    return async (out, input) => {
      for (; packed < sliced.windows.length; packed++) {
        sliced.appendHere(kernels, slices, sliced.windows[packed]);
        await nextTurn();
      }
      multiply(out, input);
    };
  }

  private async install(executor: Executor, affinity: number, sliced: SlicedRows): Promise<Installed> {
    const resident = new Resident(true);
    const slices = resident.reserve(sliced.byteLength);
    this.held.push({ executor, resident });
    await stream(new Task(), WINDOWS_UNDER_WAY, {
      batches: sliced.windows,
      run(window) {
        const job = fullJob(resident);
        sliced.appendIn(job, slices, window);
        return executor.run(job, affinity);
      },
      consume: () => undefined,
    });
    return { resident, slices };
  }

  /** A block travels to its thread with its first product, and again if that thread was replaced. */
  private elsewhere(
    executor: Executor,
    affinity: number,
    sliced: SlicedRows,
    first: number,
    { firstColumn, columnCount }: ReturnType<typeof columnSpan>,
  ): LinearMap {
    const { kernels } = this;
    const { rows } = sliced;
    let installed: Installed | undefined;
    return async (out, input) => {
      const isFirst = !installed;
      if (!installed || executor.hasLost?.(installed.resident))
        installed = await this.install(executor, affinity, sliced);
      const view = kernels.doubles(input + 8 * firstColumn, columnCount);
      const job = fullJob(installed.resident);
      // While other blocks are being packed, the memory may move.
      const x = job.input(isFirst ? view.slice() : view);
      job.call('multiplySlices', job.output(8 * rows), x, firstColumn, rows, installed.slices);
      job.borrow = (products) => kernels.bytes(out + 8 * first, 8 * rows).set(products.subarray(0, 8 * rows));
      await executor.run(job, affinity);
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
