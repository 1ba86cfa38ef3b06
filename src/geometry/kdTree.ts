import { Resident } from '../backend/cpu/job.js';
import type { Work } from '../backend/cpu/jobs.js';
import { neighbourWork, type SearchTree } from '../backend/cpu/stencilJobs.js';
import { splitAtMedians } from './medianSplit.js';

const LEAF_SIZE = 24;

function interleave(coordinates: Float64Array, count: number, dimension: number): Float64Array {
  const points = new Float64Array(count * dimension);
  for (let axis = 0; axis < dimension; axis++)
    for (let i = 0; i < count; i++) points[i * dimension + axis] = coordinates[axis * count + i];
  return points;
}

/** Exact nearest neighbours. A point's *position* is its place in the tree's order, where near points are close. */
export class KdTree {
  readonly count: number;
  /** The original index of the point at each position. */
  readonly order: Int32Array;
  /** Whoever runs searches evicts this from the executor afterwards. */
  readonly resident = new Resident();
  readonly search: SearchTree;
  private readonly coordinates: Float64Array;
  private interleaved: Float64Array | undefined;

  constructor(
    points: Float64Array,
    readonly dimension: number,
  ) {
    const { order, branchCount, coordinates, boxes } = splitAtMedians(points, dimension, LEAF_SIZE);
    // Each bound of the two children side by side, for one SIMD test of both.
    const childBoxes = new Float64Array(12 * branchCount);
    for (let child = 1; child <= 2 * branchCount; child++) {
      const first = 12 * ((child - 1) >> 1) + ((child - 1) & 1);
      for (let axis = 0; axis < 3; axis++) {
        childBoxes[first + 4 * axis] = boxes[6 * child + axis];
        childBoxes[first + 4 * axis + 2] = boxes[6 * child + 3 + axis];
      }
    }
    this.count = order.length;
    this.order = order;
    this.coordinates = coordinates;
    const { resident, count } = this;
    this.search = {
      resident,
      dimension,
      count,
      branchCount,
      leafSize: LEAF_SIZE,
      coordinates: resident.add(coordinates),
      childBoxes: resident.add(childBoxes),
    };
  }

  /** Interleaved, by position. */
  get points(): Float64Array {
    this.interleaved ??= interleave(this.coordinates, this.count, this.dimension);
    return this.interleaved;
  }

  /** The positions of each query's k ≤ count nearest points, ascending. Ties go to the lower position. */
  nearest(queries: Float64Array, k: number): Work<Int32Array> {
    const { job, read } = neighbourWork(this.search, queries, k);
    return { job, read: (outputs) => read(outputs).neighbours };
  }

  /** Some positions, nearest to a point first. Ties keep their order. */
  byDistance(
    point: ArrayLike<number>,
    members: Int32Array,
  ): { positions: Int32Array; distances: Float64Array } {
    const { points, dimension } = this;
    const count = members.length;
    const squares = new Float64Array(count);
    for (let k = 0; k < count; k++) {
      for (let axis = 0; axis < dimension; axis++)
        squares[k] += (points[members[k] * dimension + axis] - point[axis]) ** 2;
    }
    // Each index rides in the low bits of its key, so that the sort needs no comparison function.
    const keys = squares.slice();
    const words = new Uint32Array(keys.buffer);
    const mask = 2 ** Math.ceil(Math.log2(count + 1)) - 1;
    for (let k = 0; k < count; k++) words[2 * k] = (words[2 * k] & ~mask) | k;
    keys.sort();
    const positions = new Int32Array(count);
    for (let k = 0; k < count; k++) {
      const rank = words[2 * k] & mask;
      positions[k] = members[rank];
      keys[k] = Math.sqrt(squares[rank]);
    }
    return { positions, distances: keys };
  }
}
