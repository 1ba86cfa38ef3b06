import type { Precision } from '../backend/backend.js';
import { type Engine, type Runtime, resolveEngine } from '../backend/engine.js';
import { product } from '../core/arrays.js';
import { checkLimit, LIMITS } from '../core/limits.js';
import { type BackendName, type StageReport, TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import { checkKeys, copyNumbers, countPoints, invalid } from '../core/validate.js';
import type { Domain, Region } from '../geometry/domain.js';
import { evaluateGrid } from './evaluateGrid.js';
import { evaluateOne, evaluatePoints } from './evaluatePoints.js';
import type { Patchwork } from './patchwork.js';

/** What every way of making a field reports. */
export interface FieldReport {
  converged: boolean;
  /** Of the main stage. `stages` has them all. */
  backend: BackendName;
  precision: Precision;
  stages: StageReport[];
  /** Reasons to doubt the result, in words. */
  warnings: string[];
  seconds: number;
}

export interface EvaluateOptions extends TaskOptions {
  /** The default is the engine that made the field. */
  engine?: Engine;
}

/** A function on a domain. It is NaN outside. */
export interface Field<Report extends FieldReport = FieldReport> {
  readonly dimension: number;
  readonly domain: Domain;
  readonly report: Report;
  /** One value, at once, on the CPU. */
  at(x: number, y?: number, z?: number): number;
  /** At interleaved points. */
  evaluate(points: ArrayLike<number>, options?: EvaluateOptions): Promise<Float64Array>;
  /** On the product of one array of coordinates an axis, first axis fastest. */
  evaluateGrid(axes: readonly ArrayLike<number>[], options?: EvaluateOptions): Promise<Float64Array>;
}

export class PatchField<Report extends FieldReport> implements Field<Report> {
  readonly dimension: number;
  readonly #runtime: Runtime;
  readonly #makePatchwork: () => Patchwork;
  #patchwork: Patchwork | undefined;

  /** `makePatchwork` is called on first use. */
  constructor(
    readonly domain: Region,
    readonly report: Report,
    runtime: Runtime,
    makePatchwork: () => Patchwork,
  ) {
    this.dimension = domain.dimension;
    this.#runtime = runtime;
    this.#makePatchwork = makePatchwork;
  }

  get patchwork(): Patchwork {
    this.#patchwork ??= this.#makePatchwork();
    return this.#patchwork;
  }

  at(...coordinates: (number | undefined)[]): number {
    const point = coordinates.filter((x) => x !== undefined);
    if (point.length !== this.dimension || point.some((x) => typeof x !== 'number')) {
      throw invalid(
        'The arguments of at()',
        `${this.dimension} numbers, one for each dimension`,
        coordinates,
      );
    }
    return evaluateOne(this.domain, this.patchwork, Float64Array.from(point), this.#runtime);
  }

  async evaluate(points: ArrayLike<number>, options: EvaluateOptions = {}): Promise<Float64Array> {
    const copy = copyNumbers('points', points);
    countPoints('points', copy, this.dimension);
    return this.#run(options, (runtime, task) =>
      evaluatePoints(this.domain, this.patchwork, copy, runtime, task),
    );
  }

  async evaluateGrid(
    axes: readonly ArrayLike<number>[],
    options: EvaluateOptions = {},
  ): Promise<Float64Array> {
    if (!Array.isArray(axes) || axes.length !== this.dimension)
      throw invalid('axes', `${this.dimension} arrays of coordinates`, axes);
    const copies = axes.map((axis, index) => copyNumbers(`axes[${index}]`, axis));
    checkLimit('grid points', product(copies.map(({ length }) => length)), LIMITS.gridPoints);
    return this.#run(options, (runtime, task) =>
      evaluateGrid(this.domain, this.patchwork, copies, runtime, task),
    );
  }

  async #run<T>(options: EvaluateOptions, work: (runtime: Runtime, task: Task) => Promise<T>): Promise<T> {
    checkKeys('the options', options, ['engine', ...TASK_KEYS]);
    const task = new Task(options);
    const runtime = await resolveEngine(options.engine ?? this.#runtime);
    return task.stage('evaluation', runtime.info.backend, () => work(runtime, task));
  }
}
