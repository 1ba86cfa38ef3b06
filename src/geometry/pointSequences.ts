// Points that fill a box at one spacing, without regard to the region in it.
import { product } from '../core/arrays.js';
import { linearSpace } from '../core/grids.js';
import type { Random } from '../core/random.js';
import { Box } from './box.js';
import type { Bounds, Region, Vector3 } from './domain.js';

const HALTON_BASES = [2, 3, 5];

function radicalInverse(index: number, base: number): number {
  let value = 0;
  for (let rest = index, weight = 1 / base; rest > 0; rest = Math.floor(rest / base), weight /= base)
    value += weight * (rest % base);
  return value;
}

function inBox({ lower, upper }: Bounds, share: (axis: number) => number): Vector3 {
  const point: Vector3 = [0, 0, 0];
  for (let axis = 0; axis < lower.length; axis++)
    point[axis] = lower[axis] + share(axis) * (upper[axis] - lower[axis]);
  return point;
}

export const haltonPoint = (box: Bounds, index: number): Vector3 =>
  inBox(box, (axis) => radicalInverse(index, HALTON_BASES[axis]));

export const cellCount = ({ lower, upper }: Bounds, spacing: number): number =>
  product(lower.map((low, axis) => (upper[axis] - low) / spacing));

/** From the lowest corner. In a box, the step of each axis is fitted so that the lattice ends on the sides. */
export function* latticePoints(region: Region, spacing: number): Generator<Vector3> {
  const [xs, ys = [0], zs = [0]] = region.lower.map((low, axis): Iterable<number> => {
    const steps = (region.upper[axis] - low) / spacing;
    if (region instanceof Box)
      return linearSpace(low, region.upper[axis], Math.max(1, Math.round(steps)) + 1);
    return Float64Array.from({ length: Math.floor(steps) + 1 }, (_, k) => low + k * spacing);
  });
  for (const z of zs) for (const y of ys) for (const x of xs) yield [x, y, z];
}

export function* sequencePoints(box: Bounds, spacing: number, random?: Random): Generator<Vector3> {
  for (let index = 0, count = Math.floor(cellCount(box, spacing)); index < count; index++)
    yield random ? inBox(box, random) : haltonPoint(box, index);
}
