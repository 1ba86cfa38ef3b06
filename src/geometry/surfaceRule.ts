// Quadrature over a region's boundary.
import { gaussRule } from '../core/gaussRule.js';
import { type Curve, diagonalOf, type Region, type Vector3 } from './domain.js';
import { cutIntoArcs, cutIntoFacets, type Facet, onSheet, type Spacing } from './facets.js';
import { addScaled, cross, distanceBetween, lengthOf, subtract } from './vector.js';

export interface WeightedPoint {
  point: Vector3;
  weight: number;
}

/** For the derivatives of a map onto a curved boundary, as a share of a piece. */
const STEP = 1e-3;

/** Radon's seven points, exact to degree 5: two barycentric coordinates and a weight. */
const TRIANGLE_RULE = [
  [1 / 3, 1 / 3, 9 / 40],
  ...[-1, 1].flatMap((sign) => {
    const [a, weight] = [(6 + sign * Math.sqrt(15)) / 21, (155 + sign * Math.sqrt(15)) / 1200];
    return [
      [a, a, weight],
      [a, 1 - 2 * a, weight],
      [1 - 2 * a, a, weight],
    ];
  }),
];

/** Three points, exact to degree 2, and the longest side in spacings of a facet that they do for. */
const SMALL_RULE = [
  [1 / 6, 1 / 6, 1 / 3],
  [2 / 3, 1 / 6, 1 / 3],
  [1 / 6, 2 / 3, 1 / 3],
];
const SMALL_FACET = 0.5;

function onFacet({ sheet, spacing, corners: [a, b, c] }: Facet): WeightedPoint[] {
  const sides = [subtract(b, a), subtract(c, a)];
  const isSmall = Math.max(...sides.map(lengthOf), distanceBetween(b, c)) <= SMALL_FACET * spacing;
  return (isSmall ? SMALL_RULE : TRIANGLE_RULE).map(([s, t, weight]) => {
    const flat = addScaled(addScaled(a, s, sides[0]), t, sides[1]);
    const [first, second] = sides.map((side) =>
      sheet.project
        ? addScaled(
            [0, 0, 0],
            0.5 / STEP,
            subtract(sheet.project(addScaled(flat, STEP, side)), sheet.project(addScaled(flat, -STEP, side))),
          )
        : side,
    );
    return { point: onSheet(sheet, flat), weight: (weight * lengthOf(cross(first, second))) / 2 };
  });
}

function onCurve(curve: Curve, spacingAt: Spacing): WeightedPoint[] {
  const [{ points, weights }, { cuts }] = [gaussRule(4), cutIntoArcs(curve, spacingAt, 1)];
  return cuts.slice(1).flatMap((to, k) => {
    const span = to - cuts[k];
    return Array.from(points, (share, j) => {
      const at = (shift: number): Vector3 => curve.at(cuts[k] + (share + shift) * span);
      return { point: at(0), weight: (weights[j] * distanceBetween(at(STEP), at(-STEP))) / (2 * STEP) };
    });
  });
}

/** Fine enough for a function that nodes at this spacing resolve. */
export function* surfaceRule(region: Region, spacingAt: Spacing): Generator<WeightedPoint> {
  const { corners, curves } = region.boundary();
  if (region.dimension === 1) yield* corners.map((point) => ({ point, weight: 1 }));
  else if (region.dimension === 2) for (const curve of curves) yield* onCurve(curve, spacingAt);
  else
    for (const facet of cutIntoFacets(region, spacingAt, 3, diagonalOf(region) / 64).facets)
      yield* onFacet(facet);
}
