// Many spline patches fitted from their sites, with no step on the host in between.
// A patch is its origin, three numbers, and its scale, followed by the data of a `SplinePatch`.

import { fitSpline } from './fitSpline';
import { integerPower } from './radial';
import { at, bytesOf, integerAt } from './vector';

export const FRAME = 4;

/** Writes some sites axis by axis, in the unit ball about their own centre, after their frame. */
function gatherSites(patch: usize, points: usize, dimension: i32, members: usize, size: i32): void {
  const nodes = at(patch, FRAME);
  for (let axis = 0; axis < 3; axis++) {
    const row = at(nodes, axis * size);
    let sum: f64 = 0;
    for (let j = 0; axis < dimension && j < size; j++) {
      const x = load<f64>(at(points, integerAt(members, j) * dimension + axis));
      store<f64>(at(row, j), x);
      sum += x;
    }
    store<f64>(at(patch, axis), sum / size);
  }
  let farthest: f64 = 0;
  for (let j = 0; j < size; j++) {
    let squared: f64 = 0;
    for (let axis = 0; axis < dimension; axis++) {
      const offset = load<f64>(at(nodes, axis * size + j)) - load<f64>(at(patch, axis));
      store<f64>(at(nodes, axis * size + j), offset);
      squared += offset * offset;
    }
    farthest = max(farthest, squared);
  }
  const scale = farthest > 0 ? 1 / sqrt(farthest) : 1;
  store<f64>(at(patch, 3), scale);
  for (let k = 0; k < dimension * size; k++) store<f64>(at(nodes, k), load<f64>(at(nodes, k)) * scale);
}

/**
 * See `SiteFits` in ../splineJobs.ts. `patches` receives each column's, `columnLength` apart, and `checks` two
 * numbers for each patch and column. `termStart` is 0 for the built-in spline.
 */
export function fitPatches(
  patches: usize,
  checks: usize,
  columnLength: i32,
  count: i32,
  memberStart: usize,
  members: usize,
  termStart: usize,
  terms: usize,
  points: usize,
  values: usize,
  siteCount: i32,
  columns: i32,
  smoothing: f64,
  smoothingPower: i32,
  required: i32,
  optionalPivot: f64,
  monomials: usize,
  dimension: i32,
  largest: i32,
  m: i32,
  exponent: i32,
): void {
  const input = heap.alloc(bytesOf(FRAME + dimension * largest + columns * (2 * largest + m + 2)));
  const fitted = at(input, FRAME + (dimension + columns) * largest);
  let patch = patches;
  for (let p = 0; p < count; p++) {
    const own = members + 4 * usize(integerAt(memberStart, p) - integerAt(memberStart, 0));
    const size = integerAt(memberStart, p + 1) - integerAt(memberStart, p);
    const head = FRAME + dimension * size;
    if (size === 0) {
      memory.fill(at(checks, 2 * p * columns), 0, bytesOf(2 * columns));
      patch = at(patch, head + m);
      continue;
    }
    gatherSites(input, points, dimension, own, size);
    for (let column = 0; column < columns; column++) {
      for (let j = 0; j < size; j++)
        store<f64>(
          at(input, head + column * size + j),
          load<f64>(at(values, column * siteCount + integerAt(own, j))),
        );
    }
    const firstTerm = termStart === 0 ? 0 : integerAt(termStart, p);
    const termCount = termStart === 0 ? -1 : (integerAt(termStart, p + 1) - firstTerm - 2) / 4;
    const shift = smoothing === 0 ? 0 : smoothing * integerPower(load<f64>(at(input, 3)), smoothingPower);
    fitSpline(
      fitted,
      at(input, FRAME),
      columns,
      shift,
      required,
      optionalPivot,
      monomials,
      dimension,
      size,
      m,
      exponent,
      at(terms, firstTerm),
      termCount,
    );
    for (let column = 0; column < columns; column++) {
      memory.copy(at(patch, column * columnLength), input, bytesOf(head));
      memory.copy(
        at(patch, column * columnLength + head),
        at(fitted, column * (size + m)),
        bytesOf(size + m),
      );
    }
    memory.copy(at(checks, 2 * p * columns), at(fitted, columns * (size + m)), bytesOf(2 * columns));
    patch = at(patch, head + size + m);
  }
  heap.free(input);
}
