// Rows of a matrix on their way into the form of assembly/slices.ts. They go a window at a time, so no whole copy is made.
import { ranges } from '../../core/arrays.js';
import type { CsrMatrix } from '../krylov.js';
import type { Job, Pointer } from './job.js';
import type { Kernels, NumericArray } from './kernels.js';

/** What so many neighbouring stencils read of a vector about fills the first-level cache. Else the kernel makes two windows. */
const WINDOW_ROWS = 2048;
const SLICE_ROWS = 8;

interface RowWindow {
  counts: [earlierRows: number, rows: number, columns: number];
  arrays: NumericArray[];
}

export class SlicedRows {
  readonly windows: RowWindow[] = [];
  /** With their padding, at most. */
  readonly entries: number = 0;
  readonly rows: number;
  private readonly isScaled: boolean;

  constructor(
    { rows, columns, rowStart, columnIndex, values }: CsrMatrix,
    rowScale?: Float64Array,
    [first, last] = [0, rows],
  ) {
    this.rows = last - first;
    this.isScaled = rowScale !== undefined;
    for (const [from, to] of ranges(this.rows, WINDOW_ROWS)) {
      const starts = rowStart.subarray(first + from, first + to + 1);
      const [start, end] = [starts[0], starts[to - from]];
      let longest = 0;
      for (let k = 1; k < starts.length; k++) longest = Math.max(longest, starts[k] - starts[k - 1]);
      this.entries += end - start + 2 * SLICE_ROWS * longest;
      const arrays = [starts, columnIndex.subarray(start, end), values.subarray(start, end)];
      if (rowScale) arrays.push(rowScale.subarray(first + from, first + to));
      this.windows.push({ counts: [from, to - from, columns], arrays });
    }
  }

  /** At most. Room that is never written takes no memory. */
  get byteLength(): number {
    return 12 * this.entries + 5 * this.rows + 2 * 96 * this.windows.length;
  }

  /** Windows are appended in their order. */
  appendHere(kernels: Kernels, matrix: number, { counts, arrays }: RowWindow): void {
    const pointers = arrays.map((array) => kernels.store(array));
    kernels.exports.appendWindow(matrix, ...counts, ...pointers, ...(this.isScaled ? [] : [0]));
    for (const pointer of pointers) kernels.release(pointer);
  }

  storeIn(kernels: Kernels): number {
    const matrix = kernels.allocate(this.byteLength);
    for (const window of this.windows) this.appendHere(kernels, matrix, window);
    return matrix;
  }

  appendIn(job: Job, matrix: Pointer, { counts, arrays }: RowWindow): void {
    const pointers = arrays.map((array) => job.input(array));
    job.call('appendWindow', matrix, ...counts, ...pointers, ...(this.isScaled ? [] : [0]));
  }
}
