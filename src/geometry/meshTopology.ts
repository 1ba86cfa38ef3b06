// From a soup of triangles to a mesh that knows its neighbours.
import { gatherRows, groupByKey, indexRange } from '../core/arrays.js';
import { cornersOf, normalOf, type TriangleMesh } from './boundaryParts.js';
import { boundsOf, diagonalOf } from './domain.js';
import { mergePoints } from './pointGrid.js';
import { distanceBetween, lengthOf, padded } from './vector.js';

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

/** Without the triangles that have two equal corners. Writers leave such ones anywhere, even far from the part. */
export function withoutCollapsed(corners: Float64Array): Float64Array {
  const isSame = (p: number, q: number): boolean =>
    corners[p] === corners[q] && corners[p + 1] === corners[q + 1] && corners[p + 2] === corners[q + 2];
  const kept = indexRange(corners.length / 9).filter(
    (t) => !isSame(9 * t, 9 * t + 3) && !isSame(9 * t + 3, 9 * t + 6) && !isSame(9 * t, 9 * t + 6),
  );
  return 9 * kept.length === corners.length ? corners : gatherRows(corners, 9, kept);
}

/** The mesh of some triangles, without the vertices that none of them uses. */
function keepTriangles(
  { vertices, triangles }: TriangleMesh,
  isKept: (triangle: number) => boolean,
): TriangleMesh {
  const kept = triangles.filter((_, k) => isKept(Math.floor(k / 3)));
  const places = new Int32Array(vertices.length / 3);
  for (const vertex of kept) places[vertex] = 1;
  const used = indexRange(places.length).filter((vertex) => places[vertex] === 1);
  for (const [place, vertex] of used.entries()) places[vertex] = place;
  return { vertices: gatherRows(vertices, 3, used), triangles: kept.map((vertex) => places[vertex]) };
}

export interface EdgedMesh {
  mesh: TriangleMesh;
  edges: MeshEdges;
}

const MOST_TRIMS = 4;

/** A triangle without area may close a surface where a vertex lies on an edge. One with two open edges is only left over. */
function trimmed(given: TriangleMesh, tolerance: number): EdgedMesh {
  for (let [mesh, trims] = [given, 0]; ; trims++) {
    const edges = findEdges(mesh);
    const loose = new Uint8Array(mesh.triangles.length / 3);
    for (const halfEdge of edges.loose) loose[Math.floor(halfEdge / 3)]++;
    const isLeftOver = loose.map((count, triangle) => {
      if (count < 2) return 0;
      const [a, b, c] = cornersOf(mesh, triangle);
      return Number(
        lengthOf(normalOf(mesh, triangle)) <= tolerance * (distanceBetween(a, b) + distanceBetween(b, c)),
      );
    });
    if (trims === MOST_TRIMS || !isLeftOver.includes(1)) return { mesh, edges };
    mesh = keepTriangles(mesh, (triangle) => !isLeftOver[triangle]);
  }
}

/**
 * Whether one is kept of the copies of a triangle, given how many there are and how many more face one way. Copies
 * that face both ways are usually the wall between two solids that touch. If the surface is then open, they may be
 * repeats that were flipped, or such walls may be oriented carelessly.
 */
const RULES_FOR_COPIES: ((count: number, balance: number) => boolean)[] = [
  (_, balance) => balance !== 0,
  () => true,
  (count) => count % 2 === 1,
];

/** Joins vertices within `tolerance`, and drops the triangles that are collapsed, repeated or left over. The result may be open or empty. */
export function weld(corners: Float64Array, tolerance: number): EdgedMesh {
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
  const compare = (s: number, t: number): number => middle[s] - middle[t] || highest[s] - highest[t];
  let usual: EdgedMesh | undefined;
  for (const rule of RULES_FOR_COPIES) {
    const isKept = new Uint8Array(lowest.length);
    let hasCopies = false;
    forEachEqualSet(lowest, points.length / 3, compare, (copies) => {
      if (facing[copies[0]] === 0) return;
      hasCopies ||= copies.length > 1;
      isKept[copies[0]] = Number(
        rule(
          copies.length,
          copies.reduce((sum, t) => sum + facing[t], 0),
        ),
      );
    });
    const result = trimmed(
      keepTriangles({ vertices: points, triangles: indices }, (t) => isKept[t] === 1),
      tolerance,
    );
    if (!hasCopies || (result.edges.open.length === 0 && result.mesh.triangles.length > 0)) return result;
    usual ??= result;
  }
  return usual as EdgedMesh;
}

export interface MeshEdges {
  /** The other half-edge of each edge that has exactly two, and otherwise −1. */
  opposite: Int32Array;
  /** One half-edge of each edge with an odd number of triangles. */
  open: number[];
  /** Those of them that have only one. */
  loose: number[];
  /** One half-edge of each edge where four or more triangles meet. */
  junctions: number[];
}

export function findEdges({ vertices, triangles }: TriangleMesh): MeshEdges {
  const low = triangles.map((vertex, h) => Math.min(vertex, triangles[nextHalfEdge(h)]));
  const high = triangles.map((vertex, h) => Math.max(vertex, triangles[nextHalfEdge(h)]));
  const edges: MeshEdges = {
    opposite: new Int32Array(triangles.length).fill(-1),
    open: [],
    loose: [],
    junctions: [],
  };
  forEachEqualSet(
    low,
    vertices.length / 3,
    (g, h) => high[g] - high[h],
    (halfEdges) => {
      const [first, second] = halfEdges;
      if (halfEdges.length === 1) edges.loose.push(first);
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
