// When tensor patches meet so many points that crowdedPoints.ts is the faster way.
import type { Frame } from './patch.js';
import type { Patchwork } from './patchwork.js';
import type { Cell } from './tree.js';

/** With fewer, turning each patch into a series costs more than it saves. */
const LEAST_POINTS_A_LEAF = 200;
const LEAST_POINTS = 4000;

/** A halved series holds only between the patch's own points, and one that is cut by a boundary is shrunk about it. */
function spansSupport({ origin, scale }: Frame, { support: { lower, upper } }: Cell): boolean {
  return origin.every(
    (middle, axis) => Math.max(middle - lower[axis], upper[axis] - middle) * scale[axis] < 1 + 1e-9,
  );
}

export function isCrowded(patchwork: Patchwork, count: number): boolean {
  const { tree, traits } = patchwork;
  const { length } = tree.leaves;
  return (
    traits.kind === 'tensor' &&
    count >= Math.max(LEAST_POINTS, LEAST_POINTS_A_LEAF * length) &&
    patchwork.fitsOneJob &&
    tree.filled.every((leaf) => spansSupport(patchwork.frameOf(leaf), leaf))
  );
}
