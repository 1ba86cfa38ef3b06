// A triangle without area has no normal. It would cut a face in two, or hide the sharp edge that it lies on.
import { normalOf, type TriangleMesh } from './boundaryParts.js';
import { type EdgedMesh, findEdges, nextHalfEdge } from './meshTopology.js';
import { cross, distanceBetween, lengthOf, subtract, vectorAt } from './vector.js';

const MOST_PASSES = 32;

/** For each triangle that is no higher than `height`, the half-edge of its longest side. */
function findSlivers(mesh: TriangleMesh, height: number): Map<number, number> {
  const { vertices, triangles } = mesh;
  const lengthAt = (h: number): number =>
    distanceBetween(vectorAt(vertices, triangles[h]), vectorAt(vertices, triangles[nextHalfEdge(h)]));
  const slivers = new Map<number, number>();
  for (let triangle = 0; 3 * triangle < triangles.length; triangle++) {
    const lengths = [0, 1, 2].map((k) => lengthAt(3 * triangle + k));
    const longest = Math.max(...lengths);
    if (lengthOf(normalOf(mesh, triangle)) <= height * longest)
      slivers.set(triangle, 3 * triangle + lengths.indexOf(longest));
  }
  return slivers;
}

/** Returns whether any side was flipped. */
function flipOnce({ mesh, edges }: EdgedMesh, height: number): boolean {
  const { vertices, triangles } = mesh;
  const slivers = findSlivers(mesh, height);
  const apexOf = (h: number): number => triangles[nextHalfEdge(nextHalfEdge(h))];
  const neighbours = new Map(Array.from(slivers.values(), (h) => [apexOf(h), new Set<number>()]));
  if (slivers.size > 0)
    triangles.forEach((vertex, h) => {
      neighbours.get(vertex)?.add(triangles[nextHalfEdge(h)]).add(apexOf(h));
    });
  const isSound = (...corners: number[]): boolean => {
    const [p, q, r] = corners.map((vertex) => vectorAt(vertices, vertex));
    const longest = Math.max(distanceBetween(p, q), distanceBetween(q, r), distanceBetween(r, p));
    return lengthOf(cross(subtract(q, p), subtract(r, p))) > height * longest;
  };
  const changed = new Set<number>();
  for (const [triangle, h] of slivers) {
    const g = edges.opposite[h];
    const other = Math.floor(g / 3);
    if (g < 0 || changed.has(triangle) || changed.has(other)) continue;
    const [a, b, middle, far] = [triangles[h], triangles[nextHalfEdge(h)], apexOf(h), apexOf(g)];
    const isGain = slivers.has(other)
      ? slivers.get(other) === g
      : isSound(a, middle, far) && isSound(b, middle, far);
    if (!isGain || far === middle || neighbours.get(middle)?.has(far)) continue;
    triangles[nextHalfEdge(h)] = far;
    triangles[triangles[g] === a ? g : nextHalfEdge(g)] = middle;
    neighbours.get(middle)?.add(far);
    neighbours.get(far)?.add(middle);
    changed.add(triangle).add(other);
  }
  return changed.size > 0;
}

/**
 * Where a vertex lies within `height` of the opposite side, the triangle beyond that side is cut in two at the vertex
 * instead. The surface moves by no more than that. The mesh is changed in place.
 */
export function withoutSlivers(given: EdgedMesh, height: number): EdgedMesh {
  let current = given;
  for (let pass = 0; pass < MOST_PASSES && flipOnce(current, height); pass++)
    current = { mesh: current.mesh, edges: findEdges(current.mesh) };
  return current;
}
