// The lengths along the axes that count alike. A radial kernel measures distances, so it swings wildly between sites that
// lie far closer along one axis than along another, as where a table's columns have different units.
import { gatherRows, largestMagnitude } from '../../core/arrays.js';
import { checkPositive, invalid, isArrayLike } from '../../core/validate.js';
import { boundsOf } from '../../geometry/domain.js';
import { coordinatesAlong, LEAST_STRETCH, layersOf } from './layers.js';
import { isBetterScale, type Predict } from './scaleTrial.js';
import { type Scale, type Sites, scaledDown, spannedAxes, spreadSample } from './sites.js';

const SURVEYED_SITES = 512;
/** At the least, in a lattice. */
const SITES_A_LAYER = 4;

export function checkScale(scale: unknown, dimension: number): Scale | 'auto' {
  if (scale === 'auto') return scale;
  if (!isArrayLike(scale) || scale.length !== dimension)
    throw invalid('scale', `a length for each of the ${dimension} axes, or 'auto'`, scale);
  return Array.from(scale, (length, axis) => checkPositive(`scale[${axis}]`, length));
}

/** Without a few stray sites. */
function extentOf(ascending: Float64Array): number {
  const [last, strays] = [ascending.length - 1, Math.floor(ascending.length / 20)];
  return ascending[last - strays] - ascending[strays] || ascending[last] - ascending[0];
}

/** How many places each axis has in a lattice of `count` sites that has the given layers where they are few. */
function placesAlong(layers: number[], count: number): number[] {
  const [places, axes] = [[...layers], [...layers.keys()].sort((a, b) => layers[a] - layers[b] || 0)];
  let left = count;
  for (const [k, axis] of axes.entries()) {
    places[axis] = Math.min(layers[axis], left ** (1 / (axes.length - k)));
    left /= places[axis];
  }
  return places;
}

/** The longest is 1, as is one along which the sites do not vary. */
function asScale(lengths: number[]): Scale {
  return lengths.map((length) => Number((length / largestMagnitude(lengths)).toPrecision(2)) || 1);
}

function differ(a: Scale, b: Scale): boolean {
  const ratios = a.map((length, axis) => length / b[axis]);
  return Math.max(...ratios) >= LEAST_STRETCH * Math.min(...ratios);
}

/** Those worth a trial: by the sites' spacings, and by their extents. Most data have none. */
export function candidateScales({ points, dimension }: Sites): Scale[] {
  const count = points.length / dimension;
  const surveyed = spreadSample(count, SURVEYED_SITES);
  const sample = { dimension, points: gatherRows(points, dimension, surveyed), columns: [] };
  const axes = Array.from({ length: dimension }, (_, axis) => coordinatesAlong(sample, axis).sort());
  const extents = axes.map(extentOf);
  const layers = axes
    .map((ascending) => layersOf(ascending).count)
    .map((found) => (found > Math.max(1, surveyed.length / SITES_A_LAYER) ? Infinity : found));
  const spacings = placesAlong(layers, count).map((places, axis) => extents[axis] / Math.max(1, places - 1));
  // On a slanted line or plane the axes have no lengths of their own.
  const own = scaledDown(sample.points, asScale(extents));
  if (spannedAxes(own, boundsOf(own, dimension)).length < extents.filter(Boolean).length) return [];
  const scales = [extents.map(() => 1)] as Scale[];
  for (const scale of [spacings, extents].map(asScale))
    if (scales.every((other) => differ(scale, other))) scales.push(scale);
  return scales.slice(1);
}

/** The indices of the columns that have each scale. */
export function byScale(scales: readonly Scale[]): [Scale, number[]][] {
  return [...new Set(scales)].map((scale) => [scale, [...scales.keys()].filter((k) => scales[k] === scale)]);
}

/** For each column: `unit`, unless one of the candidates is clearly better. */
export async function chooseScales(
  sites: Sites,
  unit: Scale,
  candidates: readonly Scale[],
  predict: Predict,
): Promise<Scale[]> {
  const chosen = sites.columns.map(() => unit);
  for (const candidate of candidates) {
    for (const [scale, indices] of byScale(chosen)) {
      const own = { ...sites, columns: indices.map((column) => sites.columns[column]) };
      const isBetter = await isBetterScale(own, scale, candidate, predict);
      for (const [k, column] of indices.entries()) if (isBetter[k]) chosen[column] = candidate;
    }
  }
  return chosen;
}
