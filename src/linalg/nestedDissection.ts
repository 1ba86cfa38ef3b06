// Nested dissection: two sets of unknowns that do not touch, then the separator between them, recursively.
import type { CsrMatrix } from '../backend/krylov.js';
import { gatherRows, groupByKey, indexRange } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { boundsOf, longestAxis } from '../geometry/domain.js';
import { Graph, orderByKey, type Positions } from './ordering.js';

/** A range of the order. Its children tile it. */
export interface Cluster {
  start: number;
  end: number;
  children: Cluster[];
  /** Whether it lies between sets that it separates. Such a child is the last, and is only halved. */
  isSeparator: boolean;
}

export interface Dissection {
  order: Int32Array;
  root: Cluster;
  graph: Graph;
  /** Whether it was left unfinished, with large leaves. */
  isTooCostly?: boolean;
}

const SMOOTHING_SWEEPS = 2;
/** A low guess at the flops of an LU, over the sum of the cubes of its separators' sizes. On a square they are 15 times that. */
const FLOPS_A_CUBE = 4;

/** For each unknown, the farthest that it lies along any axis from one that it touches. */
function reachesOf(
  { rows, rowStart, columnIndex }: CsrMatrix,
  { points, dimension }: Positions,
): Float64Array {
  const reaches = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    let own = reaches[row];
    for (let k = rowStart[row], end = rowStart[row + 1]; k < end; k++) {
      const other = columnIndex[k];
      for (let axis = 0; axis < dimension; axis++) {
        const gap = Math.abs(points[row * dimension + axis] - points[other * dimension + axis]);
        if (gap > own) own = gap;
        if (gap > reaches[other]) reaches[other] = gap;
      }
    }
    reaches[row] = own;
  }
  return reaches;
}

class Dissector {
  readonly order: Int32Array;
  /** A vertex belongs to the set at hand if it has the newest mark. */
  private readonly marks: Int32Array;
  private newest = 0;
  private readonly ranks: Float64Array;

  constructor(
    private readonly graph: Graph,
    private readonly positions: Positions | undefined,
    private readonly reaches: Float64Array | undefined,
    private readonly leafSize: number,
    private readonly task: Task,
    public flopsLeft: number,
  ) {
    this.order = indexRange(graph.size);
    this.marks = new Int32Array(graph.size);
    this.ranks = new Float64Array(graph.size);
  }

  private mark(members: Int32Array): number {
    this.newest++;
    for (const vertex of members) this.marks[vertex] = this.newest;
    return this.newest;
  }

  /** Adds each member's distance from `start`, times `sign`, to its rank. Returns the members as they were reached. */
  private addDistances(members: Int32Array, start: number, sign: number): Int32Array {
    const queue = new Int32Array(members.length);
    const from = this.mark(members);
    const levels = this.graph.search(start, this.marks, from, ++this.newest, queue, 0);
    for (let level = 1; level < levels.length; level++) {
      for (let k = levels[level - 1]; k < levels[level]; k++) this.ranks[queue[k]] += sign * level;
    }
    return queue.subarray(0, levels.at(-1));
  }

  /** A coordinate along the set's longest extent. Without positions, it is found from the graph. */
  private coordinateOf(members: Int32Array): Float64Array {
    const { positions, ranks, marks } = this;
    if (positions) {
      const { dimension } = positions;
      const points = gatherRows(positions.points, dimension, members);
      const axis = longestAxis(boundsOf(points, dimension));
      return new Float64Array(members.length).map((_, k) => points[k * dimension + axis]);
    }
    for (const vertex of members) ranks[vertex] = 0;
    const part = this.addDistances(members, members[0], 0);
    // The median falls in this part or beyond it; either way the others are set apart from it.
    const isReached = this.newest;
    for (const vertex of members) if (marks[vertex] !== isReached) ranks[vertex] = 2 * members.length;
    const fromOneEnd = this.addDistances(part, part[part.length - 1], 1);
    this.addDistances(part, fromOneEnd[part.length - 1], -1);
    // Distances come in steps of a stencil's width. Averages make the level sets smooth, and so the cut small.
    const mark = this.mark(part);
    for (let sweep = 0; sweep < SMOOTHING_SWEEPS; sweep++) {
      for (const vertex of fromOneEnd) {
        let [sum, count] = [ranks[vertex], 1];
        for (const other of this.graph.neighbours(vertex)) {
          if (marks[other] !== mark) continue;
          sum += ranks[other];
          count++;
        }
        ranks[vertex] = sum / count;
      }
    }
    return gatherRows(ranks, 1, members);
  }

  /** For members in order along the cut's normal: 0 or 1 for the side, or 2. Each cut edge gives up its inner end. */
  private separate(members: Int32Array, coordinates: Float64Array, half: number): Int32Array {
    const { ranks, marks, reaches } = this;
    const mark = this.mark(members);
    const sides = new Int32Array(members.length).fill(1, half);
    members.forEach((vertex, k) => {
      ranks[vertex] = k;
    });
    for (let step = 0; step < 2 * (members.length - half); step++) {
      const k = step % 2 === 0 ? half + step / 2 : half - (step + 1) / 2;
      if (k < 0) continue;
      const gap = Math.abs(coordinates[k] - coordinates[k < half ? half : half - 1]);
      if (reaches && gap > reaches[members[k]]) continue;
      const neighbours = this.graph.neighbours(members[k]);
      for (let j = 0; j < neighbours.length && sides[k] < 2; j++) {
        if (marks[neighbours[j]] === mark && sides[ranks[neighbours[j]]] === 1 - sides[k]) sides[k] = 2;
      }
    }
    return sides;
  }

  async split(start: number, end: number, isSeparator: boolean): Promise<Cluster> {
    const cluster: Cluster = { start, end, children: [], isSeparator };
    if (end - start <= this.leafSize || this.flopsLeft < 0) return cluster;
    await this.task.checkpoint();
    const members = this.order.subarray(start, end);
    const coordinates = this.coordinateOf(members);
    const sorted = orderByKey(coordinates);
    members.set(sorted.map((k) => members[k]));
    const half = members.length >> 1;
    let cuts: ArrayLike<number> = [0, half, members.length];
    if (!isSeparator) {
      const bySide = groupByKey(this.separate(members, gatherRows(coordinates, 1, sorted), half), 3);
      members.set(bySide.members.map((k) => members[k]));
      cuts = bySide.start;
      this.flopsLeft -= FLOPS_A_CUBE * (cuts[3] - cuts[2]) ** 3;
    }
    for (let side = 0; side + 1 < cuts.length; side++) {
      if (cuts[side + 1] > cuts[side])
        cluster.children.push(
          await this.split(start + cuts[side], start + cuts[side + 1], isSeparator || side === 2),
        );
    }
    return cluster;
  }
}

/** It stops as soon as an LU seems to take more than `mostFlops`. */
export async function nestedDissection(
  matrix: CsrMatrix,
  positions: Positions | undefined,
  leafSize: number,
  task: Task,
  mostFlops = Infinity,
): Promise<Dissection> {
  const graph = new Graph(matrix);
  const dissector = new Dissector(
    graph,
    positions,
    positions && reachesOf(matrix, positions),
    leafSize,
    task,
    mostFlops,
  );
  const root = await dissector.split(0, matrix.rows, false);
  return { root, order: dissector.order, graph, isTooCostly: dissector.flopsLeft < 0 };
}
