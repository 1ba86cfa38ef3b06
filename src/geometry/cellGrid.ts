import { groupByKey, indexRange, product } from '../core/arrays.js';
import { boundsOf, diagonalOf } from './domain.js';
import type { KdTree } from './kdTree.js';
import { paddedAt } from './vector.js';

const POINTS_A_CELL = 8;

/** Neighbours from a regular grid of cells. The search widens until it is sure, so it finds what the tree does. */
export class CellGrid {
  private readonly lower: number[];
  private readonly width: number;
  private readonly sides: number[];
  private readonly cells: { start: Int32Array; members: Int32Array };

  constructor(private readonly tree: KdTree) {
    const { points, dimension, count } = tree;
    const bounds = boundsOf(points, dimension);
    const sidesFor = (width: number): number[] =>
      [0, 1, 2].map((axis) =>
        axis < dimension ? 1 + Math.floor((bounds.upper[axis] - bounds.lower[axis]) / width) : 1,
      );
    let width = diagonalOf(bounds) || 1;
    for (let round = 0; round < 200 && product(sidesFor(width)) * POINTS_A_CELL < count; round++)
      width /= 1.2;
    [this.lower, this.width, this.sides] = [bounds.lower, width, sidesFor(width)];
    const keys = indexRange(count).map((position) =>
      this.keyOf(this.cellOf(paddedAt(points, dimension, position))),
    );
    this.cells = groupByKey(keys, product(this.sides));
  }

  private cellOf(point: number[]): number[] {
    return this.sides.map((side, axis) =>
      Math.max(0, Math.min(side - 1, Math.floor((point[axis] - (this.lower[axis] ?? 0)) / this.width))),
    );
  }

  private keyOf([i, j, k]: number[]): number {
    return i + this.sides[0] * (j + this.sides[1] * k);
  }

  /** The points in the cells that meet a cube. */
  private gather(centre: number[], reach: number): Int32Array {
    const { start, members } = this.cells;
    const [low, high] = [-reach, reach].map((shift) => this.cellOf(centre.map((x) => x + shift)));
    const found: number[] = [];
    for (let k = low[2]; k <= high[2]; k++) {
      for (let j = low[1]; j <= high[1]; j++) {
        for (
          let at = start[this.keyOf([low[0], j, k])], end = start[this.keyOf([high[0], j, k]) + 1];
          at < end;
          at++
        )
          found.push(members[at]);
      }
    }
    return Int32Array.from(found).sort();
  }

  /** As the tree's `nearest`. */
  nearest(queries: Float64Array, count: number): Int32Array {
    const { tree } = this;
    const results = new Int32Array((count * queries.length) / tree.dimension);
    let reach = this.width;
    for (let query = 0; query * count < results.length; query++) {
      const centre = paddedAt(queries, tree.dimension, query);
      for (;;) {
        const { positions, distances } = tree.byDistance(centre, this.gather(centre, reach));
        const isSure = distances[count - 1] <= reach;
        reach = 1.05 * distances[count - 1] || 2 * reach;
        if (!isSure) continue;
        results.set(positions.subarray(0, count).sort(), query * count);
        break;
      }
    }
    return results;
  }
}
