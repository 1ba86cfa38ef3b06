// A surface as flat shards, and the planes that stand for them.
import type { Task } from '../core/task.js';
import type { Region, Sheet, Vector3 } from './domain.js';
import { missesBoundary, onSheet, type Spacing } from './facets.js';
import { type Flat, heightOver, meanOf, type Plane, vectorArea } from './flats.js';
import { addScaled, between, distanceBetween, dot, lengthOf, subtract, unit, vectorAt } from './vector.js';

export interface Shard {
  flat: Flat;
  /** Outward. */
  normal: Vector3;
  /** How far from it a plane may pass and stand for it. */
  allowance: number;
  /** Those of a round surface do not quite meet. A large facet of a flat one is worth a plane of its own. */
  kind: 'round' | 'small' | 'large';
}

/** In spacings: how far the planes stray from a curved surface. */
export const FLATNESS = 0.025;
/** In squared spacings. */
const LARGE_AREA = 0.4;
/** Of the angle between shards that may lie on one smooth surface. */
const LEAST_COSINE = 0.9;
/** In allowances: a shard so near a plane is of the same surface, and shards so narrow are not parted any more. */
const [NEAR, NARROWEST] = [4, 4];
/** In radians. */
const LEAST_TURN = 1e-3;
const MOST_QUARTERINGS = 7;

/**
 * Round triangles are quartered until they are flat, and then moved to the surface's mean level. None is trimmed, since a
 * shard too many only costs a cut, and a narrow strip that trimming missed would spoil a whole room.
 */
export async function shardsOf(region: Region, spacingAt: Spacing, task: Task): Promise<Shard[]> {
  const shards: Shard[] = [];
  const add = (sheet: Sheet, triangle: Flat, depth: number): void => {
    const flat = triangle.map((corner) => onSheet(sheet, corner));
    const [area, side] = [
      vectorArea(flat),
      Math.max(...flat.map((corner, k) => distanceBetween(corner, flat[(k + 1) % 3]))),
    ];
    if (!(lengthOf(area) > 1e-3 * region.boundarySlack * side)) return;
    if (sheet.keeps && missesBoundary(region, sheet, triangle, side)) return;
    const [normal, spacing] = [unit(area), spacingAt(meanOf(flat))];
    const allowance = FLATNESS * spacing;
    if (!sheet.project) {
      shards.push({
        flat,
        normal,
        allowance,
        kind: lengthOf(area) > LARGE_AREA * spacing ** 2 ? 'large' : 'small',
      });
      return;
    }
    const middles = triangle.map((corner, k) => between(corner, triangle[(k + 1) % 3], 0.5));
    const bulges = middles.map((middle) => heightOver({ normal, point: flat[0] }, onSheet(sheet, middle)));
    if (depth < MOST_QUARTERINGS && bulges.some((bulge) => Math.abs(bulge) > allowance)) {
      for (const [k, corner] of triangle.entries())
        add(sheet, [corner, middles[k], middles[(k + 2) % 3]], depth + 1);
      add(sheet, middles, depth + 1);
      return;
    }
    const level = (bulges[0] + bulges[1] + bulges[2]) / 3;
    shards.push({
      flat: flat.map((corner) => addScaled(corner, level, normal)),
      normal,
      allowance,
      kind: 'round',
    });
  };
  for (const sheet of region.boundary().sheets) {
    for (let corner = 0; 3 * corner < sheet.corners.length; corner += 3) {
      add(
        sheet,
        [0, 1, 2].map((k) => vectorAt(sheet.corners, corner + k)),
        0,
      );
      await task.checkpoint();
    }
  }
  return shards;
}

/** The least and the most, over all their corners. */
function heightsOver(plane: Plane, shards: Shard[]): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const { flat } of shards) {
    for (const corner of flat) {
      const height = heightOver(plane, corner);
      if (height < low) low = height;
      if (height > high) high = height;
    }
  }
  return [low, high];
}

export function liesIn(plane: Plane, shards: Shard[], slack: number): boolean {
  const [low, high] = heightsOver(plane, shards);
  return Math.max(-low, high) <= slack;
}

/** It has as much of their area's volume before it as behind. */
function meanPlane(shards: Shard[]): Plane {
  let [sum, point, total]: [Vector3, Vector3, number] = [[0, 0, 0], shards[0].flat[0], 0];
  for (const { flat, normal } of shards) {
    const area = lengthOf(vectorArea(flat));
    total += area;
    sum = addScaled(sum, area, normal);
    if (total > 0) point = between(point, meanOf(flat), area / total);
  }
  return { normal: total > 0 ? unit(sum) : shards[0].normal, point };
}

/** Square to a plane, and through the middle of some shards, across the way that they turn or lie farthest apart. */
function cutAcross({ normal, point }: Plane, shards: Shard[]): Plane | undefined {
  const longestOf = (vectors: Vector3[]): Vector3 =>
    vectors
      .map((vector) => addScaled(vector, -dot(vector, normal), normal))
      .reduce((longest, vector) => (dot(vector, vector) > dot(longest, longest) ? vector : longest));
  const along = (direction: Vector3): Plane | undefined => {
    const [low, high] = heightsOver({ normal: direction, point }, shards);
    if (high - low > NARROWEST * shards[0].allowance)
      return { normal: direction, point: addScaled(point, (low + high) / 2, direction) };
    return undefined;
  };
  const turn = longestOf(shards.map((shard) => shard.normal));
  return (
    (lengthOf(turn) > LEAST_TURN ? along(unit(turn)) : undefined) ??
    along(unit(longestOf(shards.flatMap(({ flat }) => flat.map((corner) => subtract(corner, point))))))
  );
}

/**
 * The next cut through a convex room that holds some shards, and those that it stands for. A plane stands for all of a curved
 * surface in its room or for none of it, since two that are nearly parallel would part a long wedge from the wrong side.
 */
export function nextCut(shards: Shard[], slack: number): { plane: Plane; taken: Shard[] } {
  const areas = shards.map(({ flat }) => lengthOf(vectorArea(flat)));
  const seed = shards[areas.reduce((best, area, k) => (area > areas[best] ? k : best), 0)];
  const own = { normal: seed.normal, point: seed.flat[0] };
  const alike = shards.filter(({ normal }) => dot(normal, seed.normal) > LEAST_COSINE);
  const near = alike.filter((shard) => {
    const [low, high] = heightsOver(own, [shard]);
    return Math.max(low, -high) <= NEAR * seed.allowance;
  });
  if (liesIn(own, near, slack) || (seed.kind === 'large' && near.every(({ kind }) => kind !== 'round')))
    return { plane: own, taken: [seed] };
  const plane = meanPlane(near);
  const across = !liesIn(plane, near, seed.allowance) && cutAcross(meanPlane(alike), alike);
  return across ? { plane: across, taken: [] } : { plane, taken: near };
}
