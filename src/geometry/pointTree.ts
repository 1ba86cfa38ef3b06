import { longestAxis, type Vector3, withCoordinate } from './domain.js';
import type { PointSet } from './pointGrid.js';

const LEAF_SIZE = 16;

/** A branch has two children, on either side of `level` along `axis`. */
interface TreeNode {
  lower: Vector3;
  upper: Vector3;
  members: number[];
  axis: number;
  level: number;
  below: TreeNode | undefined;
  above: TreeNode | undefined;
}

const leafOf = (lower: Vector3, upper: Vector3): TreeNode => ({
  lower,
  upper,
  members: [],
  axis: 0,
  level: 0,
  below: undefined,
  above: undefined,
});

/** A growing set of points of very uneven density, which no one cell size suits. */
export class PointTree implements PointSet {
  count = 0;
  coordinates = new Float64Array(3 * 1024);
  private readonly root: TreeNode;
  private readonly pending: TreeNode[] = [];

  constructor(lower: Vector3, upper: Vector3) {
    this.root = leafOf(lower, upper);
  }

  add(x: number, y: number, z: number): number {
    if (3 * this.count === this.coordinates.length) {
      const larger = new Float64Array(6 * this.count);
      larger.set(this.coordinates);
      this.coordinates = larger;
    }
    const { coordinates } = this;
    const at = 3 * this.count;
    coordinates[at] = x;
    coordinates[at + 1] = y;
    coordinates[at + 2] = z;
    let node = this.root;
    while (node.below && node.above)
      node = coordinates[at + node.axis] < node.level ? node.below : node.above;
    if (node.members.push(this.count) > LEAF_SIZE) this.split(node);
    return this.count++;
  }

  /** Cells are halved, not split at a median, so the order of the points cannot make the tree deep. */
  private split(node: TreeNode): void {
    const { lower, upper, members } = node;
    const axis = longestAxis(node);
    const level = (lower[axis] + upper[axis]) / 2;
    const below = leafOf(lower, withCoordinate(upper, axis, level));
    const above = leafOf(withCoordinate(lower, axis, level), upper);
    for (const member of members)
      (this.coordinates[3 * member + axis] < level ? below : above).members.push(member);
    Object.assign(node, { members: [], axis, level, below, above });
  }

  find(x: number, y: number, z: number, radius: number, all?: number[]): number {
    const { coordinates, pending } = this;
    pending[0] = this.root;
    for (let waiting = 1; waiting > 0; ) {
      const { axis, level, below, above, members } = pending[--waiting];
      const offset = (axis === 0 ? x : axis === 1 ? y : z) - level;
      if (below && offset < radius) pending[waiting++] = below;
      if (above && offset >= -radius) pending[waiting++] = above;
      for (let k = 0; k < members.length; k++) {
        const at = 3 * members[k];
        const dx = coordinates[at] - x;
        const dy = coordinates[at + 1] - y;
        const dz = coordinates[at + 2] - z;
        if (dx * dx + dy * dy + dz * dz > radius * radius) continue;
        if (!all) return members[k];
        all.push(members[k]);
      }
    }
    return -1;
  }
}
