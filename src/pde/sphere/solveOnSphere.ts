// A linear, steady equation on a sphere.
import { resolveEngine } from '../../backend/engine.js';
import { largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { checkedFunction } from '../../core/sample.js';
import { TASK_KEYS, Task } from '../../core/task.js';
import { checkKeys, invalid } from '../../core/validate.js';
import type { Sphere } from '../../geometry/sphere.js';
import { LinearSolver } from '../../linalg/linearSolver.js';
import { checkPartitions } from '../../linalg/partitions.js';
import { checkSolverOptions } from '../../linalg/solverOptions.js';
import { Conductivity } from '../conductivity.js';
import type { Equation, Problem } from '../model.js';
import { EQUATION_KEYS } from '../operator.js';
import { nodeSource } from '../setUp.js';
import type { Solution } from '../solution.js';
import type { SolveOptions } from '../solveOptions.js';
import { anchored } from './anchored.js';
import { Surface } from './surface.js';
import { checkSurfaceOptions, SURFACE_KEYS, type SurfaceOptions } from './surfaceStencils.js';

/** Of the largest source: a smaller mean is the nodes' own error. */
const LARGEST_MEAN = 1e-3;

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
  const runtime = await resolveEngine(options.engine, task);
  const surface = await Surface.of(region, await nodesFor(task), method, runtime, task);
  surface.sample((...point) => Number(conductivity.at(point)));
  const [matrix, load] = [surface.matrixOf(operator), surface.sample(f)];
  const isFloating =
    largestMagnitude(surface.sample(checkedFunction('reaction', operator.reaction ?? 0, 3))) === 0;
  const solver = new LinearSolver(
    { matrix: isFloating ? anchored(matrix) : matrix, positions: surface.tree },
    settings,
    runtime,
  );
  try {
    const { x, report } = await solver.solve(load, task);
    let values = x;
    if (isFloating) {
      const { x: unit } = await solver.solve(
        load.map(() => 1),
        task,
      );
      const mean = x[0] / unit[0];
      if (Math.abs(mean) > LARGEST_MEAN * largestMagnitude(load))
        throw new MeshfreeError(
          'incompatible-data',
          `Without a reaction, the source must have a mean of zero on the sphere, but has about ${mean.toPrecision(3)}.`,
          { value: mean },
        );
      values = await surface.withZeroMean(x.map((value, k) => value - mean * unit[k]));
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
