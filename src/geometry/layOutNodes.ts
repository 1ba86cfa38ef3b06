// Nodes at a given spacing, by any of the methods for the interior and for the boundary.
import { checkLimit, LIMITS } from '../core/limits.js';
import { type Random, seededRandom } from '../core/random.js';
import type { Task } from '../core/task.js';
import { placeOnBoundary, settled } from './boundaryNodes.js';
import type { Region, Vector3 } from './domain.js';
import { evenOutOnLine } from './evenOutOnLine.js';
import type { Spacing } from './facets.js';
import type { Nodes } from './nodes.js';
import { PointGrid, type PointSet } from './pointGrid.js';
import { cellCount, latticePoints, sequencePoints } from './pointSequences.js';
import { PointTree } from './pointTree.js';
import { fillInterior } from './poissonDisk.js';
import { padded, paddedAt, vectorAt } from './vector.js';

export const NODE_METHODS = ['poisson-disk', 'cartesian', 'halton', 'random'] as const;
export const BOUNDARY_METHODS = ['even', 'projected', 'grid'] as const;

export interface Layout {
  method: (typeof NODE_METHODS)[number];
  boundary: (typeof BOUNDARY_METHODS)[number] | Float64Array;
  seed: number;
}

/** Measured Poisson-disk nodes per spacing^dimension. */
export const DISK_DENSITY = [1, 0.84, 0.79];
/** In spacings: how far other methods keep from the boundary, and how close two projections may be. */
const [MARGIN, PROJECTION_GAP] = [0.25, 0.01];

function nodesOf(dimension: number, interior: Float64Array, boundary: Float64Array): Nodes {
  const points = new Float64Array((dimension * (interior.length + boundary.length)) / 3);
  let at = 0;
  for (const part of [interior, boundary])
    for (let k = 0; k < part.length; k++) if (k % 3 < dimension) points[at++] = part[k];
  return { dimension, points, interiorCount: interior.length / 3 };
}

/** The corners, and the nearest boundary point of each interior node within one spacing of it. */
function projections(region: Region, interior: Float64Array, spacingAt: Spacing): Float64Array {
  const placed = new PointTree(padded(region.lower), padded(region.upper));
  const offer = (point: Vector3): void => {
    if (placed.find(...point, PROJECTION_GAP * spacingAt(point)) < 0) placed.add(...point);
  };
  for (const corner of region.boundary().corners) offer(settled(region, corner));
  for (let node = 0; 3 * node < interior.length; node++) {
    const point = vectorAt(interior, node);
    for (const wall of region.wallsAt(point, spacingAt(point))) offer(settled(region, wall.point));
  }
  return placed.coordinates.subarray(0, 3 * placed.count);
}

async function keepInside(
  region: Region,
  method: Layout['method'],
  spacing: number,
  random: Random,
  task: Task,
): Promise<Float64Array> {
  const total = cellCount(region, spacing);
  checkLimit('points in the bounding box', total, 50 * LIMITS.nodes);
  const kept: number[] = [];
  let seen = 0;
  for (const point of method === 'cartesian'
    ? latticePoints(region, spacing)
    : sequencePoints(region, spacing, method === 'random' ? random : undefined)) {
    if (region.isClear(...point, MARGIN * spacing)) kept.push(...point);
    if (++seen % 2 ** 14 === 0) await task.checkpoint(Math.min(0.99, seen / total));
  }
  return Float64Array.from(kept);
}

/** A function as `spacing` is for Poisson-disk nodes. `expected` only scales the progress reports. */
export async function layOutNodes(
  region: Region,
  { method, boundary, seed }: Layout,
  spacing: number | Spacing,
  expected: number,
  task: Task,
): Promise<Nodes> {
  const { dimension } = region;
  const random = seededRandom(seed);
  const isUniform = typeof spacing === 'number';
  const isDisk = method === 'poisson-disk';
  // A lattice's step over the spacing of Poisson-disk nodes of the same density.
  const ratio = DISK_DENSITY[dimension - 1] ** (-1 / dimension);
  const [diskSpacing, step] = isUniform
    ? isDisk
      ? [spacing, spacing * ratio]
      : [spacing / ratio, spacing]
    : [NaN, NaN];
  const spacingAt = isUniform ? () => diskSpacing : spacing;
  const placed: PointSet = isUniform
    ? new PointGrid(padded(region.lower), 2 * diskSpacing)
    : new PointTree(padded(region.lower), padded(region.upper));
  if (typeof boundary !== 'string') {
    for (let node = 0; node * dimension < boundary.length; node++)
      placed.add(...paddedAt(boundary, dimension, node));
  } else if (boundary === 'grid') {
    for (const point of latticePoints(region, step))
      if (!region.isDeepInside(...point, region.boundarySlack)) placed.add(...point);
  } else if (boundary === 'even' || isDisk) {
    await placeOnBoundary(placed, region, spacingAt, isUniform, random, task);
  }
  const split = 3 * placed.count;
  if (isDisk)
    await fillInterior(
      placed,
      { region, spacingAt, isFenced: isUniform && boundary === 'even' && region.isExact, expected },
      random,
      task,
    );
  if (isDisk && dimension === 1)
    evenOutOnLine(placed.coordinates.subarray(0, 3 * placed.count), split / 3, region, spacingAt);
  const interior = isDisk
    ? placed.coordinates.subarray(split, 3 * placed.count)
    : await keepInside(region, method, step, random, task);
  const reachAt: Spacing = isUniform ? () => step : (point) => ratio * spacing(point);
  return nodesOf(
    dimension,
    interior,
    boundary === 'projected' ? projections(region, interior, reachAt) : placed.coordinates.subarray(0, split),
  );
}
