import type { Precision } from '../backend/backend.js';
import { type Engine, resolveEngine } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { indexRange } from '../core/arrays.js';
import { type BackendName, type StageReport, TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import { checkChoice, checkKeys } from '../core/validate.js';
import { KdTree } from '../geometry/kdTree.js';
import { copyNodes, type Nodes } from '../geometry/nodes.js';
import { sortRows } from '../linalg/sparse.js';
import { checkNodeCount, checkStencilOptions, STENCIL_KEYS, type StencilOptions } from '../rbf/shape.js';
import { type StencilReport, stencilRows } from '../rbf/stencils.js';
import { OPERATOR_KEYS, type Operator, OperatorSampler } from './operator.js';

export interface DiscretizeOptions extends StencilOptions, TaskOptions {
  /**
   * The rows of the boundary nodes: 'none' (the default), 'identity' for a system with Dirichlet data, or
   * 'operator' for one-sided stencils.
   */
  boundaryRows?: 'none' | 'identity' | 'operator';
  engine?: Engine;
}

export interface DiscretizationReport {
  stencils: StencilReport;
  backend: BackendName;
  precision: Precision;
  stages: StageReport[];
  warnings: string[];
  seconds: number;
}

/** Row i belongs to node i, and column j to node j. The columns of a row ascend. */
export interface Discretization extends CsrMatrix {
  report: DiscretizationReport;
}

/** From the tree's order to the nodes' own. Nodes with no stencil get a row of the identity. */
function inNodeOrder(matrix: CsrMatrix, rowNodes: Int32Array, order: Int32Array, rows: number): CsrMatrix {
  const rowStart = indexRange(rows + 1).fill(1, 1);
  rowNodes.forEach((node, row) => {
    rowStart[node + 1] = matrix.rowStart[row + 1] - matrix.rowStart[row];
  });
  for (let row = 0; row < rows; row++) rowStart[row + 1] += rowStart[row];
  const columnIndex = new Int32Array(rowStart[rows]);
  const values = new Float64Array(rowStart[rows]).fill(1);
  for (let row = matrix.rows; row < rows; row++) columnIndex[rowStart[row]] = row;
  rowNodes.forEach((node, row) => {
    for (let k = matrix.rowStart[row], place = rowStart[node]; k < matrix.rowStart[row + 1]; k++, place++) {
      columnIndex[place] = order[matrix.columnIndex[k]];
      values[place] = matrix.values[k];
    }
  });
  return sortRows({ rows, columns: matrix.columns, rowStart, columnIndex, values });
}

/** The RBF-FD matrix of an operator on some nodes. */
export async function discretize(
  operator: Operator,
  nodes: Nodes,
  options: DiscretizeOptions = {},
): Promise<Discretization> {
  checkKeys('operator', operator, OPERATOR_KEYS);
  checkKeys('the options of discretize', options, [...STENCIL_KEYS, ...TASK_KEYS, 'boundaryRows', 'engine']);
  const task = new Task(options);
  const { dimension, points, interiorCount } = copyNodes(nodes);
  const count = points.length / dimension;
  const boundaryRows = checkChoice('boundaryRows', options.boundaryRows ?? 'none', [
    'none',
    'identity',
    'operator',
  ]);
  const shape = checkStencilOptions(options, dimension);
  checkNodeCount(shape, count);
  const sampler = new OperatorSampler(operator, dimension, false);
  const runtime = await resolveEngine(options.engine);

  const tree = new KdTree(points, dimension);
  const centres = indexRange(count).filter(
    (position) => boundaryRows === 'operator' || tree.order[position] < interiorCount,
  );
  const { matrix, report, backend } = await stencilRows(
    { tree, centres, shape, operatorAt: sampler.on(tree) },
    runtime,
    task,
  );
  const ordered = inNodeOrder(
    matrix,
    centres.map((position) => tree.order[position]),
    tree.order,
    boundaryRows === 'none' ? interiorCount : count,
  );
  const { stages, warnings, seconds } = task;
  return {
    ...ordered,
    report: {
      stencils: report,
      backend: backend.name,
      precision: backend.precision,
      stages,
      warnings,
      seconds,
    },
  };
}
