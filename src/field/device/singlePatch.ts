// A spline's terms may cancel so far that f32 has few digits left. A Chebyshev patch through its f64 values
// has no such loss, and stands in for it wherever that is the more accurate of the two.

import type { SplinePatch, TensorPatch } from '../../backend/backend.js';
import { chebyshevGrid, tensorPatch } from '../../chebyshev/tensorPatch.js';
import { largestDifference, largestMagnitude } from '../../core/arrays.js';
import { productGrid } from '../../core/grids.js';
import { seededRandom } from '../../core/random.js';
import { type Bounds, grown, holds } from '../../geometry/domain.js';
import { frameOf, type Patch, patchAtPoints, patchOnGrid } from '../patch.js';
import type { Patchwork } from '../patchwork.js';

/** Of the largest value: about what a sum of some hundred f32 terms loses when nothing cancels. */
export const SINGLE_ROUNDING = 2e-6;
/** Points an axis, by dimension. */
const PROBE_SIDE = [32, 6, 4];
const STAND_IN_SIDES = [
  [17, 129],
  [17, 41],
  [9, 17],
];

export interface SinglePatches {
  /** By the leaves' indices. */
  patches: (Patch | undefined)[];
  /** About the largest value, and what f32 costs relative to that. */
  size: number;
  error: number;
}

/** The spline with each coefficient off by the few units of f32 that its term's evaluation may be. */
function disturbed(patch: Patch, seed: number): Patch {
  const { data } = patch;
  if (data.kind === 'tensor') return patch;
  const random = seededRandom(seed);
  const first = data.shape.dimension * data.shape.size;
  return {
    ...patch,
    data: {
      ...data,
      data: data.data.map((x, k) => (k < first ? x : x * (1 + 2 ** -21 * (2 * random() - 1)))),
    },
  };
}

/** A grid, and the spline's own nodes, where it is least smooth. */
function probesFor({ data, origin, scale }: Patch, support: Bounds): number[] {
  const grid = chebyshevGrid(
    grown(support, -0.05),
    origin.map(() => PROBE_SIDE[origin.length - 1]),
  );
  const { shape, data: numbers } = data as SplinePatch;
  const nodes = Array.from({ length: shape.size }, (_, k) =>
    origin.map((x, axis) => x + numbers[axis * shape.size + k] / scale[axis]),
  );
  return [...productGrid(grid), ...nodes.filter((node) => holds(support, node)).flat()];
}

function resampled(patch: Patch, support: Bounds, side: number): Patch {
  const sizes = support.lower.map(() => side);
  return { ...frameOf(support), data: tensorPatch(sizes, patchOnGrid(patch, chebyshevGrid(support, sizes))) };
}

export function singlePatches(patchwork: Patchwork): SinglePatches {
  const { leaves, filled, dimension } = patchwork.tree;
  const patches = leaves.map((leaf) => (leaf.isEmpty ? undefined : patchwork.patchOf(leaf)));
  if (patchwork === patchwork.one) return { patches, size: 1, error: SINGLE_ROUNDING };
  if (patchwork.traits.kind === 'tensor') {
    const size = filled.reduce(
      (most, leaf) => Math.max(most, largestMagnitude((patchwork.patchOf(leaf).data as TensorPatch).values)),
      0,
    );
    return { patches, size, error: SINGLE_ROUNDING };
  }
  const trials = filled.map((leaf) => {
    const probes = probesFor(patchwork.patchOf(leaf), leaf.support);
    return { leaf, probes, exact: patchAtPoints(patchwork.patchOf(leaf), probes) };
  });
  const size = trials.reduce((most, { exact }) => Math.max(most, largestMagnitude(exact)), 0);
  let worst = SINGLE_ROUNDING;
  for (const { leaf, probes, exact } of trials) {
    const spline = patchwork.patchOf(leaf);
    const errorOf = (patch: Patch): number =>
      largestDifference(patchAtPoints(patch, probes), exact) / (size || 1);
    // Where a few terms dominate, one draw may by chance disturb them little.
    let error = Math.max(...[1, 2, 3].map((seed) => errorOf(disturbed(spline, seed))));
    for (const side of STAND_IN_SIDES[dimension - 1]) {
      if (error <= 3 * SINGLE_ROUNDING) break;
      const standIn = resampled(spline, leaf.support, side);
      // Its error is rough, so the probes see only a part of it.
      const own = 2 * errorOf(standIn);
      if (own < error) [patches[leaf.index], error] = [standIn, own];
    }
    worst = Math.max(worst, error);
  }
  return { patches, size, error: worst };
}
