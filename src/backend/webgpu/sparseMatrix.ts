import source from '../../../shaders/sparse.wgsl';
import type { CsrMatrix } from '../krylov.js';
import type { Context, Kernel } from './context.js';
import type { Recorder, Region } from './recorder.js';

const SLICE_ROWS = 64;
/** One lane walks a whole row, and the other 63 wait for it. */
const MOST_ROW_ENTRIES = 4096;

function sliceWidths({ rows, rowStart }: CsrMatrix): Int32Array {
  const widths = new Int32Array(Math.ceil(rows / SLICE_ROWS));
  for (let row = 0; row < rows; row++) {
    const slice = Math.floor(row / SLICE_ROWS);
    widths[slice] = Math.max(widths[slice], rowStart[row + 1] - rowStart[row]);
  }
  return widths;
}

export function sparseObstacle(context: Context, matrix: CsrMatrix): string | undefined {
  const widest = sliceWidths(matrix).reduce((most, width) => Math.max(most, width), 0);
  const limit = Math.min(MOST_ROW_ENTRIES, Math.floor(context.bindingReals / SLICE_ROWS));
  return widest > limit ? `a row has ${widest} entries, and the device takes ${limit}` : undefined;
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
    const widths = sliceWidths(matrix);
    for (let first = 0; first < widths.length; ) {
      const starts = [0];
      let last = first;
      for (; last < widths.length; last++) {
        const end = starts[last - first] + SLICE_ROWS * widths[last];
        if (end > context.bindingReals) break;
        starts.push(end);
      }
      const widest = widths.subarray(first, last).reduce((most, width) => Math.max(most, width), 0);
      const buffers = this.uploadSlices(matrix, rowScale, first * SLICE_ROWS, starts);
      this.pages.push({ firstRow: first * SLICE_ROWS, slices: last - first, widest, buffers });
      first = last;
    }
  }

  private uploadSlices(
    matrix: CsrMatrix,
    rowScale: Float64Array | undefined,
    firstRow: number,
    starts: number[],
  ): Record<string, Region> {
    const { recorder } = this;
    const { rowStart, columnIndex } = matrix;
    // Padding is a zero in column 0.
    const columns = new Uint32Array(starts[starts.length - 1]);
    const values = recorder.reals(columns.length);
    const rows = Math.min(matrix.rows - firstRow, (starts.length - 1) * SLICE_ROWS);
    for (let r = 0; r < rows; r++) {
      const row = firstRow + r;
      const factor = rowScale ? rowScale[row] : 1;
      let place = starts[Math.floor(r / SLICE_ROWS)] + (r % SLICE_ROWS);
      for (let k = rowStart[row]; k < rowStart[row + 1]; k++, place += SLICE_ROWS) {
        columns[place] = columnIndex[k];
        values.set(place, matrix.values[k] * factor);
      }
    }
    return {
      slice_start: recorder.upload(Uint32Array.from(starts)),
      columns: recorder.upload(columns),
      values: recorder.upload(values),
    };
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
