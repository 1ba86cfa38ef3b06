import { MeshfreeError } from '../core/errors.js';
import type { Vector3 } from '../geometry/domain.js';
import { addScaled, cross, dot, subtract, vectorAt } from '../geometry/vector.js';

export interface PolygonMesh {
  vertices: number[];
  /** Each lists its vertices, counted from zero. */
  faces: number[][];
}

/** By cutting off ears, so that a face need not be convex. Every vertex is kept, since a neighbour may need it. */
function triangulate(loop: Vector3[]): Vector3[] {
  if (loop.length <= 3) return loop.length === 3 ? loop : [];
  const normal = loop.reduce<Vector3>(
    (sum, corner, k) =>
      addScaled(sum, 1, cross(subtract(corner, loop[0]), subtract(loop[(k + 1) % loop.length], loop[0]))),
    [0, 0, 0],
  );
  const turn = (a: Vector3, b: Vector3, c: Vector3): number =>
    dot(cross(subtract(b, a), subtract(c, a)), normal);
  const triangles: Vector3[] = [];
  const rest = [...loop];
  for (let k = 0, tried = 0; rest.length > 3; k %= rest.length) {
    const [a, b, c] = [0, 1, 2].map((step) => rest[(k + step) % rest.length]);
    const isInside = (p: Vector3): boolean =>
      p !== a && p !== b && p !== c && Math.min(turn(a, b, p), turn(b, c, p), turn(c, a, p)) >= 0;
    // A face that crosses itself has no ear, and is cut anyhow.
    if ((turn(a, b, c) > 0 && !rest.some(isInside)) || ++tried > rest.length) {
      triangles.push(a, b, c);
      rest.splice((k + 1) % rest.length, 1);
      tried = 0;
    } else {
      k++;
    }
  }
  return [...triangles, ...rest];
}

/** Nine coordinates a triangle. */
export function cornersOfPolygons({ vertices, faces }: PolygonMesh, format: string): Float64Array {
  if (faces.length === 0)
    throw new MeshfreeError(
      'invalid-mesh',
      `The ${format} file has ${vertices.length / 3} vertices but no faces, so it encloses nothing.`,
      { value: 0 },
    );
  const corners: number[] = [];
  faces.forEach((face, index) => {
    const stray = face.find(
      (vertex) => !(Number.isInteger(vertex) && vertex >= 0 && 3 * vertex < vertices.length),
    );
    if (stray !== undefined)
      throw new MeshfreeError(
        'invalid-file',
        `Face ${index + 1} of the ${format} file uses a vertex that is not among its ${vertices.length / 3}.`,
        { value: stray },
      );
    for (const corner of triangulate(face.map((vertex) => vectorAt(vertices, vertex))))
      corners.push(...corner);
  });
  return Float64Array.from(corners);
}
