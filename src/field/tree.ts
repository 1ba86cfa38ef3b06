// The partition-of-unity tree. Leaves tile the domain's bounding box with their zones. Each carries a patch
// on its support, the zone padded on every side, and a bump that fades to zero at the support's edge.
import { type Bounds, centreOf, overlapOf, withCoordinate } from '../geometry/domain.js';

/** The padding on each side, as a share of the zone's width. */
export const DEFAULT_OVERLAP = 0.1;

/** A leaf whose bump is below exp of this, relative to the largest, changes no digit and is left out. */
const NEGLIGIBLE_LOG_BUMP = -100;

export const MOST_LEAVES_A_POINT = 256;
export const [LEAF, EMPTY_LEAF] = [-1, -2];
export const DEEPEST_TREE = 4096;
/** The stack of `cover`. */
const PENDING = new Int32Array(DEEPEST_TREE);
/** The coefficients of `bumpRatio`, of which the first is 1. It grows with the order. */
const SERIES = [1];

export class Cell {
  /** A branch is cut across `axis` at `middle`. A leaf has no children. */
  axis = 0;
  middle = 0;
  below: Cell | undefined = undefined;
  above: Cell | undefined = undefined;
  /** A leaf that misses the domain has no patch. */
  isEmpty = false;
  /** A leaf's place in its tree's list. */
  index = -1;

  /** A cell's support holds those of all its descendants. */
  constructor(
    readonly zone: Bounds,
    public support: Bounds = zone,
  ) {}

  split(
    axis: number,
    overlap: number,
    middle = (this.zone.lower[axis] + this.zone.upper[axis]) / 2,
  ): [Cell, Cell] {
    const { zone, support } = this;
    const child = (low: number, high: number): Cell => {
      const padding = overlap * (high - low);
      return new Cell(
        { lower: withCoordinate(zone.lower, axis, low), upper: withCoordinate(zone.upper, axis, high) },
        {
          lower: withCoordinate(support.lower, axis, Math.max(support.lower[axis], low - padding)),
          upper: withCoordinate(support.upper, axis, Math.min(support.upper[axis], high + padding)),
        },
      );
    };
    this.axis = axis;
    this.middle = middle;
    this.below = child(zone.lower[axis], middle);
    this.above = child(middle, zone.upper[axis]);
    return [this.below, this.above];
  }
}

/** A tree in the arrays that searches read. */
export interface FlatTree {
  bounds: Bounds;
  /** The cells in preorder: (axis, upper child) or (LEAF, index); and (middle, the lower child's end, the upper one's start). */
  links: Int32Array;
  cuts: Float64Array;
  /** For each leaf and axis, the two ends of its support. */
  supports: ArrayLike<number>;
  /** Makes its cells, which not every use needs. */
  grow(): Cell;
}

function flatten(root: Cell): FlatTree {
  const [links, cuts, supports]: number[][] = [[], [], []];
  let leafCount = 0;
  const collect = (cell: Cell): void => {
    const { axis, below, above, support } = cell;
    if (below && above) {
      const link = links.push(axis, 0) - 1;
      cuts.push(cell.middle, below.support.upper[axis], above.support.lower[axis]);
      collect(below);
      links[link] = links.length / 2;
      collect(above);
    } else {
      links.push(cell.isEmpty ? EMPTY_LEAF : LEAF, leafCount++);
      cuts.push(0, 0, 0);
      for (let k = 0; k < support.lower.length; k++) supports.push(support.lower[k], support.upper[k]);
    }
  };
  collect(root);
  return {
    bounds: root.zone,
    links: new Int32Array(links),
    cuts: new Float64Array(cuts),
    supports,
    grow: () => root,
  };
}

export class PatchTree {
  readonly dimension: number;
  readonly bounds: Bounds;
  /** For each leaf and axis, the centre of its bump and the inverse of its radius. */
  readonly bumpFrames: Float64Array;
  readonly links: Int32Array;
  readonly cuts: Float64Array;
  private readonly grow: () => Cell;
  private grown: { root: Cell; leaves: Cell[] } | undefined;

  constructor(source: Cell | FlatTree) {
    const { bounds, links, cuts, supports, grow } = source instanceof Cell ? flatten(source) : source;
    [this.bounds, this.links, this.cuts, this.grow] = [bounds, links, cuts, grow];
    this.dimension = bounds.lower.length;
    this.bumpFrames = new Float64Array(supports.length);
    for (let at = 0; at < supports.length; at += 2) {
      const low = supports[at];
      const high = supports[at + 1];
      // On the outer boundary no neighbour takes over, so the bump peaks there instead of fading.
      const fadesBelow = low > bounds.lower[(at >> 1) % this.dimension];
      const fadesAbove = high < bounds.upper[(at >> 1) % this.dimension];
      this.bumpFrames[at] = fadesBelow ? (fadesAbove ? (low + high) / 2 : high) : low;
      this.bumpFrames[at + 1] = (Number(fadesBelow) + Number(fadesAbove)) / (high - low);
    }
    // Cells that the caller holds may be split further, which must not change this tree.
    if (source instanceof Cell) void this.cells;
  }

  private get cells(): { root: Cell; leaves: Cell[] } {
    if (!this.grown) {
      const [root, leaves] = [this.grow(), [] as Cell[]];
      const collect = (cell: Cell): void => {
        if (cell.below && cell.above) for (const child of [cell.below, cell.above]) collect(child);
        else cell.index = leaves.push(cell) - 1;
      };
      collect(root);
      this.grown = { root, leaves };
    }
    return this.grown;
  }

  get root(): Cell {
    return this.cells.root;
  }

  /** In the order of their zones. */
  get leaves(): Cell[] {
    return this.cells.leaves;
  }

  /** The leaves that have patches. */
  get filled(): Cell[] {
    return this.leaves.filter((leaf) => !leaf.isEmpty);
  }

  /** The index of the leaf whose zone holds the point that starts at `points[at]`. */
  ownerIndex(points: ArrayLike<number>, at = 0): number {
    const { links, cuts } = this;
    let cell = 0;
    for (let axis = links[0]; axis >= 0; axis = links[2 * cell])
      cell = points[at + axis] < cuts[3 * cell] ? cell + 1 : links[2 * cell + 1];
    return links[2 * cell + 1];
  }

  owner(points: ArrayLike<number>, at = 0): Cell {
    return this.leaves[this.ownerIndex(points, at)];
  }

  /** A leaf's bump is the product over the axes of exp of this: exp(1 − 1/(1 − ξ²)). */
  logBump(leaf: number, axis: number, x: number): number {
    const at = 2 * (leaf * this.dimension + axis);
    const reduced = (x - this.bumpFrames[at]) * this.bumpFrames[at + 1];
    const remaining = 1 - reduced * reduced;
    return remaining > 0 ? 1 - 1 / remaining : -Infinity;
  }

  /** A derivative of the bump along one axis, over the bump. */
  bumpRatio(leaf: number, axis: number, x: number, order: number): number {
    const at = 2 * (leaf * this.dimension + axis);
    const scale = this.bumpFrames[at + 1];
    const reduced = (x - this.bumpFrames[at]) * scale;
    // The Taylor coefficients of exp(g) from those of g = 1 − (1/(1 − ξ) + 1/(1 + ξ)) / 2.
    const ahead = 1 / (1 - reduced);
    const behind = 1 / (-1 - reduced);
    let factorial = 1;
    for (let k = 1; k <= order; k++) {
      let sum = 0;
      for (let j = 1, first = ahead, second = behind; j <= k; j++) {
        first *= ahead;
        second *= behind;
        sum -= (j * (first - second) * SERIES[k - j]) / 2;
      }
      SERIES[k] = sum / k;
      factorial *= k * scale;
    }
    return SERIES[order] * factorial;
  }

  /**
   * Writes, from `first` on, the index and the bump of each leaf that has a part in the value at a point, and
   * returns where they end. The largest bump is 1. There must be room for `MOST_LEAVES_A_POINT`.
   */
  cover(
    points: ArrayLike<number>,
    at: number,
    leaves: Int32Array,
    bumps: Float64Array,
    first: number,
  ): number {
    const { links, cuts, dimension } = this;
    let end = first;
    let largest = -Infinity;
    PENDING[0] = 0;
    for (let waiting = 1; waiting > 0; ) {
      let cell = PENDING[--waiting];
      for (let axis = links[2 * cell]; axis >= 0; axis = links[2 * cell]) {
        const x = points[at + axis];
        if (x >= cuts[3 * cell + 1]) {
          cell = links[2 * cell + 1];
        } else {
          if (x > cuts[3 * cell + 2]) PENDING[waiting++] = links[2 * cell + 1];
          cell++;
        }
      }
      if (links[2 * cell] === EMPTY_LEAF || end - first === MOST_LEAVES_A_POINT) continue;
      const leaf = links[2 * cell + 1];
      let logBump = 0;
      for (let axis = 0; axis < dimension; axis++) logBump += this.logBump(leaf, axis, points[at + axis]);
      if (logBump > largest) largest = logBump;
      leaves[end] = leaf;
      bumps[end++] = logBump;
    }
    let kept = first;
    for (let k = first; k < end; k++) {
      const relative = bumps[k] - largest;
      if (!(relative > NEGLIGIBLE_LOG_BUMP)) continue;
      leaves[kept] = leaves[k];
      bumps[kept++] = relative === 0 ? 1 : Math.exp(relative);
    }
    return kept;
  }
}

/** A new tree that has the cuts of all the given ones. Each leaf lies, with its support, in one leaf of each. */
export function overlay(trees: readonly PatchTree[]): PatchTree {
  const descend = (cell: Cell, sources: Cell[]): void => {
    const within = sources.map((start) => {
      let source = start;
      while (source.below && source.above) {
        if (cell.zone.upper[source.axis] <= source.middle) source = source.below;
        else if (cell.zone.lower[source.axis] >= source.middle) source = source.above;
        else break;
      }
      return source;
    });
    cell.support = within.reduce((support, source) => overlapOf(support, source.support), cell.support);
    const branch = within.find((source) => source.below);
    if (!branch) cell.isEmpty = within.some((source) => source.isEmpty);
    else for (const child of cell.split(branch.axis, DEFAULT_OVERLAP, branch.middle)) descend(child, within);
  };
  const root = new Cell(trees[0].root.zone);
  descend(
    root,
    trees.map((tree) => tree.root),
  );
  return new PatchTree(root);
}

export function ownerOf(tree: PatchTree, cell: Cell): Cell {
  return tree.owner(centreOf(cell.zone));
}
