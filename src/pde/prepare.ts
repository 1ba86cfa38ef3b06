import { resolveEngine } from '../backend/engine.js';
import { MeshfreeError } from '../core/errors.js';
import type { Coefficient } from '../core/sample.js';
import { Session } from '../core/session.js';
import { snapshotOf } from '../core/snapshot.js';
import { TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import { checkKeys } from '../core/validate.js';
import { equationsOf } from './checked.js';
import { checkResolution } from './errorEstimate.js';
import { fallBack } from './galerkin/choice.js';
import { type CoupledProblem, checkProblem, type Model, type Problem } from './model.js';
import { isLinear, nodeSource, stencilSystem, systemOn } from './setUp.js';
import { type CoupledSolution, type Solution, solutionOf } from './solution.js';
import { checkSetup, type SetupOptions } from './solveOptions.js';
import { checkStability } from './stability.js';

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
  const problem = snapshotOf(given);
  const original = checkProblem(problem);
  const checkedOptions = checkSetup('prepare', options, [], original);
  const nodesFor = nodeSource(original, options);
  const setupTask = new Task(options);
  const setup = { ...checkedOptions, runtime: await resolveEngine(options.engine, setupTask) };
  let system = await systemOn(original, await nodesFor(setupTask), setup, setupTask);
  const session = new Session(() => system.close());
  let checked: { solver: unknown; warnings: string[] } | undefined;
  return {
    async solve(changes = {}, later = {}) {
      checkKeys('the options of solve', later, TASK_KEYS);
      const model = withChanges(problem, original, changes);
      return session.run(async () => {
        const task = new Task(later);
        task.engine = setup.runtime;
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
        const outcome = await system.solve(model, task).catch(async (error: unknown) => {
          const earlier = task.warnings.length;
          fallBack(error, system.scheme, setup, task);
          system = await stencilSystem(system.scheme, model, setup, task);
          setupTask.warnings.push(...task.warnings.slice(earlier));
          return system.solve(model, task);
        });
        if (!setup.checks) return solutionOf(system, model, outcome, {}, setup, task);
        if ('solver' in system && !system.isSurelyStable && checked?.solver !== system.solver) {
          const earlier = task.warnings.length;
          await checkStability(equationsOf(system), outcome.report.iterations, task);
          checked = { solver: system.solver, warnings: task.warnings.slice(earlier) };
        }
        task.warnings.push(...(checked?.warnings ?? []));
        await checkResolution(system, model, outcome.values, setup.method, task);
        return solutionOf(system, model, outcome, {}, setup, task);
      });
    },
    dispose: () => session.dispose(),
  };
}
