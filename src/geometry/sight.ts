// Which nodes lie on opposite sides of a thin gap. They may be close, but have nothing to do with each other.
//
// A point's facings are the walls that lie squarely before it. Two points are across a gap if a facing of one
// and a facing of the other look at each other. Past the end of a slit there is no such pair, so sight is free.
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { gatherRows, inBatches, indexRange } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import type { Region, Vector3, Wall } from './domain.js';
import type { KdTree } from './kdTree.js';
import type { Nodes } from './nodes.js';
import { addScaled, distanceBetween, dot, paddedAt, subtract } from './vector.js';
import { areAcrossGap, faceEachOther } from './walls.js';

/** The cosine of the angle by which a facing may be off square, which allows for facets. */
const LEAST_SQUARENESS = 0.9;
const MOST_FACINGS = 12;

/** Whether two walls that meet open outward. A knife's edge has the same normals, but nothing behind them. */
function isNotch(region: Region, a: Wall, b: Wall): boolean {
  return region.isDeepInside(
    ...addScaled(a.point, 10 * region.boundarySlack, subtract(a.normal, b.normal)),
    0,
  );
}

/** A finely drawn boundary has hundreds of walls within reach, and pairs of them are tested. The nearest in each direction is enough. */
function nearestByDirection(walls: Wall[]): Wall[] {
  const kept: Wall[] = [];
  for (const wall of walls.sort((a, b) => a.distance - b.distance))
    if (kept.every(({ normal }) => dot(normal, wall.normal) < LEAST_SQUARENESS)) kept.push(wall);
  return kept;
}

export function facingsAt(region: Region, point: Vector3, reach: number): Wall[] {
  const slack = region.boundarySlack;
  const all = region
    .walls(point, reach, LEAST_SQUARENESS)
    .filter(
      ({ point: foot, normal, distance }) =>
        dot(subtract(foot, point), normal) >= LEAST_SQUARENESS * distance - 2 * slack,
    );
  const square = all.length > MOST_FACINGS ? nearestByDirection(all) : all;
  // The tip of a notch belongs to both of its sides.
  return square.filter(
    (wall) =>
      !square.some(
        (other) =>
          dot(wall.normal, other.normal) < -0.4 &&
          distanceBetween(wall.point, other.point) <= 2 * slack &&
          isNotch(region, wall, other),
      ),
  );
}

export class Sight {
  /** By node: whether it is on a wall of a gap. */
  readonly isOnGap: Uint8Array;
  /** The narrowest gap that does not lie along the axes, over the reach of the stencils there, and its place. */
  readonly narrowestOblique = { ratio: Infinity, point: [] as number[] };
  /** By node: its facings, and how far they have been sought. */
  private readonly facings: Wall[][];
  private readonly reaches: Float64Array;

  private constructor(
    readonly region: Region,
    private readonly points: Float64Array,
  ) {
    const count = points.length / region.dimension;
    this.isOnGap = new Uint8Array(count);
    this.facings = new Array(count);
    this.reaches = new Float64Array(count).fill(-1);
  }

  /** Undefined if no boundary node has another across a gap among its `size` nearest.  */
  static async survey(
    region: Region,
    { points, interiorCount }: Nodes,
    tree: KdTree,
    wallsOf: (node: number) => Wall[],
    size: number,
    cpu: CpuBackend,
    task: Task,
  ): Promise<Sight | undefined> {
    if (region.isConvex) return undefined;
    const { dimension, order } = tree;
    const sight = new Sight(region, points);
    const count = Math.min(size, tree.count);
    const [{ isOnGap }, slack] = [sight, region.boundarySlack];
    try {
      for (const batch of inBatches(
        indexRange(tree.count).filter((position) => order[position] >= interiorCount),
        256,
      )) {
        const neighbours = await cpu.run(tree.nearest(gatherRows(tree.points, dimension, batch), count));
        batch.forEach((position, k) => {
          const own = wallsOf(order[position]);
          const around = neighbours.subarray(k * count, (k + 1) * count);
          for (const other of around) {
            if (order[other] >= interiorCount && areAcrossGap(own, wallsOf(order[other]), slack))
              isOnGap[order[position]] = isOnGap[order[other]] = 1;
          }
          if (sight.isOnGap[order[position]])
            sight.measure(own, order[position], tree.byDistance(own[0].point, around).distances[count - 1]);
        });
        await task.checkpoint();
      }
    } finally {
      cpu.executor.evict(tree.resident);
    }
    return sight.isOnGap.includes(1) ? sight : undefined;
  }

  private measure(own: Wall[], node: number, reach: number): void {
    const point = paddedAt(this.points, this.region.dimension, node);
    for (const wall of own.length === 1 ? this.region.walls(point, 2 * THIN_GAP * reach) : []) {
      const ratio = distanceBetween(wall.point, point) / reach;
      // Every notch is thin at its tip.
      const isSlit = faceEachOther(own[0], wall) && dot(own[0].normal, wall.normal) < -0.97;
      if (isSlit && commonAxis(own[0], wall) < 0 && ratio < this.narrowestOblique.ratio)
        Object.assign(this.narrowestOblique, { ratio, point: point.slice(0, this.region.dimension) });
    }
  }

  facingsOf(node: number, reach: number): Wall[] {
    if (this.reaches[node] < reach) {
      this.reaches[node] = 1.15 * reach;
      this.facings[node] = facingsAt(
        this.region,
        paddedAt(this.points, this.region.dimension, node),
        1.15 * reach,
      );
    }
    return this.facings[node];
  }
}

/** Of a stencil's radius: a gap that a field's patches cannot follow, unless it lies along the axes. */
export const THIN_GAP = 1 / 32;

/** The axis that two walls are both normal to, or −1. */
export function commonAxis(a: Wall, b: Wall): number {
  return a.normal.findIndex((part, axis) => Math.abs(part * b.normal[axis]) > 1 - 1e-10);
}
