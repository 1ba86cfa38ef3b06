// The bound of any nodal discretisation, and the data for which it is nearly attained.
import { type Engine, resolveEngine } from '../backend/engine.js';
import { largestDifference, largestMagnitude } from '../core/arrays.js';
import { TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import { checkBoolean, checkKeys, invalid } from '../core/validate.js';
import { checkSolverOptions, type SolverOptions } from '../linalg/solverOptions.js';
import { multiply } from '../linalg/sparseAlgebra.js';
import { atOnce } from './arithmetic.js';
import { BOUND_KEYS, type BoundOptions, boundFrom, checkBoundOptions, type ErrorBound } from './bound.js';
import { consistencyOf, stencilAt } from './consistency.js';
import { valuesAt } from './functional.js';
import { checkSystem, type NodalSystem, reduce } from './nodalSystem.js';
import { Inverse } from './stabilityConstant.js';
import { worstError } from './worstError.js';

export interface SystemOptions extends BoundOptions, TaskOptions {
  /** Takes the nodes whose values are given out of the system. The default is true, unless it is overdetermined. */
  reduce?: boolean;
  /**
   * K: the solver leaves at most K times the residual of the true values. The default is 0 for a square system, 1 for
   * an overdetermined one, and 2 for a worst case.
   */
  solverFactor?: number;
  solver?: SolverOptions;
  engine?: Engine;
}

export interface SystemBound extends ErrorBound {
  solverFactor: number;
}

export interface WorstCase {
  bound: SystemBound;
  /** The row with the largest error. The true solution is its extremal function, of norm 1. */
  row: number;
  /** That function at each node, and each row's functional of it. */
  exact: Float64Array;
  data: Float64Array;
  /** Values whose residual is at most `solverFactor` times that of `exact`, and their largest error. */
  approximate: Float64Array;
  error: number;
}

async function analyse(name: string, given: NodalSystem, options: SystemOptions, usualFactor?: number) {
  checkKeys(`the options of ${name}`, options, [
    ...BOUND_KEYS,
    'reduce',
    'solverFactor',
    'solver',
    'engine',
    ...TASK_KEYS,
  ]);
  const [task, { space: wanted, norm, exact }, system] = [
    new Task(options),
    checkBoundOptions(options),
    checkSystem(given),
  ];
  const isOverdetermined = system.matrix.rows > system.matrix.columns;
  const { solverFactor = usualFactor ?? Number(isOverdetermined) } = options;
  if (!(Number.isFinite(solverFactor) && solverFactor >= 0))
    throw invalid('solverFactor', 'a number of at least 0', solverFactor);
  const dropsGiven = checkBoolean('reduce', options.reduce ?? !isOverdetermined);
  const settings = checkSolverOptions('solver', options.solver ?? {}, []);
  const runtime = await resolveEngine(options.engine, task);
  const { consistency, space, hasRules } = await consistencyOf(system, wanted, task);
  const { matrix, unknowns } = reduce(system, consistency, dropsGiven);
  if (matrix.rows < matrix.columns)
    throw invalid(
      'The number of equations',
      `at least that of the unknown values, ${matrix.columns}`,
      matrix.rows,
    );
  const inverse = Inverse.of(matrix, settings, runtime, task);
  try {
    const stability = await inverse.norm(norm, exact);
    const found = boundFrom(stability, consistency, norm, space.described);
    const bound = {
      ...found,
      value: (1 + solverFactor) * found.value,
      isEstimate: found.isEstimate || hasRules,
      solverFactor,
    };
    const worstValues =
      usualFactor === undefined ? undefined : await inverse.apply(stability.signs as Float64Array);
    return { bound, system, space, task, matrix, unknowns, worstValues };
  } finally {
    inverse.solver.close();
  }
}

/** Grades a discretisation without solving it. */
export async function systemBound(system: NodalSystem, options: SystemOptions = {}): Promise<SystemBound> {
  return (await analyse('systemBound', system, options)).bound;
}

/** A solution and admissible values for it, whose error is at least (K − 1) / (K + 1) of the bound if the system is square. */
export async function worstCase(
  given: NodalSystem,
  options: Omit<SystemOptions, 'norm'> = {},
): Promise<WorstCase> {
  const { norm, solverFactor }: SystemOptions = options ?? {};
  if (norm !== undefined && norm !== 'max') throw invalid('For a worst case, norm', 'left out', norm);
  if (solverFactor !== undefined && !(solverFactor > 1))
    throw invalid('For a worst case, solverFactor', 'above 1', solverFactor);
  const { bound, system, space, task, matrix, unknowns, worstValues } = await analyse(
    'worstCase',
    given,
    options,
    2,
  );
  const row = bound.consistency.indexOf(bound.consistencyNorm);
  const { onExtremal } = atOnce(worstError(system.functionalAt(row), stencilAt(system, row), space));
  const nodes = valuesAt(system.points, system.dimension);
  const [exact, data] = [new Float64Array(nodes.length), new Float64Array(system.count)];
  await task.stage('worst case', 'cpu', async () => {
    const count = Math.max(exact.length, data.length);
    for (let k = 0; k < count; k++) {
      if (k < exact.length) exact[k] = onExtremal([nodes[k]]);
      if (k < data.length) data[k] = onExtremal(system.functionalAt(k).atoms);
      await task.checkpoint(k / count);
    }
  });
  const direction = worstValues as Float64Array;
  const step =
    ((bound.solverFactor - 1) * bound.consistencyNorm) / largestMagnitude(multiply(matrix, direction));
  const approximate = exact.slice();
  for (const [k, node] of unknowns.entries()) approximate[node] += step * direction[k];
  return { bound, row, exact, data, approximate, error: largestDifference(approximate, exact) };
}
