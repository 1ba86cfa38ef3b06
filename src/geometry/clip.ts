import { type Bounds, type Vector3, withCoordinate } from './domain.js';
import { addScaled, subtract } from './vector.js';

/** The part of a convex polygon, or of a segment, on one side of a plane: `side` × (x − level) ≥ 0. */
export function clipToSide(polygon: Vector3[], axis: number, level: number, side: 1 | -1): Vector3[] {
  if (polygon.every((corner) => side * (corner[axis] - level) >= 0)) return polygon;
  const kept: Vector3[] = [];
  polygon.forEach((a, k) => {
    const b = polygon[(k + 1) % polygon.length];
    const [from, to] = [side * (a[axis] - level), side * (b[axis] - level)];
    if (from >= 0) kept.push(a);
    if (from * to < 0)
      kept.push(withCoordinate(addScaled(a, from / (from - to), subtract(b, a)), axis, level));
  });
  return kept;
}

export function clipToBox(polygon: Vector3[], { lower, upper }: Bounds): Vector3[] {
  return lower.reduce(
    (part, low, axis) => clipToSide(clipToSide(part, axis, low, 1), axis, upper[axis], -1),
    polygon,
  );
}
