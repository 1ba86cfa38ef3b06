// Why a device cannot take a sparse system. This is known without loading the kernels.
import { largestMagnitude } from '../../core/arrays.js';
import { type CsrMatrix, cycleLayout, type KrylovSystem } from '../krylov.js';
import type { SteppingSystem } from '../stepping.js';
import type { Context } from './context.js';

/** One lane does the back-substitution. */
const LONGEST_RESTART = 250;
export const SLICE_ROWS = 64;
/** One lane walks a whole row, and the other 63 wait for it. */
const MOST_ROW_ENTRIES = 4096;

export function sliceWidths({ rows, rowStart }: CsrMatrix, sliceRows: number): Int32Array {
  const widths = new Int32Array(Math.ceil(rows / sliceRows));
  for (let row = 0; row < rows; row++) {
    const slice = Math.floor(row / sliceRows);
    widths[slice] = Math.max(widths[slice], rowStart[row + 1] - rowStart[row]);
  }
  return widths;
}

/** A page may fill one of `shares` equal parts of a binding. */
function sparseObstacle(context: Context, matrix: CsrMatrix, shares = 1): string | undefined {
  const widest = largestMagnitude(sliceWidths(matrix, SLICE_ROWS));
  const limit = Math.min(MOST_ROW_ENTRIES, Math.floor(context.bindingReals / shares / SLICE_ROWS));
  return widest > limit ? `a row has ${widest} entries, and the device takes ${limit}` : undefined;
}

export function krylovObstacle(
  context: Context,
  { matrix, preconditioner, restart, coupling }: KrylovSystem,
): string | undefined {
  if (preconditioner?.kind === 'host') return 'its preconditioner is sequential';
  if (matrix.rows > context.bindingReals) return 'one vector exceeds the largest storage binding';
  if (restart > LONGEST_RESTART || cycleLayout(restart).scalarCount > context.bindingReals) {
    return `a restart length of ${restart} is too long for the device`;
  }
  return [matrix, ...(preconditioner?.matrices ?? []), ...(coupling ? [coupling.halo] : [])]
    .map((part) => sparseObstacle(context, part))
    .find(Boolean);
}

export function steppingObstacle(context: Context, system: SteppingSystem): string | undefined {
  if (system.length * system.vectorCount > context.bindingReals)
    return 'its vectors exceed the largest storage binding, which more partitions would cure';
  return system.matrices.map(({ matrix }) => sparseObstacle(context, matrix, 2)).find(Boolean);
}
