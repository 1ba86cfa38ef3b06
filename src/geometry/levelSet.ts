// The zero set of a function that is sampled on a grid, as segments or triangles. Each cell is cut into
// simplices, on which the function is taken as linear.
import type { Vector3 } from './domain.js';
import { between, cross, dot, paddedAt, subtract } from './vector.js';

/** The orders in which a cell's simplices step along the axes. */
const AXIS_ORDERS = [
  [[0]],
  [
    [0, 1],
    [1, 0],
  ],
  [
    [0, 1, 2],
    [0, 2, 1],
    [1, 0, 2],
    [1, 2, 0],
    [2, 0, 1],
    [2, 1, 0],
  ],
];

/** Where the zero set crosses an edge of the grid, which `key` names. */
export interface Zero {
  key: number;
  point: Vector3;
}

/** Each has as many corners as there are dimensions. Triangles are anticlockwise from the positive side. */
export function zeroSimplices(
  points: Float64Array,
  values: Float64Array,
  dimension: number,
  side: number,
): Zero[][] {
  const found: Zero[][] = [];
  const at = (index: number): Vector3 => paddedAt(points, dimension, index);
  const zero = (inner: number, outer: number): Zero => ({
    key: inner * values.length + outer,
    point: between(at(inner), at(outer), values[inner] / (values[inner] - values[outer])),
  });
  const strides = [1, side, side * side].slice(0, dimension);
  const cellCorners = strides.reduce(
    (offsets, stride) => offsets.flatMap((offset) => [offset, offset + stride]),
    [0],
  );
  for (let cell = 0; cell < values.length; cell++) {
    if (strides.some((stride) => Math.floor(cell / stride) % side === side - 1)) continue;
    if (cellCorners.every((offset) => values[cell + offset] < 0 === values[cell] < 0)) continue;
    for (const axes of AXIS_ORDERS[dimension - 1]) {
      const corners = [cell];
      for (const axis of axes) corners.push(corners[corners.length - 1] + strides[axis]);
      const [inner, outer] = [true, false].map((isInner) =>
        corners.filter((corner) => values[corner] < 0 === isInner),
      );
      const zeros = inner.flatMap((from) => outer.map((to) => zero(from, to)));
      if (zeros.length === 0) continue;
      for (const simplex of zeros.length === 4 ? [zeros.slice(0, 3), zeros.slice(1)] : [zeros]) {
        const [a, b, c] = simplex.map(({ point }) => point);
        const isInverted =
          dimension === 3 &&
          dot(cross(subtract(b, a), subtract(c, a)), subtract(at(outer[0]), at(inner[0]))) < 0;
        found.push(isInverted ? simplex.reverse() : simplex);
      }
    }
  }
  return found;
}

/** Segments joined end to end. A closed line repeats its first point. */
export function chainSegments(segments: Zero[][]): { points: Vector3[]; isClosed: boolean }[] {
  const meeting = new Map<number, Zero[][]>();
  for (const segment of segments)
    for (const { key } of segment) meeting.set(key, [...(meeting.get(key) ?? []), segment]);
  const unused = new Set(segments);
  const follow = (start: Zero): { points: Vector3[]; isClosed: boolean } => {
    const path = [start];
    for (;;) {
      const { key } = path[path.length - 1];
      const next = meeting.get(key)?.find((segment) => unused.delete(segment));
      if (!next) return { points: path.map(({ point }) => point), isClosed: key === start.key };
      path.push(next[0].key === key ? next[1] : next[0]);
    }
  };
  const starts = segments.flat();
  return [...starts.filter(({ key }) => meeting.get(key)?.length === 1), ...starts]
    .map(follow)
    .filter(({ points }) => points.length > 1);
}
