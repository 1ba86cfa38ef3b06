import { type Runtime, resolveEngine } from '../backend/engine.js';
import { largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatCount } from '../core/format.js';
import { linearSpace, productGrid } from '../core/grids.js';
import type { PointFunction } from '../core/sample.js';
import { snapshotOf } from '../core/snapshot.js';
import { TASK_KEYS, Task } from '../core/task.js';
import { checkChoice, checkInteger, checkKeys, checkTolerance, invalid } from '../core/validate.js';
import { cpuReport } from '../field/cpuReport.js';
import { formAtPoints } from '../field/evaluateNow.js';
import type { Field, FieldReport } from '../field/field.js';
import type { Form } from '../field/form.js';
import { PatchField } from '../field/patchField.js';
import { asRegion, centreOf, diagonalOf, type Region } from '../geometry/domain.js';
import type { CoupledProblem, Problem } from '../pde/model.js';
import { lawsOf } from '../pde/pointwise/laws.js';
import { checkSmoothDiffusion } from '../pde/pointwise/smoothDiffusion.js';
import { checkInitial, checkNewton } from '../pde/solveOptions.js';
import { unlikeWarnings } from '../pde/unlikeUnknowns.js';
import { GridScheme } from './grid/gridScheme.js';
import type { History } from './history.js';
import { formsOnIntervals } from './line/lineField.js';
import {
  type CoupledLineProblem,
  type Curves,
  checkLineProblem,
  curvesOf,
  type LineProblem,
  straightGuess,
} from './line/problem.js';
import { onIntervals } from './line/resample.js';
import { LineSolver } from './line/solveOnLine.js';
import { checkBreaks, SCHWARZ_METHODS, type SchwarzMethod, type SpectralOptions } from './options.js';
import { checkLayout } from './schwarz/layout.js';
import { solveOnPatches } from './schwarz/solveOnPatches.js';

export interface SpectralReport extends FieldReport, History {
  /** Of the largest error, relative to each unknown's largest value. It is an estimate, and no bound. */
  errorEstimate: number;
  patches: number;
  nodes: number;
}

export type SpectralSolution = Field<SpectralReport>;

export interface CoupledSpectralSolution {
  /** One for each unknown. */
  readonly components: SpectralSolution[];
  readonly report: SpectralReport;
}

export type AnyProblem = LineProblem | CoupledLineProblem | Problem | CoupledProblem;

interface Context {
  region: Region;
  tolerance: number;
  maxNodes: number;
  history: History;
  task: Task;
  runtime: Runtime;
}

type Solved = Pick<SpectralReport, 'errorEstimate' | 'patches' | 'nodes'> & {
  forms: Form[];
  unknowns: number | undefined;
};

const COMMON_KEYS = ['method', 'tolerance', 'maxNodes', 'size', 'initial', 'newton', 'engine', ...TASK_KEYS];

async function byIntervals(
  problem: LineProblem,
  options: SpectralOptions,
  { tolerance, maxNodes, history, task, runtime }: Context,
): Promise<Solved> {
  checkKeys("the options of solveSpectral with the method 'intervals'", options, [
    ...COMMON_KEYS,
    'breaks',
    'grid',
  ]);
  const model = checkLineProblem(problem);
  const [breaks, size] = [
    checkBreaks(options, model.region),
    checkInteger('size', options.size ?? 16, 6, 64),
  ];
  const { initial } = options;
  const guess: Curves =
    initial === undefined
      ? straightGuess(model)
      : curvesOf(checkInitial(initial, model), model.orders.length);
  await checkSmoothDiffusion(model.conductivities, model.region, runtime);
  const solver = new LineSolver(
    model,
    { tolerance, maxNodes, size, breaks, newton: checkNewton(options) },
    history,
    task,
  );
  const result = await (options.grid
    ? solver.onFixed(GridScheme.of(model, options.grid), guess)
    : solver.adapt(guess));
  const { scheme, u } = onIntervals(result.scheme, result.u, breaks);
  return {
    forms: formsOnIntervals(scheme, u, breaks),
    unknowns: model.unknowns,
    errorEstimate: result.errorEstimate,
    patches: scheme.count,
    nodes: result.scheme.sites.length,
  };
}

async function bySchwarz(
  problem: Problem,
  method: SchwarzMethod,
  options: SpectralOptions,
  context: Context,
): Promise<Solved> {
  const isTwoLevel = method === 'snk2' || method === 'raspen';
  checkKeys(`the options of solveSpectral with the method '${method}'`, options, [
    ...COMMON_KEYS,
    'patches',
    'overlap',
    ...(isTwoLevel ? ['coarseSize'] : []),
  ]);
  const laws = lawsOf(problem);
  const layout = checkLayout(options, laws);
  const coarseSize = isTwoLevel
    ? checkInteger(
        'coarseSize',
        options.coarseSize ?? Math.min(layout.size, Math.max(9, (layout.size + 1) >> 1)),
        3,
        layout.size,
      )
    : undefined;
  const initial: PointFunction<ArrayLike<number>> | undefined =
    options.initial === undefined ? undefined : checkInitial(options.initial, laws);
  await checkSmoothDiffusion(laws.conductivities, laws.region, context.runtime);
  const settings = {
    ...context,
    method,
    coarseSize,
    initial,
    newton: checkNewton(options),
    isAdaptive: options.patches === undefined,
  };
  return { ...(await solveOnPatches(laws, layout, settings)), unknowns: laws.unknowns };
}

/**
 * Solves a boundary-value problem on an interval or a rectangle to many digits. It throws where Newton's method fails.
 * If the tolerance is out of reach, the result is the best so far, with `report.converged` false.
 */
export async function solveSpectral(problem: Problem, options?: SpectralOptions): Promise<SpectralSolution>;
export async function solveSpectral(
  problem: LineProblem,
  options?: SpectralOptions,
): Promise<SpectralSolution>;
export async function solveSpectral(
  problem: CoupledProblem,
  options?: SpectralOptions,
): Promise<CoupledSpectralSolution>;
export async function solveSpectral(
  problem: CoupledLineProblem,
  options?: SpectralOptions,
): Promise<CoupledSpectralSolution>;
export async function solveSpectral(
  givenProblem: AnyProblem,
  given: SpectralOptions = {},
): Promise<SpectralSolution | CoupledSpectralSolution> {
  const [problem, options] = snapshotOf([givenProblem, given] as const);
  checkKeys('the problem', problem, ['domain', 'equation', 'boundary', 'phase']);
  if (typeof options !== 'object' || options === null)
    throw invalid('the options of solveSpectral', 'an object', options);
  const [region, task] = [asRegion(problem.domain), new Task(options)];
  const isLine = region.dimension === 1;
  const method = checkChoice('method', options.method ?? (isLine && !options.patches ? 'intervals' : 'snk'), [
    'intervals',
    ...SCHWARZ_METHODS,
  ]);
  const tolerance = checkTolerance(options.tolerance ?? 1e-10);
  const maxNodes = checkInteger('maxNodes', options.maxNodes ?? (isLine ? 20_000 : 60_000), 1);
  const [history, runtime] = [{ refinements: [] }, await resolveEngine(options.engine, task)];
  const context = { region, tolerance, maxNodes, history, task, runtime };
  const { forms, unknowns, ...figures } = await task.stage('spectral solve', 'cpu', () =>
    method === 'intervals'
      ? byIntervals(problem as LineProblem, options, context)
      : bySchwarz(problem as Problem, method, options, context),
  );
  runtime.throwIfDisposed();
  const converged = figures.errorEstimate <= Math.max(tolerance, 1e-13);
  if (!converged)
    task.warnings.push(
      `On ${formatCount(figures.nodes)} nodes the error is about ${figures.errorEstimate.toExponential(0)}, above the tolerance. Raise ${options.patches || options.grid ? 'size' : 'maxNodes'} or the tolerance. A jump or a singular corner cannot be resolved.`,
    );
  if (unknowns !== undefined) {
    const probes = productGrid(region.lower.map((low, axis) => linearSpace(low, region.upper[axis], 17)));
    const sizes = forms.map((form) => largestMagnitude(formAtPoints(form, probes, region.dimension)));
    const { residual } = (problem as CoupledProblem).equation;
    task.warnings.push(...unlikeWarnings(residual, sizes, centreOf(region), diagonalOf(region)));
  }
  const report = { ...cpuReport(task, converged), ...figures, ...history };
  const components = forms.map(
    (form) =>
      new PatchField(
        { region, form, engine: runtime, tolerance: Math.max(tolerance, figures.errorEstimate) },
        report,
      ),
  );
  return unknowns === undefined ? components[0] : { components, report };
}

const MOST_HALVINGS = 12;

/** One solution for each value of a parameter, each found from the one before. Where a step fails, shorter ones are taken. */
export async function continueSolution(
  problemAt: (parameter: number) => LineProblem | Problem,
  parameters: readonly number[],
  options?: SpectralOptions,
): Promise<SpectralSolution[]>;
export async function continueSolution(
  problemAt: (parameter: number) => CoupledLineProblem | CoupledProblem,
  parameters: readonly number[],
  options?: SpectralOptions,
): Promise<CoupledSpectralSolution[]>;
export async function continueSolution(
  problemAt: (parameter: number) => AnyProblem,
  given: readonly number[],
  givenOptions: SpectralOptions = {},
): Promise<(SpectralSolution | CoupledSpectralSolution)[]> {
  if (typeof problemAt !== 'function')
    throw invalid('The first argument of continueSolution', 'a function that returns a problem', problemAt);
  if (!Array.isArray(given) || given.length === 0 || !given.every(Number.isFinite))
    throw invalid('parameters', 'a list of finite numbers', given);
  const [parameters, options] = snapshotOf([given, givenOptions] as const);
  const solutions: (SpectralSolution | CoupledSpectralSolution)[] = [
    await solveSpectral(problemAt(parameters[0]) as Problem, options),
  ];
  let [latest] = solutions;
  for (const [index, to] of parameters.slice(1).entries()) {
    const from = parameters[index];
    // A parameter that spans decades, such as a viscosity, moves by factors.
    const at = (share: number): number =>
      share === 1 ? to : from * to > 0 ? from * (to / from) ** share : from + share * (to - from);
    for (let [share, step] = [0, 1]; share < 1; ) {
      const next = Math.min(1, share + step);
      try {
        latest = await solveSpectral(problemAt(at(next)) as Problem, {
          ...options,
          initial: 'components' in latest ? latest.components : latest,
        });
        [share, step] = [next, 2 * step];
      } catch (error) {
        if (!(error instanceof MeshfreeError && ['not-converged', 'singular-system'].includes(error.code)))
          throw error;
        step = (next - share) / 2;
        if (step >= 2 ** -MOST_HALVINGS) continue;
        throw new MeshfreeError(
          'not-converged',
          `The solution cannot be continued past the parameter ${Number(at(share).toPrecision(6))}, where its branch may end or turn back. ${error.message}`,
          {
            value: at(share),
            report: { ...error.report, solutions, latest },
            cause: error,
          },
        );
      }
    }
    solutions.push(latest);
  }
  return solutions;
}
