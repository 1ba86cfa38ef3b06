// Evenly spread nodes on a boundary: corners first, then curves, then surfaces.
import { countBelow } from '../core/arrays.js';
import type { Random } from '../core/random.js';
import type { Task } from '../core/task.js';
import { pieceAt, pointInTriangle } from './boundaryParts.js';
import { type Curve, diagonalOf, type Region, type Vector3 } from './domain.js';
import { cutIntoArcs, cutIntoFacets, type Facet, onSheet, type Spacing } from './facets.js';
import type { PointSet } from './pointGrid.js';
import { facingsAt } from './sight.js';
import { addScaled, cross, lengthOf, padded, subtract, unit, vectorAt } from './vector.js';
import { areAcrossGap, type Facing } from './walls.js';

// Least distances, in spacings. Corners and curves outrank evenness, so they may crowd a little.
const CORNER_GAP = 0.4;
const CURVE_GAP = 0.55;
/** Random darts pack more loosely than the front, so a smaller gap gives the same density. */
const SURFACE_GAP = 0.85;

const DARTS_A_SQUARE_SPACING = 14;
const DARTS_BETWEEN_CHECKPOINTS = 2 ** 15;

/** Keeps nodes apart, unless a gap in the domain lies between them: each of its walls needs its own. */
class Placer {
  private readonly facings: Facing[][] = [];

  constructor(
    private readonly region: Region,
    private readonly placed: PointSet,
    private readonly slack = region.boundarySlack,
  ) {}

  private facingsOf(node: number): Facing[] {
    this.facings[node] ??= facingsAt(this.region, vectorAt(this.placed.coordinates, node), this.slack);
    return this.facings[node];
  }

  offer(point: Vector3, gap: number, normal?: Vector3): void {
    const { placed, region, slack } = this;
    const [x, y, z] = point;
    const rival = placed.find(x, y, z, gap);
    if (rival >= 0 && region.isConvex) return;
    const own = normal ? [{ point, normal }] : facingsAt(region, point, slack);
    if (rival >= 0) {
      if (!areAcrossGap(own, this.facingsOf(rival), slack)) return;
      const rivals: number[] = [];
      placed.find(x, y, z, gap, rivals);
      if (!rivals.every((other) => areAcrossGap(own, this.facingsOf(other), slack))) return;
      // Far apart along a thin curved part, its two sides can seem to face each other too.
      if (!areAcrossGap(own, region.walls(point, gap), slack)) return;
    }
    this.facings[placed.add(x, y, z)] = own;
  }
}

/** Fractions of a curve, about one spacing apart. A hole far smaller than the spacing still gets a node. */
function stationsOn(curve: Curve, spacingAt: Spacing, isUniform: boolean): number[] {
  const { cuts, spacings } = cutIntoArcs(curve, spacingAt, isUniform ? Infinity : 0.5);
  const totals = [0];
  for (const [k, spacing] of spacings.entries())
    totals.push(totals[k] + ((cuts[k + 1] - cuts[k]) * curve.length) / spacing);
  const pieces = Math.max(1, Math.round(totals[spacings.length]));
  return Array.from({ length: pieces }, (_, station) => {
    const goal = (station / pieces) * totals[spacings.length];
    const k = Math.min(spacings.length, countBelow(totals, goal, true)) - 1;
    return cuts[k] + ((goal - totals[k]) / (totals[k + 1] - totals[k])) * (cuts[k + 1] - cuts[k]);
  }).slice(curve.isClosed ? 0 : 1);
}

async function throwDarts(placer: Placer, facets: Facet[], random: Random, task: Task): Promise<void> {
  const totals = new Float64Array(facets.length + 1);
  const normals = facets.map(({ corners: [a, b, c], spacing }, k) => {
    const normal = cross(subtract(b, a), subtract(c, a));
    totals[k + 1] = totals[k] + lengthOf(normal) / 2 / spacing ** 2;
    return unit(normal);
  });
  // Each round spreads its darts evenly, so no part of the surface is missed by chance.
  const darts = Math.ceil(totals[facets.length]);
  for (let round = 0; round < DARTS_A_SQUARE_SPACING; round++) {
    for (let dart = 0; dart < darts; dart++) {
      const k = pieceAt(totals, (dart + random()) / darts);
      const { sheet, corners, spacing } = facets[k];
      const point = onSheet(sheet, pointInTriangle(corners, random(), random()));
      if (sheet.keeps?.(point) ?? true) placer.offer(point, SURFACE_GAP * spacing, normals[k]);
      if (dart % DARTS_BETWEEN_CHECKPOINTS === 0) await task.checkpoint();
    }
  }
}

/** Moves a point that rounding left just outside into the region. */
export function settled(region: Region, point: Vector3): Vector3 {
  if (region.contains(...point)) return point;
  const normal = padded(region.normalAt(...point));
  for (let step = 1e-9 * region.boundarySlack; step < region.boundarySlack; step *= 4) {
    const moved = addScaled(point, -step, normal);
    if (region.contains(...moved)) return moved;
  }
  return point;
}

export async function placeOnBoundary(
  placed: PointSet,
  region: Region,
  spacingAt: Spacing,
  isUniform: boolean,
  random: Random,
  task: Task,
): Promise<void> {
  const { corners, bends = [], curves, isApproximate } = region.boundary();
  const placer = new Placer(region, placed);
  const offerAll = (points: Vector3[], gap: number): void => {
    for (const point of points) placer.offer(point, gap * spacingAt(point));
  };
  offerAll(corners, CORNER_GAP);
  offerAll(bends, SURFACE_GAP);
  for (const curve of curves) offerAll(stationsOn(curve, spacingAt, isUniform).map(curve.at), CURVE_GAP);
  const { facets, creases } = cutIntoFacets(
    region,
    spacingAt,
    isUniform ? Infinity : 3,
    diagonalOf(region) / 64,
  );
  offerAll(creases, SURFACE_GAP);
  await throwDarts(placer, facets, random, task);
  for (let node = 0; isApproximate && node < placed.count; node++)
    placed.coordinates.set(settled(region, vectorAt(placed.coordinates, node)), 3 * node);
}
