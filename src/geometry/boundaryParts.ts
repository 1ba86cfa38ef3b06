// Curves and surfaces made of straight pieces. A coordinate that a piece's vertices share comes out
// exactly, so that a user's test such as z === 0 finds the nodes of a flat face.
import { countBelow } from '../core/arrays.js';
import type { Curve, Surface, Vector3 } from './domain.js';
import { addScaled, cross, lengthOf, subtract, vectorAt } from './vector.js';

/** The piece in which a fraction of the running total falls. `totals` starts at zero. */
function pieceAt(totals: Float64Array, fraction: number): number {
  return Math.min(countBelow(totals, fraction * totals[totals.length - 1], true), totals.length - 1) - 1;
}

/** A closed polyline repeats its first vertex at the end. */
export function polyline(vertices: readonly Vector3[], isClosed: boolean): Curve {
  const totals = new Float64Array(vertices.length);
  for (let i = 1; i < vertices.length; i++)
    totals[i] = totals[i - 1] + lengthOf(subtract(vertices[i], vertices[i - 1]));
  const length = totals[vertices.length - 1];
  return {
    length,
    isClosed,
    at(fraction) {
      const i = pieceAt(totals, fraction);
      const along = (fraction * length - totals[i]) / (totals[i + 1] - totals[i]);
      return addScaled(vertices[i], along, subtract(vertices[i + 1], vertices[i]));
    },
  };
}

export interface TriangleMesh {
  vertices: Float64Array;
  /** Three vertex indices a triangle. */
  triangles: Int32Array;
}

export function cornerOf({ vertices, triangles }: TriangleMesh, triangle: number, corner: number): Vector3 {
  return vectorAt(vertices, triangles[3 * triangle + corner]);
}

export function cornersOf(mesh: TriangleMesh, triangle: number): Vector3[] {
  return [cornerOf(mesh, triangle, 0), cornerOf(mesh, triangle, 1), cornerOf(mesh, triangle, 2)];
}

/** Its length is twice the triangle's area. */
export function normalOf(mesh: TriangleMesh, triangle: number): Vector3 {
  const origin = cornerOf(mesh, triangle, 0);
  return cross(subtract(cornerOf(mesh, triangle, 1), origin), subtract(cornerOf(mesh, triangle, 2), origin));
}

export function pointInTriangle(mesh: TriangleMesh, triangle: number, v: number, w: number): Vector3 {
  const origin = cornerOf(mesh, triangle, 0);
  const [s, t] = v + w > 1 ? [1 - v, 1 - w] : [v, w];
  const alongFirst = addScaled(origin, s, subtract(cornerOf(mesh, triangle, 1), origin));
  return addScaled(alongFirst, t, subtract(cornerOf(mesh, triangle, 2), origin));
}

/** The listed triangles, of which `triangleAt` picks one in proportion to its area. */
export function triangulatedSurface(
  mesh: TriangleMesh,
  members: ArrayLike<number>,
): Surface & { triangleAt(u: number): number } {
  const totals = new Float64Array(members.length + 1);
  for (let i = 0; i < members.length; i++)
    totals[i + 1] = totals[i] + lengthOf(normalOf(mesh, members[i])) / 2;
  const triangleAt = (u: number): number => members[pieceAt(totals, u)];
  return {
    area: totals[members.length],
    triangleAt,
    at: (u, v, w) => pointInTriangle(mesh, triangleAt(u), v, w),
  };
}
