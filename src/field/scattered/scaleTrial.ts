// Which of two scales suits some measurements, judged by fits to most of them.
import { gatherRows, indexRange, largestMagnitude, norm } from '../../core/arrays.js';
import { seededRandom } from '../../core/random.js';
import { boundsOf } from '../../geometry/domain.js';
import { coordinatesAlong, distantLayers, type Layers } from './layers.js';
import { type Scale, type Sites, scaledDown, spreadSample } from './sites.js';

/** For each column, the values of a fit at the targets. It may spoil both. */
export type Predict = (sites: Sites, targets: Float64Array) => Promise<Float64Array[]>;

const HELD_ONE_IN = 5;
/** With fewer, the fit to the rest is of another kind than that to all. */
const LEAST_LAYERS_TO_HOLD_OUT = 4;
const [MOST_TARGETS, PROBES] = [384, 128];
/** How many times as small the new scale must make the error, or the swing. */
const [ERROR_GAIN, SWING_GAIN] = [2, 4];
/** Of the values' range: an error, and a swing, that are too small to tell anything. */
const [NEGLIGIBLE_ERROR, NEGLIGIBLE_SWING] = [1e-9, 0.25];

/** Whole inner layers, if there are any: a lone site is fixed by its close neighbours, and tells nothing of the gaps. */
function heldOut(count: number, layers: Layers | undefined): (site: number) => boolean {
  if (layers)
    return (site) => layers.indices[site] % HELD_ONE_IN === 2 && layers.indices[site] + 1 < layers.count;
  const held = new Set(spreadSample(count, Math.min(MOST_TARGETS, Math.floor(count / HELD_ONE_IN))));
  return (site) => held.has(site);
}

/** The targets, and then points between random pairs of sites. */
function placesOf({ dimension, points }: Sites, targets: Int32Array): Float64Array {
  const [places, random] = [new Float64Array(dimension * (targets.length + PROBES)), seededRandom(1)];
  gatherRows(points, dimension, targets, places);
  for (let at = dimension * targets.length; at < places.length; at += dimension) {
    const [from, to] = [0, 1].map(() => dimension * Math.floor((random() * points.length) / dimension));
    const share = random();
    for (let axis = 0; axis < dimension; axis++)
      places[at + axis] = points[from + axis] + share * (points[to + axis] - points[from + axis]);
  }
  return places;
}

/** `predictions` are at the places, by the present scale and by the new one. */
function isClearGain(values: Float64Array, targets: Int32Array, predictions: Float64Array[]): boolean {
  const {
    lower: [lowest],
    upper: [highest],
  } = boundsOf(values, 1);
  const range = highest - lowest + 1e-3 * largestMagnitude(values);
  const [old, tried] = predictions.map((found) => {
    const errors = Float64Array.from(targets, (site, k) => Math.abs(found[k] - values[site])).sort();
    return {
      error: norm(errors) / Math.sqrt(errors.length),
      median: errors[errors.length >> 1],
      swing: found.reduce((most, value) => Math.max(most, value - highest, lowest - value), 0),
    };
  });
  if (old.swing > SWING_GAIN * tried.swing + NEGLIGIBLE_SWING * range) return true;
  // The median keeps one poor site at the rim from deciding.
  return old.error > ERROR_GAIN * tried.error + NEGLIGIBLE_ERROR * range && old.median >= tried.median;
}

/** For each column. */
export async function isBetterScale(
  sites: Sites,
  present: Scale,
  tried: Scale,
  predict: Predict,
): Promise<boolean[]> {
  const { dimension, points, columns } = sites;
  const ratios = tried.map((length, axis) => length / present[axis]);
  const axis = ratios.indexOf(Math.max(...ratios));
  const nearing = distantLayers(sites, axis, present);
  // The data say nothing of what lies between so few lines, and even spacing is the safe guess.
  if (
    nearing &&
    nearing.count < LEAST_LAYERS_TO_HOLD_OUT &&
    new Set(coordinatesAlong(sites, axis)).size === nearing.count
  )
    return columns.map(() => true);
  const layers = nearing ?? distantLayers(sites, ratios.indexOf(Math.min(...ratios)), tried);
  const all = indexRange(points.length / dimension);
  const isHeld = heldOut(all.length, layers && layers.count >= LEAST_LAYERS_TO_HOLD_OUT ? layers : undefined);
  const [kept, held] = [all.filter((site) => !isHeld(site)), all.filter(isHeld)];
  const targets = spreadSample(held.length, MOST_TARGETS).map((k) => held[k]);
  const predictions: Float64Array[][] = [];
  for (const scale of [present, tried]) {
    const rest = {
      dimension,
      points: scaledDown(gatherRows(points, dimension, kept), scale),
      columns: columns.map((values) => gatherRows(values, 1, kept)),
    };
    predictions.push(await predict(rest, scaledDown(placesOf(sites, targets), scale)));
  }
  return columns.map((values, column) =>
    isClearGain(
      values,
      targets,
      predictions.map((found) => found[column]),
    ),
  );
}
