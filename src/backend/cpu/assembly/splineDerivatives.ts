// A first or second derivative of Shepard's blend of splines r^p, p ≥ 3, in one pass over each patch.
//
// A jet is four pairs, for two points: a quantity, its derivatives along the first axis and along the second, and along both.
// For a first derivative the two axes are the same, and only the first half of a jet means anything.
import { axisOf, evenPower, parentOf, signOf } from './polyharmonic';
import { LEAST_LOG_BUMP, listedPair } from './shepard';
import { FRAME } from './splineFits';
import { at, bytesOf, integerAt, multiplyAdd, multiplySubtract } from './vector';

const JET: usize = 64;
const LOCAL = memory.data(48, 16);
const SPLINE = memory.data(i32(JET), 16);
const BUMP = memory.data(i32(JET), 16);

// The derivative under way.
let firstAxis = 0;
let secondAxis = 0;
let isSecond = false;
let bumpsVary = false;
let dimension = 0;
let exponent = 0;
let monomials: usize = 0;
let monomialCount = 0;
/** The jets of the monomials. */
let powers: usize = 0;
/** For each point, four pairs: the jet of Σ bump × spline in one lane, and that of Σ bump in the other. */
let sums: usize = 0;

/** `second` is −1 for a first derivative. Without `ofBumps`, the bumps count as constants. */
export function openDerivative(
  first: i32,
  second: i32,
  ofBumps: bool,
  count: i32,
  table: usize,
  axes: i32,
  m: i32,
  power: i32,
): void {
  firstAxis = first;
  bumpsVary = ofBumps;
  isSecond = second >= 0;
  secondAxis = isSecond ? second : first;
  monomials = table;
  dimension = axes;
  monomialCount = m;
  exponent = power;
  powers = heap.alloc(JET * usize(m + count));
  sums = powers + JET * usize(m);
  memory.fill(powers, 0, JET * usize(m + count));
  v128.store(powers, f64x2.splat(1));
}

function storeJet(jet: usize, value: v128, first: v128, second: v128, both: v128): void {
  v128.store(jet, value);
  v128.store(jet, first, 16);
  v128.store(jet, second, 32);
  v128.store(jet, both, 48);
}

function findRadialJet(nodes: usize, size: i32, axes: i32, power: i32, needsBoth: bool): void {
  const axis = bytesOf(size);
  const coefficients = usize(axes) * axis;
  const firstOffset = usize(firstAxis) * axis;
  const secondOffset = usize(secondAxis) * axis;
  const firstPlace = v128.load(at(LOCAL, 2 * firstAxis));
  const secondPlace = v128.load(at(LOCAL, 2 * secondAxis));
  // At a node itself, what is divided by the distance vanishes faster.
  const tiny = f64x2.splat(1e-300);
  let value = f64x2.splat(0);
  let first = value;
  let second = value;
  let both = value;
  let trace = value;
  for (let node = nodes; node < nodes + axis; node += 8) {
    const dx = f64x2.sub(v128.load(LOCAL), v128.load64_splat(node));
    let squared = f64x2.mul(dx, dx);
    if (axes > 1) {
      const dy = f64x2.sub(v128.load(LOCAL, 16), v128.load64_splat(node + axis));
      squared = multiplyAdd(dy, dy, squared);
    }
    if (axes > 2) {
      const dz = f64x2.sub(v128.load(LOCAL, 32), v128.load64_splat(node + 2 * axis));
      squared = multiplyAdd(dz, dz, squared);
    }
    // The coefficient times r^(p − 2).
    let term = f64x2.mul(v128.load64_splat(node + coefficients), f64x2.sqrt(squared));
    if (power > 3) term = inline.always(evenPower(squared, term, power - 2));
    const alongFirst = f64x2.mul(term, f64x2.sub(firstPlace, v128.load64_splat(node + firstOffset)));
    value = multiplyAdd(term, squared, value);
    first = f64x2.add(first, alongFirst);
    if (!needsBoth) continue;
    const offset = f64x2.sub(secondPlace, v128.load64_splat(node + secondOffset));
    second = multiplyAdd(term, offset, second);
    both = multiplyAdd(alongFirst, f64x2.div(offset, f64x2.pmax(squared, tiny)), both);
    trace = f64x2.add(trace, term);
  }
  both = f64x2.mul(both, f64x2.splat(power - 2));
  if (firstAxis === secondAxis) both = f64x2.add(both, trace);
  const factor = f64x2.splat(signOf(power) * power);
  storeJet(
    SPLINE,
    f64x2.mul(value, f64x2.splat(signOf(power))),
    f64x2.mul(first, factor),
    f64x2.mul(second, factor),
    f64x2.mul(both, factor),
  );
}

function addPolynomialJet(coefficients: usize): void {
  let value = f64x2.add(v128.load(SPLINE), v128.load64_splat(coefficients));
  let first = v128.load(SPLINE, 16);
  let second = v128.load(SPLINE, 32);
  let both = v128.load(SPLINE, 48);
  for (let k = 1; k < monomialCount; k++) {
    const parent = powers + JET * usize(parentOf(monomials, k));
    const axis = axisOf(monomials, k);
    const x = v128.load(at(LOCAL, 2 * axis));
    const own = f64x2.mul(v128.load(parent), x);
    let ownFirst = f64x2.mul(v128.load(parent, 16), x);
    let ownSecond = f64x2.mul(v128.load(parent, 32), x);
    let ownBoth = f64x2.mul(v128.load(parent, 48), x);
    if (axis === firstAxis) {
      ownFirst = f64x2.add(ownFirst, v128.load(parent));
      ownBoth = f64x2.add(ownBoth, v128.load(parent, 32));
    }
    if (axis === secondAxis) {
      ownSecond = f64x2.add(ownSecond, v128.load(parent));
      ownBoth = f64x2.add(ownBoth, v128.load(parent, 16));
    }
    inline.always(storeJet(powers + JET * usize(k), own, ownFirst, ownSecond, ownBoth));
    const coefficient = v128.load64_splat(at(coefficients, k));
    value = multiplyAdd(coefficient, own, value);
    first = multiplyAdd(coefficient, ownFirst, first);
    second = multiplyAdd(coefficient, ownSecond, second);
    both = multiplyAdd(coefficient, ownBoth, both);
  }
  storeJet(SPLINE, value, first, second, both);
}

/** At the points in LOCAL, in the patch's own coordinates. */
function findSplineJet(nodes: usize, size: i32): void {
  // The default in 2D gets loops without branches.
  if (dimension !== 2 || exponent !== 3)
    inline.always(findRadialJet(nodes, size, dimension, exponent, isSecond));
  else if (isSecond) inline.always(findRadialJet(nodes, size, 2, 3, true));
  else inline.always(findRadialJet(nodes, size, 2, 3, false));
  addPolynomialJet(at(nodes, (dimension + 1) * size));
}

/** The derivative of the bump's logarithm, 1 − 1/(1 − ξ²), along one axis. `out` gets the second, too. */
function findLogSlopes(out: usize, x: v128, frame: usize): void {
  const one = f64x2.splat(1);
  const inverseRadius = v128.load64_splat(frame, 8);
  const reduced = f64x2.mul(f64x2.sub(x, v128.load64_splat(frame)), inverseRadius);
  const remaining = f64x2.pmax(
    multiplySubtract(reduced, reduced, one),
    f64x2.splat(1 / (1 - LEAST_LOG_BUMP)),
  );
  const inverse = f64x2.div(one, remaining);
  const factor = f64x2.mul(f64x2.mul(inverse, inverse), f64x2.mul(inverseRadius, f64x2.splat(-2)));
  const twice = f64x2.add(reduced, reduced);
  v128.store(out, f64x2.mul(factor, reduced));
  v128.store(
    out,
    f64x2.mul(f64x2.mul(factor, inverseRadius), multiplyAdd(f64x2.mul(twice, twice), inverse, one)),
    16,
  );
}

function findBumpJet(bump: v128, firstPlace: v128, secondPlace: v128, frame: usize): void {
  const zero = f64x2.splat(0);
  storeJet(BUMP, bump, zero, zero, zero);
  if (!bumpsVary) return;
  findLogSlopes(BUMP, firstPlace, at(frame, 2 * firstAxis));
  const first = v128.load(BUMP);
  if (firstAxis !== secondAxis) findLogSlopes(BUMP, secondPlace, at(frame, 2 * secondAxis));
  const second = v128.load(BUMP);
  const both = multiplyAdd(first, second, firstAxis === secondAxis ? v128.load(BUMP, 16) : zero);
  storeJet(BUMP, bump, f64x2.mul(bump, first), f64x2.mul(bump, second), f64x2.mul(bump, both));
}

/** SPLINE becomes the jet of bump × spline, in the domain's coordinates. */
function weighSpline(scales: usize): void {
  const firstScale = v128.load64_splat(at(scales, firstAxis));
  const secondScale = v128.load64_splat(at(scales, secondAxis));
  const bump = v128.load(BUMP);
  const value = v128.load(SPLINE);
  const first = f64x2.mul(v128.load(SPLINE, 16), firstScale);
  const second = f64x2.mul(v128.load(SPLINE, 32), secondScale);
  const both = f64x2.mul(f64x2.mul(v128.load(SPLINE, 48), firstScale), secondScale);
  const crossed = multiplyAdd(v128.load(BUMP, 16), second, f64x2.mul(v128.load(BUMP, 32), first));
  storeJet(
    SPLINE,
    f64x2.mul(bump, value),
    multiplyAdd(v128.load(BUMP, 16), value, f64x2.mul(bump, first)),
    multiplyAdd(v128.load(BUMP, 32), value, f64x2.mul(bump, second)),
    multiplyAdd(v128.load(BUMP, 48), value, multiplyAdd(bump, both, crossed)),
  );
}

function addLane(point: i32, lane: i32): void {
  const own = sums + JET * usize(point);
  for (let part: usize = 0; part < JET; part += 16) {
    const terms = v128.load64_lane(at(BUMP + part, lane), v128.load64_zero(at(SPLINE + part, lane)), 1);
    v128.store(own + part, f64x2.add(v128.load(own + part), terms));
  }
}

/** The listed points have the given bumps, whose frame is as in `findBumps`. */
export function addToDerivative(
  list: usize,
  count: i32,
  points: usize,
  bumps: usize,
  frame: usize,
  patch: usize,
  size: i32,
): void {
  const scales = at(patch, 3);
  for (let i = 0; i < count; i += 2) {
    for (let axis = 0; axis < dimension; axis++)
      v128.store(at(LOCAL, 2 * axis), listedPair(at(points, axis), dimension, list, count, i));
    findBumpJet(
      v128.load(at(bumps, i)),
      v128.load(at(LOCAL, 2 * firstAxis)),
      v128.load(at(LOCAL, 2 * secondAxis)),
      frame,
    );
    for (let axis = 0; axis < dimension; axis++) {
      const offset = f64x2.sub(v128.load(at(LOCAL, 2 * axis)), v128.load64_splat(at(patch, axis)));
      v128.store(at(LOCAL, 2 * axis), f64x2.mul(offset, v128.load64_splat(at(scales, axis))));
    }
    findSplineJet(at(patch, FRAME), size);
    weighSpline(scales);
    addLane(integerAt(list, i), 0);
    if (i + 1 < count) addLane(integerAt(list, i + 1), 1);
  }
}

/** By the quotient rule. */
export function closeDerivative(results: usize, count: i32): void {
  for (let i = 0, own = sums; i < count; i++, own += JET) {
    const total = load<f64>(own, 8);
    const value = load<f64>(own) / total;
    let result = (load<f64>(own, 16) - value * load<f64>(own, 24)) / total;
    if (isSecond) {
      const second = (load<f64>(own, 32) - value * load<f64>(own, 40)) / total;
      const known = value * load<f64>(own, 56) + result * load<f64>(own, 40) + second * load<f64>(own, 24);
      result = (load<f64>(own, 48) - known) / total;
    }
    store<f64>(at(results, i), result);
  }
  heap.free(powers);
}
