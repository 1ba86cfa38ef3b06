import source from '../../../shaders/sparse.wgsl';
import { largestMagnitude, roundUp } from '../../core/arrays.js';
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

/** A matrix in slices, each padded to its longest row and stored entry by entry, and in pages of at most `mostEntries`. */
export function* pagesOf(
  recorder: Recorder,
  matrix: CsrMatrix,
  rowScale: Float64Array | undefined,
  sliceRows: number,
  mostEntries: number,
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
      let place = starts[Math.floor(r / sliceRows)] + (r % sliceRows);
      for (let k = rowStart[row]; k < rowStart[row + 1]; k++, place += sliceRows) {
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

const WIDE = 0xffffffff;

/** Of the entries of some rows. */
function columnRange({ rowStart, columnIndex }: CsrMatrix, first: number, last: number): [number, number] {
  let [least, most] = [Infinity, 0];
  for (let k = rowStart[first]; k < rowStart[last]; k++) {
    least = Math.min(least, columnIndex[k]);
    most = Math.max(most, columnIndex[k]);
  }
  return [Math.min(least, most), most];
}

/** The `Slice`s and the words of the shader. A narrow slice moves a quarter less in f32. Its padding is in its least column. */
function packColumns(matrix: CsrMatrix, { firstRow, starts, columns }: SlicedPage): Uint32Array[] {
  const [slices, words] = [new Uint32Array(3 * starts.length), new Uint32Array(columns.length)];
  let used = 0;
  for (let slice = 0; slice + 1 < starts.length; slice++) {
    const own = columns.subarray(starts[slice], starts[slice + 1]);
    const row = firstRow + SLICE_ROWS * slice;
    const [least, most] = columnRange(matrix, row, Math.min(matrix.rows, row + SLICE_ROWS));
    const isNarrow = most - least < 2 ** 16;
    slices.set([starts[slice], used, isNarrow ? least : WIDE], 3 * slice);
    if (!isNarrow) words.set(own, used);
    for (let level = 0; isNarrow && level * SLICE_ROWS < own.length; level++) {
      const target = used + SLICE_ROWS * (level >> 1);
      for (let lane = 0; lane < SLICE_ROWS; lane++)
        words[target + lane] |= Math.max(0, own[SLICE_ROWS * level + lane] - least) << (16 * (level & 1));
    }
    used += isNarrow ? roundUp(own.length / 2, SLICE_ROWS) : own.length;
  }
  slices[slices.length - 3] = columns.length;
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
    for (const page of pagesOf(recorder, matrix, rowScale, SLICE_ROWS, context.bindingReals)) {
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
