import type { Bounds } from '../geometry/domain.js';
import { Cell, EMPTY_LEAF, LEAF, PatchTree } from './tree.js';

/**
 * Builds a tree by halving, in preorder and with no object for each cell. The caller answers
 * the cell at hand with `split` or `close`, until `depth` is negative.
 */
export class Halving {
  depth = 0;
  /** For each depth down to the cell at hand: the ends of its zone along each axis, and those of its support. */
  private readonly zones: Float64Array[] = [];
  private readonly supports: Float64Array[] = [];
  /** For each branch above it: its axis, and its place among the cells. */
  private readonly axes: number[] = [];
  private readonly places: number[] = [];
  private readonly links: number[] = [];
  private readonly cuts: number[] = [];
  private readonly leafSupports: number[] = [];

  constructor(
    private readonly bounds: Bounds,
    private readonly overlap: number,
  ) {
    for (const boxes of [this.zones, this.supports]) boxes.push(endsOf(bounds));
  }

  get zone(): Bounds {
    return boundsFrom(this.zones[this.depth]);
  }

  get support(): Bounds {
    return boundsFrom(this.supports[this.depth]);
  }

  /** Moves to a child of the branch at `depth`, as `Cell.split` makes it. */
  private descend(side: 0 | 1): void {
    const { zones, supports, depth, cuts } = this;
    zones[depth + 1] ??= zones[0].slice();
    supports[depth + 1] ??= zones[0].slice();
    const zone = zones[depth + 1];
    const support = supports[depth + 1];
    for (let k = 0; k < zone.length; k++) {
      zone[k] = zones[depth][k];
      support[k] = supports[depth][k];
    }
    const at = 2 * this.axes[depth];
    const cut = 3 * this.places[depth];
    zone[at + 1 - side] = cuts[cut];
    const padding = this.overlap * (zone[at + 1] - zone[at]);
    support[at] = Math.max(support[at], zone[at] - padding);
    support[at + 1] = Math.min(support[at + 1], zone[at + 1] + padding);
    cuts[cut + 1 + side] = support[at + 1 - side];
    this.depth++;
  }

  split(axis: number): void {
    const zone = this.zones[this.depth];
    this.axes[this.depth] = axis;
    this.places[this.depth] = this.links.length / 2;
    this.links.push(axis, 0);
    this.cuts.push((zone[2 * axis] + zone[2 * axis + 1]) / 2, 0, 0);
    this.descend(0);
  }

  /** Makes it a leaf. */
  close(isEmpty: boolean): void {
    const { links, places, leafSupports } = this;
    const support = this.supports[this.depth];
    links.push(isEmpty ? EMPTY_LEAF : LEAF, leafSupports.length / support.length);
    this.cuts.push(0, 0, 0);
    for (let k = 0; k < support.length; k++) leafSupports.push(support[k]);
    do this.depth--;
    while (this.depth >= 0 && links[2 * places[this.depth] + 1] !== 0);
    if (this.depth < 0) return;
    links[2 * places[this.depth] + 1] = links.length / 2;
    this.descend(1);
  }

  finish(): PatchTree {
    const links = new Int32Array(this.links);
    return new PatchTree({
      bounds: this.bounds,
      links,
      cuts: new Float64Array(this.cuts),
      supports: this.leafSupports,
      grow: grower(this.bounds, links, this.overlap),
    });
  }
}

export function endsOf({ lower, upper }: Bounds): Float64Array {
  return Float64Array.from(lower.flatMap((low, axis) => [low, upper[axis]]));
}

function boundsFrom(ends: Float64Array): Bounds {
  return {
    lower: Array.from(ends.filter((_, k) => k % 2 === 0)),
    upper: Array.from(ends.filter((_, k) => k % 2 === 1)),
  };
}

function grower({ lower, upper }: Bounds, links: Int32Array, overlap: number): () => Cell {
  const replay = (cell: Cell, place: number): Cell => {
    cell.isEmpty = links[2 * place] === EMPTY_LEAF;
    if (links[2 * place] < 0) return cell;
    const [below, above] = cell.split(links[2 * place], overlap);
    replay(below, place + 1);
    replay(above, links[2 * place + 1]);
    return cell;
  };
  return () => replay(new Cell({ lower, upper }), 0);
}
