import type { Vector3 } from './domain.js';

/** A growing set of 3D points. */
export interface PointSet {
  readonly count: number;
  /** Interleaved; replaced by a larger array as points are added. */
  readonly coordinates: Float64Array;
  add(x: number, y: number, z: number): number;
  /** A point within `radius`, or −1. With `all`, every such point is appended to it instead; one may appear twice. */
  find(x: number, y: number, z: number, radius: number, all?: number[]): number;
}

/** The grid is hashed, so memory follows the points and not their bounding box. */
export class PointGrid implements PointSet {
  count = 0;
  coordinates: Float64Array;
  private next: Int32Array;
  private heads: Int32Array;
  private readonly inverseCell: number;

  /** Queries are fastest with a radius of at most half of `cellSize`. */
  constructor(
    private readonly origin: Vector3,
    cellSize: number,
    expected = 256,
  ) {
    this.inverseCell = 1 / cellSize;
    const capacity = 2 ** Math.ceil(Math.log2(expected + 1));
    this.coordinates = new Float64Array(3 * capacity);
    this.next = new Int32Array(capacity);
    this.heads = new Int32Array(2 * capacity).fill(-1);
  }

  /** The origin is in the middle of a cell, so that flat point sets do not lie on a wall between two. */
  private cell(x: number, axis: number): number {
    return Math.floor((x - this.origin[axis]) * this.inverseCell + 0.5);
  }

  private bucket(i: number, j: number, k: number): number {
    const hash = Math.imul(i, 0x9e3779b1) + Math.imul(j, 0x85ebca77) + Math.imul(k, 0xc2b2ae3d);
    return (hash ^ (hash >>> 15)) & (this.heads.length - 1);
  }

  private link(index: number): void {
    const c = this.coordinates;
    const bucket = this.bucket(
      this.cell(c[3 * index], 0),
      this.cell(c[3 * index + 1], 1),
      this.cell(c[3 * index + 2], 2),
    );
    this.next[index] = this.heads[bucket];
    this.heads[bucket] = index;
  }

  add(x: number, y: number, z: number): number {
    if (this.count === this.next.length) {
      const coordinates = new Float64Array(6 * this.count);
      coordinates.set(this.coordinates);
      this.coordinates = coordinates;
      this.next = new Int32Array(2 * this.count);
      this.heads = new Int32Array(4 * this.count).fill(-1);
      for (let index = 0; index < this.count; index++) this.link(index);
    }
    const index = this.count++;
    this.coordinates[3 * index] = x;
    this.coordinates[3 * index + 1] = y;
    this.coordinates[3 * index + 2] = z;
    this.link(index);
    return index;
  }

  find(x: number, y: number, z: number, radius: number, all?: number[]): number {
    const { coordinates, heads, next } = this;
    const lastI = this.cell(x + radius, 0);
    const lastJ = this.cell(y + radius, 1);
    const lastK = this.cell(z + radius, 2);
    for (let k = this.cell(z - radius, 2); k <= lastK; k++) {
      for (let j = this.cell(y - radius, 1); j <= lastJ; j++) {
        for (let i = this.cell(x - radius, 0); i <= lastI; i++) {
          for (let p = heads[this.bucket(i, j, k)]; p >= 0; p = next[p]) {
            const squared =
              (coordinates[3 * p] - x) ** 2 +
              (coordinates[3 * p + 1] - y) ** 2 +
              (coordinates[3 * p + 2] - z) ** 2;
            if (squared > radius * radius) continue;
            if (!all) return p;
            all.push(p);
          }
        }
      }
    }
    return -1;
  }
}

/** For each point, the index of its representative among the distinct `points`, which are 3D. */
export function mergePoints(
  coordinates: ArrayLike<number>,
  dimension: number,
  origin: Vector3,
  tolerance: number,
  cellSize: number,
): { points: Float64Array; indices: Int32Array } {
  const grid = new PointGrid(origin, Math.max(cellSize, 2 * tolerance), coordinates.length / dimension);
  const indices = new Int32Array(coordinates.length / dimension);
  for (let i = 0, at = 0; i < indices.length; i++, at += dimension) {
    const x = coordinates[at];
    const y = dimension > 1 ? coordinates[at + 1] : 0;
    const z = dimension > 2 ? coordinates[at + 2] : 0;
    const earlier = grid.find(x, y, z, tolerance);
    indices[i] = earlier >= 0 ? earlier : grid.add(x, y, z);
  }
  return { points: grid.coordinates.slice(0, 3 * grid.count), indices };
}
