// A function of two variables as a flat picture.
import { spaced } from '../page/numbers.js';
import { gridOf, type Layer, UNIT_SQUARE } from './layers.js';
import type { Bounds, PlaneView } from './planeView.js';

/** Samples what is in view, about once a pixel, and gives its layer for wherever the view has moved to since. */
export async function sampleImage(
  view: PlaneView,
  limits: Bounds,
  sample: (axes: Float64Array[]) => Promise<Float64Array>,
): Promise<() => Layer[]> {
  const bounds = view.visible(limits);
  if (!bounds) return () => [];
  const { lower, upper } = bounds;
  const axes = view.scales.map((scale, axis) =>
    spaced(
      lower[axis],
      upper[axis],
      Math.max(2, Math.min(1200, Math.ceil(Math.abs(scale) * (upper[axis] - lower[axis])))),
    ),
  );
  const grid = gridOf(await sample(axes), axes[0].length);
  return () => [{ shape: 'triangles', geometry: UNIT_SQUARE, transform: view.transformTo(bounds), grid }];
}
