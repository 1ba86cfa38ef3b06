// The integral of ∂F/∂z over the part of a box that lies in a region, as a signed sum of values of F, for an
// F that is zero on the box's floor. z is the last axis.
import { gaussRule } from '../core/gaussRule.js';
import { cornersOf } from './boundaryParts.js';
import { clipToBox, clipToSide } from './clip.js';
import { type Bounds, boundsOf, type Region, type Vector3, withCoordinate } from './domain.js';
import { lineRule, ruleTolerance } from './lineRule.js';
import { Polygon } from './polygon.js';
import { Solid } from './solid.js';
import { addScaled, cross, padded, subtract } from './vector.js';

export interface SignedRule {
  /** Interleaved. */
  points: number[];
  weights: number[];
}

/** The Gauss points an axis for a piece of the boundary. */
type OrderFor = (piece: Bounds) => number;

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
function meshRule({ mesh, tree, facing }: Solid, box: Bounds, orderFor: OrderFor): SignedRule {
  const rule: SignedRule = { points: [], weights: [] };
  const ceiling = box.upper[2];
  const column = { lower: box.lower, upper: withCoordinate(box.upper, 2, Number.MAX_VALUE) };
  tree.some(padded(column.lower), padded(column.upper), (triangle) => {
    const piece = clipToBox(cornersOf(mesh, triangle), column);
    const above = clipToSide(piece, 2, ceiling, 1).map((corner) => withCoordinate(corner, 2, ceiling));
    const within = piece.some((corner) => corner[2] < ceiling) ? clipToSide(piece, 2, ceiling, -1) : [];
    for (const polygon of [within, above]) {
      if (polygon.length < 3) continue;
      const order = orderFor(boundsOf(polygon.flat(), 3));
      for (let k = 2; k < polygon.length; k++)
        addTriangle(rule, [polygon[0], polygon[k - 1], polygon[k]], facing[triangle], order);
    }
    return false;
  });
  return rule;
}

/** Green's theorem, over the edges in the box and the stretches of its ceiling that have the polygon just below them. */
function polygonRule(polygon: Polygon, box: Bounds, orderFor: OrderFor): SignedRule {
  const rule: SignedRule = { points: [], weights: [] };
  const [[left], [right, ceiling]] = [box.lower, box.upper];
  const addSegment = (ends: Vector3[], sign: number): void => {
    const [a, b] = [...ends].sort((p, q) => p[0] - q[0]).filter((_, k) => k === 0 || k === ends.length - 1);
    if (!(b?.[0] > a?.[0])) return;
    const { points, weights } = gaussRule(orderFor(boundsOf([a[0], a[1], b[0], b[1]], 2)));
    points.forEach((share, k) => {
      rule.points.push(a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]));
      rule.weights.push(sign * (b[0] - a[0]) * weights[k]);
    });
  };
  for (const k of polygon.edgesIn(padded(box.lower), padded(box.upper))) {
    const edge = polygon.edges[k];
    if (edge.some(([, y]) => y < ceiling)) addSegment(clipToBox(edge, box), Math.sign(polygon.normals[k][1]));
  }
  const crossings = polygon
    .edgesIn([-Infinity, ceiling, 0], [right, ceiling, 0])
    .map((k) => polygon.edges[k])
    .filter(([a, b]) => a[1] < ceiling !== b[1] < ceiling)
    .map(([a, b]) =>
      Math.max(left, Math.min(right, a[0] + ((ceiling - a[1]) / (b[1] - a[1])) * (b[0] - a[0]))),
    )
    .sort((a, b) => a - b);
  for (let k = 0; k < crossings.length; k += 2)
    addSegment(
      [crossings[k], crossings[k + 1] ?? right].map((x) => [x, ceiling, 0]),
      1,
    );
  return rule;
}

/**
 * For an F with `orders` Chebyshev coefficients an axis. Unless it `isExact`, F stands for a smoother function, and only
 * the digits of that are needed.
 */
export function boundaryRule(
  region: Region,
  box: Bounds,
  orders: readonly number[],
  isExact: boolean,
): SignedRule {
  // A small piece sees only a few of the polynomial's oscillations, and most of them at the box's ends.
  const orderFor: OrderFor = ({ lower, upper }) => {
    const degree = orders.reduce((sum, order, axis) => {
      const share = (upper[axis] - lower[axis]) / (box.upper[axis] - box.lower[axis]);
      return sum + order * (isExact ? Math.sqrt(share) : share);
    }, 0);
    return 2 + Math.ceil(degree / 2);
  };
  if (region instanceof Solid) return meshRule(region, box, orderFor);
  if (region instanceof Polygon) return polygonRule(region, box, orderFor);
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
