// The integral of ∂F/∂z over the part of a box that lies in a region, as a signed sum of values of F, for an
// F that is zero on the box's floor. z is the last axis.
import { gaussRule } from '../core/gaussRule.js';
import { cornersOf } from './boundaryParts.js';
import { clipToBox, clipToSide } from './clip.js';
import { type Bounds, boundsOf, type Region, type Vector3, withCoordinate } from './domain.js';
import { lineRule, ruleTolerance } from './lineRule.js';
import { Solid } from './solid.js';
import { addScaled, cross, padded, subtract } from './vector.js';

export interface SignedRule {
  /** Interleaved. */
  points: number[];
  weights: number[];
}

/** Gauss's rule on a square, collapsed onto a triangle, and weighted by the triangle's shadow. */
function addTriangle(rule: SignedRule, [a, b, c]: Vector3[], sign: number, order: number): void {
  const shadow = sign * cross(subtract(b, a), subtract(c, a))[2];
  if (shadow === 0) return;
  const { points, weights } = gaussRule(order);
  for (let i = 0; i < order; i++) {
    const start = addScaled(a, points[i], subtract(b, a));
    const across = subtract(c, b);
    for (let j = 0; j < order; j++) {
      const along = points[i] * points[j];
      rule.points.push(
        start[0] + along * across[0],
        start[1] + along * across[1],
        start[2] + along * across[2],
      );
      rule.weights.push(shadow * points[i] * weights[i] * weights[j]);
    }
  }
}

/** The divergence theorem, over the triangles in the box and those above it, which are laid on its ceiling. */
function meshRule({ mesh, tree, facing }: Solid, box: Bounds, orders: readonly number[]): SignedRule {
  const rule: SignedRule = { points: [], weights: [] };
  const ceiling = box.upper[2];
  const column = { lower: box.lower, upper: withCoordinate(box.upper, 2, Number.MAX_VALUE) };
  tree.some(padded(column.lower), padded(column.upper), (triangle) => {
    const piece = clipToBox(cornersOf(mesh, triangle), column);
    const above = clipToSide(piece, 2, ceiling, 1).map((corner) => withCoordinate(corner, 2, ceiling));
    const within = piece.some((corner) => corner[2] < ceiling) ? clipToSide(piece, 2, ceiling, -1) : [];
    for (const polygon of [within, above]) {
      const { lower, upper } = boundsOf(polygon.flat(), 3);
      // A small triangle sees only a few of the polynomial's oscillations.
      const degree = orders.reduce(
        (sum, order, axis) =>
          sum + order * Math.sqrt((upper[axis] - lower[axis]) / (box.upper[axis] - box.lower[axis])),
        0,
      );
      for (let k = 2; k < polygon.length; k++)
        addTriangle(
          rule,
          [polygon[0], polygon[k - 1], polygon[k]],
          facing[triangle],
          2 + Math.ceil(degree / 2),
        );
    }
    return false;
  });
  return rule;
}

/** For an F with `orders` Chebyshev coefficients an axis. */
export function boundaryRule(region: Region, box: Bounds, orders: readonly number[]): SignedRule {
  if (region instanceof Solid) return meshRule(region, box, orders);
  const rule: SignedRule = { points: [], weights: [] };
  const last = region.dimension - 1;
  for (const { point, to, weight } of lineRule(
    region,
    box,
    orders.map((order) => order + orders[last] / 2),
    ruleTolerance(region),
  )) {
    const across = point.slice(0, last);
    rule.points.push(...across, to);
    rule.weights.push(weight);
    if (point[last] === box.lower[last]) continue;
    rule.points.push(...across, point[last]);
    rule.weights.push(-weight);
  }
  return rule;
}
