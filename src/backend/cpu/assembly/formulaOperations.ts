// The operations of core/formula.ts on many numbers. Each may read and write one number past its last.
import { excessOfExp, logarithmsOfRoots, powerOfTwo, reduceForExp, twelveTerms } from './elementary';
import { at, bytesOf, multiplyAdd, multiplySubtract } from './vector';

/** As `OPERATIONS` in ../formulaGrid.ts lists them. */
const ADD = 0;
const SUBTRACT = 1;
const MULTIPLY = 2;
const DIVIDE = 3;
const MIN = 4;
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

function arithmetic(operation: i32, a: v128, b: v128): v128 {
  if (operation === ADD) return f64x2.add(a, b);
  if (operation === SUBTRACT) return f64x2.sub(a, b);
  if (operation === MULTIPLY) return f64x2.mul(a, b);
  if (operation === DIVIDE) return f64x2.div(a, b);
  return operation === MIN ? f64x2.min(a, b) : f64x2.max(a, b);
}

function combineLine(
  operation: i32,
  out: usize,
  count: i32,
  a: usize,
  aVaries: bool,
  b: usize,
  bVaries: bool,
): void {
  const end = bytesOf(count);
  const first = v128.load64_splat(a);
  const second = v128.load64_splat(b);
  if (!aVaries)
    for (let j: usize = 0; j < end; j += 16)
      v128.store(out + j, inline.always(arithmetic(operation, first, bVaries ? v128.load(b + j) : second)));
  else if (!bVaries)
    for (let j: usize = 0; j < end; j += 16)
      v128.store(out + j, inline.always(arithmetic(operation, v128.load(a + j), second)));
  else
    for (let j: usize = 0; j < end; j += 16)
      v128.store(out + j, inline.always(arithmetic(operation, v128.load(a + j), v128.load(b + j))));
}

/** An operand either varies along a line or is one number for it, and has a step from line to line. */
export function combineLines(
  operation: i32,
  out: usize,
  length: i32,
  lines: i32,
  a: usize,
  aVaries: bool,
  aStep: usize,
  b: usize,
  bVaries: bool,
  bStep: usize,
): void {
  for (; lines > 0; lines--, out = at(out, length), a += aStep, b += bStep) {
    // The usual operations get loops without branches.
    if (operation === ADD) inline.always(combineLine(ADD, out, length, a, aVaries, b, bVaries));
    else if (operation === MULTIPLY)
      inline.always(combineLine(MULTIPLY, out, length, a, aVaries, b, bVaries));
    else inline.always(combineLine(operation, out, length, a, aVaries, b, bVaries));
  }
}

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

/** Its power of two comes in two halves, so that it overflows and underflows only where exp x does. */
function exponential(x: v128): v128 {
  const bounded = v128.or(f64x2.pmin(magnitudeOf(x), constant(LARGEST_EXPONENT)), signOf(x));
  const shifted = inline.always(reduceForExp(bounded));
  const half = inline.always(reduceForExp(f64x2.mul(bounded, constant(HALF))));
  const rest = f64x2.add(f64x2.sub(shifted, half), inline.always(reduceForExp(f64x2.splat(0))));
  const mantissa = f64x2.add(constant(ONE), inline.always(excessOfExp(bounded, shifted)));
  return f64x2.mul(f64x2.mul(mantissa, powerOfTwo(half)), powerOfTwo(rest));
}

function hyperbolicCosine(x: v128): v128 {
  const half = f64x2.mul(inline.always(exponential(magnitudeOf(x))), constant(HALF));
  // It is still finite a little past where exp x is.
  const isPastExp = f64x2.gt(half, constant(LARGEST_FINITE));
  const isUnsure = v128.and(isPastExp, f64x2.lt(magnitudeOf(x), constant(LARGEST_EXPONENT)));
  return unless(multiplyAdd(f64x2.div(constant(HALF), half), constant(HALF), half), isUnsure);
}

function hyperbolicTangent(x: v128): v128 {
  const bounded = f64x2.pmin(magnitudeOf(x), constant(SATURATION));
  const twice = f64x2.add(bounded, bounded);
  const shifted = inline.always(reduceForExp(twice));
  const power = powerOfTwo(shifted);
  const excess = multiplyAdd(
    power,
    inline.always(excessOfExp(twice, shifted)),
    f64x2.sub(power, constant(ONE)),
  );
  return v128.or(f64x2.div(excess, f64x2.add(excess, f64x2.add(constant(ONE), constant(ONE)))), signOf(x));
}

/** By whole turns of π, or for the cosine by halves. */
function sine(x: v128, isCosine: bool): v128 {
  const turns = f64x2.mul(x, constant(INVERSE_PI));
  const shifted = f64x2.add(isCosine ? f64x2.add(turns, constant(HALF)) : turns, constant(ROUNDER));
  let whole = f64x2.sub(shifted, constant(ROUNDER));
  if (isCosine) whole = f64x2.sub(whole, constant(HALF));
  let r = multiplySubtract(whole, constant(PI_PARTS), x);
  r = multiplySubtract(whole, constant(PI_PARTS + 1), r);
  r = multiplySubtract(whole, constant(PI_PARTS + 2), r);
  const square = f64x2.mul(r, r);
  const sum = multiplyAdd(f64x2.mul(r, square), inline.always(twelveTerms(SINE_SERIES, square)), r);
  // Rounding must not carry it past 1.
  const value = v128.or(f64x2.pmin(magnitudeOf(sum), constant(ONE)), signOf(r));
  const signed = v128.xor(value, i64x2.shl(shifted, 63));
  return unless(signed, f64x2.gt(magnitudeOf(x), constant(LARGEST_ANGLE)));
}

/** About 0, π/4 or π/2, whichever is nearest. */
function arctangent(x: v128): v128 {
  const a = magnitudeOf(x);
  const isPastEighth = f64x2.gt(a, constant(TAN_EIGHTH));
  const isSteep = f64x2.gt(a, constant(TAN_THREE_EIGHTHS));
  const first = v128.and(constant(ONE), isPastEighth);
  const t = f64x2.div(
    f64x2.sub(v128.andnot(a, isSteep), first),
    f64x2.add(v128.andnot(constant(ONE), isSteep), v128.and(a, isPastEighth)),
  );
  const quarters = f64x2.add(first, v128.and(constant(ONE), isSteep));
  const square = f64x2.mul(t, t);
  const rest = f64x2.mul(quarters, constant(QUARTER_PI_REST));
  const small = multiplyAdd(
    f64x2.mul(t, square),
    inline.always(twelveTerms(ARCTANGENT_SERIES, square)),
    rest,
  );
  return v128.or(multiplyAdd(quarters, constant(QUARTER_PI), f64x2.add(t, small)), signOf(x));
}

/** `root` is ln √x. */
function logarithm(x: v128, root: v128): v128 {
  const isNormal = v128.and(f64x2.ge(x, constant(LEAST_NORMAL)), f64x2.le(x, constant(LARGEST_FINITE)));
  return unless(f64x2.add(f64x2.add(root, root), f64x2.splat(0)), v128.not(isNormal));
}

function functionAt(operation: i32, x: v128, earlier: usize): v128 {
  if (operation === EXP) return inline.always(exponential(x));
  if (operation === COSH) return inline.always(hyperbolicCosine(x));
  if (operation === TANH) return inline.always(hyperbolicTangent(x));
  if (operation === SIN) return inline.always(sine(x, false));
  if (operation === COS) return inline.always(sine(x, true));
  if (operation === ATAN) return inline.always(arctangent(x));
  if (operation === LOG) return inline.always(logarithm(x, v128.load(earlier)));
  if (operation === NEGATE) return v128.xor(x, constant(SIGN));
  if (operation === ABS) return magnitudeOf(x);
  return operation === FLOOR ? f64x2.floor(x) : f64x2.sqrt(x);
}

/** To a few units of rounding, or NaN at an argument that a series does not reach. `out` is not `values`. */
export function applyFunction(operation: i32, out: usize, values: usize, count: i32): void {
  if (operation === LOG) logarithmsOfRoots(out, values, count);
  for (let j: usize = 0; j < bytesOf(count); j += 16)
    v128.store(out + j, inline.always(functionAt(operation, v128.load(values + j), out + j)));
}
