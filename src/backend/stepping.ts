// The operations from which explicit time stepping is written. Vectors are numbered slots that live with the
// backend. Each holds blocks of one entry a node, followed by entries that have no rate, such as ghosts.
import type { Formula } from '../core/formula.js';
import type { Seat } from './cpu/haloBoard.js';
import type { CsrMatrix } from './krylov.js';

/** Some rows of a matrix: row k of `matrix` is row `rows[k]`. */
export interface RowSet {
  rows: Int32Array;
  matrix: CsrMatrix;
}

export const PRODUCT_FORMS = ['thread-per-row', 'group-per-row'] as const;
export type ProductForm = (typeof PRODUCT_FORMS)[number];

export interface Layout {
  length: number;
  nodeCount: number;
  blockCount: number;
}

export interface SteppingSystem extends Layout {
  vectorCount: number;
  matrices: RowSet[];
  /** By block. Their variables are the blocks, three coordinates and the time. */
  formulas?: (Formula | undefined)[];
  product?: ProductForm;
  /** Only for a partition on a worker. */
  seat?: Seat;
}

/** out = base + factor × (M·input), in the matrix's own rows. `out` is not `input`. */
export interface Product {
  out: number;
  input: number;
  base?: number;
  factor?: number;
}

/** The vectors that every stage uses: the first slope, and the weighted sum of the slopes so far. */
export const [FIRST_SLOPE, SLOPE_SUM] = [0, 1];

/**
 * A stage of the classical Runge–Kutta method, with the slope k = M·input + extra. The first three write the next
 * input to `out`. The last writes the new state there, and logs for each block the largest magnitude of that
 * and of the defect, step × (k₁ − k₂ − k₃ + k₄).
 */
export interface Stage {
  index: number;
  out: number;
  input: number;
  state: number;
  extra?: number;
  step: number;
  slot: number;
}

/** out = base + mask × formulas. The three vectors from `coordinates` on hold those of the nodes. */
export interface Reaction {
  out: number;
  input: number;
  base: number;
  mask: number;
  coordinates: number;
  time: number;
}

export const LOG_SLOTS = 64;

/** Steps may be only recorded. They are carried out in order, at the latest when something is read. */
export interface SteppingSpace {
  /** At most LOG_SLOTS. */
  readonly logSlots: number;
  /** The most steps worth recording between two reads of the log. */
  readonly mostSteps: number;
  /** The caller leaves `values` alone afterwards. */
  write(vector: number, values: Float64Array, first?: number): void;
  read(vector: number, count: number): Promise<Float64Array>;
  copy(out: number, input: number): void;
  multiply(matrix: number, product: Product): void | Promise<void>;
  stage(matrix: number, stage: Stage): void | Promise<void>;
  /** Only where the space evaluates the system's formulas itself. */
  react?(reaction: Reaction): void;
  /** Only with a seat: gives the other partitions its exports of a vector, does `meanwhile`, and then takes its halo. */
  exchange?(vector: number, meanwhile: () => void): void;
  /** Two numbers for each slot and block. Reading clears them. */
  readLog(): Promise<Float64Array>;
  /** Starts what is recorded. */
  submit(): void;
  /** Waits if much work is outstanding, which bounds its memory. */
  pace(): Promise<void>;
  /** Only on a device: the blocks as f32, each in the given order of its nodes. */
  present?(vector: number, order: Int32Array, target: GPUBuffer): void;
  close(): void;
}
