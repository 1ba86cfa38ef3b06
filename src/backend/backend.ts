// The boundary between algorithms and hardware. Above it, code builds batches and decides what they
// mean; below it, a backend only computes. Arrays cross as f64, and a backend never keeps or changes
// the arrays of a batch. The caller leaves them alone until the result arrives.

import type { BackendName } from '../core/task.js';
import type { KrylovSystem, LocalKrylovSpace } from './krylov.js';
import type { ProductForm, SteppingSpace, SteppingSystem } from './stepping.js';

export type Precision = 'single' | 'double';

/** Values on a tensor grid of second-kind Chebyshev points in [−1, 1], first axis fastest. */
export interface TensorPatch {
  kind: 'tensor';
  axes: readonly Float64Array[];
  values: Float64Array;
}

/** The spline r^exponent on `size` nodes, with the monomials up to `degree`. */
export interface SplineShape {
  dimension: number;
  size: number;
  degree: number;
  exponent: number;
}

/**
 * Any other radial function, or a derivative of one: ε², the squared radius beyond which it is zero, then four
 * numbers a term. They are a coefficient, a `RADIAL_PART`, its integer power p, and the exponents of a
 * monomial in the offset from the node, one byte an axis.
 */
export type RadialTerms = Float64Array;

/** r^p, r^p·ln r, (εr)^p·exp(−ε²r²) for even p, (1 + ε²r²)^(p/2), and r^p·exp(−εr). */
export const RADIAL_PART = { POWER: 0, LOGARITHM: 1, GAUSSIAN: 2, MULTIQUADRIC: 3, EXPONENTIAL: 4 } as const;

export interface SplinePatch {
  kind: 'spline';
  shape: SplineShape;
  /** In place of the shape's r^exponent. */
  terms?: RadialTerms;
  /** Node coordinates axis by axis, then one coefficient a node, then one a monomial. */
  data: Float64Array;
}

export type PatchData = TensorPatch | SplinePatch;

/** Points to evaluate. An entry is one point in one of the patches that hold it. */
export interface PatchBatch {
  dimension: number;
  patches: PatchData[];
  /** Patch p has the entries from `patchStart[p]` up to `patchStart[p + 1]`. */
  patchStart: Int32Array;
  /** Each entry's point in its patch's own coordinates, interleaved. */
  local: Float64Array;
  /** Each entry's partition-of-unity bump, not yet normalised. */
  bumps: Float64Array;
  /** A point's value is Σ numerator × patch / Σ bump. These are the bumps unless given. */
  numerators?: Float64Array;
  /** Point i has the entries listed from `pointEntries[pointStart[i]]` up to the next point's. */
  pointStart: Int32Array;
  pointEntries: Int32Array;
}

/** Maps `inputs` values along one axis to `outputs`. Input i adds `values[i * outputs + j]` to output j. */
export interface AxisMatrix {
  inputs: number;
  outputs: number;
  values: Float64Array;
  /** If it is the cosine transform at these Chebyshev points, and an FFT or its symmetry can shorten the work. */
  fastAt?: Float64Array;
}

/** A tensor, first axis fastest, and the contractions to apply to it in order. */
export interface Contraction {
  shape: readonly number[];
  values: Float64Array;
  steps: readonly { axis: number; matrix: AxisMatrix }[];
}

/**
 * A kernel in place of the built-in spline. A stencil's offsets are multiplied by its entry of `stretches`
 * before the terms are evaluated, and its operators' coefficients apply to derivatives in the unit ball.
 */
export interface StencilKernel {
  /** The kernel, then each of its derivatives, in monomial order. */
  derivatives: readonly RadialTerms[];
  /** On the CPU, and at a degree of at most 0: the image of the kernel under one more operator, whose coefficient follows the others. */
  extra?: RadialTerms;
  stretches: Float64Array;
}

export interface StencilBatch {
  /** A degree of −1 means no polynomials. */
  shape: SplineShape;
  count: number;
  /** Per stencil, its nodes axis by axis, centred and scaled into the unit ball. */
  offsets: Float64Array;
  /** Where stencils have fewer nodes than the shape: the rest of their places are padding, and get no weight. */
  sizes?: Int32Array;
  /** Per stencil and operator, the coefficient of each derivative up to `order`, in monomial order. */
  operators: Float64Array;
  /** For each stencil. The default is one. */
  operatorCount?: number;
  /** The default is 2. Any higher one needs `kernel`. */
  order?: number;
  kernel?: StencilKernel;
}

export interface StencilWeights {
  /** Per stencil and operator. */
  weights: Float64Array;
  /** 1 where the stencil was solved. On the CPU, 0 means that no weights are exact for the polynomials. */
  solved: Int32Array;
}

export interface Backend {
  readonly name: BackendName;
  readonly precision: Precision;
  /** The relative rounding error of one operation. */
  readonly roundoff: number;
  /** How many batches to keep under way, so that the hardware does not wait for the next. */
  readonly depth: number;
  /** The most entries that one `PatchBatch` may hold. */
  readonly maxPatchEntries: number;
  /** The blended value at each point of the batch. */
  evaluatePatches(batch: PatchBatch): Promise<Float64Array>;
  contract(contractions: readonly Contraction[]): Promise<Float64Array[]>;
  solveStencils(batch: StencilBatch): Promise<StencilWeights>;
  /** Why this backend cannot hold the system, if it cannot. */
  krylovObstacle(system: KrylovSystem): string | undefined;
  openKrylovSpace(system: KrylovSystem): Promise<LocalKrylovSpace>;
  steppingObstacle(system: SteppingSystem): string | undefined;
  /** Only on a device: the system's `product`, or else the one that suits it. */
  productFor?(system: SteppingSystem): Promise<ProductForm>;
  /** Spaces with different `part`s run side by side where they can. */
  openSteppingSpace(system: SteppingSystem, part: number): Promise<SteppingSpace>;
}
