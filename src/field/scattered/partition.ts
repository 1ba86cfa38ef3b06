// Which sites each patch is fitted to. Cells are halved until few sites lie around them. Where those do not
// surround the cell (in a gap, beside a cluster, along a survey line), sites from further out are added.
import { inlineExecutor, runNow } from '../../backend/cpu/executor.js';
import { indexRange } from '../../core/arrays.js';
import { linearSpace, productGrid } from '../../core/grids.js';
import type { Task } from '../../core/task.js';
import { Box } from '../../geometry/box.js';
import {
  type Bounds,
  centreOf,
  diagonalOf,
  grown,
  longestAxis,
  overlapOf,
  type Region,
} from '../../geometry/domain.js';
import { KdTree } from '../../geometry/kdTree.js';
import { principalAxes } from '../../geometry/principalAxes.js';
import { Sphere } from '../../geometry/sphere.js';
import { Cell, PatchTree } from '../tree.js';
import type { DistinctSites } from './sites.js';

/** Wider than for Chebyshev patches, since neighbours differ here, and the blend should not show. */
const OVERLAP = 0.125;
/** A patch takes the sites this far around its zone, so that it is not used near its own edge. */
const MARGIN = 0.25;
/** The least ratio of the narrowest spread of a patch's sites to the widest. */
const LEAST_ROUNDNESS = 0.2;
/** In diagonals of a patch. A stray site from further away would cost the fit its digits, and tell it nothing. */
const FARTHEST_RING = 32;
/** Probes an axis and nearest sites a probe, by dimension. */
const PROBE_SIDE = [5, 5, 3];
const SITES_A_PROBE = [3, 2, 2];

export interface Partition {
  tree: PatchTree;
  /** For each leaf that is not empty, its sites. */
  members: Map<Cell, Int32Array>;
}

class Supplier {
  private kdTree: KdTree | undefined;
  private readonly spanned: number;

  constructor(
    private readonly sites: DistinctSites,
    isSphere: boolean,
  ) {
    this.spanned = Math.min(sites.spanned.length, isSphere ? 2 : 3);
  }

  close(): void {
    if (this.kdTree) inlineExecutor().evict(this.kdTree.resident);
  }

  /** Whether every third of the box along each axis holds a site, as far as the data reach. */
  private fills(members: Int32Array, box: Bounds): boolean {
    const { points, dimension, bounds } = this.sites;
    const { lower, upper } = overlapOf(box, bounds);
    if (members.length < 2 * 3 ** dimension) return false;
    let occupied = 0;
    for (let k = 0; k < members.length; k++) {
      const site = members[k];
      let bin = 0;
      for (let axis = 0; axis < dimension; axis++) {
        bin =
          3 * bin +
          Math.min(
            2,
            Math.floor((3 * (points[site * dimension + axis] - lower[axis])) / (upper[axis] - lower[axis])),
          );
      }
      occupied |= 1 << bin;
    }
    return occupied === 2 ** (3 ** dimension) - 1;
  }

  private nearestTo({ lower, upper }: Bounds, side: number, each: number): number[] {
    const { points, dimension } = this.sites;
    this.kdTree ??= new KdTree(points, dimension);
    const { kdTree } = this;
    const probes = productGrid(lower.map((low, axis) => linearSpace(low, upper[axis], side)));
    return Array.from(
      runNow(kdTree.nearest(probes, Math.min(each, kdTree.count))),
      (position) => kdTree.order[position],
    );
  }

  private surrounds(members: number[], support: Bounds): boolean {
    const { points, dimension, bounds } = this.sites;
    const { lower, upper } = overlapOf(support, bounds);
    const reaches = (axis: number): boolean => {
      const slack = 0.1 * (support.upper[axis] - support.lower[axis]);
      return (
        members.some((site) => points[site * dimension + axis] <= lower[axis] + slack) &&
        members.some((site) => points[site * dimension + axis] >= upper[axis] - slack)
      );
    };
    return this.spanned < dimension || lower.every((_, axis) => reaches(axis));
  }

  private isRound(members: number[], radius: number): boolean {
    const { points, dimension, spanned } = this.sites;
    if (this.spanned === 0) return true;
    // Data in a thin strip are no rounder from further away.
    if (this.spanned > 1 && radius > 4 * spanned[this.spanned - 1].spread) return true;
    const axes = principalAxes(points, dimension, members);
    return axes[this.spanned - 1].spread > LEAST_ROUNDNESS * axes[0].spread;
  }

  /** `spare` is the parent's box with its sites, which serve where a cell has few by chance. */
  complete(cell: Cell, nearby: Int32Array, spare: [Cell, Int32Array] | undefined): Int32Array {
    const { dimension, bounds, points } = this.sites;
    const box = grown(cell.zone, MARGIN);
    if (nearby.length * dimension === points.length || this.fills(nearby, box)) return nearby;
    if (spare && this.fills(spare[1], grown(spare[0].zone, MARGIN))) return spare[1];
    const centre = centreOf(box);
    const cube = (radius: number): Bounds => ({
      lower: centre.map((x) => x - radius),
      upper: centre.map((x) => x + radius),
    });
    const least = 10 * Math.max(1, this.spanned);
    const inner = [
      ...nearby,
      ...this.nearestTo(grown(box, 0.15), PROBE_SIDE[dimension - 1], SITES_A_PROBE[dimension - 1]),
      ...this.nearestTo(cube(0), 1, least),
    ];
    let members = [...new Set(inner)];
    let previous: number[] = [];
    const farthest = 2 * (diagonalOf(bounds) + diagonalOf(box));
    const isEnough = (radius: number): boolean =>
      this.isRound(members, radius / 2) &&
      (radius > FARTHEST_RING * diagonalOf(box) || this.surrounds(members, cell.support));
    for (let radius = diagonalOf(box); radius < farthest && !isEnough(radius); radius *= 2) {
      const ring = this.nearestTo(cube(radius), PROBE_SIDE[dimension - 1], 1);
      members = [...new Set([...inner, ...previous, ...ring])];
      previous = ring;
    }
    return Int32Array.from(members);
  }
}

/** Nothing follows the loop, because V8 would throw away the code that it optimises during a first, long call. */
function selectBetween(
  selected: Int32Array,
  list: Int32Array,
  { points, dimension }: DistinctSites,
  axis: number,
  low: number,
  high: number,
): number {
  let count = 0;
  for (let k = 0; k < list.length; k++) {
    const x = points[list[k] * dimension + axis];
    selected[count] = list[k];
    count += +(x >= low) & +(x <= high);
  }
  return count;
}

/** `patchSize` is the most sites that may lie around a leaf. */
export async function partitionSites(
  region: Region,
  sites: DistinctSites,
  patchSize: number,
  task: Task,
): Promise<Partition> {
  const { points, dimension } = sites;
  const root = new Cell({ lower: region.lower, upper: region.upper });
  const members = new Map<Cell, Int32Array>();
  const supplier = new Supplier(sites, region instanceof Sphere);
  const all = indexRange(points.length / dimension);
  // One list for each depth, which a cell's two children use in turn.
  const lists: Int32Array[] = [];
  const within = (list: Int32Array, { zone }: Cell, axis: number, depth: number): Int32Array => {
    const margin = MARGIN * (zone.upper[axis] - zone.lower[axis]);
    if (!(lists[depth]?.length >= list.length))
      lists[depth] = new Int32Array(Math.min(all.length, 2 * list.length));
    return lists[depth].subarray(
      0,
      selectBetween(lists[depth], list, sites, axis, zone.lower[axis] - margin, zone.upper[axis] + margin),
    );
  };
  // Sites may lie well outside a domain that the caller gave.
  const around =
    all.length <= patchSize ? all : region.lower.reduce((list, _, axis) => within(list, root, axis, 0), all);
  const open: { cell: Cell; depth: number; parent?: [Cell, Int32Array] }[] = [{ cell: root, depth: 0 }];
  try {
    for (let next = open.pop(), visited = 0; next; next = open.pop()) {
      const { cell, depth, parent } = next;
      cell.isEmpty = !(region instanceof Box) && region.isExact && region.place(cell.support) === 'outside';
      if (cell.isEmpty) continue;
      const nearby = parent ? within(parent[1], cell, parent[0].axis, depth) : around;
      if (nearby.length <= patchSize) {
        members.set(
          cell,
          supplier
            .complete(cell, nearby, parent && parent[1].length <= 2 * patchSize ? parent : undefined)
            .slice(),
        );
      } else {
        for (const child of cell.split(longestAxis(cell.zone), OVERLAP))
          open.push({ cell: child, depth: depth + 1, parent: [cell, nearby] });
      }
      if (++visited % 256 === 0) await task.checkpoint();
    }
  } finally {
    supplier.close();
  }
  return { tree: new PatchTree(root), members };
}
