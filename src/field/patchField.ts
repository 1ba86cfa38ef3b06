// A field's methods check their arguments and hand over to the module that does the work.
import { type Engine, resolveEngine } from '../backend/engine.js';
import { MeshfreeError } from '../core/errors.js';
import { gridSize } from '../core/grids.js';
import { checkLimit } from '../core/limits.js';
import { TASK_KEYS, Task } from '../core/task.js';
import { checkInteger, checkKeys, copyFinite, copyNumbers, countPoints, invalid } from '../core/validate.js';
import { Box, checkPoint } from '../geometry/box.js';
import type { Bounds, Region } from '../geometry/domain.js';
import { isSameRegion } from '../geometry/isSameRegion.js';
import type { Derived } from './arithmetic.js';
import { RESOLUTION_KEYS } from './buildChebyshev.js';
import { type Subject, treesOf } from './cells.js';

import type { DeviceField, DeviceFieldOptions } from './device/deviceField.js';
import { differentiationMatrices } from './differentiationMatrices.js';
import { encodeField } from './encodeField.js';
import { formAt } from './evaluateNow.js';
import { PointSet } from './evaluatePoints.js';
import type {
  ApproximateOptions,
  Contour,
  DifferentiationMatrices,
  EvaluateOptions,
  Extremum,
  Field,
  FieldReport,
  Plan,
} from './field.js';
import { constant, type Form, isPolynomial, type Operator, sumOf } from './form.js';
import { differentiateOn } from './surfaceDerivative.js';
import { overlay } from './tree.js';

export interface FieldParts {
  region: Region;
  /** A function is called on first use. */
  form: Form | (() => Form);
  engine: Engine | undefined;
  /** What fields derived from this one are resolved to. */
  tolerance?: number;
}

const HIGHEST_ORDER = 32;

const calculus = (): Promise<typeof import('./calculus.js')> => import('./calculus.js');

export class PatchField<Report extends FieldReport = FieldReport> implements Field<Report> {
  readonly dimension: number;
  readonly domain: Region;
  readonly #parts: FieldParts;

  constructor(
    parts: FieldParts,
    readonly report: Report,
  ) {
    this.domain = parts.region;
    this.dimension = parts.region.dimension;
    this.#parts = { ...parts };
  }

  static from(name: string, field: unknown): PatchField {
    if (field instanceof PatchField) return field;
    throw invalid(name, 'a field', field);
  }

  get form(): Form {
    if (typeof this.#parts.form === 'function') this.#parts.form = this.#parts.form();
    return this.#parts.form;
  }

  /** Another field with this one's engine and tolerance. It inherits any doubt about this one. */
  derive(form: FieldParts['form'], region = this.domain): PatchField {
    const { converged, backend, precision, warnings } = this.report;
    return new PatchField(
      { ...this.#parts, region, form },
      { converged, backend, precision, warnings: [...warnings], stages: [], seconds: 0 },
    );
  }

  /** Runs one stage of work on the field. `keys` are the options that it takes besides the usual ones. */
  async run<T>(
    stage: string,
    options: EvaluateOptions,
    keys: readonly string[],
    work: (subject: Subject) => Promise<T>,
  ): Promise<T> {
    checkKeys('the options', options, [...keys, 'engine', ...TASK_KEYS]);
    const task = new Task(options);
    const runtime = await resolveEngine(options.engine ?? this.#parts.engine, task);
    return task.stage(stage, runtime.info.backend, () =>
      work({ region: this.domain, form: this.form, runtime, task }),
    );
  }

  #requireDimension(method: string, dimension: number): void {
    if (this.dimension !== dimension)
      throw new MeshfreeError(
        'unsupported',
        `${method}() is for ${dimension}D fields; this one is ${this.dimension}D.`,
        { value: this.dimension },
      );
  }

  #sibling(name: string, field: unknown): PatchField {
    const other = PatchField.from(name, field);
    if (isSameRegion(this.domain, other.domain)) return other;
    throw new MeshfreeError(
      'invalid-argument',
      'The two fields have different domains. Make one again on the domain of the other, with approximate().',
      { value: other.domain },
    );
  }

  #copyPoints(points: ArrayLike<number>): Float64Array {
    const copy = copyNumbers('points', points);
    countPoints('points', copy, this.dimension);
    return copy;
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
    return formAt(this.domain, this.form, point);
  }

  async evaluate(points: ArrayLike<number>, options: EvaluateOptions = {}): Promise<Float64Array> {
    const copy = this.#copyPoints(points);
    return this.run('evaluation', options, [], async ({ region, form, runtime, task }) =>
      (await PointSet.of(region, copy, false, task)).evaluate(form, runtime, task),
    );
  }

  async evaluateGrid(
    axes: readonly ArrayLike<number>[],
    options: EvaluateOptions = {},
  ): Promise<Float64Array> {
    if (!Array.isArray(axes) || axes.length !== this.dimension)
      throw invalid('axes', `${this.dimension} arrays of coordinates`, axes);
    const copies = axes.map((axis, index) => copyNumbers(`axes[${index}]`, axis));
    checkLimit('grid points', gridSize(copies), 'gridPoints');
    return this.run('evaluation', options, [], async ({ region, form, runtime, task }) =>
      (await import('./evaluateGrid.js')).evaluateGrid(region, form, copies, runtime, task),
    );
  }

  async plan(points: ArrayLike<number>, options: EvaluateOptions = {}): Promise<Plan> {
    const copy = this.#copyPoints(points);
    return this.run('plan', options, [], async ({ region, form, runtime: planned, task }) => {
      const set = await PointSet.of(region, copy, true, task);
      await set.prepare(form, planned, task);
      return {
        evaluate: async (field = this, later = {}) =>
          this.#sibling('field', field).run('evaluation', { engine: planned, ...later }, [], (subject) =>
            set.evaluate(subject.form, subject.runtime, subject.task),
          ),
      };
    });
  }

  zones(): Bounds[] {
    const trees = treesOf(this.form);
    const zones = trees.length > 0 ? overlay(trees).filled.map((leaf) => leaf.zone) : [this.domain];
    return zones.map(({ lower, upper }) => ({ lower: [...lower], upper: [...upper] }));
  }

  derivative(orders: ArrayLike<number>): Field {
    if (orders?.length !== this.dimension)
      throw invalid('orders', `an array of ${this.dimension} orders, one for each axis`, orders);
    const axes = Array.from(orders).flatMap((order, axis) =>
      Array<number>(checkInteger(`orders[${axis}]`, order, 0, HIGHEST_ORDER)).fill(axis),
    );
    return this.derive(() =>
      axes.reduce((form, axis) => differentiateOn(this.domain, form, axis), this.form),
    );
  }

  gradient(): Field[] {
    return this.domain.lower.map((_, axis) =>
      this.derive(() => differentiateOn(this.domain, this.form, axis)),
    );
  }

  laplacian(): Field {
    const { domain } = this;
    return this.derive(() =>
      sumOf(
        domain.lower.map((_, axis) =>
          differentiateOn(domain, differentiateOn(domain, this.form, axis), axis),
        ),
      ),
    );
  }

  integral(options: EvaluateOptions = {}): Promise<number> {
    return this.run('integral', options, [], async (subject) => (await calculus()).integrate(subject));
  }

  norm(order = 2, options: EvaluateOptions = {}): Promise<number> {
    return this.run('norm', options, [], async (subject) =>
      (await calculus()).normOf(subject, order, this.#noise),
    );
  }

  minimum(options: EvaluateOptions = {}): Promise<Extremum> {
    return this.run('minimum', options, [], async (subject) => (await calculus()).findExtremum(subject, -1));
  }

  maximum(options: EvaluateOptions = {}): Promise<Extremum> {
    return this.run('maximum', options, [], async (subject) => (await calculus()).findExtremum(subject, 1));
  }

  /** The share of its largest value below which the field cannot be told from zero. */
  get #noise(): number {
    return Math.max(this.#parts.tolerance ?? 0, 1e-14);
  }

  async roots(options: EvaluateOptions = {}): Promise<Float64Array> {
    this.#requireDimension('roots', 1);
    return this.run('roots', options, [], async (subject) =>
      (await calculus()).findRoots(subject, this.#noise),
    );
  }

  async contours(
    levels: number | ArrayLike<number>,
    options: EvaluateOptions & { resolution?: number } = {},
  ): Promise<Contour[]> {
    this.#requireDimension('contours', 2);
    const copy = copyFinite('levels', typeof levels === 'number' ? [levels] : levels);
    return this.run('contours', options, ['resolution'], async (subject) =>
      (await calculus()).traceContours(
        subject,
        copy,
        checkInteger('resolution', options.resolution ?? 256, 2, 8192),
      ),
    );
  }

  differentiationMatrices(points?: ArrayLike<number>): DifferentiationMatrices {
    this.#requireDimension('differentiationMatrices', 1);
    const { form, domain } = this;
    if (form.type !== 'blend' || !isPolynomial(form) || !(domain instanceof Box)) {
      throw new MeshfreeError(
        'unsupported',
        'differentiationMatrices() is for the result of approximate() on an interval.',
        { value: this },
      );
    }
    const copy = points === undefined ? undefined : copyFinite('points', points);
    const outside = copy?.find((x) => !domain.contains(x));
    if (outside !== undefined) throw invalid('Each of the points', 'in the domain', outside);
    return differentiationMatrices(form.patchwork, copy);
  }

  async #derived(
    operands: PatchField[],
    options: ApproximateOptions,
    work: (subject: Subject, options: ApproximateOptions) => Promise<Derived>,
  ): Promise<Field> {
    const tolerances = operands.flatMap((field) => field.#parts.tolerance ?? []);
    const tolerance = options.tolerance ?? (tolerances.length > 0 ? Math.max(...tolerances) : undefined);
    const { form, report } = await this.run('arithmetic', options, RESOLUTION_KEYS, (subject) =>
      work(subject, { ...options, tolerance }),
    );
    const reports = [...operands.map((field) => field.report), ...(report ? [report] : [])];
    const doubts = {
      converged: reports.every(({ converged }) => converged),
      warnings: [...new Set(reports.flatMap(({ warnings }) => warnings))],
    };
    return new PatchField(
      { ...this.#parts, form, tolerance },
      { ...(report ?? this.derive(form).report), ...doubts },
    );
  }

  async #operate(
    operator: Operator,
    other: Field | number,
    options: ApproximateOptions = {},
  ): Promise<Field> {
    const field =
      typeof other === 'number' ? undefined : this.#sibling('The operand, unless it is a number,', other);
    const right = field?.form ?? constant(copyFinite('operand', [other])[0]);
    return this.#derived(field ? [this, field] : [this], options, async (subject, settings) =>
      (await calculus()).operate(subject, operator, right, settings),
    );
  }

  add(other: Field | number, options?: ApproximateOptions): Promise<Field> {
    return this.#operate('+', other, options);
  }

  subtract(other: Field | number, options?: ApproximateOptions): Promise<Field> {
    return this.#operate('-', other, options);
  }

  multiply(other: Field | number, options?: ApproximateOptions): Promise<Field> {
    return this.#operate('*', other, options);
  }

  divide(other: Field | number, options?: ApproximateOptions): Promise<Field> {
    return this.#operate('/', other, options);
  }

  async map(outer: (value: number) => number, options: ApproximateOptions = {}): Promise<Field> {
    if (typeof outer !== 'function') throw invalid('The argument of map', 'a function of one number', outer);
    return this.#derived([this], options, async (subject, settings) =>
      (await calculus()).compose(subject, outer, settings),
    );
  }

  save(): Uint8Array {
    // A solution's own properties travel with it.
    const { nodes, values } = this as { nodes?: unknown; values?: unknown };
    return encodeField({
      region: this.domain,
      form: this.form,
      tolerance: this.#parts.tolerance,
      report: this.report,
      properties: nodes ? { nodes, values } : {},
    });
  }

  async toDevice(options: DeviceFieldOptions & EvaluateOptions = {}): Promise<DeviceField> {
    const origin = options?.origin === undefined ? undefined : checkPoint('origin', options.origin);
    let uploaded: DeviceField | undefined;
    return this.run('upload', options, ['device', 'name', 'group', 'origin', 'gradient'], async (subject) => {
      uploaded = await (await import('./device/deviceField.js')).uploadField(subject, { ...options, origin });
      return uploaded;
    }).catch((error: unknown) => {
      // It was cancelled at the last moment.
      uploaded?.destroy();
      throw error;
    });
  }
}
