import { indexRange } from '../core/arrays.js';

/**
 * A balanced tree over points. Node i has the children 2i + 1 and 2i + 2, which halve its range of
 * `order` at (start + end) >> 1. Nodes from `branchCount` on are leaves.
 */
export interface MedianSplit {
  order: Int32Array;
  branchCount: number;
  /** The points in the tree's order: all x, then all y, then all z. */
  coordinates: Float64Array;
  /** For each node, its three lower bounds and its three upper ones. */
  boxes: Float64Array;
}

/** Halves each node along its longest side, down to leaves of at most `leafSize` points. */
export function splitAtMedians(points: Float64Array, dimension: number, leafSize: number): MedianSplit {
  const count = points.length / dimension;
  const branchCount = 2 ** Math.max(0, Math.ceil(Math.log2(count / leafSize))) - 1;
  const order = indexRange(count);
  const coordinates = new Float64Array(3 * count);
  const boxes = new Float64Array(6 * (2 * branchCount + 1));
  for (let i = 0; i < count; i++) {
    for (let axis = 0; axis < dimension; axis++) coordinates[axis * count + i] = points[i * dimension + axis];
  }

  const swap = (a: number, b: number): void => {
    const index = order[a];
    order[a] = order[b];
    order[b] = index;
    for (let base = 0; base < dimension * count; base += count) {
      const x = coordinates[base + a];
      coordinates[base + a] = coordinates[base + b];
      coordinates[base + b] = x;
    }
  };

  // Hoare's selection, which stays fast on the many equal keys of a lattice.
  const select = (base: number, start: number, end: number, rank: number): void => {
    for (let low = start, high = end - 1; low < high; ) {
      const pivot = coordinates[base + rank];
      let i = low;
      let j = high;
      while (i <= j) {
        while (coordinates[base + i] < pivot) i++;
        while (coordinates[base + j] > pivot) j--;
        if (i <= j) swap(i++, j--);
      }
      if (j < rank) low = i;
      if (rank < i) high = j;
    }
  };

  const split = (node: number, start: number, end: number): void => {
    let longest = 0;
    for (let axis = 0; axis < dimension; axis++) {
      let lowest = Infinity;
      let highest = -Infinity;
      for (let i = axis * count + start; i < axis * count + end; i++) {
        if (coordinates[i] < lowest) lowest = coordinates[i];
        if (coordinates[i] > highest) highest = coordinates[i];
      }
      boxes[6 * node + axis] = lowest;
      boxes[6 * node + 3 + axis] = highest;
      if (highest - lowest > boxes[6 * node + 3 + longest] - boxes[6 * node + longest]) longest = axis;
    }
    if (node >= branchCount) return;
    const middle = (start + end) >> 1;
    select(longest * count, start, end, middle);
    split(2 * node + 1, start, middle);
    split(2 * node + 2, middle, end);
  };
  split(0, 0, count);
  return { order, branchCount, coordinates, boxes };
}
