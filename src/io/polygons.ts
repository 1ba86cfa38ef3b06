import { MeshfreeError } from '../core/errors.js';
import { formatCount } from '../core/format.js';
import { checkLimit } from '../core/limits.js';
import type { Vector3 } from '../geometry/domain.js';
import { addScaled, cross, subtract, vectorAt } from '../geometry/vector.js';
import { NumberList } from './numberList.js';

/** For one face: about a second, and enough for ten thousand corners that turn inward. */
const MOST_EAR_TESTS = 2e8;

/** Twice the signed area of three corners of a face, as seen along its normal. */
function turnsOf(loop: Vector3[]): (a: number, b: number, c: number) => number {
  const normal = loop.reduce<Vector3>(
    (sum, corner, k) =>
      addScaled(sum, 1, cross(subtract(corner, loop[0]), subtract(loop[(k + 1) % loop.length], loop[0]))),
    [0, 0, 0],
  );
  const sizes = normal.map(Math.abs);
  const axis = Math.max(0, sizes.indexOf(Math.max(...sizes)));
  const [u, v] = (normal[axis] > 0 ? [1, 2] : [2, 1]).map((step) =>
    loop.map((corner) => corner[(axis + step) % 3]),
  );
  return (a, b, c) => (u[b] - u[a]) * (v[c] - v[a]) - (v[b] - v[a]) * (u[c] - u[a]);
}

/** By cutting off ears, so that a face need not be convex. Every vertex is kept, since a neighbour may need it. */
function triangulate(loop: Vector3[], emit: (corner: number) => void): void {
  const turn = turnsOf(loop);
  const next = loop.map((_, k) => (k + 1) % loop.length);
  // Only a corner that does not turn outward can lie in an ear.
  const inward = new Set(next.filter((b, a) => !(turn(a, b, next[b]) > 0)));
  // A face with a hole passes twice through the ends of the cut that leads to it.
  const isAt = (p: number, q: number): boolean => loop[p].every((x, axis) => x === loop[q][axis]);
  let tests = 0;
  const isEar = (a: number, b: number, c: number): boolean => {
    if (!(turn(a, b, c) > 0)) return false;
    for (const p of inward) {
      tests++;
      const isInside = turn(c, a, p) >= 0 && turn(a, b, p) >= 0 && turn(b, c, p) >= 0;
      if (isInside && !isAt(p, a) && !isAt(p, b) && !isAt(p, c)) return false;
    }
    return true;
  };
  for (let [before, left, tried] = [loop.length - 1, loop.length, 0]; left >= 3; ) {
    const a = next[before];
    const [b, c] = [next[a], next[next[a]]];
    // A face that crosses itself has no ear, and the rest of it is cut anyhow.
    if (left === 3 || tried > left || isEar(a, b, c)) {
      for (const corner of [a, b, c]) emit(corner);
      next[a] = c;
      inward.delete(b);
      if (turn(before, a, c) > 0) inward.delete(a);
      if (turn(a, c, next[c]) > 0) inward.delete(c);
      if (tried <= left--) tried = 0;
    } else {
      tried++;
    }
    // Moving on after a cut too gives short triangles, and not a fan of slivers.
    before = a;
    if (++tests > MOST_EAR_TESTS)
      throw new MeshfreeError(
        'limit-exceeded',
        `A face with ${formatCount(loop.length)} corners is too intricate to cut up. Export the mesh as triangles.`,
        { value: loop.length },
      );
  }
}

/** Faces may come before their vertices. */
export class PolygonMesh {
  readonly vertices = new NumberList(Float64Array);
  /** For each face, its count of corners and then their vertices. */
  private readonly faces = new NumberList(Float64Array);
  private triangleCount = 0;

  /** `format` names the file in messages. */
  constructor(private readonly format: string) {}

  /** Vertices are counted from zero. */
  addFace(corners: readonly number[]): void {
    this.triangleCount += Math.max(0, corners.length - 2);
    checkLimit('triangles', this.triangleCount, 'triangles');
    this.faces.push(corners.length);
    for (const vertex of corners) this.faces.push(vertex);
  }

  /** Nine coordinates a triangle. */
  corners(): Float64Array {
    const [vertices, faces] = [this.vertices.view(), this.faces.view()];
    const count = vertices.length / 3;
    if (faces.length === 0)
      throw new MeshfreeError(
        'invalid-mesh',
        `The ${this.format} file has ${count} vertices but no faces, so it encloses nothing.`,
        { value: 0 },
      );
    const corners = new Float64Array(9 * this.triangleCount);
    let filled = 0;
    for (let at = 0, number = 1; at < faces.length; at += faces[at] + 1, number++) {
      const face = faces.subarray(at + 1, at + 1 + faces[at]);
      const stray = face.find((vertex) => !(Number.isInteger(vertex) && vertex >= 0 && vertex < count));
      if (stray !== undefined)
        throw new MeshfreeError(
          'invalid-file',
          `Face ${number} of the ${this.format} file uses a vertex that is not among its ${count}.`,
          { value: stray },
        );
      const emit = (corner: number): void => {
        for (let axis = 0; axis < 3; axis++) corners[filled++] = vertices[3 * face[corner] + axis];
      };
      if (face.length === 3) [0, 1, 2].forEach(emit);
      if (face.length > 3)
        triangulate(
          Array.from(face, (vertex) => vectorAt(vertices, vertex)),
          emit,
        );
    }
    return corners;
  }
}
