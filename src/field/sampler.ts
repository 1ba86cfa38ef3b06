// The function that a builder approximates, and what the builder has learnt of it.
import { type GridSamples, restrict, type Sampled, sampleGrid } from '../chebyshev/tensorPatch.js';
import { gatherRows, indexRange } from '../core/arrays.js';
import { gridSize } from '../core/grids.js';
import { atPoint, checkedFunction, type PointFunction } from '../core/sample.js';
import { type Bounds, holds } from '../geometry/domain.js';
import { GridTests } from './gridTests.js';
import type { Patch } from './patch.js';
import type { Cell } from './tree.js';

/** Gives finite values, at places in the domain and in the cell's support. */
export interface Source {
  /** It may return `room`, which has the grid's size. */
  onGrid(axes: readonly Float64Array[], cell: Cell, room?: Float64Array): Sampled;
  atPoints(points: Float64Array, cell: Cell): Float64Array;
}

export function functionSource(f: PointFunction, dimension: number): Source {
  const checked = checkedFunction('The function', f, dimension);
  return {
    onGrid: (axes, _, room) => sampleGrid(f, axes, room),
    atPoints: (points) =>
      new Float64Array(points.length / dimension).map((_, i) => atPoint(checked, points, dimension, i)),
  };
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
  /** The best patch that was found, or none if the cell misses the domain. */
  patch: Patch | undefined;
  /** The estimated error, in shares by axis. */
  errors: number[];
  /** Empty if the patch passed its tests. */
  unresolvedAxes: number[];
  isNoisy: boolean;
  samples: Witness[];
}

const MOST_SPARE = 32;

export class Sampler {
  /** The largest |f| seen. */
  scale = 0;
  evaluations = 0;
  readonly tests = new GridTests();
  private readonly spare: Float64Array[] = [];

  constructor(
    private readonly source: Source,
    private readonly tolerance: number,
    private readonly absoluteTolerance: number,
  ) {}

  onGrid(axes: readonly Float64Array[], cell: Cell): GridSamples & Sampled {
    const room = this.spare.at(-1)?.length === gridSize(axes) ? this.spare.pop() : undefined;
    const { values, largest } = this.source.onGrid(axes, cell, room);
    this.evaluations += values.length;
    return { axes, values, largest };
  }

  /** For samples that nothing refers to any more. Fresh memory is slow to touch. */
  recycle({ values }: GridSamples): void {
    if (this.spare.push(values) > MOST_SPARE) this.spare.shift();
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
