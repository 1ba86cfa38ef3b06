import { type Engine, resolveEngine } from '../backend/engine.js';
import { TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import { checkInteger, checkKeys, checkPositive, checkTolerance } from '../core/validate.js';
import type { Nodes } from '../geometry/nodes.js';
import type { SetupOptions } from '../pde/solveOptions.js';
import type { Context, Strategy } from './context.js';
import type { GREEDY_STRATEGIES, GREEDY_TIMED_STRATEGIES, GreedyOptions } from './greedy/strategies.js';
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

export interface CollocationOptions extends SharedOptions, GreedyOptions, Pick<SetupOptions, 'initial'> {
  method?: 'kansa' | 'symmetric' | 'direct' | keyof typeof GREEDY_STRATEGIES;
}

export interface CollocationRunOptions extends SharedOptions, GreedyOptions {
  method?: keyof typeof GREEDY_TIMED_STRATEGIES;
  startTime?: number;
  step?: number;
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
  return {
    task: new Task(options),
    tolerance: tolerance === undefined ? undefined : checkTolerance(tolerance),
    absoluteTolerance:
      absoluteTolerance === undefined ? undefined : checkPositive('absoluteTolerance', absoluteTolerance),
    maxNodes: checkInteger('maxNodes', maxNodes, 1),
    maxIterations: checkInteger('maxIterations', maxIterations, 1),
    history: [],
    runtime: await resolveEngine(options.engine),
  };
}

export const ADAPTIVE_KEYS = ['tolerance', 'absoluteTolerance', 'maxIterations'];
