// Poisson-disk nodes inside a region, by a front that advances from the boundary (the method of Slak and Kosec).
import { checkLimit, LIMITS } from '../core/limits.js';
import type { Random } from '../core/random.js';
import type { Task } from '../core/task.js';
import type { Region, Vector3 } from './domain.js';
import type { Spacing } from './facets.js';
import type { PointSet } from './pointGrid.js';
import { addScaled, cross, onUnitSphere } from './vector.js';

/** The least distance from the boundary, in spacings. */
const DEPTH = 0.35;
const CANDIDATES = [2, 12, 24];
const NODES_BETWEEN_CHECKPOINTS = 2048;

/** Evenly spread unit vectors. */
function candidatePattern(dimension: number): Vector3[] {
  const count = CANDIDATES[dimension - 1];
  return Array.from({ length: count }, (_, k) =>
    dimension === 3
      ? onUnitSphere((k + 0.5) / count, k * ((Math.sqrt(5) - 1) / 2))
      : onUnitSphere(0.5, k / count),
  );
}

/** The images of the axes under a random rotation that keeps to the dimension. */
function randomFrame(dimension: number, random: Random): [Vector3, Vector3, Vector3] {
  if (dimension === 1)
    return [
      [1, 0, 0],
      [0, 0, 0],
      [0, 0, 0],
    ];
  const longitude = random();
  const pole = onUnitSphere(dimension === 3 ? random() : 1, longitude);
  const east = onUnitSphere(0.5, longitude + 0.25);
  const [cosine, sine] = onUnitSphere(0.5, random());
  const first = addScaled(addScaled([0, 0, 0], cosine, east), sine, cross(pole, east));
  return [first, cross(pole, first), pole];
}

export interface Front {
  region: Region;
  spacingAt: Spacing;
  /** Whether the boundary's nodes are one spacing apart all over it, so that they show where it is. */
  isFenced: boolean;
  /** It only scales the progress reports. */
  expected: number;
}

/** Adds the interior nodes to those of the boundary. */
export async function fillInterior(
  placed: PointSet,
  { region, spacingAt, isFenced, expected }: Front,
  random: Random,
  task: Task,
): Promise<void> {
  const pattern = Float64Array.from(candidatePattern(region.dimension).flat());
  const boundaryCount = placed.count;
  const nearby: number[] = [];
  let offsets = new Float64Array(3 * 256);
  // The nodes before this are the boundary's and their own offspring.
  let shallowCount = Infinity;
  const advanceFrom = (node: number): void => {
    const { coordinates } = placed;
    const x0 = coordinates[3 * node];
    const y0 = coordinates[3 * node + 1];
    const z0 = coordinates[3 * node + 2];
    const spacing = spacingAt([x0, y0, z0]);
    // One search serves all of the node's candidates, which are compared in units of the spacing.
    nearby.length = 0;
    placed.find(x0, y0, z0, 2 * spacing, nearby);
    if (3 * nearby.length + pattern.length > offsets.length)
      offsets = new Float64Array(6 * nearby.length + pattern.length);
    let end = 0;
    let nearest = 0;
    let isShallow = !isFenced;
    for (const other of nearby) {
      const u = (coordinates[3 * other] - x0) / spacing;
      const v = (coordinates[3 * other + 1] - y0) / spacing;
      const w = (coordinates[3 * other + 2] - z0) / spacing;
      // The nearest rule out the most candidates, so they go first.
      const place = u * u + v * v + w * w < 1.7 && other !== node ? 3 * nearest++ : end;
      offsets[end++] = offsets[place];
      offsets[end++] = offsets[place + 1];
      offsets[end++] = offsets[place + 2];
      offsets[place] = u;
      offsets[place + 1] = v;
      offsets[place + 2] = w;
      isShallow ||= other < shallowCount;
    }
    const [a, b, c] = randomFrame(region.dimension, random);
    for (let k = 0; k < pattern.length; k += 3) {
      const u = pattern[k] * a[0] + pattern[k + 1] * b[0] + pattern[k + 2] * c[0];
      const v = pattern[k] * a[1] + pattern[k + 1] * b[1] + pattern[k + 2] * c[1];
      const w = pattern[k] * a[2] + pattern[k + 1] * b[2] + pattern[k + 2] * c[2];
      let at = 0;
      while (
        at < end &&
        (offsets[at] - u) ** 2 + (offsets[at + 1] - v) ** 2 + (offsets[at + 2] - w) ** 2 >= 0.998
      )
        at += 3;
      if (at < end) continue;
      const [x, y, z] = [x0 + spacing * u, y0 + spacing * v, z0 + spacing * w];
      if (isShallow && !region.isClear(x, y, z, DEPTH * spacing)) continue;
      placed.add(x, y, z);
      offsets[end++] = u;
      offsets[end++] = v;
      offsets[end++] = w;
    }
  };
  for (let node = 0; node < placed.count; node++) {
    if (node === boundaryCount) shallowCount = placed.count;
    advanceFrom(node);
    if (node % NODES_BETWEEN_CHECKPOINTS !== 0) continue;
    checkLimit('nodes', placed.count, 1.05 * LIMITS.nodes);
    await task.checkpoint(Math.min(0.99, node / expected));
  }
}
