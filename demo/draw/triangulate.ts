// Triangles between a run's nodes. They serve the picture alone.
import Delaunator from 'delaunator';
import type { Domain, Nodes } from 'meshfree-gpu';
import { vec3d } from 'wgpu-matrix';
import { type Geometry, geometryOf } from './layers.js';

export function flatGeometry({ points }: Nodes, domain: Domain): Geometry {
  const { triangles } = new Delaunator(points);
  const isInside = (_: number, k: number): boolean => {
    const corners = Array.from(triangles.subarray(k - (k % 3), k - (k % 3) + 3));
    const [x, y] = [0, 1].map((axis) => corners.reduce((sum, node) => sum + points[2 * node + axis], 0) / 3);
    return domain.contains(x, y);
  };
  const positions = Float32Array.from({ length: 1.5 * points.length }, (_, k) =>
    k % 3 === 2 ? 0 : points[2 * Math.floor(k / 3) + (k % 3)],
  );
  return geometryOf(positions, triangles.filter(isInside));
}

/** On the unit sphere: the others are projected from the last node, which then closes the hole. */
export function roundGeometry({ points }: Nodes): Geometry {
  const last = points.length / 3 - 1;

  const pole = points.subarray(3 * last);
  const across = vec3d.normalize(vec3d.cross(pole, Math.abs(pole[2]) < 0.9 ? [0, 0, 1] : [1, 0, 0]));
  const axes = [across, vec3d.cross(pole, across)];
  const plane = new Float64Array(2 * last).map((_, k) => {
    const point = points.subarray(3 * (k >> 1));
    return vec3d.dot(point, axes[k & 1]) / (1 - vec3d.dot(point, pole));
  });
  const { triangles, hull } = new Delaunator(plane);
  const cap = Array.from(hull).flatMap((node, k) => [last, hull[(k + 1) % hull.length], node]);
  const normals = new Float32Array(4 * (last + 1)).map((_, k) =>
    k % 4 === 3 ? 0 : points[3 * (k >> 2) + (k % 4)],
  );
  return geometryOf(points, [...triangles, ...cap], normals);
}
