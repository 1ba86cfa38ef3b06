import { type Bounds, type Vector3, withCoordinate } from './domain.js';
import { between } from './vector.js';

/** The part of a convex polygon, or of a segment, where a linear function is not negative. `snap` mends the new corners. */
export function clipByHeight(
  polygon: Vector3[],
  heights: number[],
  snap = (point: Vector3): Vector3 => point,
): Vector3[] {
  const kept: Vector3[] = [];
  polygon.forEach((corner, k) => {
    const next = (k + 1) % polygon.length;
    const [from, to] = [heights[k], heights[next]];
    if (from >= 0) kept.push(corner);
    if (from * to < 0) kept.push(snap(between(corner, polygon[next], from / (from - to))));
  });
  return kept;
}

/** The part on one side of a plane: `side` × (x − level) ≥ 0. */
export function clipToSide(polygon: Vector3[], axis: number, level: number, side: 1 | -1): Vector3[] {
  if (polygon.every((corner) => side * (corner[axis] - level) >= 0)) return polygon;
  return clipByHeight(
    polygon,
    polygon.map((corner) => side * (corner[axis] - level)),
    (point) => withCoordinate(point, axis, level),
  );
}

export function clipToBox(polygon: Vector3[], { lower, upper }: Bounds): Vector3[] {
  return lower.reduce(
    (part, low, axis) => clipToSide(clipToSide(part, axis, low, 1), axis, upper[axis], -1),
    polygon,
  );
}
