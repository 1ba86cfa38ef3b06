// Clumped nodes show in the matrix of a diffusion: some row gives its own node little weight, or a negative one. On jittered
// grids, a positive diagonal kept the error within a few times that of even nodes, and a negative entry let it grow without bound.
import type { CsrMatrix } from '../backend/krylov.js';
import { formatCount, formatPoint } from '../core/format.js';
import type { Task } from '../core/task.js';
import type { Scheme } from './scheme.js';

/** With few rows it takes this share, which even nodes exceed. */
const [FEW_ROWS, LEAST_SHARE_OF_FEW] = [500, 0.16];

/** Of the magnitudes of a row's weights. */
function shareOf({ rowStart, columnIndex, values }: CsrMatrix, row: number, column: number): number {
  let own = 0;
  let all = 0;
  for (let k = rowStart[row], end = rowStart[row + 1]; k < end; k++) {
    all += Math.abs(values[k]);
    if (columnIndex[k] === column) own = values[k];
  }
  return own / all;
}

/** The matrix has a row for each unknown, and a column for each position. */
export function hasFirmDiagonal(matrix: CsrMatrix, { unknowns }: Scheme): boolean {
  const leastShare = matrix.rows < FEW_ROWS ? LEAST_SHARE_OF_FEW : 0;
  return unknowns.every((position, row) => shareOf(matrix, row, position) > leastShare);
}

/** For a run, whose probe finds only modes that grow fast. `entryAt` has the row and the column of each position. */
export function warnOfClumps(
  matrix: CsrMatrix,
  entryAt: Int32Array,
  { unknowns, cloud }: Scheme,
  task: Task,
): void {
  const clumped = unknowns.filter(
    (position) => cloud.isInterior(position) && shareOf(matrix, entryAt[position], entryAt[position]) < 0,
  );
  if (clumped.length === 0) return;
  const point = formatPoint(cloud.pointAt(clumped[0]).slice(0, cloud.tree.dimension));
  task.warnings.push(
    `The nodes are too clumped or too few for ${formatCount(clumped.length)} of their stencils, as near ${point}, so errors may grow there unnoticed. Use more nodes, or more even ones.`,
  );
}
