// Many spline patches fitted from their sites, with no step on the host in between.
// A patch is its origin and its scale, three numbers each, followed by the data of a `SplinePatch`.

import { closeFit, fitSpline, openFit } from './fitSpline';
import { scatterSolution, substitute } from './nullSpace';
import { integerPower } from './radial';
import { at, bytesOf, integerAt, largestMagnitude, scale, setInteger } from './vector';

export const FRAME = 6;

/** Of a unit value's coefficient. It is zero if the polynomial cannot do without the site. */
const SMALLEST_UNIT_COEFFICIENT: f64 = 1e-12;

// The batch under way.
let memberStart: usize = 0;
let members: usize = 0;
let termStart: usize = 0;
let terms: usize = 0;
let points: usize = 0;
let values: usize = 0;
let siteCount = 0;
let columns = 0;
let smoothing: f64 = 0;
let smoothingPower = 0;
let required = 0;
let optionalPivot: f64 = 0;
let monomials: usize = 0;
let dimension = 0;
let largest = 0;
let m = 0;
let exponent = 0;

/** For the next kernel of this file. See `SiteFits` in ../splineJobs.ts. `patchTermStart` is 0 for the built-in spline. */
export function usePatches(
  patchStart: usize,
  patchMembers: usize,
  patchTermStart: usize,
  patchTerms: usize,
  sites: usize,
  siteValues: usize,
  count: i32,
  columnCount: i32,
  shift: f64,
  shiftPower: i32,
  requiredMonomials: i32,
  leastPivot: f64,
  table: usize,
  axes: i32,
  largestSize: i32,
  monomialCount: i32,
  power: i32,
): void {
  memberStart = patchStart;
  members = patchMembers - 4 * usize(integerAt(patchStart, 0));
  termStart = patchTermStart;
  terms = patchTerms;
  points = sites;
  values = siteValues;
  siteCount = count;
  columns = columnCount;
  smoothing = shift;
  smoothingPower = shiftPower;
  required = requiredMonomials;
  optionalPivot = leastPivot;
  monomials = table;
  dimension = axes;
  largest = largestSize;
  m = monomialCount;
  exponent = power;
}

function sizeOf(patch: i32): i32 {
  return integerAt(memberStart, patch + 1) - integerAt(memberStart, patch);
}

function membersOf(patch: i32): usize {
  return members + 4 * usize(integerAt(memberStart, patch));
}

function termsOf(patch: i32): usize {
  return termStart === 0 ? 0 : at(terms, integerAt(termStart, patch));
}

function termCountOf(patch: i32): i32 {
  return termStart === 0 ? -1 : (integerAt(termStart, patch + 1) - integerAt(termStart, patch) - 2) / 4;
}

function shiftOf(frame: usize): f64 {
  return smoothing === 0 ? 0 : smoothing * integerPower(load<f64>(at(frame, 3)), smoothingPower);
}

/** Returns the sum. */
function gatherNumbers(out: usize, source: usize, stride: usize, list: usize, count: i32): f64 {
  let sum: f64 = 0;
  for (let j = 0; j < count; j++) {
    const x = load<f64>(source + usize(integerAt(list, j)) * stride);
    store<f64>(at(out, j), x);
    sum += x;
  }
  return sum;
}

/** Writes a patch's frame, its sites axis by axis in the unit ball about their own centre, and their values. */
function gatherSites(frame: usize, patch: i32): void {
  const size = sizeOf(patch);
  const list = membersOf(patch);
  const nodes = at(frame, FRAME);
  // The values' room holds the squared distances until then.
  const squares = at(nodes, dimension * size);
  store<f64>(frame, 0, 8);
  store<f64>(frame, 0, 16);
  for (let axis = 0; axis < dimension; axis++) {
    const row = at(nodes, axis * size);
    const centre = gatherNumbers(row, at(points, axis), bytesOf(dimension), list, size) / size;
    store<f64>(at(frame, axis), centre);
    for (let j: usize = 0; j < bytesOf(size); j += 8) {
      const offset = load<f64>(row + j) - centre;
      store<f64>(row + j, offset);
      store<f64>(squares + j, (axis === 0 ? 0 : load<f64>(squares + j)) + offset * offset);
    }
  }
  const farthest = largestMagnitude(squares, size);
  const factor = farthest > 0 ? 1 / sqrt(farthest) : 1;
  for (let axis = 0; axis < 3; axis++) store<f64>(at(frame, 3 + axis), factor);
  scale(nodes, factor, dimension * size);
  for (let column = 0; column < columns; column++)
    gatherNumbers(at(squares, column * size), at(values, column * siteCount), 8, list, size);
}

/** `patches` receives each column's, `columnLength` apart, and `checks` two numbers for each patch and column. */
export function fitPatches(patches: usize, checks: usize, columnLength: i32, count: i32): void {
  const input = heap.alloc(bytesOf(FRAME + dimension * largest + columns * (2 * largest + m + 2)));
  const fitted = at(input, FRAME + (dimension + columns) * largest);
  let patch = patches;
  for (let p = 0; p < count; p++) {
    const size = sizeOf(p);
    const head = FRAME + dimension * size;
    if (size === 0) {
      memory.fill(at(checks, 2 * p * columns), 0, bytesOf(2 * columns));
      patch = at(patch, head + m);
      continue;
    }
    gatherSites(input, p);
    fitSpline(
      fitted,
      at(input, FRAME),
      columns,
      shiftOf(input),
      required,
      optionalPivot,
      monomials,
      dimension,
      size,
      m,
      exponent,
      termsOf(p),
      termCountOf(p),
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

/** Lists the places of a patch's sites that lie in a zone, which leaves out its upper ends. Returns how many they are. */
function listOwnSites(places: usize, patch: i32, zone: usize): i32 {
  let count = 0;
  for (let place = 0; place < sizeOf(patch); place++) {
    const site = at(points, integerAt(membersOf(patch), place) * dimension);
    let isOwn = 1;
    for (let axis = 0; axis < dimension; axis++) {
      const x = load<f64>(at(site, axis));
      isOwn &= i32(x >= load<f64>(at(zone, 2 * axis))) & i32(x < load<f64>(at(zone, 2 * axis), 8));
    }
    setInteger(places, count, place);
    count += isOwn;
  }
  return count;
}

/**
 * The error at each site in a patch's zone, when the patch is fitted without it. By Rippa's formula that is the site's
 * coefficient over the one that a unit value at the site alone would give it. `sums` receives how many sites were left out,
 * and for each column the norm of their errors.
 */
export function leaveSitesOut(sums: usize, zones: usize, count: i32): void {
  memory.fill(sums, 0, bytesOf(1 + columns));
  const places = heap.alloc(bytesOf(largest * (columns + 2)));
  const unitFit = at(places, largest);
  const fits = at(unitFit, largest);
  for (let p = 0; p < count; p++) {
    const size = sizeOf(p);
    const own = listOwnSites(places, p, at(zones, 2 * dimension * p));
    const input = heap.alloc(bytesOf(FRAME + (dimension + columns + own) * size));
    const units = at(input, FRAME + (dimension + columns) * size);
    gatherSites(input, p);
    memory.fill(units, 0, bytesOf(own * size));
    for (let k = 0; k < own; k++) store<f64>(at(units, k * size + integerAt(places, k)), 1);
    const shift = shiftOf(input);
    const kept = openFit(
      at(input, FRAME),
      columns + own,
      shift,
      required,
      optionalPivot,
      monomials,
      dimension,
      size,
      m,
      exponent,
      termsOf(p),
      termCountOf(p),
    );
    for (let column = 0; column < columns; column++) {
      substitute(column);
      scatterSolution(at(fits, column * size));
    }
    for (let k = 0; k < own; k++) {
      const place = integerAt(places, k);
      substitute(columns + k);
      scatterSolution(unitFit);
      const unit = load<f64>(at(unitFit, place));
      if (!(abs(unit) > SMALLEST_UNIT_COEFFICIENT / (1 + shift))) continue;
      store<f64>(sums, load<f64>(sums) + 1);
      for (let column = 0; column < columns; column++) {
        const error = load<f64>(at(fits, column * size + place)) / unit;
        store<f64>(at(sums, 1 + column), Math.hypot(load<f64>(at(sums, 1 + column)), error));
      }
    }
    closeFit(kept);
    heap.free(input);
  }
  heap.free(places);
}
