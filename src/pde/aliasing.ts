// Data that change between the nodes. Every stencil sees them only at the nodes, so no other stencil shows what they miss
// of a narrow source. That takes samples in between.
import { largestMagnitude } from '../core/arrays.js';
import type { PointFunction } from '../core/sample.js';
import type { Task } from '../core/task.js';
import type { Region, Vector3 } from '../geometry/domain.js';
import { Sphere } from '../geometry/sphere.js';
import { addScaled, paddedAt, subtract, tangentsOf, unit } from '../geometry/vector.js';
import type { LinearEquation } from './model.js';
import type { Scheme } from './scheme.js';

/** Of the largest value: a second difference below this belongs to data that the nodes follow well. */
const SMOOTH = 0.02;
const AXES: Vector3[] = [
  [1, 0, 0],
  [0, 1, 0],
  [0, 0, 1],
];

/**
 * For each node, about what its value lacks of the mean around it. That is a fourth difference over thirds of the
 * spacing, scaled to cancel a wave that the nodes take for a constant. Undefined for smooth data. `size` is that of the data, unless
 * their values show it.
 */
export function aliasingOf(
  f: (x: number, y: number, z: number, node: number) => number,
  region: Region,
  points: Float64Array,
  spacings: Float64Array,
  size = 0,
): { values: Float64Array; lacking: Float64Array } | undefined {
  const { dimension } = region;
  // Few samples matter, and only for those is it worth asking whether they lie in the domain. Outside, f may fail, and
  // so it may at a node whose value is given.
  const sample = (point: Vector3, node: number): number => {
    try {
      return f(point[0], point[1], point[2], node);
    } catch {
      return NaN;
    }
  };
  const values = spacings.map((_, node) => sample(paddedAt(points, dimension, node), node));
  const smooth = SMOOTH * Math.max(size, largestMagnitude(values));
  const axes = AXES.slice(0, dimension);
  const sphere = region instanceof Sphere ? region : undefined;
  const moved = (point: Vector3, step: number, direction: Vector3): Vector3 => {
    const other = addScaled(point, step, direction);
    return sphere ? sphere.toward(subtract(other, sphere.ball.centre)) : other;
  };
  const lacking = values.map((value, node) => {
    const [point, step] = [paddedAt(points, dimension, node), spacings[node] / 3];
    let sum = 0;
    for (const direction of sphere
      ? tangentsOf(unit(subtract(point, sphere.ball.centre)), 3, 4).slice(0, 2)
      : axes) {
      const near =
        sample(moved(point, step, direction), node) +
        sample(moved(point, -step, direction), node) -
        2 * value;
      if (!(Math.abs(near) > smooth)) continue;
      const far = [2 * step, -2 * step].map((distance) => moved(point, distance, direction));
      if (far.every((other) => region.contains(...other)))
        sum += (4 * near - (sample(far[0], node) + sample(far[1], node) - 2 * value)) / 9 || 0;
    }
    return sum;
  });
  return lacking.some(Boolean) ? { values: values.map((value) => value || 0), lacking } : undefined;
}

/** What the nodes miss of source − reaction·u, with the coefficients that are functions. */
export function missedLoad(
  { source, reaction }: { source?: PointFunction; reaction?: PointFunction },
  values: Float64Array,
  ...nodes: [region: Region, points: Float64Array, spacings: Float64Array]
): Float64Array | undefined {
  const [ofSource, ofReaction] = [source, reaction].map((f) => f && aliasingOf(f, ...nodes)?.lacking);
  return ofSource || ofReaction
    ? values.map((value, node) => (ofSource?.[node] ?? 0) - (ofReaction?.[node] ?? 0) * value)
    : undefined;
}

/** The same for each equation of a scheme. */
export async function missedLoadOfRows(
  scheme: Scheme,
  { varying }: LinearEquation,
  values: Float64Array,
  task: Task,
): Promise<Float64Array | undefined> {
  if (!(varying.source || varying.reaction)) return undefined;
  const { site, cloud, centres } = scheme;
  const missed = missedLoad(
    varying,
    scheme.atNodes(values, 1, 0),
    site.region,
    site.nodes.points,
    await site.spacings(task),
  );
  return (
    missed &&
    Float64Array.from(centres, (centre, row) => (scheme.isGhost(row) ? 0 : missed[cloud.nodeAt(centre)]))
  );
}
