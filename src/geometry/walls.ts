import type { Wall } from './domain.js';
import { addScaled, distanceBetween, dot, lengthOf, subtract, unit } from './vector.js';

/** In degrees. A little above the 30° between the facets of a twelve-sided cylinder. */
export const FEATURE_ANGLE = 35;
export const SHARP_COSINE = Math.cos((FEATURE_ANGLE * Math.PI) / 180);

/**
 * One wall for each face and direction, from those of its facets. Where facets meet at the nearest point,
 * the normal is their mean.
 */
export function mergeWalls(facets: Wall[], leastCosine: number, slack: number): Wall[] {
  if (facets.length < 2) return facets;
  const groups: Wall[][] = [];
  for (const facet of facets.sort((a, b) => a.distance - b.distance)) {
    const group = groups.find(
      (own) => own[0].face === facet.face && dot(own[0].normal, facet.normal) >= leastCosine,
    );
    if (!group) groups.push([facet]);
    else if (
      facet.distance <= group[0].distance + slack / 10 &&
      group.every(({ normal }) => dot(normal, facet.normal) < 1 - 1e-12)
    )
      group.push(facet);
  }
  return groups.map(([nearest, ...others]) =>
    others.length === 0
      ? nearest
      : {
          ...nearest,
          normal: unit(others.reduce((sum, { normal }) => addScaled(sum, 1, normal), nearest.normal)),
        },
  );
}

/** Walls that open at less than 60° make a gap. */
const MOST_COSINE_ACROSS = -0.5;

export type Facing = Pick<Wall, 'point' | 'normal'>;

/** Whether two walls face each other across the outside. Using both normals cancels a common curvature. */
export function faceEachOther({ point: p, normal: m }: Facing, { point: q, normal: n }: Facing): boolean {
  return (
    m[0] * n[0] + m[1] * n[1] + m[2] * n[2] < MOST_COSINE_ACROSS &&
    (q[0] - p[0]) * (m[0] - n[0]) + (q[1] - p[1]) * (m[1] - n[1]) + (q[2] - p[2]) * (m[2] - n[2]) > 0
  );
}

/** The cosine of the angle between the normals of two walls and the line from one to the other, above which they are apart. */
const LEAST_COSINE_APART = 0.25;

/** Whether a wall ends in a knife's edge, whose other side is like `side`. */
function meetsSide(walls: readonly Facing[], wall: Facing, side: Facing, slack: number): boolean {
  return walls.some(
    ({ point, normal }) =>
      dot(normal, side.normal) > -MOST_COSINE_ACROSS && distanceBetween(point, wall.point) <= 2 * slack,
  );
}

/** The two sides of one knife's edge seem to face each other from point to point, by rounding or where it curves. */
function runAlongEdge(a: Facing, b: Facing, slack: number): boolean {
  const [step, across] = [subtract(b.point, a.point), subtract(a.normal, b.normal)];
  return dot(step, across) <= lengthOf(across) * (LEAST_COSINE_APART * lengthOf(step) + slack);
}

/** `slack` is the region's `boundarySlack`. */
export function areAcrossGap(first: readonly Facing[], second: readonly Facing[], slack: number): boolean {
  for (let i = 0; i < first.length; i++) {
    for (let j = 0; j < second.length; j++) {
      if (!faceEachOther(first[i], second[j])) continue;
      const [a, b] = [first[i], second[j]];
      if (!(meetsSide(first, a, b, slack) && meetsSide(second, b, a, slack) && runAlongEdge(a, b, slack)))
        return true;
    }
  }
  return false;
}
