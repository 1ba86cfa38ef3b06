// The functions of core/formula.ts on many numbers. Each may read and write one number past its last. One with a series goes
// in three passes: reduce, sum, finish. In a single loop, its long chain of dependent steps would leave the processor idle.
import {
  EXP_SERIES,
  exponentOf,
  logarithmsOfRoots,
  powerOfTwo,
  reduceForExp,
  remainderOfExp,
} from './elementary';
import { POWER_GROUP, sumPowers } from './horner';
import { at, bytesOf, multiplyAdd, multiplySubtract } from './vector';

/** As `OPERATIONS` in ../formulaProgram.ts lists them. */
export const FIRST_FUNCTION = 6;
const NEGATE = 6;
const ABS = 7;
const FLOOR = 8;
const EXP = 10;
const COSH = 11;
const TANH = 12;
const SIN = 13;
const COS = 14;
const ATAN = 15;
const LOG = 16;

/** Loaded, as in elementary.ts. */
const CONSTANTS = memory.data<f64>([
  1,
  0.5,
  -0.0,
  // Adding it rounds to an integer, and leaves that in the low bits.
  6755399441055744,
  1 / Math.PI,
  // π in three parts, of which the first two have few enough bits to be multiplied exactly.
  3.1415926534682512,
  1.21542009963449e-10,
  1.6667485837041758e-19,
  Math.SQRT2 - 1,
  Math.SQRT2 + 1,
  Math.PI / 4,
  // What that lacks of π/4.
  3.061616997868383e-17,
  // Past this, exp x is zero or infinite.
  746,
  // The largest angle, and the argument from which tanh is 1.
  1e6,
  20,
  f64.MIN_NORMAL_VALUE,
  f64.MAX_VALUE,
]);
const ONE = 0;
const HALF = 1;
const SIGN = 2;
const ROUNDER = 3;
const INVERSE_PI = 4;
const PI_PARTS = 5;
const TAN_EIGHTH = 8;
const TAN_THREE_EIGHTHS = 9;
const QUARTER_PI = 10;
const QUARTER_PI_REST = 11;
const LARGEST_EXPONENT = 12;
const LARGEST_ANGLE = 13;
const SATURATION = 14;
const LEAST_NORMAL = 15;
const LARGEST_FINITE = 16;

/** (sin r − r) / r³ in r². */
const SINE_SERIES = memory.data<f64>([
  -1.0 / 6,
  1.0 / 120,
  -1.0 / 5040,
  1.0 / 362880,
  -1.0 / 39916800,
  1.0 / 6227020800,
  -1.0 / 1307674368000,
  1.0 / 355687428096000,
  -1.0 / 1.21645100408832e17,
  1.0 / 5.109094217170944e19,
  -1.0 / 2.585201673888498e22,
  1.0 / 1.5511210043330986e25,
]);

/** (atan t − t) / t³ in t², interpolated at twelve Chebyshev points for |t| ≤ tan(π/8). */
const ARCTANGENT_SERIES = memory.data<f64>([
  -0.3333333333333333, 0.19999999999999804, -0.1428571428565962, 0.11111111105135144, -0.0909090875249078,
  0.07692296345833015, -0.06666424361404927, 0.05878922970309668, -0.052304098866177415, 0.045513908032899016,
  -0.03456535729190067, 0.01627999005782057,
]);

function constant(index: i32): v128 {
  return v128.load64_splat(CONSTANTS + bytesOf(index));
}

/** All bits set is a NaN. */
function unless(value: v128, isUnsure: v128): v128 {
  return v128.or(value, isUnsure);
}

function signOf(x: v128): v128 {
  return v128.and(x, constant(SIGN));
}

function magnitudeOf(x: v128): v128 {
  return v128.andnot(x, constant(SIGN));
}

/** The bytes of a pass. */
const CHUNK: usize = 48 * POWER_GROUP;
/** The variable of the series, and then its sum. */
const SUMS = memory.data(i32(CHUNK), 16);
/** What the reduction took from the argument. */
const WHOLES = memory.data(i32(CHUNK), 16);

function sumSeries(series: usize, end: usize): void {
  sumPowers(SUMS, SUMS, end, series, 12, 0);
}

/** Its power of two comes in two halves, so that it overflows and underflows only where exp x does. */
function exponential(shifted: v128, excess: v128): v128 {
  const half = f64x2.floor(f64x2.mul(exponentOf(shifted), constant(HALF)));
  const first = f64x2.add(half, f64x2.sub(shifted, exponentOf(shifted)));
  const mantissa = f64x2.add(constant(ONE), excess);
  return f64x2.mul(f64x2.mul(mantissa, powerOfTwo(first)), powerOfTwo(f64x2.sub(shifted, half)));
}

/** `growth` is exp |x|. */
function hyperbolicCosine(x: v128, growth: v128): v128 {
  const half = f64x2.mul(growth, constant(HALF));
  // It is still finite a little past where exp x is.
  const isPastExp = f64x2.gt(half, constant(LARGEST_FINITE));
  const isUnsure = v128.and(isPastExp, f64x2.lt(magnitudeOf(x), constant(LARGEST_EXPONENT)));
  return unless(multiplyAdd(f64x2.div(constant(HALF), half), constant(HALF), half), isUnsure);
}

/** From the parts of exp 2|x|. */
function hyperbolicTangent(x: v128, power: v128, excess: v128): v128 {
  const one = constant(ONE);
  const lessOne = multiplyAdd(power, excess, f64x2.sub(power, one));
  return v128.or(f64x2.div(lessOne, f64x2.add(lessOne, f64x2.add(one, one))), signOf(x));
}

function exponentials(operation: i32, out: usize, values: usize, end: usize): void {
  const bound = constant(operation === TANH ? SATURATION : LARGEST_EXPONENT);
  for (let j: usize = 0; j < end; j += 16) {
    let x = f64x2.pmin(magnitudeOf(v128.load(values + j)), bound);
    if (operation === EXP) x = v128.or(x, signOf(v128.load(values + j)));
    if (operation === TANH) x = f64x2.add(x, x);
    const shifted = inline.always(reduceForExp(x));
    const r = inline.always(remainderOfExp(x, shifted));
    v128.store(WHOLES + j, shifted);
    v128.store(SUMS + j, r);
    v128.store(out + j, r);
  }
  sumSeries(EXP_SERIES, end);
  for (let j: usize = 0; j < end; j += 16) {
    const r = v128.load(out + j);
    const shifted = v128.load(WHOLES + j);
    let value = multiplyAdd(f64x2.mul(r, r), v128.load(SUMS + j), r);
    if (operation === TANH)
      value = inline.always(hyperbolicTangent(v128.load(values + j), powerOfTwo(shifted), value));
    else value = inline.always(exponential(shifted, value));
    if (operation === COSH) value = inline.always(hyperbolicCosine(v128.load(values + j), value));
    v128.store(out + j, value);
  }
}

/** By whole turns of π, or for the cosine by halves. */
function sines(out: usize, values: usize, end: usize, isCosine: bool): void {
  const phase = f64x2.splat(isCosine ? 0.5 : 0);
  for (let j: usize = 0; j < end; j += 16) {
    const x = v128.load(values + j);
    const shifted = f64x2.add(multiplyAdd(x, constant(INVERSE_PI), phase), constant(ROUNDER));
    const whole = f64x2.sub(f64x2.sub(shifted, constant(ROUNDER)), phase);
    let r = multiplySubtract(whole, constant(PI_PARTS), x);
    r = multiplySubtract(whole, constant(PI_PARTS + 1), r);
    r = multiplySubtract(whole, constant(PI_PARTS + 2), r);
    v128.store(SUMS + j, f64x2.mul(r, r));
    v128.store(
      out + j,
      unless(v128.xor(r, i64x2.shl(shifted, 63)), f64x2.gt(magnitudeOf(x), constant(LARGEST_ANGLE))),
    );
  }
  sumSeries(SINE_SERIES, end);
  for (let j: usize = 0; j < end; j += 16) {
    const r = v128.load(out + j);
    const sum = multiplyAdd(f64x2.mul(r, f64x2.mul(r, r)), v128.load(SUMS + j), r);
    // Rounding must not carry it past 1.
    v128.store(out + j, v128.or(f64x2.pmin(magnitudeOf(sum), constant(ONE)), signOf(r)));
  }
}

/** About 0, π/4 or π/2, whichever is nearest. */
function arctangents(out: usize, values: usize, end: usize): void {
  const one = constant(ONE);
  const sign = constant(SIGN);
  const eighth = constant(TAN_EIGHTH);
  const threeEighths = constant(TAN_THREE_EIGHTHS);
  for (let j: usize = 0; j < end; j += 16) {
    const a = v128.andnot(v128.load(values + j), sign);
    const isPastEighth = f64x2.gt(a, eighth);
    const isSteep = f64x2.gt(a, threeEighths);
    const first = v128.and(one, isPastEighth);
    const t = f64x2.div(
      f64x2.sub(v128.andnot(a, isSteep), first),
      f64x2.add(v128.andnot(one, isSteep), v128.and(a, isPastEighth)),
    );
    v128.store(WHOLES + j, f64x2.add(first, v128.and(one, isSteep)));
    v128.store(SUMS + j, f64x2.mul(t, t));
    v128.store(out + j, t);
  }
  sumSeries(ARCTANGENT_SERIES, end);
  const quarter = constant(QUARTER_PI);
  const rest = constant(QUARTER_PI_REST);
  for (let j: usize = 0; j < end; j += 16) {
    const t = v128.load(out + j);
    const quarters = v128.load(WHOLES + j);
    const small = multiplyAdd(f64x2.mul(t, f64x2.mul(t, t)), v128.load(SUMS + j), f64x2.mul(quarters, rest));
    const angle = multiplyAdd(quarters, quarter, f64x2.add(t, small));
    v128.store(out + j, v128.or(angle, signOf(v128.load(values + j))));
  }
}

/** `root` is ln √x. */
function logarithm(x: v128, root: v128): v128 {
  const isNormal = v128.and(f64x2.ge(x, constant(LEAST_NORMAL)), f64x2.le(x, constant(LARGEST_FINITE)));
  return unless(f64x2.add(f64x2.add(root, root), f64x2.splat(0)), v128.not(isNormal));
}

function functionAt(operation: i32, x: v128, earlier: usize): v128 {
  if (operation === LOG) return inline.always(logarithm(x, v128.load(earlier)));
  if (operation === NEGATE) return v128.xor(x, constant(SIGN));
  if (operation === ABS) return magnitudeOf(x);
  return operation === FLOOR ? f64x2.floor(x) : f64x2.sqrt(x);
}

/** To a few units of rounding, or NaN at an argument that a series does not reach. `out` is not `values`. */
export function applyFunction(operation: i32, out: usize, values: usize, count: i32): void {
  for (const last = at(out, count); out < last; out += CHUNK, values += CHUNK) {
    const end = min(CHUNK, last - out);
    if (operation === LOG) logarithmsOfRoots(out, values, i32(end >> 3));
    if (operation < EXP || operation === LOG)
      for (let j: usize = 0; j < end; j += 16)
        v128.store(out + j, inline.always(functionAt(operation, v128.load(values + j), out + j)));
    else if (operation === ATAN) arctangents(out, values, end);
    else if (operation >= SIN) sines(out, values, end, operation === COS);
    else exponentials(operation, out, values, end);
  }
}
