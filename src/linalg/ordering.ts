// Orders of a matrix's unknowns. Each lists the unknown at every place.
import type { CsrMatrix } from '../backend/krylov.js';
import { groupByKey, indexRange } from '../core/arrays.js';

/** The pattern of a square matrix and of its transpose: stencil graphs are directed. */
export class Graph {
  readonly size: number;
  private readonly columnStart: Int32Array;
  private readonly rowIndex: Int32Array;

  constructor(private readonly matrix: CsrMatrix) {
    const { rows, rowStart, columnIndex } = matrix;
    this.size = rows;
    ({ start: this.columnStart, members: this.rowIndex } = groupByKey(columnIndex, rows));
    const next = this.columnStart.slice();
    for (let row = 0; row < rows; row++) {
      for (let k = rowStart[row]; k < rowStart[row + 1]; k++) this.rowIndex[next[columnIndex[k]]++] = row;
    }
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
    const { columnStart, rowIndex } = this;
    const { rowStart, columnIndex } = this.matrix;
    let end = first;
    const visit = (indices: Int32Array, begin: number, stop: number): void => {
      for (let k = begin; k < stop; k++) {
        if (marks[indices[k]] !== from) continue;
        marks[indices[k]] = to;
        queue[end++] = indices[k];
      }
    };
    marks[start] = to;
    queue[end++] = start;
    const levels = [first, end];
    for (let head = first; head < end; head++) {
      if (head === levels[levels.length - 1]) levels.push(end);
      const vertex = queue[head];
      const found = end;
      visit(columnIndex, rowStart[vertex], rowStart[vertex + 1]);
      visit(rowIndex, columnStart[vertex], columnStart[vertex + 1]);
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

/** By a key, ascending. */
export function orderByKey(keys: Float64Array): Int32Array {
  const lowest = keys.reduce((least, key) => Math.min(least, key), Infinity);
  const width = keys.reduce((most, key) => Math.max(most, key), -Infinity) - lowest || 1;
  // Buckets first, so that the comparison sort meets only a few keys at a time.
  const bucketCount = Math.ceil(keys.length / 16);
  const buckets = indexRange(keys.length).map((i) =>
    Math.min(bucketCount - 1, ((keys[i] - lowest) / width) * bucketCount),
  );
  const { start, members } = groupByKey(buckets, bucketCount);
  for (let b = 0; b < bucketCount; b++)
    members.subarray(start[b], start[b + 1]).sort((i, j) => keys[i] - keys[j] || i - j);
  return members;
}
