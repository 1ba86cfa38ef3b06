import { type Engine, resolveEngine } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { gatherRows, indexRange } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { atPoint, type Coefficient, checkedFunction, pointOf } from '../core/sample.js';
import { TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import { checkKeys, invalid } from '../core/validate.js';
import type { Field } from '../field/field.js';
import { blendOf, type Form } from '../field/form.js';
import { NodalPatchwork } from '../field/nodalPatchwork.js';
import { PatchField } from '../field/patchField.js';
import { asRegion, type Domain, longestAxis, type Region } from '../geometry/domain.js';
import { placeNodes } from '../geometry/generateNodes.js';
import { KdTree } from '../geometry/kdTree.js';
import { copyNodes, type Nodes } from '../geometry/nodes.js';
import { orderByKey } from '../linalg/ordering.js';
import {
  checkSolverOptions,
  SOLVER_KEYS,
  type SolverOptions,
  type SolverReport,
  solveSystem,
} from '../linalg/solveLinear.js';
import { checkNodeCount, checkStencilOptions, STENCIL_KEYS, type StencilOptions } from '../rbf/shape.js';
import { type StencilReport, stencilRows } from '../rbf/stencils.js';
import { type BoundaryCondition, boundaryValues, checkBoundary } from './boundary.js';
import { OPERATOR_KEYS, type Operator, OperatorSampler } from './operator.js';

/** −∇·(diffusion ∇u) + velocity·∇u + reaction·u = source */
export interface Equation extends Operator {
  diffusion: Coefficient;
  source?: Coefficient;
}

export interface Problem {
  domain: Domain;
  equation: Equation;
  /** The first condition that applies to a node wins. */
  boundary: readonly BoundaryCondition[];
}

export interface SolveOptions extends StencilOptions, TaskOptions {
  /** A total count, or the nodes themselves. The default is 4,000 in 2D and 10,000 in 3D. */
  nodes?: number | Nodes;
  /** For generated nodes. */
  seed?: number;
  /** The linear solver's settings, as `solveLinear` takes them. */
  solver?: SolverOptions;
  engine?: Engine;
}

/** `backend` and `precision` are those of the weights. */
export interface SolveReport extends SolverReport {
  stencils: StencilReport;
}

export interface Solution extends Field<SolveReport> {
  readonly nodes: Nodes;
  /** One for each node, in the nodes' order. */
  readonly values: Float64Array;
}

/** Central stencils oscillate in a layer that is thinner than the node spacing. */
const LARGEST_PECLET = 4;
const LARGEST_ROUGHNESS = 0.02;

function checkNodesFit({ dimension, points, interiorCount }: Nodes, region: Region): void {
  if (dimension !== region.dimension)
    throw invalid('nodes.dimension', `that of the domain, ${region.dimension}`, dimension);
  const contains = region.contains.bind(region);
  for (let node = 0; node < interiorCount; node++) {
    if (atPoint(contains, points, dimension, node)) continue;
    const point = pointOf(points, dimension, node);
    throw new MeshfreeError(
      'invalid-argument',
      `Interior node ${node}, at ${formatPoint(point)}, is outside the domain.`,
      { value: point },
    );
  }
}

/** Moves the columns of known values to the right-hand side, in the matrix's own arrays. */
function eliminateKnown(
  matrix: CsrMatrix,
  unknowns: Int32Array,
  known: Float64Array,
  rhs: Float64Array,
): CsrMatrix {
  const { rows, rowStart, columnIndex, values } = matrix;
  const unknownOf = new Int32Array(matrix.columns).fill(-1);
  for (let row = 0; row < rows; row++) unknownOf[unknowns[row]] = row;
  let kept = 0;
  for (let row = 0, k = 0; row < rows; row++) {
    for (const end = rowStart[row + 1]; k < end; k++) {
      const unknown = unknownOf[columnIndex[k]];
      if (unknown < 0) {
        rhs[row] -= values[k] * known[columnIndex[k]];
      } else {
        columnIndex[kept] = unknown;
        values[kept++] = values[k];
      }
    }
    rowStart[row + 1] = kept;
  }
  return {
    rows,
    columns: rows,
    rowStart,
    columnIndex: columnIndex.subarray(0, kept),
    values: values.subarray(0, kept),
  };
}

/** Along the domain's longest axis. A slight tilt puts the ties of a lattice in raster order. */
function sweepOrder(region: Region, { points, dimension }: KdTree, unknowns: Int32Array): Int32Array {
  const first = longestAxis(region);
  const keys = new Float64Array(unknowns.length);
  for (let k = 0; k < dimension; k++) {
    const axis = (first + k) % dimension;
    for (let i = 0; i < keys.length; i++)
      keys[i] += 1e-4 ** k * (points[unknowns[i] * dimension + axis] - region.lower[axis]);
  }
  return orderByKey(keys);
}

function warnOfResolution({ peclet, probe }: OperatorSampler, task: Task): void {
  if (peclet.value > LARGEST_PECLET) {
    task.warnings.push(
      `Convection dominates: the cell Péclet number is ${peclet.value.toPrecision(2)} at ${formatPoint(peclet.point)}. If the solution has layers, it will oscillate; use more nodes.`,
    );
  }
  if (probe && probe.roughness.value > LARGEST_ROUGHNESS) {
    task.warnings.push(
      `diffusion changes faster than the nodes can follow near ${formatPoint(probe.roughness.point)}; use more nodes.`,
    );
  }
}

/** Solves a linear elliptic boundary-value problem by RBF-FD. Throws if the linear solver does not converge. */
export async function solve(problem: Problem, options: SolveOptions = {}): Promise<Solution> {
  checkKeys('the problem', problem, ['domain', 'equation', 'boundary']);
  checkKeys('equation', problem.equation, [...OPERATOR_KEYS, 'source']);
  checkKeys('the options of solve', options, [
    'nodes',
    'seed',
    ...STENCIL_KEYS,
    'solver',
    'engine',
    ...TASK_KEYS,
  ]);
  checkKeys('solver', options.solver ?? {}, SOLVER_KEYS);
  const task = new Task(options);
  const region = asRegion(problem.domain);
  const { dimension } = region;
  const sampler = new OperatorSampler(problem.equation, dimension, true);
  const source = checkedFunction('source', problem.equation.source ?? 0, dimension);
  const conditions = checkBoundary(problem.boundary, dimension);
  const shape = checkStencilOptions(options, dimension);
  const settings = checkSolverOptions(options.solver ?? {});
  const given = typeof options.nodes === 'object' ? copyNodes(options.nodes) : undefined;
  if (given) checkNodesFit(given, region);
  const runtime = await resolveEngine(options.engine);
  const nodes =
    given ??
    (await placeNodes(region, { count: options.nodes as number | undefined, seed: options.seed }, task));
  const values = boundaryValues(conditions, nodes, task);
  checkNodeCount(shape, values.length);

  // Unknowns are numbered in the tree's order, which keeps the products in cache.
  const tree = new KdTree(nodes.points, dimension);
  const centres = indexRange(tree.count).filter((position) => tree.order[position] < nodes.interiorCount);
  const rhs = Float64Array.from(centres, (position) => atPoint(source, tree.points, dimension, position));
  const rows = await stencilRows({ tree, centres, shape, operatorAt: sampler.on(tree) }, runtime, task);
  warnOfResolution(sampler, task);
  const matrix = eliminateKnown(rows.matrix, centres, gatherRows(values, 1, tree.order), rhs);
  const { x, report } = await solveSystem(
    { matrix, rhs, sweep: sweepOrder(region, tree, centres) },
    settings,
    runtime,
    task,
  );
  for (let row = 0; row < x.length; row++) values[tree.order[centres[row]]] = x[row];

  const { name: backend, precision } = rows.backend;
  const form = splinesThrough(region, nodes.points.slice(), values.slice(), shape);
  const field = new PatchField(
    { region, form, engine: runtime },
    { ...report, backend, precision, stencils: rows.report },
  );
  return Object.assign(field, { nodes, values });
}

/** A function of its own, so that the closure holds none of the solver's large arrays. */
function splinesThrough(...args: ConstructorParameters<typeof NodalPatchwork>): () => Form {
  return () => blendOf(new NodalPatchwork(...args));
}
