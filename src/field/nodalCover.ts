// The tree of patches over some nodes, and the nodes that each patch passes through. No patch spans a gap.
import type { SplineShape } from '../backend/backend.js';
import { inlineExecutor, runNow } from '../backend/cpu/executor.js';
import { gatherRows, inBatches } from '../core/arrays.js';
import { CHOICE_BESIDE_GAP, type Cloud } from '../geometry/cloud.js';
import {
  type Bounds,
  centreOf,
  diagonalOf,
  longestAxis,
  type Region,
  type Wall,
  withCoordinate,
} from '../geometry/domain.js';
import { commonAxis, facingsAt, THIN_GAP } from '../geometry/sight.js';
import { distanceBetween, dot, padded, subtract } from '../geometry/vector.js';
import { faceEachOther } from '../geometry/walls.js';
import { defaultStencilSize } from '../rbf/stencilOptions.js';
import { Cell, DEFAULT_OVERLAP, PatchTree } from './tree.js';

/** Nodes in a patch, in default stencils. Larger patches are fewer, but each costs the cube of its size. */
const PATCH_SIZE = 2;

/** Whether some of a box lies behind a wall's plane. */
function reachesBehind(box: Bounds, { point, normal }: Wall): boolean {
  const depth = box.lower.reduce(
    (sum, low, axis) => sum + (Math.abs(normal[axis]) * (box.upper[axis] - low)) / 2,
    0,
  );
  return dot(subtract(padded(centreOf(box)), point), normal) < depth;
}

export class NodalCover {
  readonly tree: PatchTree;
  readonly shape: SplineShape;
  /** The position of the node about which each leaf's patch is fitted. */
  readonly anchors = new Map<Cell, number>();

  constructor(
    private readonly region: Region,
    readonly cloud: Cloud,
    degree: number,
  ) {
    const { dimension, count } = cloud.tree;
    this.shape = {
      dimension,
      degree,
      exponent: degree > 6 ? 7 : 5,
      size: Math.min(count, PATCH_SIZE * defaultStencilSize(dimension, degree)),
    };
    const root = new Cell({ lower: region.lower, upper: region.upper });
    this.searching(() => {
      for (let level = [root]; level.length > 0; )
        level = Array.from(inBatches(level, 1024), (cells) => this.refine(cells)).flat();
    });
    this.tree = new PatchTree(root);
  }

  /** The kd-tree stays in the shared WebAssembly memory only while it is searched. */
  searching<T>(work: () => T): T {
    try {
      return work();
    } finally {
      inlineExecutor().evict(this.cloud.tree.resident);
    }
  }

  private nearest(queries: Float64Array, size: number): Int32Array[] {
    const { tree } = this.cloud;
    const count = Math.min(size, tree.count);
    const found = runNow(tree.nearest(queries, count));
    return Array.from({ length: found.length / count }, (_, k) => found.subarray(k * count, (k + 1) * count));
  }

  /** The positions of the nodes of the patches about some anchors. */
  membersOf(anchors: ArrayLike<number>): Int32Array[] {
    const { cloud, shape } = this;
    const { tree, sight } = cloud;
    return this.nearest(gatherRows(tree.points, tree.dimension, anchors), shape.size).map((members, k) => {
      if (!sight || !cloud.touchesGap(members)) return members;
      const [wider] = this.nearest(
        gatherRows(tree.points, tree.dimension, [anchors[k]]),
        CHOICE_BESIDE_GAP * shape.size,
      );
      return Int32Array.from(
        cloud.visible(
          cloud.pointAt(anchors[k]),
          (reach) => sight.facingsOf(cloud.nodeAt(anchors[k]), reach),
          wider,
          shape.size,
        ).set,
      );
    });
  }

  /** Splits a cell that holds both sides of a gap. A gap along the axes is cut along its middle. */
  private splitAtGap(cell: Cell, radius: number): Cell[] {
    for (;;) {
      const { support, zone } = cell;
      const walls = this.region
        .walls(padded(centreOf(support)), diagonalOf(support) / 2)
        .filter((wall) => reachesBehind(support, wall));
      const [first, second] =
        walls.flatMap((a) => walls.filter((b) => faceEachOther(a, b)).map((b) => [a, b]))[0] ?? [];
      if (!first) return [];
      const axis = commonAxis(first, second);
      if (axis < 0)
        return diagonalOf(support) > 2 * THIN_GAP * radius
          ? cell.split(longestAxis(zone), DEFAULT_OVERLAP)
          : [];
      const [middle, width] = [
        (first.point[axis] + second.point[axis]) / 2,
        Math.abs(first.point[axis] - second.point[axis]),
      ];
      if (middle > zone.lower[axis] && middle < zone.upper[axis])
        return cell.split(
          axis,
          Math.min(DEFAULT_OVERLAP, width / 4 / (zone.upper[axis] - zone.lower[axis])),
          middle,
        );
      // Only the padding reaches across.
      cell.support =
        middle <= zone.lower[axis]
          ? { ...support, lower: withCoordinate(support.lower, axis, middle - width / 4) }
          : { ...support, upper: withCoordinate(support.upper, axis, middle + width / 4) };
    }
  }

  /** The nearest node may be across a gap from the part of the domain that a cell holds. */
  private anchorBesideGap({ support }: Cell, nearest: number): number {
    const { region, cloud } = this;
    const centre = padded(centreOf(support));
    const walls = region
      .walls(centre, diagonalOf(support) / 2)
      .filter((wall) => reachesBehind(support, wall));
    const viewpoint = region.contains(...centre)
      ? centre
      : (walls.sort((a, b) => a.distance - b.distance)[0]?.point ?? centre);
    const [around] = this.nearest(Float64Array.from(viewpoint.slice(0, region.dimension)), 32);
    const reach = Math.max(
      ...Array.from(around, (position) => distanceBetween(cloud.pointAt(position), viewpoint)),
    );
    return (
      cloud.visible(viewpoint, () => facingsAt(region, viewpoint, reach), around, around.length).set[0] ??
      nearest
    );
  }

  /**
   * A cell is a leaf once the nodes around its anchor, the node nearest its centre, span its whole support. Its
   * patch then passes through every node in the support.
   */
  private refine(cells: Cell[]): Cell[] {
    const { region, cloud, shape } = this;
    const middles = cells.map((cell) => centreOf(cell.support));
    const nearest = this.nearest(Float64Array.from(middles.flat()), 1).map(([position]) => position);
    const members = this.nearest(gatherRows(cloud.tree.points, region.dimension, nearest), shape.size);
    return cells.flatMap((cell, c) => {
      const { lower, upper } = cell.support;
      const anchor = cloud.pointAt(nearest[c]);
      const radius = members[c].reduce(
        (most, position) => Math.max(most, distanceBetween(anchor, cloud.pointAt(position))),
        0,
      );
      const reach = Math.hypot(
        ...lower.map((low, axis) => Math.max(anchor[axis] - low, upper[axis] - anchor[axis])),
      );
      const gap = distanceBetween(anchor, padded(middles[c])) - diagonalOf(cell.support) / 2;
      cell.isEmpty = region.isExact && region.place(cell.support) === 'outside';
      if (cell.isEmpty) return [];
      // Far from every node, smaller cells would all get the same patch.
      if (reach >= radius && gap < radius / 3 && shape.size < cloud.tree.count)
        return cell.split(longestAxis(cell.zone), DEFAULT_OVERLAP);
      const isBesideGap = cloud.touchesGap(members[c]);
      const halves = isBesideGap ? this.splitAtGap(cell, radius) : [];
      if (halves.length === 0)
        this.anchors.set(cell, isBesideGap ? this.anchorBesideGap(cell, nearest[c]) : nearest[c]);
      return halves;
    });
  }
}
