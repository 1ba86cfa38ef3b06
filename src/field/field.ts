/// <reference types="@webgpu/types" preserve="true" />
// The public shape of a field.
import type { Precision } from '../backend/backend.js';
import type { Engine } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import type { CutOptions } from '../chebyshev/cutOptions.js';
import type { BackendName, StageReport, TaskOptions } from '../core/task.js';
import type { Bounds, Domain } from '../geometry/domain.js';
import type { DeviceField, DeviceFieldOptions } from './device/deviceField.js';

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

export interface ApproximationReport extends FieldReport {
  /** Of the largest error, relative to max |f|. It is an estimate, and no bound. */
  errorEstimate: number;
  patches: number;
  /** Values stored, and calls of the function. */
  points: number;
  evaluations: number;
  /** The boxes in which the tolerance was not met, worst first. */
  unresolved: Bounds[];
}

export interface EvaluateOptions extends TaskOptions {
  /** The default is the engine that made the field. */
  engine?: Engine;
}

export interface ResolutionOptions {
  /** Relative to max |f|. The default is 1e-12, or 1e-6 in 'single'. Below rounding, it means "all there is". */
  tolerance?: number;
  /** An error this small is accepted, however small f is. */
  absoluteTolerance?: number;
  /** How often an axis may be halved. The default is 40. */
  maxDepth?: number;
  /** How many values the field may store. The default is 2e6 in 1D, 3e7 in 2D and 1e8 in 3D. */
  maxPoints?: number;
  /** How far a patch reaches past its zone, as a share of the zone's width. The default is 0.1. */
  overlap?: number;
  /** In 1D, whether neighbouring patches are joined where one will do. The default is true. */
  merge?: boolean;
  /** For the patches that the boundary cuts. */
  cut?: CutOptions;
}

export interface ApproximateOptions extends ResolutionOptions, EvaluateOptions {}

export interface Extremum {
  value: number;
  point: number[];
}

/** Interleaved points. A closed line repeats its first at the end. */
export interface Contour {
  level: number;
  points: Float64Array;
  isClosed: boolean;
}

/** The matrices act on values at `points`, which lists each patch's own from `patchStart` on. */
export interface DifferentiationMatrices {
  points: Float64Array;
  values: Float64Array;
  patchStart: Int32Array;
  interpolation: CsrMatrix;
  first: CsrMatrix;
  second: CsrMatrix;
}

/** Points whose patches and weights have been found once. */
export interface Plan {
  /** The field that made the plan, or another on the same domain, such as one of its derivatives. */
  evaluate(field?: Field, options?: EvaluateOptions): Promise<Float64Array>;
}

/** A function on a domain. It is NaN outside, and never changes. */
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
  plan(points: ArrayLike<number>, options?: EvaluateOptions): Promise<Plan>;
  /** The zones of its patches, which tile its bounding box, less those that miss the domain. */
  zones(): Bounds[];

  /** One order an axis. On a sphere, these are the components of the surface gradient. */
  derivative(orders: ArrayLike<number>): Field;
  gradient(): Field[];
  laplacian(): Field;
  integral(options?: EvaluateOptions): Promise<number>;
  /** The default is 2. */
  norm(order?: 1 | 2 | typeof Infinity, options?: EvaluateOptions): Promise<number>;
  minimum(options?: EvaluateOptions): Promise<Extremum>;
  maximum(options?: EvaluateOptions): Promise<Extremum>;
  /** In 1D, ascending. */
  roots(options?: EvaluateOptions): Promise<Float64Array>;
  /** In 2D. `resolution` is the least number of grid cells an axis, 256 by default. */
  contours(
    levels: number | ArrayLike<number>,
    options?: EvaluateOptions & { resolution?: number },
  ): Promise<Contour[]>;
  /** For a 1D result of `approximate`. The rows are at `points`, or else at the patches' own. */
  differentiationMatrices(points?: ArrayLike<number>): DifferentiationMatrices;

  add(other: Field | number, options?: ApproximateOptions): Promise<Field>;
  subtract(other: Field | number, options?: ApproximateOptions): Promise<Field>;
  multiply(other: Field | number, options?: ApproximateOptions): Promise<Field>;
  divide(other: Field | number, options?: ApproximateOptions): Promise<Field>;
  /** The field x ↦ outer(this(x)). */
  map(outer: (value: number) => number, options?: ApproximateOptions): Promise<Field>;

  /** Bytes for `loadField`. */
  save(): Uint8Array;
  /** Uploads the field in f32, for the application's own shaders and command encoders. */
  toDevice(options?: DeviceFieldOptions & EvaluateOptions): Promise<DeviceField>;
}
