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
import { randomVector } from '../linalg/spectralRadius.js';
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

/** Of the ghosts' change in one stage, unless the run's tolerance is less. */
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

/**
 * By trial, or undefined if they converge too slowly. The spectral radius would promise too few: the first sweeps can
 * gain far less than the later ones.
 */
function sweepsToReach(leftOver: number, among: CsrMatrix, inverse: CsrMatrix): number | undefined {
  let error = randomVector(among.rows);
  for (let sweeps = 1; SLOWEST_CONTRACTION ** (sweeps - 1) > leftOver; sweeps++) {
    const before = error;
    error = multiply(inverse, multiply(among, before)).map((change, k) => before[k] + change);
    if (error.every((entry) => Math.abs(entry) <= leftOver)) return sweeps;
  }
  return undefined;
}

/** The exact one stays if sweeps do not converge. */
export async function closureBySweeps(
  exact: Closure,
  tolerance: number,
  runtime: Runtime,
  task: Task,
): Promise<Closure> {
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
    const sweeps = sweepsToReach(Math.min(LEFT_OVER, tolerance), among, inverse);
    if (sweeps === undefined) continue;
    const correction = {
      rows,
      matrix: selectRows(inverse, indexRange(rows.length), rows, conditions.matrix.columns),
    };
    return { conditions, correction, sweeps };
  }
  return exact;
}
