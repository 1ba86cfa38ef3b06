import { resolveEngine } from '../backend/engine.js';
import { formatCount } from '../core/format.js';
import { LIMITS } from '../core/limits.js';
import { snapshotOf } from '../core/snapshot.js';
import { Task } from '../core/task.js';
import { checkBoolean, checkInteger, checkTolerance } from '../core/validate.js';
import { placeNodes } from '../geometry/generateNodes.js';
import type { Nodes } from '../geometry/nodes.js';
import { Sphere } from '../geometry/sphere.js';
import { padded } from '../geometry/vector.js';
import { estimateInverseNorm } from '../linalg/inverseNorm.js';
import { refinedSpacing } from './adaptivity.js';
import { equationsOf } from './checked.js';
import { checkResolution, type ErrorEstimate, estimateError } from './errorEstimate.js';
import { type CoupledProblem, checkProblem, type Model, type Problem } from './model.js';
import { nodeSource, type System, systemOn } from './setUp.js';
import { type CoupledSolution, type Solution, type SolveReport, solutionOf } from './solution.js';
import { checkBounder, checkSetup, type SolveOptions } from './solveOptions.js';
import { solveOnSphere } from './sphere/solveOnSphere.js';
import { checkStability } from './stability.js';
import { OTHER_BRANCH } from './steadyState.js';
import type { Outcome, Setup } from './system.js';

type Result = Solution | CoupledSolution;

interface Settings extends Setup {
  wantsNorm: boolean;
}

interface Solved {
  system: System;
  outcome: Outcome;
  /** With a bounder: the bound's value, and the consistency of each equation. */
  bounded: ErrorEstimate | undefined;
  resultWith(extras: Partial<SolveReport>): Result;
}

/** By dimension: where refinement starts. */
const FIRST_COUNT = [40, 1000, 5000];

/** `finish` may use the system, which is closed afterwards. */
async function solveOn<T>(
  nodes: Nodes,
  model: Model,
  settings: Settings,
  task: Task,
  finish: (solved: Solved) => Promise<T>,
): Promise<T> {
  const system = await systemOn(model, nodes, settings, task);
  try {
    const outcome = await system.solve(model, task);
    const atNodes = 'solver' in system ? system : undefined;
    if (settings.checks && atNodes && !atNodes.isSurelyStable)
      await checkStability(equationsOf(atNodes), outcome.report.iterations, task);
    const norm =
      atNodes && settings.wantsNorm ? { inverseNorm: await estimateInverseNorm(atNodes.solver, task) } : {};
    const found = atNodes && (await settings.bounder?.boundOf(atNodes, outcome.values, task));
    return await finish({
      system,
      outcome,
      bounded: found && { relative: found.bound.value, defect: found.ofRows },
      resultWith: (extras) =>
        solutionOf(
          system,
          model,
          outcome,
          { ...norm, ...(found && { bound: found.bound }), ...extras },
          settings,
          task,
        ),
    });
  } finally {
    system.close();
  }
}

/** A result as the first guess on other nodes. */
function guessFrom(result: Result): Setup['initial'] {
  const fields = 'components' in result ? result.components : [result];
  return (...point) => fields.map((field) => field.at(...(point.slice(0, field.dimension) as [number])) || 0);
}

async function refine(
  problem: Problem | CoupledProblem,
  first: Nodes,
  settings: Settings,
  { tolerance, maxNodes, seed }: { tolerance: number; maxNodes: number; seed: number | undefined },
  task: Task,
): Promise<Result> {
  const refinements: NonNullable<SolveReport['refinements']> = [];
  const isByBound = settings.bounder?.tolerance !== undefined;
  let best: { result: Result; error: number } | undefined;
  for (let nodes = first, { initial } = settings; ; ) {
    // Each round starts afresh: what the coarser nodes could not resolve no longer holds. Their branch does.
    const model = checkProblem(problem);
    const hasLeftBranch = task.warnings.splice(0).includes(OTHER_BRANCH);
    if (hasLeftBranch) task.warnings.push(OTHER_BRANCH);
    const { result, next } = await solveOn(
      nodes,
      model,
      { ...settings, initial },
      task,
      async ({ system, outcome, bounded, resultWith }) => {
        const estimate =
          isByBound && bounded
            ? bounded
            : await estimateError(system, model, outcome.values, settings.method, task);
        const { count } = system.scheme.site;
        const converged = estimate.relative <= tolerance;
        refinements.push({ nodes: count, errorEstimate: estimate.relative });
        const isLast = converged || count >= 0.9 * maxNodes;
        return {
          result: resultWith({
            converged,
            ...(!isByBound && { errorEstimate: estimate.relative }),
            refinements,
          }),
          next: isLast
            ? undefined
            : await refinedSpacing(system, estimate, settings.method, tolerance, maxNodes, task),
        };
      },
    );
    if (result.report.converged) return result;
    const error = refinements[refinements.length - 1].errorEstimate;
    if (!best || error < best.error) best = { result, error };
    if (!next) break;
    nodes = await placeNodes(
      model.region,
      { count: next.count, spacing: (...point) => next.spacing(padded(point)), seed },
      task,
    );
    initial = guessFrom(result);
  }
  best.result.report.seconds = task.seconds;
  best.result.report.warnings.push(
    `The ${isByBound ? 'bound' : 'error'} is still about ${best.error.toPrecision(2)} within the budget of ${formatCount(maxNodes)} nodes. Raise maxNodes or the tolerance. A jump in the boundary values cannot be resolved.`,
  );
  return best.result;
}

/** Solves an elliptic boundary-value problem by RBF-FD. Throws if the solver does not converge. */
export async function solve(problem: Problem, options?: SolveOptions): Promise<Solution>;
export async function solve(problem: CoupledProblem, options?: SolveOptions): Promise<CoupledSolution>;
export async function solve(given: Problem | CoupledProblem, options: SolveOptions = {}): Promise<Result> {
  const problem = snapshotOf(given);
  if (problem?.domain instanceof Sphere) return solveOnSphere(problem as Problem, problem.domain, options);
  const model = checkProblem(problem);
  const setup = checkSetup('solve', options, ['tolerance', 'maxNodes', 'inverseNorm', 'bound'], model);
  const task = new Task(options);
  const bounder = checkBounder(options);
  const tolerance = options.tolerance === undefined ? bounder?.tolerance : checkTolerance(options.tolerance);
  const maxNodes = checkInteger('maxNodes', options.maxNodes ?? 200_000, 3, LIMITS.nodes);
  const wantsNorm = checkBoolean('inverseNorm', options.inverseNorm ?? false);
  const nodesFor = nodeSource(
    model,
    options,
    tolerance && Math.min(maxNodes, FIRST_COUNT[model.region.dimension - 1]),
  );
  const settings = { ...setup, bounder, wantsNorm, runtime: await resolveEngine(options.engine, task) };
  const nodes = await nodesFor(task);
  if (tolerance !== undefined)
    return refine(problem, nodes, settings, { tolerance, maxNodes, seed: options.seed }, task);
  return solveOn(nodes, model, settings, task, async ({ system, outcome, resultWith }) => {
    if (settings.checks) await checkResolution(system, model, outcome.values, settings.method, task);
    return resultWith({});
  });
}
