// What every strategy is given, and what it returns.
import type { Runtime } from '../backend/engine.js';
import { MeshfreeError } from '../core/errors.js';
import { formatCount } from '../core/format.js';
import type { Task } from '../core/task.js';
import type { Form } from '../field/form.js';
import type { Vector3 } from '../geometry/domain.js';
import type { TimedLaws } from '../pde/pointwise/timedLaws.js';
import type { CollocationOptions, CollocationRunOptions } from './options.js';
import type { Expansion } from './space.js';
import type { Target } from './target.js';

export type StopReason = 'tolerance' | 'fixed' | 'stalled' | 'conditioning' | 'maxNodes' | 'maxIterations';

export interface CollocationStep {
  /** Interleaved. */
  centres: Float64Array;
  /** The largest of the method's own measure of the error. */
  indicator: number;
  /** An estimate, with the rows scaled alike. NaN if the method has none. */
  condition: number;
  /** In a run. */
  time?: number;
}

export interface Context {
  runtime: Runtime;
  task: Task;
  /** Relative to the largest value, and absolute. Each is undefined unless the user gave it. */
  tolerance: number | undefined;
  absoluteTolerance: number | undefined;
  maxNodes: number;
  maxIterations: number;
  history: CollocationStep[];
}

export interface Outcome {
  /** A sum of these, or else a form of its own. */
  expansions: Expansion[];
  form?: Form;
  centres: Vector3[];
  /** Where the rows hold. */
  sites: number;
  stop: StopReason;
  /** Figures of the method's own, which join the report. */
  details?: Record<string, number>;
}

export interface Strategy {
  /** Its options, besides those that all methods take. */
  keys: readonly string[];
  /** Its default budget, if that is not the usual one. */
  maxNodes?: number;
  maxIterations?: number;
  run(target: Target, options: CollocationOptions, context: Context): Promise<Outcome>;
}

/** A run in time. It adds a step to the history whenever it changes its centres. */
export interface Marcher {
  readonly time: number;
  readonly steps: number;
  /** If it throws, it is whole at `time`. `context.task` is that of the call. */
  advanceTo(time: number, checkpoint: (reached: number) => Promise<void>): Promise<void>;
  outcome(): Promise<Outcome>;
}

export interface TimedStrategy extends Omit<Strategy, 'run'> {
  /** The laws' clock shows the time of the start. */
  start(laws: TimedLaws, options: CollocationRunOptions, context: Context): Promise<Marcher>;
}

/** The error that is accepted, for values of some size. */
export const allowedError = ({ tolerance, absoluteTolerance }: Context, size: number, usual = 1e-5): number =>
  Math.max(absoluteTolerance ?? 0, (tolerance ?? (absoluteTolerance === undefined ? usual : 0)) * size);

/** Of one WebAssembly allocation. */
const MOST_ENTRIES = 1.3e8;

export function checkDenseSize(rows: number, columns: number): void {
  if (rows * columns <= MOST_ENTRIES) return;
  throw new MeshfreeError(
    'limit-exceeded',
    `A dense matrix of ${formatCount(rows)} × ${formatCount(columns)} takes ${((8 * rows * columns) / 2 ** 30).toPrecision(2)} GiB, and the limit is 1. For so many nodes, use solve or interpolate, which are sparse.`,
    { value: [rows, columns] },
  );
}
