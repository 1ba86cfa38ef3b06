import source from '../../../shaders/sparse.wgsl';
import { largestMagnitude } from '../../core/arrays.js';
import type { CsrMatrix } from '../krylov.js';
import type { Context, Kernel } from './context.js';
import { SLICE_ROWS, sliceWidths } from './obstacles.js';
import type { Reals } from './reals.js';
import type { Recorder, Region } from './recorder.js';

export interface SlicedPage {
  firstRow: number;
  rowCount: number;
  widest: number;
  /** Of each slice, and the end of the last. */
  starts: Uint32Array;
  columns: Uint32Array;
  values: Reals;
}

/**
 * A matrix in slices, each padded to its longest row and stored entry by entry, and in pages of at most `mostEntries`.
 * `hasFours` is for shaders/sparse.wgsl.
 */
export function* pagesOf(
  recorder: Recorder,
  matrix: CsrMatrix,
  rowScale: Float64Array | undefined,
  sliceRows: number,
  mostEntries: number,
  hasFours = false,
): Generator<SlicedPage> {
  const { rowStart, columnIndex } = matrix;
  const widths = sliceWidths(matrix, sliceRows);
  for (let first = 0, last = 0; first < widths.length; first = last) {
    const starts = [0];
    for (; last < widths.length; last++) {
      const end = starts[last - first] + sliceRows * widths[last];
      if (last > first && Math.max(end, 2 * sliceRows * starts.length) > mostEntries) break;
      starts.push(end);
    }
    // Padding is a zero in column 0.
    const columns = new Uint32Array(starts[last - first]);
    const values = recorder.reals(columns.length);
    const firstRow = first * sliceRows;
    const rowCount = Math.min(matrix.rows, last * sliceRows) - firstRow;
    for (let r = 0; r < rowCount; r++) {
      const row = firstRow + r;
      const factor = rowScale ? rowScale[row] : 1;
      const [slice, lane] = [Math.floor(r / sliceRows), r % sliceRows];
      const inFours = hasFours ? widths[first + slice] & ~3 : 0;
      for (let k = rowStart[row], level = 0; k < rowStart[row + 1]; k++, level++) {
        const place =
          starts[slice] +
          (level < inFours ? sliceRows * (level & ~3) + 4 * lane + (level & 3) : sliceRows * level + lane);
        columns[place] = columnIndex[k];
        values.set(place, matrix.values[k] * factor);
      }
    }
    yield {
      firstRow,
      rowCount,
      widest: largestMagnitude(widths, first, last),
      starts: Uint32Array.from(starts),
      columns,
      values,
    };
  }
}

/** The entries of a slice that one load fetches. */
const LOAD = 4 * SLICE_ROWS;

/** Of the entries of some rows. */
function columnRange({ rowStart, columnIndex }: CsrMatrix, first: number, last: number): [number, number] {
  let [least, most] = [Infinity, 0];
  for (let k = rowStart[first]; k < rowStart[last]; k++) {
    least = Math.min(least, columnIndex[k]);
    most = Math.max(most, columnIndex[k]);
  }
  return [Math.min(least, most), most];
}

/** The `Slice`s and the words of the shader. Pairs move a quarter less in f32. Their padding is in the least column. */
function packColumns(matrix: CsrMatrix, { firstRow, starts, columns }: SlicedPage): Uint32Array[] {
  const [slices, words] = [new Uint32Array(4 * starts.length), new Uint32Array(columns.length)];
  let used = 0;
  for (let slice = 0; slice + 1 < starts.length; slice++) {
    const [start, end, row] = [starts[slice], starts[slice + 1], firstRow + SLICE_ROWS * slice];
    const [least, most] = columnRange(matrix, row, Math.min(matrix.rows, row + SLICE_ROWS));
    const pairedEnd = most - least < 2 ** 16 ? end - ((end - start) % (2 * LOAD)) : start;
    slices.set([start / 4, used / 4, pairedEnd / 4, least], 4 * slice);
    for (let pair = start; pair < pairedEnd; pair += 2 * LOAD)
      for (let k = pair; k < pair + LOAD; k++)
        words[used++] = Math.max(0, columns[k] - least) | (Math.max(0, columns[k + LOAD] - least) << 16);
    words.set(columns.subarray(pairedEnd, end), used);
    used += end - pairedEnd;
  }
  slices[slices.length - 4] = columns.length / 4;
  return [slices, words.subarray(0, used)];
}

export type SparseKernels = Record<'multiply' | 'accumulate' | 'add', Kernel>;

export async function sparseKernels(context: Context): Promise<SparseKernels> {
  const [multiply, accumulate, add] = await Promise.all(
    ['multiply', 'accumulate', 'add'].map((name) => context.kernel([source], `${name}_sparse`)),
  );
  return { multiply, accumulate, add };
}

interface Page {
  firstRow: number;
  slices: number;
  widest: number;
  buffers: Record<string, Region>;
}

/** A matrix on the device in the form of shaders/sparse.wgsl, over as many bindings as it needs. */
export class DeviceMatrix {
  private readonly pages: Page[] = [];
  private readonly rows: number;

  constructor(
    context: Context,
    private readonly recorder: Recorder,
    private readonly kernels: SparseKernels,
    matrix: CsrMatrix,
    rowScale?: Float64Array,
  ) {
    this.rows = matrix.rows;
    for (const page of pagesOf(recorder, matrix, rowScale, SLICE_ROWS, context.bindingReals, true)) {
      const { firstRow, widest, starts, values } = page;
      const [slices, columns] = packColumns(matrix, page).map((words) => recorder.upload(words));
      const buffers = { slices, columns, values: recorder.upload(values) };
      this.pages.push({ firstRow, slices: starts.length - 1, widest, buffers });
    }
  }

  /** y = A·x, or `base` + sign·A·x. */
  multiply(y: Region, x: Region, base?: Region, sign: 1 | -1 = 1): void {
    const form = base === undefined ? 'multiply' : base === y ? 'accumulate' : 'add';
    for (const { firstRow, slices, widest, buffers } of this.pages) {
      this.recorder.launch({
        kernel: this.kernels[form],
        groups: slices,
        groupWork: SLICE_ROWS * widest,
        buffers: { ...buffers, x, y, ...(form === 'add' && { base }) },
        parameters: { first_row: firstRow, rows: this.rows, is_subtraction: Number(sign < 0) },
      });
    }
  }
}
