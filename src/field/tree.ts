// The partition-of-unity tree. Leaves tile the domain's bounding box with their zones. Each carries a patch
// on its support, the zone padded on every side, and a bump that fades to zero at the support's edge.
import type { PatchData } from '../backend/backend.js';
import type { Bounds } from '../geometry/domain.js';

/** The padding on each side, as a share of the zone's width. */
const OVERLAP = 0.1;

/** A local approximation in the coordinates (x − origin)·scale. */
export interface Patch {
  data: PatchData;
  origin: readonly number[];
  scale: readonly number[];
}

export function localCoordinate({ origin, scale }: Omit<Patch, 'data'>, axis: number, x: number): number {
  return (x - origin[axis]) * scale[axis];
}

/** The coordinates in which a box is [−1, 1] on every axis. */
export function frameOf({ lower, upper }: Bounds): Omit<Patch, 'data'> {
  return {
    origin: lower.map((low, axis) => (low + upper[axis]) / 2),
    scale: lower.map((low, axis) => 2 / (upper[axis] - low)),
  };
}

export class Cell {
  readonly support: Bounds;
  /** A branch is cut across `axis` at `middle`. A leaf has no children. */
  axis = 0;
  middle = 0;
  below: Cell | undefined;
  above: Cell | undefined;
  patch: Patch | undefined;
  /** A leaf's place in its tree's list. */
  index = -1;
  private readonly bumpCentre: number[] = [];
  private readonly bumpScale: number[] = [];

  constructor(
    readonly zone: Bounds,
    private readonly whole: Bounds = zone,
  ) {
    const padding = zone.lower.map((low, axis) => OVERLAP * (zone.upper[axis] - low));
    const lower = zone.lower.map((low, axis) => Math.max(whole.lower[axis], low - padding[axis]));
    const upper = zone.upper.map((high, axis) => Math.min(whole.upper[axis], high + padding[axis]));
    this.support = { lower, upper };
    lower.forEach((low, axis) => {
      // On the outer boundary no neighbour takes over, so the bump peaks there instead of fading.
      const fadesBelow = low > whole.lower[axis];
      const fadesAbove = upper[axis] < whole.upper[axis];
      this.bumpCentre.push(fadesBelow ? (fadesAbove ? (low + upper[axis]) / 2 : upper[axis]) : low);
      this.bumpScale.push((Number(fadesBelow) + Number(fadesAbove)) / (upper[axis] - low));
    });
  }

  split(axis: number): [Cell, Cell] {
    const { lower, upper } = this.zone;
    const middle = (lower[axis] + upper[axis]) / 2;
    const cut = (bounds: readonly number[]): number[] => bounds.map((x, k) => (k === axis ? middle : x));
    this.axis = axis;
    this.middle = middle;
    this.below = new Cell({ lower, upper: cut(upper) }, this.whole);
    this.above = new Cell({ lower: cut(lower), upper }, this.whole);
    return [this.below, this.above];
  }

  /** The bump is the product over the axes of exp of this. It is at least −4.8 an axis inside the zone. */
  logBump(axis: number, x: number): number {
    const remaining = 1 - ((x - this.bumpCentre[axis]) * this.bumpScale[axis]) ** 2;
    return remaining > 0 ? 1 - 1 / remaining : -Infinity;
  }
}

/** A leaf whose bump is below exp of this changes no digit of the blend, and is left out. */
export const NEGLIGIBLE_LOG_BUMP = -60;

export class PatchTree {
  readonly leaves: Cell[] = [];
  readonly dimension: number;

  constructor(readonly root: Cell) {
    this.dimension = root.zone.lower.length;
    const collect = (cell: Cell): void => {
      if (cell.below && cell.above) {
        collect(cell.below);
        collect(cell.above);
      } else {
        cell.index = this.leaves.push(cell) - 1;
      }
    };
    collect(root);
  }

  /** The leaf whose zone holds the point that starts at `points[at]`. */
  owner(points: ArrayLike<number>, at: number): Cell {
    let cell = this.root;
    while (cell.below && cell.above) cell = points[at + cell.axis] < cell.middle ? cell.below : cell.above;
    return cell;
  }

  /** Appends the index and the bump of each leaf that has a part in the value at a point. */
  cover(points: ArrayLike<number>, at: number, leaves: number[], bumps: number[], start = this.root): void {
    let cell = start;
    while (cell.below && cell.above) {
      const { axis, below, above } = cell;
      // A cell's support holds those of all its descendants.
      const isBelow = points[at + axis] < below.support.upper[axis];
      if (isBelow && points[at + axis] > above.support.lower[axis])
        this.cover(points, at, leaves, bumps, above);
      cell = isBelow ? below : above;
    }
    let logBump = 0;
    for (let axis = 0; axis < this.dimension; axis++) logBump += cell.logBump(axis, points[at + axis]);
    if (logBump < NEGLIGIBLE_LOG_BUMP) return;
    leaves.push(cell.index);
    bumps.push(Math.exp(logBump));
  }
}
