import { MeshfreeError } from '../core/errors.js';
import { formatCount } from '../core/format.js';
import { LIMITS } from '../core/limits.js';
import type { Coefficient } from '../core/sample.js';
import { Session } from '../core/session.js';
import { TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import { checkBoolean, checkInteger, checkKeys, checkTolerance } from '../core/validate.js';
import { placeNodes } from '../geometry/generateNodes.js';
import { copyNodes, type Nodes } from '../geometry/nodes.js';
import { padded } from '../geometry/vector.js';
import { estimateInverseNorm } from '../linalg/inverseNorm.js';
import { checkNodeCount } from '../rbf/stencilOptions.js';
import { refinedSpacing } from './adaptivity.js';
import { checkResolution, estimateError } from './errorEstimate.js';
import { type CoupledProblem, checkProblem, type Model, type Problem } from './model.js';
import { ResidualSystem } from './residualSystem.js';
import { scalarSystem } from './scalarSystem.js';
import { Scheme } from './scheme.js';
import { checkNodesFit, Site } from './site.js';
import { type CoupledSolution, type Solution, type SolveReport, solutionOf } from './solution.js';
import { checkSetup, type SetupOptions, type SolveOptions } from './solveOptions.js';
import { checkStability } from './stability.js';
import type { DiscreteSystem, Setup } from './system.js';

/** By dimension: where refinement starts. */
const FIRST_COUNT = [40, 1000, 5000];

const isLinear = ({ linear, conditions }: Model): boolean =>
  linear !== undefined && conditions.every(({ terms }) => terms);

/** The caller's own nodes are copied at once, so that a later change to them changes nothing. */
function nodeSource(
  { region, conditions }: Model,
  { nodes, seed }: SetupOptions,
  usualCount?: number,
): (task: Task) => Promise<Nodes> {
  // Given values pin an error down where it arises. Without them, one missed hole spoils the whole part.
  const spacing = conditions.every(({ isValue }) => isValue) ? undefined : 'features';
  if (typeof nodes !== 'object')
    return (task) => placeNodes(region, { count: nodes ?? usualCount, spacing, seed }, task);
  const copy = copyNodes(nodes);
  checkNodesFit(copy, region);
  return async () => copy;
}

async function discretise(model: Model, nodes: Nodes, setup: Setup, task: Task): Promise<DiscreteSystem> {
  const site = await Site.survey(model.region, nodes, setup.method.size, setup.runtime, task);
  const scheme = await Scheme.of(site, model.conditions, (model.unknowns ?? 1) > 1, task);
  checkNodeCount(setup.method, site.count);
  return isLinear(model)
    ? scalarSystem(scheme, model, setup, task)
    : ResidualSystem.of(scheme, model, setup, task);
}

/** Solves an elliptic boundary-value problem by RBF-FD. Throws if the solver does not converge. */
export async function solve(problem: Problem, options?: SolveOptions): Promise<Solution>;
export async function solve(problem: CoupledProblem, options?: SolveOptions): Promise<CoupledSolution>;
export async function solve(
  problem: Problem | CoupledProblem,
  options: SolveOptions = {},
): Promise<Solution | CoupledSolution> {
  let model = checkProblem(problem);
  const pendingSetup = checkSetup('solve', options, ['tolerance', 'maxNodes', 'inverseNorm'], model);
  pendingSetup.catch(() => {});
  const task = new Task(options ?? {});
  const tolerance = options?.tolerance === undefined ? undefined : checkTolerance(options.tolerance);
  const firstNodes = nodeSource(model, options ?? {}, tolerance && FIRST_COUNT[model.region.dimension - 1]);
  let setup = await pendingSetup;
  const maxNodes = checkInteger('maxNodes', options.maxNodes ?? 200_000, 3, LIMITS.nodes);
  const wantsNorm = checkBoolean('inverseNorm', options.inverseNorm ?? false);
  const refinements: NonNullable<SolveReport['refinements']> = [];
  let best: Solution | CoupledSolution | undefined;
  for (let nodes = await firstNodes(task); ; ) {
    const system = await discretise(model, nodes, setup, task);
    try {
      const outcome = await system.solve(model, task);
      const isChecked = setup.checks && !system.isSurelyStable;
      if (isChecked) await checkStability(system, outcome.report.iterations, task);
      const extras = wantsNorm ? { inverseNorm: await estimateInverseNorm(system.solver, task) } : {};
      if (tolerance === undefined) {
        if (isChecked) await checkResolution(system, model, outcome.values, setup.method, task);
        return solutionOf(system, model, outcome, extras, setup, task);
      }

      const estimate = await estimateError(system, model, outcome.values, setup.method, task);
      const { count } = system.scheme.site;
      const converged = estimate.relative <= tolerance;
      refinements.push({ nodes: count, errorEstimate: estimate.relative });
      const solution = solutionOf(
        system,
        model,
        outcome,
        { ...extras, converged, errorEstimate: estimate.relative, refinements },
        setup,
        task,
      );
      if (converged) return solution;
      if (!best || estimate.relative < (best.report.errorEstimate as number)) best = solution;
      if (count >= 0.9 * maxNodes) {
        best.report.warnings.push(
          `The error is still about ${best.report.errorEstimate?.toPrecision(2)} within the budget of ${formatCount(maxNodes)} nodes. Raise maxNodes or the tolerance. A jump in the boundary values cannot be resolved.`,
        );
        return Object.assign(best.report, { seconds: task.seconds }) && best;
      }
      const { spacing, count: next } = await refinedSpacing(
        system,
        estimate,
        setup.method,
        tolerance,
        maxNodes,
        task,
      );
      nodes = await placeNodes(
        model.region,
        { count: next, spacing: (...point) => spacing(padded(point)), seed: options.seed },
        task,
      );
      const fields = 'components' in solution ? solution.components : [solution];
      const { dimension } = model.region;
      setup = {
        ...setup,
        initial: (...point) =>
          fields.map((field) => (field.at as (...at: number[]) => number)(...point.slice(0, dimension)) || 0),
      };
      // What the coarser nodes could not resolve no longer holds.
      task.warnings.length = 0;
      model = checkProblem(problem);
    } finally {
      system.close();
    }
  }
}

/** What may differ from the problem that a solver was prepared for. */
export interface LoadCase<Given extends Problem | CoupledProblem> {
  /** For a linear equation. */
  source?: Coefficient;
  /** For an equation that is given as a residual. */
  equation?: Given['equation'];
  /** The same kinds of condition on the same faces, with other data. */
  boundary?: Given['boundary'];
}

/** A problem that keeps its nodes, stencils and factors. */
export interface PreparedProblem<Given extends Problem | CoupledProblem, Result> {
  solve(changes?: LoadCase<Given>, options?: TaskOptions): Promise<Result>;
  /** Frees what the workers or the device hold. */
  dispose(): void;
}

function withChanges(
  problem: Problem | CoupledProblem,
  original: Model,
  changes: LoadCase<Problem | CoupledProblem>,
): Model {
  checkKeys('the changes to the problem', changes, [original.linear ? 'source' : 'equation', 'boundary']);
  const {
    source,
    equation = source === undefined ? problem.equation : { ...problem.equation, source },
    boundary = problem.boundary,
  } = changes;
  return checkProblem({ domain: problem.domain, equation, boundary } as Problem);
}

/** For many sources, loads or boundary data on one domain. */
export async function prepare(
  problem: Problem,
  options?: SetupOptions,
): Promise<PreparedProblem<Problem, Solution>>;
export async function prepare(
  problem: CoupledProblem,
  options?: SetupOptions,
): Promise<PreparedProblem<CoupledProblem, CoupledSolution>>;
export async function prepare(
  given: Problem | CoupledProblem,
  options: SetupOptions = {},
): Promise<PreparedProblem<Problem | CoupledProblem, Solution | CoupledSolution>> {
  const original = checkProblem(given);
  const problem = {
    ...given,
    equation: { ...given.equation },
    boundary: given.boundary.map((condition) => ({ ...condition })),
  } as Problem;
  const setup = await checkSetup('prepare', options, [], original);
  const setupTask = new Task(options);
  const system = await discretise(original, await nodeSource(original, options)(setupTask), setup, setupTask);
  const session = new Session(() => system.close());
  let checked: { solver: unknown; warnings: string[] } | undefined;
  return {
    async solve(changes = {}, later = {}) {
      checkKeys('the options of solve', later, TASK_KEYS);
      const model = withChanges(problem, original, changes);
      return session.run(async () => {
        const task = new Task(later);
        task.warnings.push(...setupTask.warnings);
        const isAlike =
          model.unknowns === original.unknowns &&
          isLinear(model) === isLinear(original) &&
          !model.linear === !original.linear;
        if (!isAlike || (changes.boundary && !(await system.scheme.suits(model.conditions, task))))
          throw new MeshfreeError(
            'invalid-argument',
            'The changes need other unknowns, or other kinds of condition, than the solver was prepared for. Prepare a new solver for them.',
            { value: changes },
          );
        const outcome = await system.solve(model, task);
        if (!setup.checks || system.isSurelyStable)
          return solutionOf(system, model, outcome, {}, setup, task);
        if (checked?.solver !== system.solver) {
          const earlier = task.warnings.length;
          await checkStability(system, outcome.report.iterations, task);
          checked = { solver: system.solver, warnings: task.warnings.slice(earlier) };
        }
        task.warnings.push(...checked.warnings);
        await checkResolution(system, model, outcome.values, setup.method, task);
        return solutionOf(system, model, outcome, {}, setup, task);
      });
    },
    dispose: () => session.dispose(),
  };
}
