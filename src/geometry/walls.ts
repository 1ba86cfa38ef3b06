import type { Wall } from './domain.js';
import { addScaled, dot, unit } from './vector.js';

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

export function areAcrossGap(first: readonly Facing[], second: readonly Facing[]): boolean {
  for (let i = 0; i < first.length; i++)
    for (let j = 0; j < second.length; j++) if (faceEachOther(first[i], second[j])) return true;
  return false;
}
