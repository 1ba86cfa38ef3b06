// The operations from which GMRES and BiCGStab are written. Vectors and scalars are numbered slots that
// live with the backend, so an iteration needs no value on the host.

/** Compressed sparse rows. */
export interface CsrMatrix {
  rows: number;
  columns: number;
  rowStart: Int32Array;
  columnIndex: Int32Array;
  values: Float64Array;
}

/** A preconditioner that runs on the calling thread, such as a pair of triangular solves. */
export interface HostInverse {
  kind: 'host';
  apply(out: Float64Array, input: Float64Array): void;
}

/** out = M·input, or `base` + sign·M·input. `input` is not `out`. */
export interface ProductStep {
  /** A place in the list of matrices, or −1 for the system's own, scaled matrix. */
  matrix: number;
  out: number;
  input: number;
  update?: { base: number; sign: 1 | -1 };
}

/** The vectors that a `ProductInverse` reads and writes. Its own follow them. */
export const [INPUT, OUTPUT] = [0, 1];

/** A preconditioner that is a fixed sequence of sparse products, which every backend runs by itself. */
export interface ProductInverse {
  kind: 'products';
  matrices: CsrMatrix[];
  /** Of its own vectors. */
  lengths: number[];
  steps: ProductStep[];
}

export type Preconditioner = HostInverse | ProductInverse;

export function singleProduct(matrix: CsrMatrix): ProductInverse {
  return {
    kind: 'products',
    matrices: [matrix],
    lengths: [],
    steps: [{ matrix: 0, out: OUTPUT, input: INPUT }],
  };
}

export interface KrylovSystem {
  /** Square, with the columns of each row ascending. */
  matrix: CsrMatrix;
  /** The space holds the matrix with row i multiplied by `rowScale[i]`. */
  rowScale: Float64Array;
  /** For the scaled matrix. */
  preconditioner: Preconditioner | undefined;
  vectorCount: number;
  /** The most columns that a GMRES cycle builds. */
  restart: number;
  /** For one partition of a larger system: its number, the entries that others read, and its rows' entries in their columns. */
  coupling?: { part: number; exports: CsrMatrix; halo: CsrMatrix };
}

/** Scalar slots with a fixed meaning. A method keeps its own from `FREE` up to `ARRAYS`. */
export const SLOT = {
  RESIDUAL: 0,
  ITERATIONS: 1,
  TARGET: 2,
  ZERO: 3,
  ONE: 4,
  NORM_SQUARED: 5,
  INVERSE_NORM: 6,
  COLUMNS: 7,
  FREE: 8,
  ARRAYS: 16,
} as const;

/** Where GMRES's small arrays start among the scalars. The triangle is packed by columns. */
export interface CycleLayout {
  projection: number;
  reprojection: number;
  cosines: number;
  sines: number;
  rotatedRhs: number;
  solution: number;
  triangle: number;
  scalarCount: number;
}

export function cycleLayout(restart: number): CycleLayout {
  const array = (index: number): number => SLOT.ARRAYS + index * (restart + 1);
  return {
    projection: array(0),
    reprojection: array(1),
    cosines: array(2),
    sines: array(3),
    rotatedRhs: array(4),
    solution: array(5),
    triangle: array(6),
    scalarCount: array(6) + (restart * (restart + 1)) / 2,
  };
}

export function initialScalars(restart: number, residual: number, target: number): Float64Array {
  const scalars = new Float64Array(cycleLayout(restart).scalarCount);
  scalars[SLOT.RESIDUAL] = residual;
  scalars[SLOT.TARGET] = target;
  scalars[SLOT.ONE] = 1;
  return scalars;
}

/** `count` consecutive vectors from `first`, with their scalars from `slot`. */
export interface VectorRange {
  first: number;
  count: number;
  slot: number;
}

export interface KrylovStatus {
  residual: number;
  iterations: number;
}

/**
 * Once RESIDUAL is at most TARGET, the scalar steps give zeros and count nothing. A method may therefore
 * run on past convergence, and past a breakdown, without harm, and read its status seldom.
 */
export interface KrylovSpace {
  /** How many iterations a method runs between two reads of the status. */
  readonly checkInterval: number;
  /** Zeroes every vector, puts `rhs` in vector 0 and resets the scalars. */
  start(rhs: Float64Array, rhsNorm: number, target: number): void;
  multiply(out: number, input: number): Promise<void>;
  precondition(out: number, input: number): Promise<void>;
  /** The inner products of the range's vectors with `vector`, into the range's scalars. */
  project(range: VectorRange, vector: number): void;
  /** out = scalar `keep` × out + sign × Σ scalar × vector over the range, which does not hold `out`. */
  combine(out: number, keep: number, sign: 1 | -1, range: VectorRange): void;
  /** out = (a / b)·(c / d), or zero where a divisor is. */
  quotient(out: number, a: number, b: number, c: number, d: number): void;
  /** Counts an iteration whose residual is √NORM_SQUARED. */
  countIteration(): void;
  /** Begins a GMRES cycle from a residual of norm √NORM_SQUARED, and sets INVERSE_NORM. */
  beginCycle(): void;
  /** Adds the Hessenberg column (projection + reprojection, √NORM_SQUARED) by Givens rotations. */
  rotateColumn(): void;
  /** Solves the cycle's triangle for `solution`, which is zero past the columns that were counted. */
  backSubstitute(): void;
  readStatus(): Promise<KrylovStatus>;
  readVector(vector: number): Promise<Float64Array>;
  close(): void;
}

/** A space that can be one partition of a larger one. */
export interface LocalKrylovSpace extends KrylovSpace {
  readExports(vector: number): Promise<Float64Array>;
  /** Adds the coupling's product with the other partitions' values. */
  addHalo(out: number, values: Float64Array): void;
  readScalars(slot: number, count: number): Promise<Float64Array>;
  writeScalars(slot: number, values: Float64Array): void;
}
