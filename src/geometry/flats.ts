// Planes, and flat convex polygons in space.
import { gaussRule } from '../core/gaussRule.js';
import { clipByHeight } from './clip.js';
import type { Vector3 } from './domain.js';
import type { WeightedPoint } from './surfaceRule.js';
import { addScaled, between, cross, lengthOf, subtract } from './vector.js';

export type Flat = Vector3[];

export interface Plane {
  /** A unit vector, which points to the front. */
  normal: Vector3;
  point: Vector3;
}

export function heightOver({ normal, point: origin }: Plane, point: Vector3): number {
  return (
    normal[0] * (point[0] - origin[0]) +
    normal[1] * (point[1] - origin[1]) +
    normal[2] * (point[2] - origin[2])
  );
}

/** Its parts behind and in front. One that reaches no more than `slack` across stays whole. */
export function splitFlat(flat: Flat, plane: Plane, slack = 0): [Flat | undefined, Flat | undefined] {
  let [lowest, highest] = [Infinity, -Infinity];
  for (const corner of flat) {
    const height = heightOver(plane, corner);
    if (height < lowest) lowest = height;
    if (height > highest) highest = height;
  }
  if (highest <= slack || lowest >= -slack)
    return highest + lowest > 0 ? [undefined, flat] : [flat, undefined];
  const heights = flat.map((corner) => heightOver(plane, corner));
  return [
    clipByHeight(
      flat,
      heights.map((height) => -height),
    ),
    clipByHeight(flat, heights),
  ];
}

/** Its area times its normal. */
export function vectorArea(flat: Flat): Vector3 {
  let sum: Vector3 = [0, 0, 0];
  for (let k = 2; k < flat.length; k++)
    sum = addScaled(sum, 0.5, cross(subtract(flat[k - 1], flat[0]), subtract(flat[k], flat[0])));
  return sum;
}

/** A coordinate that the points have in common comes out exactly. */
export function meanOf(points: Vector3[]): Vector3 {
  return points.reduce((mean, point, k) => between(mean, point, 1 / (k + 1)));
}

/** That cover it. The last may repeat a corner. */
export function quadrilateralsOf(flat: Flat): Flat[] {
  const all: Flat[] = [];
  for (let k = 2; k < flat.length; k += 2) all.push([flat[0], flat[k - 1], flat[k], flat[k + 1] ?? flat[0]]);
  return all;
}

export function pointInQuadrilateral([a, b, c, d]: Flat, s: number, t: number): Vector3 {
  const along = (axis: number): number => {
    const [near, far] = [a[axis] + s * (b[axis] - a[axis]), d[axis] + s * (c[axis] - d[axis])];
    return near + t * (far - near);
  };
  return [along(0), along(1), along(2)];
}

/** Exact to the degree 2·order − 2. */
export function flatRule(flat: Flat, order: number): WeightedPoint[] {
  const { points, weights } = gaussRule(order);
  const rule: WeightedPoint[] = [];
  for (const quadrilateral of quadrilateralsOf(flat)) {
    const [a, b, c, d] = quadrilateral;
    const areaAt = (corner: Vector3, next: Vector3, last: Vector3): number =>
      lengthOf(cross(subtract(next, corner), subtract(last, corner)));
    // The map's Jacobian is linear. Rounding can bend a sliver, and take that below zero.
    const [first, alongS, alongT] = [areaAt(a, b, d), areaAt(b, c, a), areaAt(d, a, c)];
    for (let i = 0; i < order; i++)
      for (let j = 0; j < order; j++)
        rule.push({
          point: pointInQuadrilateral(quadrilateral, points[i], points[j]),
          weight:
            weights[i] *
            weights[j] *
            Math.max(0, first + points[i] * (alongS - first) + points[j] * (alongT - first)),
        });
  }
  return rule;
}
