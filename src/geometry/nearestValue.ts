import type { Vector3 } from './domain.js';
import { type MedianSplit, splitAtMedians } from './medianSplit.js';

/**
 * The least of value + slope × distance over some points: the largest function that stays below their values
 * and is nowhere steeper than `slope`. With equal values, it finds the nearest point.
 */
export class NearestValue {
  private readonly split: MedianSplit;
  /** In the tree's order, and the least under each of its nodes. */
  private readonly values: Float64Array;
  private readonly least: Float64Array;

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
    const { order, branchCount, coordinates, boxes } = this.split;
    const { slope, values, least } = this;
    const count = order.length;
    const best = { index: 0, value: ceiling };
    const boundAt = (node: number): number => {
      let squared = 0;
      for (let axis = 0; axis < 3; axis++)
        squared +=
          Math.max(0, boxes[6 * node + axis] - point[axis], point[axis] - boxes[6 * node + 3 + axis]) ** 2;
      return least[node] + slope * Math.sqrt(squared);
    };
    const visit = (node: number, start: number, end: number): void => {
      if (node >= branchCount) {
        for (let k = start; k < end; k++) {
          const value =
            values[k] +
            slope *
              Math.sqrt(
                (coordinates[k] - point[0]) ** 2 +
                  (coordinates[count + k] - point[1]) ** 2 +
                  (coordinates[2 * count + k] - point[2]) ** 2,
              );
          if (value >= best.value) continue;
          best.value = value;
          best.index = order[k];
        }
        return;
      }
      const middle = (start + end) >> 1;
      const [left, right] = [boundAt(2 * node + 1), boundAt(2 * node + 2)];
      if (left <= right && left < best.value) visit(2 * node + 1, start, middle);
      if (right < best.value) visit(2 * node + 2, middle, end);
      if (left > right && left < best.value) visit(2 * node + 1, start, middle);
    };
    visit(0, 0, count);
    return best;
  }
}
