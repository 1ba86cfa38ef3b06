// exp and ln to about a unit of rounding, by series. The standard library's tables would be a third of the download.
import { bytesOf, multiplyAdd } from './vector';

/** Constants are loaded, since compilers build a literal vector anew in each turn of a loop. */
const CONSTANTS = memory.data<f64>([
  1,
  Math.LOG2E,
  // Adding it rounds to an integer, and leaves that in the low bits with the bias of an exponent.
  6755399441055744.0 + 1023,
  // −ln 2 in two parts, of which the first has few enough bits to be multiplied exactly.
  -0.693145751953125,
  -1.4286068203094173e-6,
  -708,
  Math.SQRT1_2,
  4503599627370496.0,
  1023,
  0.5,
]);
const ONE = 0;
const LOG2E = 1;
const ROUNDER = 2;
const LN2_HIGH = 3;
const LN2_LOW = 4;
const LEAST_EXPONENT = 5;
const ROOT_HALF = 6;
const TWO_TO_52 = 7;
const BIAS = 8;
const HALF = 9;

/** Of (exp r − 1 − r) / r² in r, and of (2·artanh z − 2z) / z³ in z². */
export const EXP_SERIES = memory.data<f64>([
  1.0 / 2,
  1.0 / 6,
  1.0 / 24,
  1.0 / 120,
  1.0 / 720,
  1.0 / 5040,
  1.0 / 40320,
  1.0 / 362880,
  1.0 / 3628800,
  1.0 / 39916800,
  1.0 / 479001600,
  1.0 / 6227020800,
]);
const ARTANH_SERIES = memory.data<f64>([
  2.0 / 3,
  2.0 / 5,
  2.0 / 7,
  2.0 / 9,
  2.0 / 11,
  2.0 / 13,
  2.0 / 15,
  2.0 / 17,
  2.0 / 19,
  2.0 / 21,
  2.0 / 23,
  2.0 / 25,
]);

function constant(index: i32): v128 {
  return v128.load64_splat(CONSTANTS + bytesOf(index));
}

function twoTerms(series: usize, x: v128): v128 {
  return multiplyAdd(v128.load64_splat(series, 8), x, v128.load64_splat(series));
}

// Estrin's scheme, whose short chains overlap.
function fourTerms(series: usize, x: v128, square: v128): v128 {
  return multiplyAdd(inline.always(twoTerms(series + 16, x)), square, inline.always(twoTerms(series, x)));
}

function twelveTerms(series: usize, x: v128): v128 {
  const square = f64x2.mul(x, x);
  const fourth = f64x2.mul(square, square);
  const high = inline.always(fourTerms(series + 64, x, square));
  const middle = multiplyAdd(high, fourth, inline.always(fourTerms(series + 32, x, square)));
  return multiplyAdd(middle, fourth, inline.always(fourTerms(series, x, square)));
}

/** The nearest power of two to exp x, in the form that the next three take. */
export function reduceForExp(x: v128): v128 {
  return multiplyAdd(x, constant(LOG2E), constant(ROUNDER));
}

export function powerOfTwo(shifted: v128): v128 {
  return i64x2.shl(shifted, 52);
}

export function exponentOf(shifted: v128): v128 {
  return f64x2.sub(shifted, constant(ROUNDER));
}

/** The logarithm of exp x over that power. */
export function remainderOfExp(x: v128, shifted: v128): v128 {
  const power = exponentOf(shifted);
  return multiplyAdd(power, constant(LN2_LOW), multiplyAdd(power, constant(LN2_HIGH), x));
}

/** In place, for pairs of x ≤ 0. What would be subnormal is zero. */
export function exponentiate(values: usize, count: i32): void {
  for (let j: usize = 0; j < bytesOf(count); j += 16) {
    const x = v128.load(values + j);
    const shifted = inline.always(reduceForExp(x));
    const r = inline.always(remainderOfExp(x, shifted));
    const excess = multiplyAdd(f64x2.mul(r, r), inline.always(twelveTerms(EXP_SERIES, r)), r);
    const value = f64x2.mul(f64x2.add(constant(ONE), excess), powerOfTwo(shifted));
    v128.store(values + j, v128.andnot(value, f64x2.lt(x, constant(LEAST_EXPONENT))));
  }
}

/** ln √x, for pairs of positive, normal x. */
export function logarithmsOfRoots(out: usize, values: usize, count: i32): void {
  const one = constant(ONE);
  // It leaves a mantissa between √½ and √2.
  const shift = i64x2.sub(one, constant(ROOT_HALF));
  for (let j: usize = 0; j < bytesOf(count); j += 16) {
    const bits = v128.load(values + j);
    const biased = i64x2.shr_u(i64x2.add(bits, shift), 52);
    const exponent = f64x2.sub(v128.or(biased, constant(TWO_TO_52)), constant(TWO_TO_52));
    const power = f64x2.sub(exponent, constant(BIAS));
    const mantissa = i64x2.add(i64x2.sub(bits, i64x2.shl(biased, 52)), one);
    const excess = f64x2.sub(mantissa, one);
    // ln(1 + excess) is 2·artanh(z), and 2z is excess·(1 − z).
    const z = f64x2.div(excess, f64x2.add(mantissa, one));
    const square = f64x2.mul(z, z);
    const tail = f64x2.mul(square, inline.always(twelveTerms(ARTANH_SERIES, square)));
    const small = multiplyAdd(power, constant(LN2_LOW), f64x2.mul(z, f64x2.sub(excess, tail)));
    const negated = multiplyAdd(power, constant(LN2_HIGH), f64x2.sub(small, excess));
    v128.store(out + j, f64x2.mul(f64x2.neg(negated), constant(HALF)));
  }
}
