import { orient2d, orient3d } from 'robust-predicates';
import { cornerOf, cornersOf, normalOf, type TriangleMesh } from './boundaryParts.js';
import { BoxTree } from './boxTree.js';
import { type Crossing, type Vector3, withCoordinate } from './domain.js';
import { footOn } from './triangleFoot.js';
import { addScaled, distanceBetween, unit } from './vector.js';

/**
 * The side of the edge a→b, seen from above, on which (x, y) lies. The test is exact, and a point on the
 * line is taken as moved by (ε, ε²), so a ray through an edge or a vertex crosses exactly one triangle.
 */
function sideOfEdge(v: Float64Array, a: number, b: number, x: number, y: number): number {
  return Math.sign(orient2d(v[a], v[a + 1], v[b], v[b + 1], x, y) || v[b + 1] - v[a + 1] || v[a] - v[b]);
}

const DISC = 7;

/** For each triangle, the centre, unit normal and radius of a disc that holds it, with room for rounding. */
function discsOf(mesh: TriangleMesh): Float64Array {
  const discs = new Float64Array((DISC * mesh.triangles.length) / 3);
  for (let triangle = 0; DISC * triangle < discs.length; triangle++) {
    const corners = cornersOf(mesh, triangle);
    const centre = corners.reduce((sum, corner) => addScaled(sum, 1 / 3, corner), [0, 0, 0]);
    const radius = Math.max(...corners.map((corner) => distanceBetween(corner, centre)));
    discs.set([...centre, ...unit(normalOf(mesh, triangle)), 1.01 * radius], DISC * triangle);
  }
  return discs;
}

/** Searches in a closed mesh. */
export class TriangleTree extends BoxTree {
  private discs: Float64Array | undefined;

  constructor(private readonly mesh: TriangleMesh) {
    super(mesh.vertices, mesh.triangles, 3);
  }

  /** Whether the ray straight up crosses the mesh an odd number of times. Orientation does not matter. */
  encloses(x: number, y: number, z: number): boolean {
    const { vertices: v, triangles } = this.mesh;
    let isInside = false;
    this.some([x, y, z], [x, y, Infinity], (triangle) => {
      const a = 3 * triangles[3 * triangle];
      const b = 3 * triangles[3 * triangle + 1];
      const c = 3 * triangles[3 * triangle + 2];
      const side = sideOfEdge(v, a, b, x, y);
      if (side === 0 || sideOfEdge(v, b, c, x, y) !== side || sideOfEdge(v, c, a, x, y) !== side)
        return false;
      const height = orient3d(
        v[a],
        v[a + 1],
        v[a + 2],
        v[b],
        v[b + 1],
        v[b + 2],
        v[c],
        v[c + 1],
        v[c + 2],
        x,
        y,
        z,
      );
      if (height * side < 0) isInside = !isInside;
      return false;
    });
    return isInside;
  }

  crossings(point: Vector3, axis: number, from: number, to: number): Crossing[] {
    const { mesh } = this;
    const [u, v] = [(axis + 1) % 3, (axis + 2) % 3];
    const found: Crossing[] = [];
    const { vertices, triangles } = mesh;
    const sideOf = (triangle: number, edge: number): number => {
      const a = 3 * triangles[3 * triangle + edge];
      const b = 3 * triangles[3 * triangle + ((edge + 1) % 3)];
      return orient2d(vertices[a + u], vertices[a + v], vertices[b + u], vertices[b + v], point[u], point[v]);
    };
    this.some(withCoordinate(point, axis, from), withCoordinate(point, axis, to), (triangle) => {
      const [a, b, c] = [sideOf(triangle, 0), sideOf(triangle, 1), sideOf(triangle, 2)];
      if (Math.min(a, b, c) < 0 && Math.max(a, b, c) > 0) return false;
      const normal = normalOf(mesh, triangle);
      if (normal[axis] === 0) return false;
      const corner = cornerOf(mesh, triangle, 0);
      found.push({
        at:
          corner[axis] -
          (normal[u] * (point[u] - corner[u]) + normal[v] * (point[v] - corner[v])) / normal[axis],
        piece: triangle,
      });
      return false;
    });
    return found;
  }

  /** Visits the triangles within `radius`, each with its nearest point and its normal, until `visit` returns true. */
  someNear(
    point: Vector3,
    radius: number,
    visit: (triangle: number, foot: Vector3, normal: Vector3) => boolean,
    leastSquareness = 0,
  ): boolean {
    const [x, y, z] = point;
    return this.some(
      [x - radius, y - radius, z - radius],
      [x + radius, y + radius, z + radius],
      (triangle) => {
        if (!this.mayBeNear(triangle, x, y, z, radius, leastSquareness)) return false;
        const foot = footOn(this.mesh, triangle, point, radius);
        return foot !== undefined && visit(triangle, foot.point, foot.normal);
      },
    );
  }

  /**
   * A quick test that allocates nothing. `leastSquareness` is for the triangle's distance from the point along its
   * normal, over its true distance.
   */
  private mayBeNear(
    triangle: number,
    x: number,
    y: number,
    z: number,
    radius: number,
    leastSquareness: number,
  ): boolean {
    this.discs ??= discsOf(this.mesh);
    const { discs } = this;
    const at = DISC * triangle;
    const dx = x - discs[at];
    const dy = y - discs[at + 1];
    const dz = z - discs[at + 2];
    const least = Math.sqrt(dx * dx + dy * dy + dz * dz) - discs[at + 6];
    const height = Math.abs(dx * discs[at + 3] + dy * discs[at + 4] + dz * discs[at + 5]);
    return !(least > radius || height < leastSquareness * least);
  }

  isNear(x: number, y: number, z: number, radius: number): boolean {
    return this.someNear([x, y, z], radius, () => true);
  }
}
