// When tensor patches meet so many points that crowdedPoints.ts is the faster way.
import type { Patchwork } from './patchwork.js';

/** With fewer, turning each patch into a series costs more than it saves. */
const LEAST_POINTS_A_LEAF = 200;
const LEAST_POINTS = 4000;

export function isCrowded({ tree, traits, fitsOneJob }: Patchwork, count: number): boolean {
  return (
    traits.kind === 'tensor' &&
    count >= Math.max(LEAST_POINTS, LEAST_POINTS_A_LEAF * tree.leaves.length) &&
    fitsOneJob
  );
}
