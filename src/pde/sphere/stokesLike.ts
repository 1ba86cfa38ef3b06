// −η·Δu + ∇p = f and ∇·u = 0 with the sphere's own gradient and Laplacian. It is not Stokes flow on a surface: the
// scalar Laplacian acts on each Cartesian component, and nothing keeps u tangent. See Bollig's thesis, appendix G.
import { type Engine, resolveEngine } from '../../backend/engine.js';
import { largestMagnitude, norm } from '../../core/arrays.js';
import { checkedVector, type VectorCoefficient } from '../../core/sample.js';
import { TASK_KEYS, Task, type TaskOptions } from '../../core/task.js';
import { checkBoolean, checkKeys, checkPositive, copyFinite, invalid } from '../../core/validate.js';
import type { Field } from '../../field/field.js';
import { asRegion, type Domain } from '../../geometry/domain.js';
import type { Nodes } from '../../geometry/nodes.js';
import { Sphere } from '../../geometry/sphere.js';
import { vectorAt } from '../../geometry/vector.js';
import { LinearSolver, type SolverReport } from '../../linalg/linearSolver.js';
import { checkSolverOptions, type SolverOptions } from '../../linalg/solverOptions.js';
import { residualOf } from '../../linalg/sparse.js';
import { multiply } from '../../linalg/sparseAlgebra.js';
import { COMPARISON, type Comparison, warnIfUnresolved } from '../resolution.js';
import { nodeSource } from '../setUp.js';
import { blockPreconditioner, blocksOf, borderedMatrix } from './stokesSystem.js';
import { Surface } from './surface.js';
import {
  checkSurfaceOptions,
  SURFACE_KEYS,
  type SurfaceMethod,
  type SurfaceOptions,
  surfaceOrder,
} from './surfaceStencils.js';

export interface StokesLikeProblem {
  domain: Domain;
  /** The default is 1. */
  viscosity?: number;
  force: VectorCoefficient;
  /** Of the three components and the pressure, over the nodes. The default is zeros. */
  means?: ArrayLike<number>;
}

export interface StokesLikeOptions extends SurfaceOptions, TaskOptions {
  nodes?: number | Nodes;
  seed?: number;
  /** The defaults are 1e-8, 5,000 and 250. */
  solver?: Pick<SolverOptions, 'tolerance' | 'maxIterations' | 'restart'>;
  /** With false, rough pressures are not damped, as in Bollig's thesis. That is far slower, and less accurate. */
  pressureFilter?: boolean;
  /** With false, the velocity is not compared with that of other stencils. */
  checks?: boolean;
  engine?: Engine;
}

type NodalField = Field & { nodes: Nodes; values: Float64Array };

export interface StokesLikeSolution {
  nodes: Nodes;
  velocity: NodalField[];
  pressure: NodalField;
  /** The constant that each of the four equations is left with. They vanish for a force that has a solution. */
  multipliers: number[];
  report: SolverReport;
}

/** Of the largest force. */
const NOTABLE_MULTIPLIER = 1e-3;
/** Pure noise reaches about 0.3. */
const NOTABLE_NOISE = 0.01;

/** Where the pressure balances most of the force, a small error of its gradient drives a large false flow. */
function checkVelocity(
  surface: Surface,
  method: SurfaceMethod,
  isFiltered: boolean,
  solver: LinearSolver,
  rhs: Float64Array,
  x: Float64Array,
  task: Task,
): Promise<void> {
  const { count, points } = surface.tree;
  const compareAt = async (degree: number): Promise<Comparison> => {
    const other = borderedMatrix(await blocksOf(await surface.withSplines(degree, task), isFiltered, task));
    const defect = residualOf(other, x, rhs).residual;
    const response = await solver.solve(defect, task, { ...COMPARISON, trialIterations: 500 });
    return { defect, largest: largestMagnitude(response.x, 0, 3 * count) };
  };
  return warnIfUnresolved(
    {
      equations: { rowSizes: rhs.map(() => 1), placeOf: (row) => vectorAt(points, row % count) },
      fields: [0, 1, 2].map((axis) => x.subarray(axis * count, (axis + 1) * count)),
      order: surfaceOrder(method),
      compareAt,
      remedy: 'Use more nodes, or leave out of the force what a known pressure balances.',
    },
    task,
  );
}

/** A coupled system on a sphere that resembles Stokes flow, but applies the scalar Laplacian to each component. */
export async function solveStokesLike(
  problem: StokesLikeProblem,
  options: StokesLikeOptions = {},
): Promise<StokesLikeSolution> {
  checkKeys('the problem', problem, ['domain', 'viscosity', 'force', 'means']);
  checkKeys('the options of solveStokesLike', options, [
    ...SURFACE_KEYS,
    'nodes',
    'seed',
    'solver',
    'pressureFilter',
    'checks',
    'engine',
    ...TASK_KEYS,
  ]);
  checkKeys('solver', options.solver ?? {}, ['tolerance', 'maxIterations', 'restart']);
  const region = asRegion(problem.domain);
  if (!(region instanceof Sphere)) throw invalid('domain', 'a sphere()', problem.domain);
  const [viscosity, force] = [
    checkPositive('viscosity', problem.viscosity ?? 1),
    checkedVector('force', problem.force, 3, 3),
  ];
  const means = copyFinite('means', problem.means ?? [0, 0, 0, 0]);
  if (means.length !== 4) throw invalid('means', 'four numbers', problem.means);
  const { tolerance = 1e-8, maxIterations = 5000, restart = 250 } = options.solver ?? {};
  const settings = checkSolverOptions('solver', { method: 'gmres', tolerance, maxIterations, restart }, []);
  const [method, task, nodesFor] = [
    checkSurfaceOptions(options),
    new Task(options),
    nodeSource({ region, conditions: [] }, options),
  ];
  const checks = checkBoolean('checks', options.checks ?? true);
  const isFiltered = checkBoolean('pressureFilter', options.pressureFilter ?? true);
  const runtime = await resolveEngine(options.engine, task);
  const surface = await Surface.of(region, await nodesFor(task), method, runtime, task);

  const [{ count }, { radius }] = [surface.tree, region.ball];
  const blocks = await blocksOf(surface, isFiltered, task);
  const units = [...blocks.gradient.map(() => radius ** 2 / viscosity), radius];
  const rhs = new Float64Array(4 * count + 4);
  surface.sampleVector(force).forEach((component, axis) => {
    rhs.set(component, axis * count);
  });
  const largestForce = largestMagnitude(rhs);
  rhs.set(
    means.map((mean, field) => mean / units[field]),
    4 * count,
  );
  const custom = await blockPreconditioner(blocks, surface, runtime, task);
  const solver = new LinearSolver(
    { matrix: borderedMatrix(blocks) },
    { ...settings, preconditioner: 'custom', custom },
    runtime,
  );
  const { x, report } = await solver
    .solve(rhs, task)
    .then(async (result) => {
      // A velocity within the solver's tolerance is zero, and has nothing to resolve.
      if (checks && largestMagnitude(result.x, 0, 3 * count) > tolerance * largestForce)
        await checkVelocity(surface, method, isFiltered, solver, rhs, result.x, task);
      return result;
    })
    .finally(() => solver.close());

  const multipliers = Array.from(x.subarray(4 * count), (value, field) =>
    field < 3 ? value : (value * radius) / viscosity,
  );
  if (largestMagnitude(x, 4 * count) > NOTABLE_MULTIPLIER * largestForce)
    task.warnings.push(
      'The equations hold only up to the constants in multipliers: the force has a net push or a net outward part, or the nodes are too few.',
    );
  // The error of the viscous term collects in the pressure.
  const pressures = x.subarray(3 * count, 4 * count);
  const noise = norm(multiply(await surface.stencils.filter(task), pressures));
  if (noise > Math.max(NOTABLE_NOISE * norm(pressures), tolerance * largestForce * Math.sqrt(count)))
    task.warnings.push(
      'The pressure is largely noise from node to node, though the velocity may be good. Use more nodes or a larger stencilSize.',
    );
  const columns = units.map((unit, field) =>
    surface.inNodeOrder(x.subarray(field * count, (field + 1) * count).map((value) => unit * value)),
  );
  const [u, v, w, pressure] = await surface.fields(columns, report);
  return { nodes: pressure.nodes, velocity: [u, v, w], pressure, multipliers, report };
}
