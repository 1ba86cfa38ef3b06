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

export function squaredDistanceToSegment(point: Vector3, a: Vector3, b: Vector3): number {
  const edge = subtract(b, a);
  const offset = subtract(point, a);
  const gap = addScaled(offset, -Math.max(0, Math.min(1, dot(offset, edge) / dot(edge, edge))), edge);
  return dot(gap, gap);
}
