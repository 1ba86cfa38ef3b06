import { type Engine, resolveEngine } from '../backend/engine.js';
import { TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import { checkInteger, checkKeys, checkPositive, checkTolerance } from '../core/validate.js';
import type { Nodes } from '../geometry/nodes.js';
import type { SetupOptions } from '../pde/solveOptions.js';
import type { Context, Strategy } from './context.js';
import type { GreedyMethod, GreedyOptions } from './greedy/strategies.js';
import type { GlobalKernel } from './kernels.js';

interface SharedOptions extends TaskOptions {
  /** For the method's measure of the error, relative to the largest value. */
  tolerance?: number;
  /** A measure this small is accepted, however small the values are. */
  absoluteTolerance?: number;
  /** The budgets. The defaults are 4,000 and 30. */
  maxNodes?: number;
  maxIterations?: number;
  kernel?: GlobalKernel;
  /** Of the polynomials that join the kernels; −1 is none. The default is the least that the kernel needs. */
  degree?: number;
  /** A count, or the nodes themselves. A method that refines starts from them. */
  nodes?: number | Nodes;
  engine?: Engine;
}

export interface SubsamplingOptions extends SharedOptions {
  /** The default is 'boxes'. The other is for an interval. */
  form?: 'boxes' | 'midpoints';
  /** What the tolerance is for: the error that a residual causes (the default), the residual, or that times its box's area. */
  indicator?: 'error' | 'residual' | 'area';
  /** A centre goes if the indicator around it is below this share of the tolerance. The default is 0.001. */
  coarsening?: number;
}

export interface CollocationOptions extends SubsamplingOptions, GreedyOptions, Pick<SetupOptions, 'initial'> {
  /** The default is 'subsampling'. */
  method?:
    | 'subsampling'
    | 'two-stage'
    | 'kansa'
    | 'symmetric'
    | 'direct'
    | 'hermite'
    | 'compact'
    | GreedyMethod;
  /** With false, a solution is not compared with one by RBF-FD. */
  checks?: boolean;
  /** For 'two-stage'. The default is 'both'. */
  stages?: 'both' | 'first' | 'second';
  /** For 'two-stage': a threshold for the first stage's residuals themselves, in place of the tolerance. */
  leaveOneOut?: number;
  /** For 'hermite': the nodes of a stencil. */
  stencilSize?: number;
}

export interface CollocationRunOptions extends SubsamplingOptions, GreedyOptions {
  /** The default is 'rings' for a wave, and otherwise 'subsampling'. */
  method?: 'subsampling' | 'slabs' | 'rings' | 'hybrid';
  /** The default is 0. */
  startTime?: number;
  /** The longest step. */
  step?: number;
  /** For 'subsampling' and 'slabs': the time between two adaptations. By default it adapts too. */
  interval?: number;
  /** For 'rings'. The default is an eighth of the domain's least extent. */
  ringWidth?: number;
  /** For 'rings': whether the nodes of the first step are kept. */
  frozen?: boolean;
  /** For a wave by 'rings'. The default is 'second-order'. */
  scheme?: 'second-order' | 'first-order';
  /** For 'rings': the weight of the new time, from ½ to 1. The default is ½. */
  theta?: number;
}

export async function contextOf(
  name: string,
  options: SharedOptions,
  { keys, ...budget }: Omit<Strategy, 'run'>,
  more: string[],
): Promise<Context> {
  checkKeys(name, options, ['method', ...keys, ...more, 'maxNodes', 'engine', ...TASK_KEYS]);
  const {
    tolerance,
    absoluteTolerance,
    maxNodes = budget.maxNodes ?? 4000,
    maxIterations = budget.maxIterations ?? 30,
  } = options;
  const task = new Task(options);
  return {
    task,
    tolerance: tolerance === undefined ? undefined : checkTolerance(tolerance),
    absoluteTolerance:
      absoluteTolerance === undefined ? undefined : checkPositive('absoluteTolerance', absoluteTolerance),
    maxNodes: checkInteger('maxNodes', maxNodes, 1),
    maxIterations: checkInteger('maxIterations', maxIterations, 1),
    history: [],
    runtime: await resolveEngine(options.engine, task),
  };
}

export const ADAPTIVE_KEYS = ['tolerance', 'absoluteTolerance', 'maxIterations'];
