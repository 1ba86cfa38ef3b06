// A linear, steady equation on a sphere.
import { resolveEngine } from '../../backend/engine.js';
import { compensatedSum, largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { checkedFunction } from '../../core/sample.js';
import { TASK_KEYS, Task } from '../../core/task.js';
import { checkBoolean, checkKeys, invalid } from '../../core/validate.js';
import type { Sphere } from '../../geometry/sphere.js';
import { vectorAt } from '../../geometry/vector.js';
import { type LinearResult, LinearSolver } from '../../linalg/linearSolver.js';
import { checkPartitions } from '../../linalg/partitions.js';
import { checkSolverOptions } from '../../linalg/solverOptions.js';
import { residualOf } from '../../linalg/sparse.js';
import { missedLoad } from '../aliasing.js';
import type { CheckedEquations } from '../checked.js';
import { Conductivity } from '../conductivity.js';
import { type Equation, type Problem, varyingOf } from '../model.js';
import { EQUATION_KEYS } from '../operator.js';
import { COMPARISON, type Comparison, warnIfUnresolved } from '../resolution.js';
import { nodeSource } from '../setUp.js';
import type { Solution } from '../solution.js';
import type { SolveOptions } from '../solveOptions.js';
import { checkStability } from '../stability.js';
import { anchored } from './anchored.js';
import { Surface } from './surface.js';
import { checkSurfaceOptions, SURFACE_KEYS, type SurfaceOptions, surfaceOrder } from './surfaceStencils.js';

/** Of the largest source, as in a volume. */
const [NOTABLE_MEAN, LARGEST_MEAN] = [1e-3, 0.05];

/** `mean` is what had to be taken from the source. Beside a jump of κ, that may be the stencils' own error. */
async function checkBalance(
  surface: Surface,
  load: Float64Array,
  mean: number,
  hasFlow: boolean,
  task: Task,
): Promise<void> {
  const size = largestMagnitude(load);
  if (Math.abs(mean) <= NOTABLE_MEAN * size) return;
  if (!hasFlow && Math.abs(await surface.meanOf(load)) <= NOTABLE_MEAN * size) return;
  const message = `Without a reaction, the source must have a mean of zero on the sphere, but has about ${mean.toPrecision(3)}.`;
  if (Math.abs(mean) > LARGEST_MEAN * size)
    throw new MeshfreeError('incompatible-data', message, { value: mean });
  task.warnings.push(`${message} That was taken away.`);
}

/** `mean` is the constant that had to be taken from the source. */
type Levelled = LinearResult & { mean?: number };

/** From the solver of an anchored matrix, one whose solutions sum to zero. */
async function withFreeLevel(
  solver: LinearSolver,
  count: number,
  task: Task,
): Promise<{ solve(...given: Parameters<LinearSolver['solve']>): Promise<Levelled> }> {
  const { x: unit } = await solver.solve(new Float64Array(count).fill(1), task);
  return {
    async solve(...given) {
      const { x, report } = await solver.solve(...given);
      const mean = x[0] / unit[0];
      const values = x.map((value, k) => value - mean * unit[k]);
      const level = compensatedSum(values) / count;
      return { x: values.map((value) => value - level), report, mean };
    },
  };
}

export async function solveOnSphere(
  problem: Problem,
  region: Sphere,
  options: SolveOptions,
): Promise<Solution> {
  checkKeys('the problem', problem, ['domain', 'equation', 'boundary']);
  checkKeys('an equation on a sphere', problem.equation, [...EQUATION_KEYS, 'source']);
  checkKeys('the options of solve on a sphere', options, [
    ...SURFACE_KEYS,
    'nodes',
    'seed',
    'solver',
    'checks',
    'partitions',
    'engine',
    ...TASK_KEYS,
  ]);
  if (problem.boundary !== undefined && problem.boundary?.length !== 0)
    throw invalid('On a sphere, boundary', 'left out', problem.boundary);
  const { source = 0, ...operator } = problem.equation as Equation;
  const [f, conductivity] = [
    checkedFunction('source', source, 3),
    new Conductivity(operator.diffusion ?? 0, 3, true),
  ];
  const settings = {
    ...checkSolverOptions('solver', options.solver ?? {}, []),
    partitions: checkPartitions(options.partitions),
  };
  const [method, task, nodesFor] = [
    checkSurfaceOptions(options as SurfaceOptions),
    new Task(options),
    nodeSource({ region, conditions: [] }, options),
  ];
  const checks = checkBoolean('checks', options.checks ?? true);
  const runtime = await resolveEngine(options.engine, task);
  const surface = await Surface.of(region, await nodesFor(task), method, runtime, task);
  const rowSizes = surface.sample((...point) => Number(conductivity.at(point)));
  const [matrix, load] = [surface.matrixOf(operator), surface.sample(f)];
  const isFloating =
    largestMagnitude(surface.sample(checkedFunction('reaction', operator.reaction ?? 0, 3))) === 0;
  const solver = new LinearSolver(
    { matrix: isFloating ? anchored(matrix) : matrix, positions: surface.tree, isOnSurface: true },
    settings,
    runtime,
  );
  try {
    const levelled = isFloating ? await withFreeLevel(solver, load.length, task) : undefined;
    const { x, report, mean = 0 }: Levelled = await (levelled ?? solver).solve(load, task);
    await checkBalance(surface, load, mean, operator.velocity !== undefined, task);
    const level = isFloating ? await surface.meanOf(x) : 0;
    const values = x.map((value) => value - level);
    if (checks) {
      const equations: CheckedEquations = {
        solver: levelled ?? solver,
        rowSizes,
        diagonal: 2 * region.ball.radius,
        placeOf: (row) => vectorAt(surface.tree.points, row),
      };
      await checkStability(equations, report.iterations, task);
      const missed = missedLoad(
        varyingOf(problem.equation as Equation, 3),
        values,
        region,
        surface.tree.points,
        surface.spacings,
      );
      const loaded = load.map((part, row) => part + (missed?.[row] ?? 0));
      const compareAt = async (degree: number): Promise<Comparison> => {
        const other = await surface.withSplines(degree, task);
        const defect = residualOf(other.matrixOf(operator), values, loaded).residual;
        const response = await equations.solver.solve(defect, task, COMPARISON);
        return { defect, largest: largestMagnitude(response.x) };
      };
      const order = surfaceOrder(method);
      await warnIfUnresolved(
        { equations, fields: [values], order, compareAt, remedy: 'Use more nodes.' },
        task,
      );
    }
    const [field] = await surface.fields([surface.inNodeOrder(values)], {
      ...report,
      stencils: surface.stencils.report,
      seconds: task.seconds,
    });
    return Object.assign(field, { flux: async () => 0, boundaryIntegral: async () => 0 });
  } finally {
    solver.close();
  }
}
