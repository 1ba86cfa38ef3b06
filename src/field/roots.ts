// All roots in 1D. Between two neighbouring critical points a function is monotone, so it has at most one.
import { chebyshevGrid } from '../chebyshev/tensorPatch.js';
import { largestMagnitude } from '../core/arrays.js';
import { findRoot } from '../core/scalarSearch.js';
import { chordsOf } from '../geometry/chords.js';
import { cellsOf, type Subject, sizesOn } from './cells.js';
import { formAtPoints } from './evaluateNow.js';
import { differentiate, type Form } from './form.js';

const OVERSAMPLING = 4;
/** A stretch at noise level that is longer than this share of the domain is a flat tail, and no root. */
const LONGEST_TOUCH = 0.05;

const along = (form: Form) => (x: number) => formAtPoints(form, Float64Array.of(x), 1)[0];

/** For each interval of the domain: its ends, samples, and the critical points between them, with the values. */
export async function monotoneKnots(
  subject: Subject,
): Promise<{ knots: Float64Array; values: Float64Array }[]> {
  const { region, form, task } = subject;
  const cells = await cellsOf(subject);
  const slope = differentiate(form, 0);
  const samples = cells.flatMap((cell) =>
    Array.from(chebyshevGrid(cell.zone, [OVERSAMPLING * sizesOn(form, cell)[0] + 2])[0].subarray(1)),
  );
  const result = [];
  for (const { from, to } of chordsOf(region, [0, 0, 0], 0, region.lower[0], region.upper[0])) {
    const places = Float64Array.from([from, ...samples.filter((x) => x > from && x < to), to]);
    const slopes = formAtPoints(slope, places, 1);
    const knots = [from];
    for (let k = 1; k < places.length; k++) {
      if (Math.sign(slopes[k - 1]) * Math.sign(slopes[k]) < 0) {
        knots.push(findRoot(along(slope), places[k - 1], places[k], slopes[k - 1], slopes[k]));
        await task.checkpoint(k / places.length);
      }
      knots.push(places[k]);
    }
    result.push({ knots: Float64Array.from(knots), values: formAtPoints(form, Float64Array.from(knots), 1) });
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
