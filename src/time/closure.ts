// Ghosts have no rates: before each stage they are fitted to the boundary conditions. On the CPU an LU does that. On
// a device, a few sweeps with a sparse approximate inverse do, from the ghosts' last values and with products alone.
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import type { RowSet } from '../backend/stepping.js';
import { gatherRows, indexRange } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import type { Task } from '../core/task.js';
import { schwarzInverse } from '../linalg/approximateInverse.js';
import { exactInverse } from '../linalg/preconditioners.js';
import { equilibratingScale } from '../linalg/sparse.js';
import { multiply, oneEntryARow, placesOf, selectRows } from '../linalg/sparseAlgebra.js';
import { spectralRadius } from '../linalg/spectralRadius.js';
import type { SemiDiscrete } from './system.js';

export interface Closure {
  /** The conditions' residuals, and the change of the ghosts that those call for. */
  conditions: RowSet;
  correction: RowSet;
  /** Zero if there are no ghosts. */
  sweeps: number;
  /** If it is given, it turns the residuals into that change, in place, and `correction` is the identity. */
  onHost?(residuals: Float64Array): Float64Array;
}

/** Of the ghosts' change in one stage. */
const LEFT_OVER = 1e-6;
const SLOWEST_CONTRACTION = 0.7;
const BLOCKS = [
  { owned: 16, overlapping: 96 },
  { owned: 32, overlapping: 320 },
];

function amongGhosts({ rows, matrix }: RowSet): CsrMatrix {
  return selectRows(matrix, indexRange(rows.length), placesOf(rows, matrix.columns), rows.length);
}

export async function exactClosure(
  { matrix, length, nodeCount, blockCount, nodes, nodeOf }: SemiDiscrete,
  runtime: Runtime,
  task: Task,
): Promise<Closure> {
  const rows = indexRange(length).subarray(nodeCount * blockCount);
  const [conditions, correction] = [
    { rows, matrix: selectRows(matrix, rows) },
    { rows, matrix: oneEntryARow(rows, length) },
  ];
  if (rows.length === 0) return { conditions, correction, sweeps: 0 };
  const positions = {
    dimension: nodes.dimension,
    points: gatherRows(nodes.points, nodes.dimension, nodeOf.subarray(rows[0])),
  };
  const solve = await exactInverse({ matrix: amongGhosts(conditions), positions }, runtime, task);
  if (typeof solve === 'string')
    throw new MeshfreeError(
      'singular-system',
      `The derivative conditions cannot be met on these nodes. ${solve} Try another seed, or another count of nodes.`,
    );
  const onHost = (residuals: Float64Array): Float64Array => {
    residuals.set(solve(residuals.subarray(rows[0]).map((residual) => -residual)), rows[0]);
    return residuals;
  };
  return { conditions, correction, sweeps: 1, onHost };
}

/** The exact one stays if sweeps do not converge. */
export async function closureBySweeps(exact: Closure, runtime: Runtime, task: Task): Promise<Closure> {
  const { conditions } = exact;
  const { rows } = conditions;
  const among = amongGhosts(conditions);
  const scale = equilibratingScale(among);
  for (const sizes of rows.length > 0 ? BLOCKS : []) {
    const scaled = await schwarzInverse(among, scale, runtime, task, sizes);
    const inverse = {
      ...scaled,
      values: scaled.values.map((value, k) => -value * scale[scaled.columnIndex[k]]),
    };
    const contraction = await spectralRadius(rows.length, (x) =>
      multiply(inverse, multiply(among, x)).map((change, k) => x[k] + change),
    );
    if (!(contraction <= SLOWEST_CONTRACTION)) continue;
    const correction = {
      rows,
      matrix: selectRows(inverse, indexRange(rows.length), rows, conditions.matrix.columns),
    };
    return {
      conditions,
      correction,
      sweeps: Math.max(1, Math.ceil(Math.log(LEFT_OVER) / Math.log(contraction))),
    };
  }
  return exact;
}
