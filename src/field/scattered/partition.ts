// Which sites each patch is fitted to. Cells are halved until few sites lie around them. Where those do not
// surround the cell (in a gap, beside a cluster, along a survey line), sites from further out are added.
import { inlineExecutor, runNow } from '../../backend/cpu/executor.js';
import { indexRange } from '../../core/arrays.js';
import { linearSpace, productGrid } from '../../core/grids.js';
import type { Task } from '../../core/task.js';
import { Box } from '../../geometry/box.js';
import { type Bounds, centreOf, diagonalOf, grown, overlapOf, type Region } from '../../geometry/domain.js';
import { KdTree } from '../../geometry/kdTree.js';
import { principalAxes } from '../../geometry/principalAxes.js';
import { Sphere } from '../../geometry/sphere.js';
import { Halving } from '../halving.js';
import type { PatchTree } from '../tree.js';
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
  /** The indices of the leaves that are not empty. */
  filled: Int32Array;
  /** Leaf i has the sites listed from `members[memberStart[i]]` up to the next one's. */
  memberStart: Int32Array;
  members: Int32Array;
  /** The most that one has. */
  largest: number;
}

class Supplier {
  private kdTree: KdTree | undefined;
  private readonly spanned: number;
  /** For each axis, where the first third starts, and the inverse of its width. */
  private readonly thirds = new Float64Array(6);

  constructor(
    private readonly sites: DistinctSites,
    isSphere: boolean,
  ) {
    this.spanned = Math.min(sites.spanned.length, isSphere ? 2 : 3);
  }

  close(): void {
    if (this.kdTree) inlineExecutor().evict(this.kdTree.resident);
  }

  /** Whether every third along each axis of a zone and its margin holds one of the first `count` members, as far as the data reach. */
  fills(members: Int32Array, count: number, zone: Float64Array): boolean {
    const { points, dimension, bounds } = this.sites;
    const { thirds } = this;
    if (count < 2 * 3 ** dimension) return false;
    for (let axis = 0; axis < dimension; axis++) {
      const margin = MARGIN * (zone[2 * axis + 1] - zone[2 * axis]);
      thirds[2 * axis] = Math.max(zone[2 * axis] - margin, bounds.lower[axis]);
      thirds[2 * axis + 1] =
        3 / (Math.min(zone[2 * axis + 1] + margin, bounds.upper[axis]) - thirds[2 * axis]);
    }
    const all = 2 ** (3 ** dimension) - 1;
    let occupied = 0;
    for (let k = 0; k < count && occupied !== all; k++) {
      const site = members[k];
      let bin = 0;
      for (let axis = 0; axis < dimension; axis++)
        bin =
          3 * bin +
          Math.min(2, ((points[site * dimension + axis] - thirds[2 * axis]) * thirds[2 * axis + 1]) | 0);
      occupied |= 1 << bin;
    }
    return occupied === all;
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

  /** The sites near a cell, and enough from further out to surround it. */
  complete(zone: Bounds, support: Bounds, nearby: Int32Array): Int32Array {
    const { bounds, dimension } = this.sites;
    const box = grown(zone, MARGIN);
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
      (radius > FARTHEST_RING * diagonalOf(box) || this.surrounds(members, support));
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
  length: number,
  { points, dimension }: DistinctSites,
  axis: number,
  low: number,
  high: number,
): number {
  let count = 0;
  for (let k = 0; k < length; k++) {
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
  const siteCount = sites.points.length / sites.dimension;
  const cells = new Halving({ lower: region.lower, upper: region.upper }, OVERLAP);
  const supplier = new Supplier(sites, region instanceof Sphere);
  // The sites around the cell at hand, and around each cell above it.
  const lists = [indexRange(siteCount)];
  const counts = [siteCount];
  const select = (depth: number, from: number, axis: number): void => {
    const zone = cells.zones[depth];
    const margin = MARGIN * (zone[2 * axis + 1] - zone[2 * axis]);
    if (!(lists[depth]?.length >= counts[from]))
      lists[depth] = new Int32Array(Math.min(siteCount, 2 * counts[from]));
    counts[depth] = selectBetween(
      lists[depth],
      lists[from],
      counts[from],
      sites,
      axis,
      zone[2 * axis] - margin,
      zone[2 * axis + 1] + margin,
    );
  };
  // Sites may lie well outside a domain that the caller gave.
  for (let axis = 0; siteCount > patchSize && axis < sites.dimension; axis++) select(0, 0, axis);

  const [memberStart, filled] = [[0], [] as number[]];
  let members = new Int32Array(2 ** sites.dimension * siteCount);
  let largest = 0;
  const addLeaf = (list: Int32Array, count: number): void => {
    const start = memberStart[memberStart.length - 1];
    if (start + count > members.length) {
      const larger = new Int32Array(2 * (start + count));
      larger.set(members);
      members = larger;
    }
    for (let k = 0; k < count; k++) members[start + k] = list[k];
    if (count > 0) filled.push(memberStart.length - 1);
    memberStart.push(start + count);
    largest = Math.max(largest, count);
    cells.close(count === 0);
  };
  const mayBeEmpty = !(region instanceof Box) && region.isExact;
  const closeLeaf = (depth: number): void => {
    const serves = (level: number): boolean =>
      supplier.fills(lists[level], counts[level], cells.zones[level]);
    if (counts[depth] === siteCount || serves(depth)) addLeaf(lists[depth], counts[depth]);
    // The parent's sites serve where a cell has few by chance.
    else if (counts[depth - 1] <= 2 * patchSize && serves(depth - 1))
      addLeaf(lists[depth - 1], counts[depth - 1]);
    else {
      const completed = supplier.complete(cells.zone, cells.support, lists[depth].subarray(0, counts[depth]));
      addLeaf(completed, completed.length);
    }
  };
  const visit = (depth: number): void => {
    if (mayBeEmpty && region.place(cells.support) === 'outside') {
      addLeaf(lists[0], 0);
      return;
    }
    if (depth > 0) select(depth, depth - 1, cells.axes[depth - 1]);
    if (counts[depth] > patchSize) cells.split();
    else closeLeaf(depth);
  };
  try {
    for (let visited = 1; cells.depth >= 0; visited++) {
      visit(cells.depth);
      if (visited % 512 === 0) await task.checkpoint();
    }
  } finally {
    supplier.close();
  }
  return {
    tree: cells.finish(),
    memberStart: new Int32Array(memberStart),
    members,
    largest,
    filled: new Int32Array(filled),
  };
}
