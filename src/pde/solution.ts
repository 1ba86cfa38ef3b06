import type { SolveBound } from '../analysis/errorBound.js';
import { formatPoint } from '../core/format.js';
import type { Task } from '../core/task.js';
import type { EvaluateOptions, Field } from '../field/field.js';
import type { Nodes } from '../geometry/nodes.js';
import { THIN_GAP } from '../geometry/sight.js';
import type { SolverReport } from '../linalg/linearSolver.js';
import type { NewtonStep } from '../linalg/newton.js';
import type { StencilReport } from '../rbf/weights.js';
import type { Solved } from './fluxBalance.js';
import type { Model } from './model.js';
import { NodalFields, patchDegree } from './nodalFields.js';
import { SurfaceIntegrals } from './surfaceIntegrals.js';
import type { Outcome, Setup, SolvedSystem } from './system.js';
import type { Where } from './where.js';

/** `backend` and `precision` are those of the weights. */
export interface SolveReport extends SolverReport {
  stencils: StencilReport;
  /** For an equation or a condition that is given as a residual. */
  newton?: NewtonStep[];
  /** How many came before those, if Newton's method failed from the first guess. */
  pseudoTimeSteps?: number;
  /** For a solid that Galerkin's method has solved. It then has no stencils, and no steps of Newton's method. */
  galerkin?: { chunks: number; unknowns: number };
  /** With `tolerance`: of the largest error, relative to the largest value. It is an estimate, and no bound. */
  errorEstimate?: number;
  refinements?: { nodes: number; errorEstimate: number }[];
  /** With `inverseNorm`: an estimate of ‖A⁻¹‖∞. */
  inverseNorm?: number;
  /** With `bound`. If that has a tolerance, the estimates of `refinements` are its values. */
  bound?: SolveBound;
}

export interface Solution extends Field<SolveReport> {
  readonly nodes: Nodes;
  /** One for each node, in the nodes' order. */
  readonly values: Float64Array;
  /** ∮ n·κ∇u over some of the boundary, or all: what flows in there. For a residual equation, κ is 1. */
  flux(where?: Where, options?: EvaluateOptions): Promise<number>;
  /** ∮ u */
  boundaryIntegral(where?: Where, options?: EvaluateOptions): Promise<number>;
}

export interface CoupledSolution {
  readonly nodes: Nodes;
  /** One for each unknown. */
  readonly components: Solution[];
  readonly report: SolveReport;
}

/** A function of its own, so that the closures hold none of the solver's large arrays. */
function componentsOf(solved: Solved, heldNodes: Int32Array, nodes: Nodes, report: SolveReport): Solution[] {
  const integrals = new SurfaceIntegrals(solved, heldNodes);
  return solved.columns.map((values, index) => {
    const field = solved.fields.field(values, report);
    return Object.assign(field, {
      nodes,
      values: values.slice(),
      flux: (where?: Where, options: EvaluateOptions = {}) =>
        field.run('flux', options, [], (subject) => integrals.flux(subject, index, where)),
      boundaryIntegral: (where?: Where, options: EvaluateOptions = {}) =>
        field.run('integral', options, [], (subject) => integrals.integral(subject, where)),
    });
  });
}

export function solutionOf(
  { scheme, fieldCount, stencils }: SolvedSystem,
  model: Model,
  outcome: Outcome,
  extras: Partial<SolveReport>,
  { method, runtime }: Setup,
  task: Task,
): Solution | CoupledSolution {
  const { site } = scheme;
  const gap = site.cloud.sight?.narrowestOblique;
  if (gap && gap.ratio < 2 * THIN_GAP)
    task.warnings.push(
      `The gap near ${formatPoint(gap.point)} is very thin and slants. The values at the nodes keep its two sides apart, but the field may mix them within a quarter of a spacing of it.`,
    );
  const { name: backend, precision } = stencils.backend;
  const report = {
    ...outcome.report,
    backend,
    precision,
    stencils: stencils.report,
    stages: task.stages,
    warnings: [...new Set(task.warnings)],
    seconds: task.seconds,
    ...extras,
  };
  const columns = Array.from({ length: fieldCount }, (_, field) =>
    scheme.atNodes(outcome.values, fieldCount, field),
  );
  const nodes = { ...site.nodes, points: site.nodes.points.slice() };
  const fields = new NodalFields(site, patchDegree(method), runtime);
  const components = componentsOf({ model, site, fields, columns }, scheme.heldNodes, nodes, report);
  return model.unknowns === undefined ? components[0] : { nodes, components, report };
}
