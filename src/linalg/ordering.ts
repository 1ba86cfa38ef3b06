// Orders of a matrix's unknowns. Each lists the unknown at every place.

import type { CsrMatrix } from '../backend/krylov.js';
import { groupByKey, indexRange } from '../core/arrays.js';
import { boundsOf } from '../geometry/domain.js';

/** The pattern of a square matrix and of its transpose: stencil graphs are directed. */
export class Graph {
  readonly size: number;
  private readonly columnStart: Int32Array;
  private readonly rowIndex: Int32Array;
  private readonly listed: Int32Array;

  constructor(private readonly matrix: CsrMatrix) {
    const { rows, rowStart, columnIndex } = matrix;
    this.size = rows;
    ({ start: this.columnStart, members: this.rowIndex } = groupByKey(columnIndex, rows));
    const next = this.columnStart.slice();
    for (let row = 0; row < rows; row++) {
      for (let k = rowStart[row]; k < rowStart[row + 1]; k++) this.rowIndex[next[columnIndex[k]]++] = row;
    }
    this.listed = new Int32Array(
      indexRange(rows).reduce((most, vertex) => Math.max(most, this.degree(vertex)), 0),
    );
  }

  /** Some come twice. The array is valid until the next call. */
  neighbours(vertex: number): Int32Array {
    const { listed, columnStart, rowIndex } = this;
    const { rowStart, columnIndex } = this.matrix;
    let count = 0;
    for (let k = rowStart[vertex]; k < rowStart[vertex + 1]; k++) listed[count++] = columnIndex[k];
    for (let k = columnStart[vertex]; k < columnStart[vertex + 1]; k++) listed[count++] = rowIndex[k];
    return listed.subarray(0, count);
  }

  degree(vertex: number): number {
    const { rowStart } = this.matrix;
    return rowStart[vertex + 1] - rowStart[vertex] + this.columnStart[vertex + 1] - this.columnStart[vertex];
  }

  /**
   * Breadth first from `start`, over the vertices whose mark is `from`, which get the mark `to`. They are
   * written to `queue` from `first` on. Returns where each level begins, and last where the search ended.
   */
  search(
    start: number,
    marks: Int32Array,
    from: number,
    to: number,
    queue: Int32Array,
    first: number,
  ): number[] {
    let end = first;
    marks[start] = to;
    queue[end++] = start;
    const levels = [first, end];
    for (let head = first; head < end; head++) {
      if (head === levels[levels.length - 1]) levels.push(end);

      const found = end;
      const neighbours = this.neighbours(queue[head]);
      for (let k = 0; k < neighbours.length; k++) {
        if (marks[neighbours[k]] !== from) continue;
        marks[neighbours[k]] = to;
        queue[end++] = neighbours[k];
      }
      if (end - found > 1)
        queue.subarray(found, end).sort((a, b) => this.degree(a) - this.degree(b) || a - b);
    }
    return levels;
  }
}

/** Narrows the band. Each connected part is searched twice: the first search finds a far end to start from. */
export function reverseCuthillMcKee(matrix: CsrMatrix): Int32Array {
  const graph = new Graph(matrix);
  const marks = new Int32Array(graph.size);
  const order = new Int32Array(graph.size);
  for (let seed = 0, placed = 0; placed < graph.size; seed++) {
    if (marks[seed] !== 0) continue;
    const end = graph.search(seed, marks, 0, 1, order, placed).at(-1) as number;
    graph.search(order[end - 1], marks, 1, 2, order, placed);
    placed = end;
  }
  return order.reverse();
}

/** A part's root is its lowest vertex. */
export class ConnectedParts {
  private readonly parents: Int32Array;

  constructor(count: number) {
    this.parents = indexRange(count);
  }

  rootOf(start: number): number {
    const { parents } = this;
    let vertex = start;
    while (parents[vertex] !== vertex) vertex = parents[vertex] = parents[parents[vertex]];
    return vertex;
  }

  join(first: number, second: number): void {
    const a = this.rootOf(first);
    const b = this.rootOf(second);
    this.parents[Math.max(a, b)] = Math.min(a, b);
  }
}

/** For each vertex, the number of its connected part. */
export function connectedParts({ rows, rowStart, columnIndex }: CsrMatrix): {
  parts: Int32Array;
  count: number;
} {
  const joined = new ConnectedParts(rows);
  for (let row = 0; row < rows; row++)
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++) joined.join(row, columnIndex[k]);
  const parts = new Int32Array(rows);
  let count = 0;
  for (let row = 0; row < rows; row++)
    parts[row] = joined.rootOf(row) === row ? count++ : parts[joined.rootOf(row)];
  return { parts, count };
}

/** Where the unknowns are, if that is known. */
export interface Positions {
  dimension: number;
  /** Interleaved. */
  points: Float64Array;
}

function extentsOf({ dimension, points }: Positions): { axis: number; low: number; width: number }[] {
  const { lower, upper } = boundsOf(points, dimension);
  return lower
    .map((low, axis) => ({ axis, low, width: upper[axis] - low }))
    .sort((a, b) => b.width - a.width);
}

/** A sweep along the longest axis. A slight tilt puts the ties of a lattice in rows. */
export function sweepOrder(positions: Positions): Int32Array {
  const { dimension, points } = positions;
  const keys = new Float64Array(points.length / dimension);
  extentsOf(positions).forEach(({ axis, low }, rank) => {
    for (let i = 0; i < keys.length; i++) keys[i] += 1e-4 ** rank * (points[i * dimension + axis] - low);
  });
  return orderByKey(keys);
}

/** By the cells of a grid, row after row or along Morton's Z-shaped curve. */
export function cellOrder(positions: Positions, curve: 'raster' | 'morton'): Int32Array {
  const { dimension, points } = positions;
  const keys = new Float64Array(points.length / dimension);
  const extents = extentsOf(positions);
  const bits = 16;
  const side = curve === 'morton' ? 2 ** bits : Math.ceil(keys.length ** (1 / dimension));
  extents.forEach(({ axis, low }, rank) => {
    const weight = dimension - 1 - rank;
    for (let i = 0; i < keys.length; i++) {
      const cell = Math.min(
        side - 1,
        Math.floor((side * (points[i * dimension + axis] - low)) / (extents[0].width || 1)),
      );
      if (curve === 'raster') keys[i] += cell * side ** weight;
      else
        for (let bit = 0; bit < bits; bit++) keys[i] += ((cell >> bit) & 1) * 2 ** (dimension * bit + weight);
    }
  });
  return orderByKey(keys);
}

/** Up to here, sorting by insertion is faster than a call of `sort`. */
const SHORT_RUN = 24;

function sortRun(order: Int32Array, start: number, end: number, keys: Float64Array): void {
  if (end - start > SHORT_RUN) {
    order.subarray(start, end).sort((i, j) => keys[i] - keys[j] || i - j);
    return;
  }
  for (let next = start + 1; next < end; next++) {
    const index = order[next];
    let place = next;
    for (; place > start && keys[order[place - 1]] > keys[index]; place--) order[place] = order[place - 1];
    order[place] = index;
  }
}

/** By a key, ascending. Ties keep their order. */
export function orderByKey(keys: Float64Array): Int32Array {
  const { lower, upper } = boundsOf(keys, 1);
  const [lowest, width] = [lower[0], upper[0] - lower[0] || 1];
  // Buckets first, so that the comparison sort meets only a few keys at a time.
  const [buckets, bucketCount] = [new Int32Array(keys.length), Math.ceil(keys.length / 2)];
  for (let i = 0; i < keys.length; i++)
    buckets[i] = Math.min(bucketCount - 1, ((keys[i] - lowest) / width) * bucketCount);
  const { start, members } = groupByKey(buckets, bucketCount);
  for (let b = 0; b < bucketCount; b++) sortRun(members, start[b], start[b + 1], keys);
  return members;
}
