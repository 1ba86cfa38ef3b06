import type { Vector3 } from './domain.js';

export function vectorAt(coordinates: ArrayLike<number>, index: number): Vector3 {
  return [coordinates[3 * index], coordinates[3 * index + 1], coordinates[3 * index + 2]];
}

export function padded(point: readonly number[]): Vector3 {
  return [point[0], point[1] ?? 0, point[2] ?? 0];
}

export function subtract(a: Vector3, b: Vector3): Vector3 {
  return [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
}

/** a + factor·b */
export function addScaled(a: Vector3, factor: number, b: Vector3): Vector3 {
  return [a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]];
}

export function dot(a: Vector3, b: Vector3): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

export function cross(a: Vector3, b: Vector3): Vector3 {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

export function lengthOf(a: Vector3): number {
  return Math.sqrt(dot(a, a));
}

export function cosineBetween(a: Vector3, b: Vector3): number {
  return dot(a, b) / (lengthOf(a) * lengthOf(b));
}

/** The point of the unit sphere at a height and a longitude, each given as a fraction. It preserves area. */
export function onUnitSphere(height: number, longitude: number): Vector3 {
  const z = 2 * height - 1;
  const radius = Math.sqrt(1 - z * z);
  return [radius * Math.cos(2 * Math.PI * longitude), radius * Math.sin(2 * Math.PI * longitude), z];
}

export function nearestOnSegment(point: Vector3, a: Vector3, b: Vector3): Vector3 {
  const edge = subtract(b, a);
  return addScaled(a, Math.max(0, Math.min(1, dot(subtract(point, a), edge) / dot(edge, edge))), edge);
}

export function squaredDistanceToSegment(point: Vector3, a: Vector3, b: Vector3): number {
  const gap = nearestOnSegment([0, 0, 0], subtract(a, point), subtract(b, point));
  return dot(gap, gap);
}

export function unit(a: Vector3): Vector3 {
  const length = lengthOf(a);
  return [a[0] / length, a[1] / length, a[2] / length];
}

export function distanceBetween(a: Vector3, b: Vector3): number {
  const x = a[0] - b[0];
  const y = a[1] - b[1];
  const z = a[2] - b[2];
  return Math.sqrt(x * x + y * y + z * z);
}

/** The point a share of the way from a to b. A coordinate that they have in common comes out exactly. */
export function between(a: Vector3, b: Vector3, share: number): Vector3 {
  return addScaled(a, share, subtract(b, a));
}

/** One of some interleaved points. */
export function paddedAt(points: ArrayLike<number>, dimension: number, index: number): Vector3 {
  const at = index * dimension;
  return [points[at], dimension > 1 ? points[at + 1] : 0, dimension > 2 ? points[at + 2] : 0];
}

/** Unit vectors at right angles to a normal: none in 1D, two in 2D, and `count` all round in 3D. */
export function tangentsOf(normal: Vector3, dimension: number, count: number): Vector3[] {
  if (dimension < 3)
    return dimension === 1 ? [] : [1, -1].map((sign) => [-sign * normal[1], sign * normal[0], 0]);
  const first = unit(cross(normal, Math.abs(normal[0]) < 0.6 ? [1, 0, 0] : [0, 1, 0]));
  const second = cross(normal, first);
  const tangents: Vector3[] = [];
  for (let k = 0; k < count; k++) {
    const angle = (2 * Math.PI * k) / count;
    tangents.push(addScaled(addScaled([0, 0, 0], Math.cos(angle), first), Math.sin(angle), second));
  }
  return tangents;
}
