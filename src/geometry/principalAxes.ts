import type { Vector3 } from './domain.js';

export interface PrincipalAxis {
  /** The standard deviation of the points along it. */
  spread: number;
  direction: Vector3;
}

function covarianceOf(
  points: Float64Array,
  dimension: number,
  members: ArrayLike<number> | undefined,
): number[][] {
  const count = members?.length ?? points.length / dimension;
  // Relative to the first point, so that map coordinates do not cancel.
  const first = (members?.[0] ?? 0) * dimension;
  let [sx, sy, sz, xx, xy, xz, yy, yz, zz] = [0, 0, 0, 0, 0, 0, 0, 0, 0];
  for (let k = 0; k < count; k++) {
    const at = (members ? members[k] : k) * dimension;
    const x = points[at] - points[first];
    const y = dimension > 1 ? points[at + 1] - points[first + 1] : 0;
    const z = dimension > 2 ? points[at + 2] - points[first + 2] : 0;
    sx += x;
    sy += y;
    sz += z;
    xx += x * x;
    xy += x * y;
    xz += x * z;
    yy += y * y;
    yz += y * z;
    zz += z * z;
  }
  const sums = [sx, sy, sz];
  return [
    [xx, xy, xz],
    [xy, yy, yz],
    [xz, yz, zz],
  ]
    .slice(0, dimension)
    .map((row, i) => row.map((sum, j) => (sum - (sums[i] * sums[j]) / count) / count));
}

/** Of some of the points, or of all; the widest first. By Jacobi rotations of their covariance. */
export function principalAxes(
  points: Float64Array,
  dimension: number,
  members?: ArrayLike<number>,
): PrincipalAxis[] {
  const axes = [0, 1, 2].slice(0, dimension);
  const covariance = covarianceOf(points, dimension, members);
  const directions = axes.map((axis) => [0, 1, 2].map((k) => Number(k === axis)) as Vector3);
  for (let sweep = 0; sweep < (dimension === 2 ? 1 : 6); sweep++) {
    for (const [p, q] of [
      [0, 1],
      [0, 2],
      [1, 2],
    ].filter(([, q]) => q < dimension)) {
      const angle = Math.atan2(2 * covariance[p][q], covariance[p][p] - covariance[q][q]) / 2;
      const [cosine, sine] = [Math.cos(angle), Math.sin(angle)];
      const rotate = (a: number, b: number): number[] => [cosine * a + sine * b, cosine * b - sine * a];
      for (const row of covariance) [row[p], row[q]] = rotate(row[p], row[q]);
      for (const k of axes) {
        [covariance[p][k], covariance[q][k]] = rotate(covariance[p][k], covariance[q][k]);
        [directions[p][k], directions[q][k]] = rotate(directions[p][k], directions[q][k]);
      }
    }
  }
  return axes
    .map((axis) => ({ spread: Math.sqrt(Math.max(0, covariance[axis][axis])), direction: directions[axis] }))
    .sort((a, b) => b.spread - a.spread);
}
