// A problem that is discrete in space, as the integrators see it.
import type { CsrMatrix } from '../backend/krylov.js';
import type { Layout } from '../backend/stepping.js';
import { largestMagnitude } from '../core/arrays.js';
import type { Formula } from '../core/formula.js';
import type { Positions } from '../linalg/ordering.js';

export interface TimeData {
  /** In a fixed entry, its value. */
  forcing: Float64Array;
  /** One for each of the system's `terms`. */
  factors: Float64Array[];
  /** About the largest rate that those terms add. */
  rate: number;
}

/** What is not linear, or has no fixed matrices. */
export interface Remainder {
  /** Adds to `rates`, but not in the fixed entries. */
  addTo(rates: Float64Array, time: number, x: Float64Array): void | Promise<void>;
  jacobian(time: number, x: Float64Array): Promise<CsrMatrix>;
}

/**
 * With F = matrix·x + forcing + Σ factor × (term·x) + kinetics + remainders: an entry of the blocks obeys x′ = F,
 * unless it is fixed. The entries after the blocks are ghosts, and obey 0 = F.
 */
export interface SemiDiscrete extends Layout {
  matrix: CsrMatrix;
  terms: CsrMatrix[];
  /** Their rows of the matrices are empty. */
  fixed: Int32Array;
  /** The node that each entry belongs to, and where the nodes are. */
  nodeOf: Int32Array;
  nodes: Positions;
  /** Whether `dataAt` depends on the time, and whether nothing does. */
  isTimed: boolean;
  isAutonomous: boolean;
  dataAt(time: number): TimeData;
  /** Pointwise. It has `formulas` if all its parts are. */
  kinetics?: Remainder & { formulas: (Formula | undefined)[] | undefined };
  /** Explicit steps cannot take these. */
  remainders: Remainder[];
}

/** What a run needs of its method. Its steps do not depend on the times at which it is stopped. */
export interface Integrator {
  readonly time: number;
  readonly counts: StepCounts;
  /** If this throws, the run is whole at `time`. */
  advanceTo(time: number, checkpoint: (time: number) => Promise<void>): Promise<void>;
  /** At `time`. */
  state(): Promise<Float64Array>;
  restart(time: number, state: Float64Array): Promise<void>;
  snapshot(): Promise<object>;
  restore(snapshot: object): Promise<void>;
  /** Whether it wrote the state there without reading it back. */
  present(order: Int32Array, buffer: GPUBuffer): boolean;
  close(): void;
}

export interface StepCounts {
  /** The latest. */
  step: number;
  steps: number;
  rejectedSteps: number;
  /** For implicit steps: those of the linear solver, and how many preconditioners it built. */
  iterations: number;
  preconditioners: number;
}

/** How a run is watched. */
export interface Guard {
  /** Relative to the largest value of each block. */
  tolerance: number;
  /** A magnitude that the true solution of a block cannot reach by then. */
  ceiling(block: number, time: number): number;
  /** The error for a state that has left all bounds, or cannot be continued. */
  blowUp(time: number, state: Float64Array): Error;
}

export type SystemLayout = Pick<SemiDiscrete, keyof Layout | 'fixed' | 'nodeOf' | 'nodes'>;

/** A system with a matrix and nothing else. */
export function homogeneous(
  { length, nodeCount, blockCount, fixed, nodeOf, nodes }: SystemLayout,
  matrix: CsrMatrix,
): SemiDiscrete {
  const data = { forcing: new Float64Array(length), factors: [], rate: 0 };
  return {
    length,
    nodeCount,
    blockCount,
    fixed,
    nodeOf,
    nodes,
    matrix,
    terms: [],
    isTimed: false,
    isAutonomous: true,
    dataAt: () => data,
    remainders: [],
  };
}

/** The largest magnitude in each block. */
export function blockSizes({ nodeCount, blockCount }: Layout, state: Float64Array): number[] {
  return Array.from({ length: blockCount }, (_, block) =>
    largestMagnitude(state, block * nodeCount, (block + 1) * nodeCount),
  );
}

/** A copy of a state, with the values from `forcing` in the fixed entries. */
export function withGivenValues(
  { fixed }: SystemLayout,
  forcing: Float64Array,
  state: Float64Array,
): Float64Array {
  const copy = state.slice();
  for (const entry of fixed) copy[entry] = forcing[entry];
  return copy;
}
