import type { Vector3 } from './domain.js';
import type { PointSet } from './pointGrid.js';

const LEAF_SIZE = 16;

/** A branch has two children, on either side of `level` along `axis`. */
interface TreeNode {
  members: number[];
  axis: number;
  level: number;
  below: TreeNode | undefined;
  above: TreeNode | undefined;
}

const leafOf = (members: number[]): TreeNode => ({
  members,
  axis: 0,
  level: 0,
  below: undefined,
  above: undefined,
});

/** A growing set of points of very uneven density, which no one cell size suits. */
export class PointTree implements PointSet {
  count = 0;
  coordinates = new Float64Array(3 * 1024);
  private readonly root = leafOf([]);

  constructor(
    private readonly lower: Vector3,
    private readonly upper: Vector3,
  ) {}

  add(x: number, y: number, z: number): number {
    if (3 * this.count === this.coordinates.length) {
      const larger = new Float64Array(6 * this.count);
      larger.set(this.coordinates);
      this.coordinates = larger;
    }
    const point = [x, y, z];
    this.coordinates.set(point, 3 * this.count);
    const [lower, upper] = [[...this.lower], [...this.upper]];
    let node = this.root;
    while (node.below && node.above) {
      const isBelow = point[node.axis] < node.level;
      (isBelow ? upper : lower)[node.axis] = node.level;
      node = isBelow ? node.below : node.above;
    }
    // Cells are halved, not split at a median, so the order of the points cannot make the tree deep.
    if (node.members.push(this.count) > LEAF_SIZE) {
      const widths = upper.map((high, axis) => high - lower[axis]);
      const axis = widths.indexOf(Math.max(...widths));
      const level = (lower[axis] + upper[axis]) / 2;
      const [below, above] = [true, false].map((side) =>
        leafOf(node.members.filter((member) => this.coordinates[3 * member + axis] < level === side)),
      );
      Object.assign(node, { members: [], axis, level, below, above });
    }
    return this.count++;
  }

  find(x: number, y: number, z: number, radius: number, all?: number[]): number {
    const { coordinates } = this;
    const pending = [this.root];
    for (let node = pending.pop(); node; node = pending.pop()) {
      const offset = (node.axis === 0 ? x : node.axis === 1 ? y : z) - node.level;
      if (node.below && offset < radius) pending.push(node.below);
      if (node.above && offset >= -radius) pending.push(node.above);
      for (const p of node.members) {
        if (
          (coordinates[3 * p] - x) ** 2 +
            (coordinates[3 * p + 1] - y) ** 2 +
            (coordinates[3 * p + 2] - z) ** 2 >
          radius * radius
        )
          continue;
        if (!all) return p;
        all.push(p);
      }
    }
    return -1;
  }
}
