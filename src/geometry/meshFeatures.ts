// The sharp edges and corners of a mesh, which get nodes of their own.
import { groupByKey } from '../core/arrays.js';
import { normalOf, polyline, type TriangleMesh } from './boundaryParts.js';
import type { Boundary } from './domain.js';
import { type MeshEdges, nextHalfEdge } from './meshTopology.js';
import { cosineBetween, subtract, vectorAt } from './vector.js';

/** A little above the 30° between the facets of a twelve-sided cylinder. */
const SHARP_COSINE = Math.cos((35 * Math.PI) / 180);

export function findFeatures(
  mesh: TriangleMesh,
  { opposite, junctions }: MeshEdges,
  facing: Int8Array,
): Boundary {
  const { vertices, triangles } = mesh;
  const sharp = [...junctions];
  opposite.forEach((other, h) => {
    if (other < h) return;
    const [s, t] = [Math.floor(h / 3), Math.floor(other / 3)];
    if (facing[s] * facing[t] * cosineBetween(normalOf(mesh, s), normalOf(mesh, t)) < SHARP_COSINE)
      sharp.push(h);
  });
  // Sharp edge e has the ends 2e and 2e + 1.
  const ends = sharp.flatMap((h) => [triangles[h], triangles[nextHalfEdge(h)]]);
  const { start, members } = groupByKey(ends, vertices.length / 3);
  const pointAt = (end: number) => vectorAt(vertices, ends[end]);
  const directionFrom = (end: number) => subtract(pointAt(end ^ 1), pointAt(end));
  const endsAt = (vertex: number): Int32Array => members.subarray(start[vertex], start[vertex + 1]);
  const isCorner = (vertex: number): boolean => {
    const meeting = endsAt(vertex);
    return (
      meeting.length !== 2 ||
      -cosineBetween(directionFrom(meeting[0]), directionFrom(meeting[1])) < SHARP_COSINE
    );
  };

  const boundary: Boundary = { corners: [], curves: [] };
  const isTraced = new Uint8Array(sharp.length);
  const trace = (first: number, isClosed: boolean): void => {
    const path = [pointAt(first)];
    for (let end = first; !isTraced[end >> 1]; ) {
      isTraced[end >> 1] = 1;
      const arrival = end ^ 1;
      path.push(pointAt(arrival));
      if (isCorner(ends[arrival])) break;
      const [a, b] = endsAt(ends[arrival]);
      end = a === arrival ? b : a;
    }
    if (path.length > 1) boundary.curves.push(polyline(path, isClosed));
  };
  for (const vertex of new Set(ends)) {
    if (!isCorner(vertex)) continue;
    boundary.corners.push(vectorAt(vertices, vertex));
    for (const end of endsAt(vertex)) trace(end, false);
  }
  for (let edge = 0; edge < sharp.length; edge++) trace(2 * edge, true);
  return boundary;
}
