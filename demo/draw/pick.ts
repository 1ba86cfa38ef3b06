// What lies under the pointer.
import { vec3d } from 'wgpu-matrix';
import type { Affine, Geometry } from './layers.js';
import type { Ray } from './orbitView.js';

export interface Hit {
  point: number[];
  /** The corners of the triangle, and their shares. None where the ray meets the opening of a cut. */
  vertices: number[];
  weights: number[];
}

export function pick({ positions, indices }: Geometry, ray: Ray, cut?: Affine): Hit | undefined {
  const [origin, direction] = [Array.from(ray.origin), Array.from(ray.direction)];
  const along = (distance: number): number[] => origin.map((x, axis) => x + distance * direction[axis]);
  // In a frame along the ray, a hit is a triangle that holds the origin of the plane.
  const across = vec3d.normalize(
    vec3d.cross(direction, Math.abs(direction[2]) < 0.9 ? [0, 0, 1] : [1, 0, 0]),
  );
  const [xs, ys, depths] = [across, vec3d.cross(across, direction), direction].map((axis) => {
    const coordinates = new Float64Array(positions.length / 3).fill(-vec3d.dot(axis, origin));
    for (let k = 0; k < positions.length; k++) coordinates[(k / 3) | 0] += axis[k % 3] * positions[k];
    return coordinates;
  });
  const area = (a: number, b: number): number => xs[a] * ys[b] - xs[b] * ys[a];
  const heightAt = (distance: number): number => (cut ? vec3d.dot(cut, along(distance)) + cut[3] : -1);
  let nearest: (Hit & { distance: number; isFront: boolean }) | undefined;
  for (let k = 0; k < indices.length; k += 3) {
    const first = area(indices[k + 1], indices[k + 2]);
    const second = area(indices[k + 2], indices[k]);
    const third = area(indices[k], indices[k + 1]);
    const sum = first + second + third;
    if (sum === 0 || first * sum < 0 || second * sum < 0 || third * sum < 0) continue;
    const [vertices, weights] = [
      Array.from(indices.subarray(k, k + 3)),
      [first / sum, second / sum, third / sum],
    ];
    const distance = valueAt({ vertices, weights }, depths);
    if (distance > 0 && distance < (nearest?.distance ?? Infinity) && heightAt(distance) <= 0)
      nearest = { distance, vertices, weights, point: along(distance), isFront: sum > 0 };
  }
  if (!nearest || nearest.isFront || !cut) return nearest;
  return { point: along(-heightAt(0) / vec3d.dot(cut, direction)), vertices: [], weights: [] };
}

export function valueAt({ vertices, weights }: Omit<Hit, 'point'>, values: ArrayLike<number>): number {
  return vertices.reduce((sum, vertex, k) => sum + weights[k] * values[vertex], 0);
}
