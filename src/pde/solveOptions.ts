import type { Engine } from '../backend/engine.js';
import {
  type Coefficient,
  checkedFunction,
  checkedVector,
  type PointFunction,
  type VectorCoefficient,
} from '../core/sample.js';
import { TASK_KEYS, type TaskOptions } from '../core/task.js';
import { checkBoolean, checkInteger, checkKeys, checkTolerance, invalid } from '../core/validate.js';
import type { Field } from '../field/field.js';
import { PatchField } from '../field/patchField.js';
import type { Nodes } from '../geometry/nodes.js';
import { checkPartitions, type PartitionOptions } from '../linalg/partitions.js';
import { checkSolverOptions, type SolverOptions } from '../linalg/solverOptions.js';
import {
  atDegree,
  checkStencilOptions,
  STENCIL_KEYS,
  type StencilOptions,
  type WeightFamily,
  withWeightOptions,
} from '../rbf/stencilOptions.js';
import type { Model } from './model.js';
import type { SurfaceOptions } from './sphere/surfaceStencils.js';
import type { Bounder, Setup, WeakForm } from './system.js';

export interface SetupOptions extends StencilOptions, TaskOptions {
  /** A total count, or the nodes themselves. The default is 4,000 in 2D and 10,000 in 3D. */
  nodes?: number | Nodes;
  /** A family from meshfree-gpu/analysis, or on a sphere one of its own choices. */
  weights?: WeightFamily | SurfaceOptions['weights'];
  /** Up to this many neighbouring nodes, at most 8, take the same stencil, which is faster. The default is 1. */
  share?: number;
  /** The default is RBF-FD, but 'galerkin' for most linear solids in 3D. `dmlpg5()` from meshfree-gpu/analysis is another. */
  method?: WeakForm | 'rbf-fd' | 'galerkin';
  /** For generated nodes. */
  seed?: number;
  /** The linear solver's settings. With `preconditionerDegree`, its preconditioner is built from smaller stencils. */
  solver?: SolverOptions & { preconditionerDegree?: number };
  /** The first guess for Newton's method. The default spreads the given boundary values smoothly. */
  initial?: Coefficient | Field | VectorCoefficient | readonly (Coefficient | Field)[];
  /** `tolerance` is for the last correction, relative to the solution. The defaults are 1e-10 and 50. */
  newton?: { tolerance?: number; maxSteps?: number };
  /** With false, a failure of Newton's method is thrown at once, and no steps in pseudo-time are tried. */
  pseudoTime?: boolean;
  /** With false, the tests for a singular system and for too few nodes are left out. */
  checks?: boolean;
  /** Splits the linear solves over several devices or workers. */
  partitions?: PartitionOptions;
  engine?: Engine;
}

export interface SolveOptions extends SetupOptions {
  /** Refines until the estimated error, relative to the largest value, is below this. `nodes` is then the start. */
  tolerance?: number;
  /** The budget for that. The default is 200,000. */
  maxNodes?: number;
  /** Adds an estimate of ‖A⁻¹‖∞ to the report, which takes a few more linear solves. */
  inverseNorm?: boolean;
  /** `errorBound()` from meshfree-gpu/analysis: adds a bound of the error to the report. */
  bound?: Bounder;
}

const SETUP_KEYS = [
  'nodes',
  'seed',
  ...STENCIL_KEYS,
  'weights',
  'share',
  'method',
  'solver',
  'initial',
  'newton',
  'pseudoTime',
  'checks',
  'partitions',
  'engine',
  ...TASK_KEYS,
];

const FOR_STENCILS_ALONE = [
  ...STENCIL_KEYS.filter((key) => key !== 'degree'),
  'weights',
  'share',
  'solver',
  'partitions',
  'inverseNorm',
];

export function checkNewton({ newton = {} }: Pick<SetupOptions, 'newton'>): Setup['newton'] {
  checkKeys('newton', newton, ['tolerance', 'maxSteps']);
  return {
    tolerance: newton.tolerance === undefined ? undefined : checkTolerance(newton.tolerance),
    maxSteps: checkInteger('newton.maxSteps', newton.maxSteps ?? 50, 1),
  };
}

export function checkInitial(
  initial: unknown,
  { unknowns, region: { dimension } }: Pick<Model, 'unknowns' | 'region'>,
): PointFunction<ArrayLike<number>> {
  const plain = (guess: unknown): unknown => (guess instanceof PatchField ? guess.at.bind(guess) : guess);
  if (unknowns !== undefined)
    return checkedVector(
      'initial',
      Array.isArray(initial) ? initial.map(plain) : initial,
      unknowns,
      dimension,
    );
  const guess = checkedFunction('initial', plain(initial), dimension);
  return (x, y, z) => [guess(x, y, z)];
}

function checkWeakForm(options: SetupOptions): WeakForm | undefined {
  const { method } = options;
  if (method === undefined || method === 'rbf-fd' || method === 'galerkin') return undefined;
  if (typeof method?.on !== 'function')
    throw invalid(
      'method',
      "'rbf-fd', 'galerkin' or the result of dmlpg5() from meshfree-gpu/analysis",
      method,
    );
  const other = (['kernel', 'weights', 'share'] as const).find((key) => options[key] !== undefined);
  if (other) throw invalid(`With a method, ${other}`, 'left out', options[other]);
  return method;
}

export function checkBounder({ bound, method, tolerance }: SolveOptions): Bounder | undefined {
  if (bound === undefined) return undefined;
  if (typeof bound?.boundOf !== 'function')
    throw invalid('bound', 'the result of errorBound() from meshfree-gpu/analysis', bound);
  if (method !== undefined && method !== 'rbf-fd')
    throw invalid('With a bound, which is for equations at the nodes, method', 'left out', method);
  if (bound.tolerance !== undefined && tolerance !== undefined)
    throw invalid('With a tolerance for the bound, tolerance', 'left out', tolerance);
  return bound;
}

export function checkSetup(
  name: string,
  options: SetupOptions,
  otherKeys: string[],
  model: Model,
): Omit<Setup, 'runtime'> {
  checkKeys(`the options of ${name}`, options, [...SETUP_KEYS, ...otherKeys]);
  const { solver = {}, initial } = options;
  const method = withWeightOptions(checkStencilOptions(options, model.region.dimension), options);
  const settings = checkSolverOptions('solver', solver, ['preconditionerDegree']);
  const degree =
    solver.preconditionerDegree === undefined
      ? undefined
      : checkInteger('preconditionerDegree', solver.preconditionerDegree, 2, 10);
  return {
    method,
    preconditionerMethod: degree === undefined ? undefined : atDegree(method, degree, 'robust'),
    solver: { ...settings, partitions: checkPartitions(options.partitions) },
    newton: checkNewton(options),
    pseudoTime: checkBoolean('pseudoTime', options.pseudoTime ?? true),
    initial: initial === undefined ? undefined : checkInitial(initial, model),
    checks: checkBoolean('checks', options.checks ?? true),
    weakForm: checkWeakForm(options),
    solids: {
      method: typeof options.method === 'string' ? options.method : undefined,
      stencilOption: FOR_STENCILS_ALONE.find((key) => (options as Record<string, unknown>)[key]),
    },
  };
}
