// All roots in 1D. Between two neighbouring critical points a function is monotone, so it has at most one.
import { chebyshevGrid } from '../chebyshev/tensorPatch.js';
import { largestMagnitude } from '../core/arrays.js';
import { findRoot } from '../core/scalarSearch.js';
import { chordsOf } from '../geometry/chords.js';
import { forKernels, valuesByKernels } from './cellGrids.js';
import { cellsOf, type Subject, sizesOn } from './cells.js';
import { formAtPoints } from './evaluateNow.js';
import { differentiate, type Form } from './form.js';
import type { Cell } from './tree.js';

const OVERSAMPLING = 4;
/** Each batch sends all patches to the kernels anew. */
const SAMPLES_A_BATCH = 2 ** 21;
/** Past so many knots, those within a monotone stretch are kept only as far apart as so many more would be. */
const MOST_PLAIN_KNOTS = 2 ** 16;
/** A stretch at noise level that is longer than this share of the domain is a flat tail, and no root. */
const LONGEST_TOUCH = 0.05;

const along = (form: Form) => (x: number) => formAtPoints(form, Float64Array.of(x), 1)[0];

interface Knots {
  knots: Float64Array;
  values: Float64Array;
}

/** Fits of scattered data have kernels of their own for many points. */
function valuesAt(subject: Subject, form: Form, places: Float64Array): Promise<Float64Array> | Float64Array {
  const packed = forKernels(form);
  return packed ? valuesByKernels(places, { ...subject, form: packed }) : formAtPoints(form, places, 1);
}

/** Ascending from `from` to `to`, in batches of which each begins where the last ended. */
function* samplesOf({ form }: Subject, cells: Cell[], from: number, to: number): Generator<Float64Array> {
  let batch = [from];
  for (const cell of cells.filter(({ zone }) => zone.upper[0] > from && zone.lower[0] < to)) {
    const [places] = chebyshevGrid(cell.zone, [OVERSAMPLING * sizesOn(form, cell)[0] + 2]);
    for (const x of places.subarray(1)) if (x > from && x < to) batch.push(x);
    if (batch.length < SAMPLES_A_BATCH) continue;
    yield Float64Array.from(batch);
    batch = batch.slice(-1);
  }
  yield Float64Array.from([...batch, to]);
}

/** For each interval of the domain: its ends, samples, and the critical points between them, with the values. */
export async function monotoneKnots(subject: Subject): Promise<Knots[]> {
  const { region, form, task } = subject;
  const cells = await cellsOf(subject);
  const slope = differentiate(form, 0);
  const closest = (region.upper[0] - region.lower[0]) / MOST_PLAIN_KNOTS;
  const result: Knots[] = [];
  for (const { from, to } of chordsOf(region, [0, 0, 0], 0, region.lower[0], region.upper[0])) {
    const knots = [from];
    for (const places of samplesOf(subject, cells, from, to)) {
      const slopes = await valuesAt(subject, slope, places.slice());
      for (let k = 1; k < places.length; k++) {
        if (Math.sign(slopes[k - 1]) * Math.sign(slopes[k]) < 0) {
          knots.push(findRoot(along(slope), places[k - 1], places[k], slopes[k - 1], slopes[k]));
          await task.checkpoint((places[k] - from) / (to - from));
        }
        const isPlain = slopes[k] * slopes[k - 1] > 0 && slopes[k] * slopes[k + 1] > 0;
        if (!isPlain || knots.length < MOST_PLAIN_KNOTS || places[k] - knots[knots.length - 1] > closest)
          knots.push(places[k]);
      }
      await task.checkpoint();
    }
    result.push({
      knots: Float64Array.from(knots),
      values: await valuesAt(subject, form, Float64Array.from(knots)),
    });
  }
  return result;
}

/** Values within `tolerance` of the largest magnitude count as zero. */
export async function findRoots(subject: Subject, tolerance: number): Promise<Float64Array> {
  const { region, form, task } = subject;
  const intervals = await monotoneKnots(subject);
  const noise = tolerance * Math.max(...intervals.map(({ values }) => largestMagnitude(values)));
  const roots: number[] = [];
  for (const { knots, values } of intervals) {
    // From one knot that is clearly not zero to the next. −1 and the length stand for the two ends.
    for (let before = -1, after = 0; after <= knots.length; after++) {
      if (Math.abs(values[after]) <= noise) continue;
      if (Math.sign(values[before]) * Math.sign(values[after]) < 0) {
        roots.push(findRoot(along(form), knots[before], knots[after], values[before], values[after]));
        await task.checkpoint();
      } else if (
        after > before + 1 &&
        knots[after - 1] - knots[before + 1] <= LONGEST_TOUCH * (region.upper[0] - region.lower[0])
      ) {
        const touch = values.subarray(before + 1, after).map(Math.abs);
        const lowest = before + 1 + touch.indexOf(touch.reduce((least, value) => Math.min(least, value)));
        roots.push(knots[before < 0 ? 0 : after === knots.length ? after - 1 : lowest]);
      }
      before = after;
    }
  }
  return Float64Array.from(roots);
}
