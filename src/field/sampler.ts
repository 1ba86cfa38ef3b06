// The function that a builder approximates, and what the builder has learnt of it.
import type { FormulaProgram } from '../backend/cpu/formulaProgram.js';
import { type GridSamples, restrict } from '../chebyshev/tensorPatch.js';
import { gatherRows, indexRange } from '../core/arrays.js';
import { gridSize } from '../core/grids.js';
import { type Bounds, holds } from '../geometry/domain.js';
import type { Patch } from './patch.js';
import type { Cell } from './tree.js';

/** Gives values at places in the domain and in the cell's support. Those at points are finite. */
export interface Source {
  /** It may return `room`, which has the grid's size. */
  onGrid(axes: readonly Float64Array[], cell: Cell, room?: Float64Array): Float64Array;
  atPoints(points: Float64Array, cell: Cell): Float64Array;
  /** With it, the kernels of any thread can sample the function. */
  program?: FormulaProgram;
}

export interface PointSamples {
  points: Float64Array;
  values: Float64Array;
}

/** What an ancestor saw. A patch must agree with it, or it has stepped over a feature. */
export type Witness = GridSamples | PointSamples;

export function witnessesIn(witnesses: readonly Witness[], box: Bounds): Witness[] {
  const dimension = box.lower.length;
  return witnesses.flatMap((witness): Witness | Witness[] => {
    if ('axes' in witness) return restrict(witness, box) ?? [];
    const kept = indexRange(witness.values.length).filter((i) =>
      holds(box, witness.points.subarray(i * dimension)),
    );
    return kept.length > 0
      ? { points: gatherRows(witness.points, dimension, kept), values: gatherRows(witness.values, 1, kept) }
      : [];
  });
}

/** A cell that has yet to become a leaf or a branch. */
export interface Candidate {
  cell: Cell;
  /** For each axis, the estimated error before each of the cuts across it so far. */
  history: number[][];
  /** They may reach beyond it. */
  witnesses: Witness[];
  /** Beside a cut cell, where cells are small for the boundary's sake, a coarse grid is tried first. */
  startsCoarse: boolean;
}

export interface Outcome {
  /** The best patch that was found. None if the cell misses the domain, or is whole and has only its samples to offer. */
  patch: Patch | undefined;
  /** The estimated error, in shares by axis. */
  errors: number[];
  /** Empty if the patch passed its tests. */
  unresolvedAxes: number[];
  isNoisy: boolean;
  samples: Witness[];
}

/** Kernels sample where they judge. Most such values are never needed here, so they are found only when they are read. */
class LateSamples implements GridSamples {
  private found: Float64Array | undefined;

  constructor(
    readonly axes: readonly Float64Array[],
    private readonly source: Source,
    private readonly cell: Cell,
  ) {}

  get values(): Float64Array {
    this.found ??= this.source.onGrid(this.axes, this.cell);
    return this.found;
  }
}

const MOST_SPARE = 32;

export class Sampler {
  /** The largest |f| seen. */
  scale = 0;
  evaluations = 0;
  private turn: Promise<unknown> | undefined;
  private readonly spare: Float64Array[] = [];

  constructor(
    readonly source: Source,
    private readonly tolerance: number,
    private readonly absoluteTolerance: number,
  ) {}

  onGrid(axes: readonly Float64Array[], cell: Cell): GridSamples {
    const [{ source }, size] = [this, gridSize(axes)];
    this.evaluations += size;
    if (!source.program)
      return {
        axes,
        values: source.onGrid(axes, cell, this.spare.at(-1)?.length === size ? this.spare.pop() : undefined),
      };
    return new LateSamples(axes, source, cell);
  }

  /** Calls `use` in the order of these calls, whichever result comes first, since `scale` grows with each. */
  inTurn<Result, Used>(result: Promise<Result>, use: (result: Result) => Used): Promise<Used> {
    const used = Promise.all([result, this.turn]).then(([own]) => use(own));
    this.turn = used.catch(() => {});
    return used;
  }

  /** For samples that nothing refers to any more. Fresh memory is slow to touch. */
  recycle(samples: GridSamples): void {
    if (!this.source.program && this.spare.push(samples.values) > MOST_SPARE) this.spare.shift();
  }

  atPoints(points: Float64Array, cell: Cell): PointSamples {
    const values = this.source.atPoints(points, cell);
    this.evaluations += values.length;
    return { points, values };
  }

  /**
   * Takes note of the largest of a cell's first samples, and gives the absolute error wanted there. That is relative to the
   * whole function: where it is flat and small, a patch holds only rounding noise.
   */
  targetAfter(largest: number, leastTolerance: number): { target: number; largest: number; scale: number } {
    this.scale = Math.max(this.scale, largest);
    return {
      target: Math.max(Math.max(this.tolerance, leastTolerance) * this.scale, this.absoluteTolerance),
      largest,
      scale: this.scale,
    };
  }
}
