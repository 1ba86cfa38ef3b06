// The sharp edges and corners of a mesh, which get nodes of their own, and the faces between them.
import { groupByKey } from '../core/arrays.js';
import { cornersOf, normalOf, pointInTriangle, polyline, type TriangleMesh } from './boundaryParts.js';
import { type Boundary, boundsOf, diagonalOf, type Vector3 } from './domain.js';
import { type MeshEdges, nextHalfEdge } from './meshTopology.js';
import {
  addScaled,
  between,
  cosineBetween,
  distanceBetween,
  lengthOf,
  subtract,
  unit,
  vectorAt,
} from './vector.js';

export interface MeshFace {
  triangles: number[];
  area: number;
  centre: Vector3;
  /** Its length is 1 on a flat face. */
  meanNormal: Vector3;
}

/** Whether the edge of a half-edge parts two faces. */
function isSharp(
  mesh: TriangleMesh,
  opposite: Int32Array,
  facing: Int8Array,
  halfEdge: number,
  leastCosine: number,
): boolean {
  const [s, t] = [Math.floor(halfEdge / 3), Math.floor(opposite[halfEdge] / 3)];
  return facing[s] * facing[t] * cosineBetween(normalOf(mesh, s), normalOf(mesh, t)) < leastCosine;
}

/**
 * The triangles of each face, which sharp edges bound. Faces go by falling area, then by place, so their
 * numbers do not depend on the order of the triangles in a file.
 */
export function findFaces(
  mesh: TriangleMesh,
  { opposite }: MeshEdges,
  facing: Int8Array,
  leastCosine: number,
): MeshFace[] {
  const areaOf = (triangle: number): number => lengthOf(normalOf(mesh, triangle)) / 2;
  // A triangle without area has no normal, and would join the faces on its two sides.
  const isSliver = (triangle: number): boolean => {
    const [a, b, c] = cornersOf(mesh, triangle);
    return areaOf(triangle) <= 1e-9 * (distanceBetween(a, b) + distanceBetween(b, c)) ** 2;
  };
  const isTaken = new Uint8Array(facing.length).map((_, triangle) => Number(isSliver(triangle)));
  const faces: MeshFace[] = [];
  for (let seed = 0; seed < facing.length; seed++) {
    if (isTaken[seed]) continue;
    const face: MeshFace = { triangles: [seed], area: 0, centre: [0, 0, 0], meanNormal: [0, 0, 0] };
    isTaken[seed] = 1;
    for (const triangle of face.triangles) {
      const area = areaOf(triangle);
      face.area += area;
      face.centre = between(
        face.centre,
        pointInTriangle(cornersOf(mesh, triangle), 1 / 3, 1 / 3),
        area / face.area,
      );
      face.meanNormal = between(
        face.meanNormal,
        addScaled([0, 0, 0], facing[triangle], unit(normalOf(mesh, triangle))),
        area / face.area,
      );
      for (let h = 3 * triangle; h < 3 * triangle + 3; h++) {
        const neighbour = Math.floor(opposite[h] / 3);
        if (neighbour < 0 || isTaken[neighbour] || isSharp(mesh, opposite, facing, h, leastCosine)) continue;
        isTaken[neighbour] = 1;
        face.triangles.push(neighbour);
      }
    }
    faces.push(face);
  }
  const size = diagonalOf(boundsOf(mesh.vertices, 3));
  const differing = (gap: number, scale: number): number => (Math.abs(gap) > 1e-4 * scale ? gap : 0);
  return faces.sort(
    (a, b) =>
      differing(b.area - a.area, a.area + b.area) ||
      (subtract(a.centre, b.centre).find((gap) => differing(gap, size)) ?? 0),
  );
}

export function findFeatures(
  mesh: TriangleMesh,
  { opposite, junctions }: MeshEdges,
  facing: Int8Array,
  leastCosine: number,
): Boundary {
  const { vertices, triangles } = mesh;
  const sharp = [...junctions];
  opposite.forEach((other, h) => {
    if (other > h && isSharp(mesh, opposite, facing, h, leastCosine)) sharp.push(h);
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
      -cosineBetween(directionFrom(meeting[0]), directionFrom(meeting[1])) < leastCosine
    );
  };

  const boundary: Boundary = { corners: [], curves: [], sheets: [] };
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
