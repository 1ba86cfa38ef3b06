// Ghosts have no rates: before each stage they are fitted to the boundary conditions. A few sweeps with a sparse
// approximate inverse do that, starting from their last values, with products alone.
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import type { RowSet } from '../backend/stepping.js';
import { indexRange } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { schwarzInverse } from '../linalg/approximateInverse.js';
import { equilibratingScale } from '../linalg/sparse.js';
import { multiply, placesOf, selectRows } from '../linalg/sparseAlgebra.js';
import { spectralRadius } from '../linalg/spectralRadius.js';
import type { SemiDiscrete } from './system.js';

export interface Closure {
  /** The conditions' residuals, and the change of the ghosts that those call for. */
  conditions: RowSet;
  correction: RowSet;
  /** Zero if there are no ghosts. */
  sweeps: number;
}

/** Of the ghosts' change in one stage. */
const LEFT_OVER = 1e-6;
const SLOWEST_CONTRACTION = 0.5;
const FEW_SWEEPS = 4;
const BLOCKS = [
  { owned: 16, overlapping: 96 },
  { owned: 32, overlapping: 320 },
];

/** Undefined if the sweeps do not converge. */
export async function closureOf(
  { matrix, length, nodeCount, blockCount }: SemiDiscrete,
  runtime: Runtime,
  task: Task,
): Promise<Closure | undefined> {
  const rows = indexRange(length).subarray(nodeCount * blockCount);
  const conditions = { rows, matrix: selectRows(matrix, rows) };
  if (rows.length === 0) return { conditions, correction: conditions, sweeps: 0 };
  const among = selectRows(matrix, rows, placesOf(rows, length), rows.length);
  const scale = equilibratingScale(among);
  let best: Closure | undefined;
  const costOf = ({ correction, sweeps }: Closure): number =>
    sweeps * (conditions.matrix.values.length + correction.matrix.values.length);
  for (const sizes of BLOCKS) {
    if (best && best.sweeps <= FEW_SWEEPS) break;
    const scaled = await schwarzInverse(among, scale, runtime, task, sizes);
    const inverse: CsrMatrix = {
      ...scaled,
      values: scaled.values.map((value, k) => -value * scale[scaled.columnIndex[k]]),
    };
    const contraction = await spectralRadius(rows.length, (x) =>
      multiply(inverse, multiply(among, x)).map((change, k) => x[k] + change),
    );
    if (!(contraction <= SLOWEST_CONTRACTION)) continue;
    const correction = { rows, matrix: selectRows(inverse, indexRange(rows.length), rows, length) };
    const closure = {
      conditions,
      correction,
      sweeps: Math.max(1, Math.ceil(Math.log(LEFT_OVER) / Math.log(contraction))),
    };
    if (globalThis.process?.env.DBG)
      console.log(contraction, closure.sweeps, costOf(closure), matrix.values.length);
    if (!best || costOf(closure) < costOf(best)) best = closure;
  }
  return best;
}
