// The nearest point of a triangle. It is sought millions of times, so it goes by numbers and not by the arrays of vector.ts.
import type { TriangleMesh } from './boundaryParts.js';
import type { Vector3 } from './domain.js';

export interface Foot {
  point: Vector3;
  /** Its length is twice the triangle's area. */
  normal: Vector3;
}

/** Undefined if it is not within `radius`. */
export function footOn(
  { vertices, triangles }: TriangleMesh,
  triangle: number,
  point: Vector3,
  radius: number,
): Foot | undefined {
  const x = point[0];
  const y = point[1];
  const z = point[2];
  const first = 3 * triangles[3 * triangle];
  const second = 3 * triangles[3 * triangle + 1];
  const third = 3 * triangles[3 * triangle + 2];
  const ux = vertices[second] - vertices[first];
  const uy = vertices[second + 1] - vertices[first + 1];
  const uz = vertices[second + 2] - vertices[first + 2];
  const vx = vertices[third] - vertices[first];
  const vy = vertices[third + 1] - vertices[first + 1];
  const vz = vertices[third + 2] - vertices[first + 2];
  const nx = uy * vz - uz * vy;
  const ny = uz * vx - ux * vz;
  const nz = ux * vy - uy * vx;
  const scale = nx * nx + ny * ny + nz * nz;
  const height = (x - vertices[first]) * nx + (y - vertices[first + 1]) * ny + (z - vertices[first + 2]) * nz;
  if (height * height > radius * radius * scale) return undefined;
  let isOverFace = scale > 0;
  let onEdge: Vector3 | undefined;
  let least = radius;
  for (let k = 0; k < 3; k++) {
    const a = 3 * triangles[3 * triangle + k];
    const b = 3 * triangles[3 * triangle + ((k + 1) % 3)];
    const ex = vertices[b] - vertices[a];
    const ey = vertices[b + 1] - vertices[a + 1];
    const ez = vertices[b + 2] - vertices[a + 2];
    const px = x - vertices[a];
    const py = y - vertices[a + 1];
    const pz = z - vertices[a + 2];
    if ((ey * pz - ez * py) * nx + (ez * px - ex * pz) * ny + (ex * py - ey * px) * nz > 0) continue;
    isOverFace = false;
    const share = Math.max(0, Math.min(1, (px * ex + py * ey + pz * ez) / (ex * ex + ey * ey + ez * ez)));
    const fx = vertices[a] + share * ex;
    const fy = vertices[a + 1] + share * ey;
    const fz = vertices[a + 2] + share * ez;
    const distance = Math.sqrt((x - fx) * (x - fx) + (y - fy) * (y - fy) + (z - fz) * (z - fz));
    if (!(distance <= least)) continue;
    onEdge = [fx, fy, fz];
    least = distance;
  }
  const step = -height / scale;
  const foot: Vector3 | undefined = isOverFace ? [x + step * nx, y + step * ny, z + step * nz] : onEdge;
  return foot && { point: foot, normal: [nx, ny, nz] };
}
