import type { Vector3 } from './domain.js';
import { type MedianSplit, splitAtMedians } from './medianSplit.js';

const BEST = 3;

/**
 * The least of value + slope × distance over some points: the largest function that stays below their values
 * and is nowhere steeper than `slope`. With equal values, it finds the nearest point.
 */
export class NearestValue {
  private readonly split: MedianSplit;
  /** In the tree's order, and the least under each of its nodes. */
  private readonly values: Float64Array;
  private readonly least: Float64Array;
  /** The search under way: its point, and the least value so far. */
  private readonly query = new Float64Array(4);
  private bestIndex = 0;

  constructor(
    points: Float64Array,
    dimension: number,
    values: Float64Array,
    private readonly slope: number,
  ) {
    this.split = splitAtMedians(points, dimension, 8);
    const { order, branchCount } = this.split;
    this.values = values.map((_, place) => values[order[place]]);
    this.least = new Float64Array(2 * branchCount + 1);
    const fill = (node: number, start: number, end: number): number => {
      const middle = (start + end) >> 1;
      this.least[node] =
        node < branchCount
          ? Math.min(fill(2 * node + 1, start, middle), fill(2 * node + 2, middle, end))
          : Math.min(...this.values.subarray(start, end));
      return this.least[node];
    };
    fill(0, 0, order.length);
  }

  /** A value above `ceiling` is not searched for. */
  find(point: Vector3, ceiling = Infinity): { index: number; value: number } {
    const { query } = this;
    for (let axis = 0; axis < 3; axis++) query[axis] = point[axis];
    query[BEST] = ceiling;
    this.bestIndex = 0;
    this.visit(0, 0, this.split.order.length);
    return { index: this.bestIndex, value: query[BEST] };
  }

  private boundAt(node: number): number {
    const { query } = this;
    const { boxes } = this.split;
    let squared = 0;
    for (let axis = 0; axis < 3; axis++) {
      const before = boxes[6 * node + axis] - query[axis];
      const after = query[axis] - boxes[6 * node + 3 + axis];
      if (before > 0) squared += before * before;
      else if (after > 0) squared += after * after;
    }
    return this.least[node] + this.slope * Math.sqrt(squared);
  }

  private visit(node: number, start: number, end: number): void {
    const { query } = this;
    const { order, branchCount, coordinates } = this.split;
    if (node >= branchCount) {
      for (let k = start; k < end; k++) {
        const dx = coordinates[k] - query[0];
        const dy = coordinates[order.length + k] - query[1];
        const dz = coordinates[2 * order.length + k] - query[2];
        const value = this.values[k] + this.slope * Math.sqrt(dx * dx + dy * dy + dz * dz);
        if (value >= query[BEST]) continue;
        query[BEST] = value;
        this.bestIndex = order[k];
      }
      return;
    }
    const middle = (start + end) >> 1;
    const left = this.boundAt(2 * node + 1);
    const right = this.boundAt(2 * node + 2);
    if (left <= right && left < query[BEST]) this.visit(2 * node + 1, start, middle);
    if (right < query[BEST]) this.visit(2 * node + 2, middle, end);
    if (left > right && left < query[BEST]) this.visit(2 * node + 1, start, middle);
  }
}
