// From a soup of triangles to a mesh that knows its neighbours.
import { groupByKey } from '../core/arrays.js';
import type { TriangleMesh } from './boundaryParts.js';
import { boundsOf, diagonalOf } from './domain.js';
import { mergePoints } from './pointGrid.js';
import { padded } from './vector.js';

/** Half-edge h of triangle ⌊h / 3⌋ runs from vertex `triangles[h]` to `triangles[nextHalfEdge(h)]`. */
export function nextHalfEdge(halfEdge: number): number {
  return halfEdge % 3 === 2 ? halfEdge - 2 : halfEdge + 1;
}

/** Calls `visit` with each set of items that have the same key in `first` and compare as equal. */
export function forEachEqualSet(
  first: Int32Array,
  keyCount: number,
  compare: (a: number, b: number) => number,
  visit: (items: Int32Array) => void,
): void {
  const { start, members } = groupByKey(first, keyCount);
  for (let key = 0; key < keyCount; key++) {
    const group = members.subarray(start[key], start[key + 1]).sort(compare);
    for (let begin = 0, end = 1; begin < group.length; begin = end++) {
      while (end < group.length && compare(group[begin], group[end]) === 0) end++;
      visit(group.subarray(begin, end));
    }
  }
}

/**
 * Joins vertices within `tolerance`. Triangles that collapse are dropped. Of copies of one triangle, one is
 * kept, unless they face both ways in equal numbers: that is the wall between two solids that touch.
 */
export function weld(corners: Float64Array, tolerance: number): TriangleMesh {
  const bounds = boundsOf(corners, 3);
  const { points, indices } = mergePoints(
    corners,
    3,
    padded(bounds.lower),
    tolerance,
    1e-4 * diagonalOf(bounds),
  );
  const lowest = new Int32Array(indices.length / 3);
  const middle = new Int32Array(lowest.length);
  const highest = new Int32Array(lowest.length);
  const facing = new Int8Array(lowest.length);
  for (let t = 0; t < lowest.length; t++) {
    const [a, b, c] = [indices[3 * t], indices[3 * t + 1], indices[3 * t + 2]];
    lowest[t] = Math.min(a, b, c);
    highest[t] = Math.max(a, b, c);
    middle[t] = a + b + c - lowest[t] - highest[t];
    facing[t] = Math.sign((b - a) * (c - b) * (a - c));
  }
  const isKept = new Uint8Array(lowest.length);
  const compare = (s: number, t: number): number => middle[s] - middle[t] || highest[s] - highest[t];
  forEachEqualSet(lowest, points.length / 3, compare, (copies) => {
    if (copies.reduce((sum, t) => sum + facing[t], 0) !== 0) isKept[copies[0]] = 1;
  });
  return { vertices: points, triangles: indices.filter((_, k) => isKept[Math.floor(k / 3)] === 1) };
}

export interface MeshEdges {
  /** The other half-edge of each edge that has exactly two, and otherwise −1. */
  opposite: Int32Array;
  /** One half-edge of each edge with an odd number of triangles. */
  open: number[];
  /** One half-edge of each edge where four or more triangles meet. */
  junctions: number[];
}

export function findEdges({ vertices, triangles }: TriangleMesh): MeshEdges {
  const low = triangles.map((vertex, h) => Math.min(vertex, triangles[nextHalfEdge(h)]));
  const high = triangles.map((vertex, h) => Math.max(vertex, triangles[nextHalfEdge(h)]));
  const edges: MeshEdges = { opposite: new Int32Array(triangles.length).fill(-1), open: [], junctions: [] };
  forEachEqualSet(
    low,
    vertices.length / 3,
    (g, h) => high[g] - high[h],
    (halfEdges) => {
      const [first, second] = halfEdges;
      if (halfEdges.length % 2 === 1) edges.open.push(first);
      else if (halfEdges.length > 2) edges.junctions.push(first);
      else [edges.opposite[first], edges.opposite[second]] = [second, first];
    },
  );
  return edges;
}

/**
 * The sets of triangles that are connected across edges. `facing` is ±1 for each triangle, such that
 * neighbours that have been multiplied by it agree in orientation.
 */
export function findShells(
  { triangles }: TriangleMesh,
  opposite: Int32Array,
): { shells: number[][]; facing: Int8Array } {
  const facing = new Int8Array(triangles.length / 3);
  const shells: number[][] = [];
  for (let seed = 0; seed < facing.length; seed++) {
    if (facing[seed] !== 0) continue;
    const shell = [seed];
    facing[seed] = 1;
    for (const triangle of shell) {
      for (let h = 3 * triangle; h < 3 * triangle + 3; h++) {
        const neighbour = Math.floor(opposite[h] / 3);
        if (neighbour < 0 || facing[neighbour] !== 0) continue;
        facing[neighbour] = triangles[h] === triangles[opposite[h]] ? -facing[triangle] : facing[triangle];
        shell.push(neighbour);
      }
    }
    shells.push(shell);
  }
  return { shells, facing };
}
