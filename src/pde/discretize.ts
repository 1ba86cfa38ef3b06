import type { Precision } from '../backend/backend.js';
import { type Engine, resolveEngine } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { monomialCount } from '../backend/monomials.js';
import { indexRange } from '../core/arrays.js';
import { type BackendName, type StageReport, TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import { checkChoice, checkKeys, invalid } from '../core/validate.js';
import { Cloud } from '../geometry/cloud.js';
import { asRegion, type Domain } from '../geometry/domain.js';
import { KdTree } from '../geometry/kdTree.js';
import { copyNodes, type Nodes } from '../geometry/nodes.js';
import { Sphere } from '../geometry/sphere.js';
import { sortRows } from '../linalg/sparse.js';
import {
  checkNodeCount,
  checkStencilOptions,
  STENCIL_KEYS,
  type StencilOptions,
  type WeightFamily,
  withWeightOptions,
} from '../rbf/stencilOptions.js';
import { stencilRows } from '../rbf/stencils.js';
import type { StencilReport } from '../rbf/weights.js';
import { EQUATION_KEYS, type Operator, OperatorSampler } from './operator.js';
import { checkNodesFit, Site } from './site.js';
import { Surface } from './sphere/surface.js';
import { checkSurfaceOptions, SURFACE_KEYS, type SurfaceOptions } from './sphere/surfaceStencils.js';

export interface DiscretizeOptions extends StencilOptions, TaskOptions {
  /** A family from meshfree-gpu/analysis, or on a sphere one of its own choices. */
  weights?: WeightFamily | SurfaceOptions['weights'];
  /** Up to this many neighbouring nodes, at most 8, take the same stencil, which is faster. The default is 1. */
  share?: number;
  /**
   * The rows of the boundary nodes: 'none' (the default), 'identity' for a system with Dirichlet data, or
   * 'operator' for one-sided stencils.
   */
  boundaryRows?: 'none' | 'identity' | 'operator';
  /** With it, stencils do not reach across its gaps. With a sphere, the operators are those of its surface. */
  domain?: Domain;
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

async function onSphere(
  operators: readonly Operator[],
  givenNodes: Nodes,
  region: Sphere,
  options: DiscretizeOptions,
): Promise<Discretization[]> {
  checkKeys('the options of discretize on a sphere', options, [
    ...SURFACE_KEYS,
    ...TASK_KEYS,
    'domain',
    'engine',
  ]);
  const [task, nodes, method] = [
    new Task(options),
    copyNodes(givenNodes),
    checkSurfaceOptions(options as SurfaceOptions),
  ];
  checkNodesFit(nodes, region);
  const surface = await Surface.of(region, nodes, method, await resolveEngine(options.engine, task), task);
  const { order, count } = surface.tree;
  const { stages, warnings, seconds } = task;
  return operators.map((operator) => ({
    ...inNodeOrder(surface.matrixOf(operator), order, order, count),
    report: {
      stencils: surface.stencils.report,
      backend: 'cpu',
      precision: 'double',
      stages,
      warnings,
      seconds,
    },
  }));
}

/** The RBF-FD matrix of an operator on some nodes. Several operators share their stencils and one factorisation. */
export async function discretize(
  operator: Operator,
  nodes: Nodes,
  options?: DiscretizeOptions,
): Promise<Discretization>;
export async function discretize(
  operators: readonly Operator[],
  nodes: Nodes,
  options?: DiscretizeOptions,
): Promise<Discretization[]>;
export async function discretize(
  given: Operator | readonly Operator[],
  givenNodes: Nodes,
  options: DiscretizeOptions = {},
): Promise<Discretization | Discretization[]> {
  const operators: readonly Operator[] = Array.isArray(given) ? given : [given];
  if (operators.length === 0) throw invalid('operators', 'at least one operator', given);
  for (const operator of operators) checkKeys('operator', operator, [...EQUATION_KEYS, 'derivatives']);
  if (options?.domain instanceof Sphere) {
    const results = await onSphere(operators, givenNodes, options.domain, options);
    return Array.isArray(given) ? results : results[0];
  }
  checkKeys('the options of discretize', options, [
    ...STENCIL_KEYS,
    ...TASK_KEYS,
    'weights',
    'share',
    'boundaryRows',
    'domain',
    'engine',
  ]);
  const task = new Task(options);
  const nodes = copyNodes(givenNodes);
  const { dimension, points, interiorCount } = nodes;
  const count = points.length / dimension;
  const boundaryRows = checkChoice('boundaryRows', options.boundaryRows ?? 'none', [
    'none',
    'identity',
    'operator',
  ]);
  const samplers = operators.map((operator) => new OperatorSampler(operator, dimension, false));
  const highestOrder = Math.max(1, ...samplers.map(({ order }) => order));
  const method = withWeightOptions(checkStencilOptions(options, dimension, highestOrder), options);
  checkNodeCount(method, count);
  const region = options.domain === undefined ? undefined : asRegion(options.domain);
  if (region) checkNodesFit(nodes, region);
  const runtime = await resolveEngine(options.engine, task);

  const cloud = region
    ? (await Site.survey(region, nodes, method.size, runtime, task)).cloud
    : new Cloud(new KdTree(points, dimension), nodes);
  const centres = indexRange(count).filter(
    (position) => boundaryRows === 'operator' || cloud.isInterior(position),
  );
  const terms = monomialCount(dimension, Math.max(2, method.order));
  const {
    matrices,
    report: stencils,
    backend,
  } = await stencilRows(
    {
      cloud,
      centres,
      method,
      operatorCount: samplers.length,
      operatorsAt(rows, nearest, radii) {
        const coefficients = new Float64Array(rows.length * samplers.length * terms);
        for (const [row, radius] of radii.entries()) {
          for (const [k, sampler] of samplers.entries())
            sampler.addTo(coefficients, (row * samplers.length + k) * terms, {
              cloud,
              centre: centres[rows[row]],
              nearest,
              row,
              radius,
            });
        }
        return coefficients;
      },
    },
    runtime,
    task,
  );
  const { order } = cloud.tree;
  const ordered = matrices.map((matrix) =>
    inNodeOrder(
      matrix,
      centres.map((position) => order[position]),
      order,
      boundaryRows === 'none' ? interiorCount : count,
    ),
  );
  const { stages, warnings, seconds } = task;
  const results = ordered.map((matrix) => ({
    ...matrix,
    report: { stencils, backend: backend.name, precision: backend.precision, stages, warnings, seconds },
  }));
  return Array.isArray(given) ? results : results[0];
}
