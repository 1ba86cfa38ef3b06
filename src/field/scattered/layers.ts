// Sites that gather in layers across an axis, such as the lines of a grid or of a survey.
import { product } from '../../core/arrays.js';
import { boundsOf } from '../../geometry/domain.js';
import type { Scale, Sites } from './sites.js';

/** A kernel copes with spacings that differ by less. */
export const LEAST_STRETCH = 4;
/** Sites that are strewn at random then make layers of about two. */
const BINS_A_SITE = 2;

export interface Layers {
  count: number;
  /** By site, and ascending along the axis. */
  indices: Int32Array;
}

export function coordinatesAlong({ points, dimension }: Sites, axis: number): Float64Array {
  const coordinates = new Float64Array(points.length / dimension);
  for (let site = 0; site < coordinates.length; site++) coordinates[site] = points[site * dimension + axis];
  return coordinates;
}

/** A layer is a run of narrow bins that hold sites. */
export function layersOf(coordinates: Float64Array): Layers {
  const { lower, upper } = boundsOf(coordinates, 1);
  const [indices, bins] = [
    new Int32Array(coordinates.length),
    new Int32Array(BINS_A_SITE * coordinates.length + 1),
  ];
  for (let site = 0; site < indices.length; site++) {
    indices[site] = ((coordinates[site] - lower[0]) / (upper[0] - lower[0])) * (bins.length - 1);
    bins[indices[site]] = 1;
  }
  let count = 0;
  for (let bin = 0; bin < bins.length; bin++)
    if (bins[bin]) bins[bin] = bin > 0 && bins[bin - 1] ? count : ++count;
  for (let site = 0; site < indices.length; site++) indices[site] = bins[indices[site]] - 1;
  return { count, indices };
}

/** Undefined unless, at that scale, they lie far further apart than the sites within one. */
export function distantLayers(sites: Sites, axis: number, scale: Scale): Layers | undefined {
  const layers = layersOf(coordinatesAlong(sites, axis));
  const { lower, upper } = boundsOf(sites.points, sites.dimension);
  const extents = upper.map((high, k) => (high - lower[k]) / scale[k]);
  const others = extents.filter((extent, k) => k !== axis && extent > 0);
  const spacingWithin = ((product(others) * layers.count) / layers.indices.length) ** (1 / others.length);
  return layers.count > 1 && extents[axis] >= LEAST_STRETCH * spacingWithin * (layers.count - 1)
    ? layers
    : undefined;
}
