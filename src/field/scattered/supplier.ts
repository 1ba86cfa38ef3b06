// Sites from further out, for a cell that those around it do not surround: in a gap, beside a cluster, along a survey line.
import { inlineExecutor, runNow } from '../../backend/cpu/executor.js';
import { linearSpace, productGrid } from '../../core/grids.js';
import { type Bounds, centreOf, diagonalOf, grown, overlapOf } from '../../geometry/domain.js';
import { KdTree } from '../../geometry/kdTree.js';
import { principalAxes } from '../../geometry/principalAxes.js';
import type { DistinctSites } from './sites.js';

/** A patch takes the sites this far around its zone, so that it is not used near its own edge. */
export const MARGIN = 0.25;
/** The least ratio of the narrowest spread of a patch's sites to the widest. */
const LEAST_ROUNDNESS = 0.2;
/** In diagonals of a patch. A stray site from further away would cost the fit its digits, and tell it nothing. */
const FARTHEST_RING = 32;
/** Probes an axis and nearest sites a probe, by dimension. */
const PROBE_SIDE = [5, 5, 3];
const SITES_A_PROBE = [3, 2, 2];

export class Supplier {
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
