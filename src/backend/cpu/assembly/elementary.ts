// exp and ln to about a unit of rounding, by series. The standard library's tables would be a third of the download.
import { bytesOf, multiplyAdd } from './vector';

/** ln 2 in two parts, of which the first has few enough bits to be multiplied exactly. */
const LN2_HIGH: f64 = 0.693145751953125;
const LN2_LOW: f64 = 1.4286068203094173e-6;

/** Adding it rounds to an integer, and leaves that in the low bits with the bias of an exponent. */
const ROUNDER: f64 = 6755399441055744.0 + 1023;

function horner(sum: v128, s: v128, coefficient: f64): v128 {
  return multiplyAdd(sum, s, f64x2.splat(coefficient));
}

/** In place, for pairs of x ≤ 0. What would be subnormal is zero. */
export function exponentiate(values: usize, count: i32): void {
  for (let j: usize = 0; j < bytesOf(count); j += 16) {
    const x = v128.load(values + j);
    const shifted = horner(x, f64x2.splat(Math.LOG2E), ROUNDER);
    const power = f64x2.sub(shifted, f64x2.splat(ROUNDER));
    const r = multiplyAdd(power, f64x2.splat(-LN2_LOW), multiplyAdd(power, f64x2.splat(-LN2_HIGH), x));
    const s = f64x2.mul(r, r);
    // Taylor's series from r² on, as two short chains.
    let even = horner(horner(f64x2.splat(1.0 / 479001600), s, 1.0 / 3628800), s, 1.0 / 40320);
    let odd = horner(horner(f64x2.splat(1.0 / 6227020800), s, 1.0 / 39916800), s, 1.0 / 362880);
    even = horner(horner(horner(even, s, 1.0 / 720), s, 1.0 / 24), s, 1.0 / 2);
    odd = horner(horner(horner(odd, s, 1.0 / 5040), s, 1.0 / 120), s, 1.0 / 6);
    const series = f64x2.add(f64x2.splat(1), multiplyAdd(s, multiplyAdd(r, odd, even), r));
    v128.store(
      values + j,
      v128.andnot(f64x2.mul(series, i64x2.shl(shifted, 52)), f64x2.lt(x, f64x2.splat(-708))),
    );
  }
}

const TWO_TO_52: f64 = 4503599627370496.0;

/** ln √x, for pairs of positive, normal x. */
export function logarithmsOfRoots(out: usize, values: usize, count: i32): void {
  const one = f64x2.splat(1);
  // It leaves a mantissa between √½ and √2.
  const shift = i64x2.sub(one, f64x2.splat(Math.SQRT1_2));
  for (let j: usize = 0; j < bytesOf(count); j += 16) {
    const bits = v128.load(values + j);
    const biased = i64x2.shr_u(i64x2.add(bits, shift), 52);
    const power = f64x2.sub(v128.or(biased, f64x2.splat(TWO_TO_52)), f64x2.splat(TWO_TO_52 + 1023));
    const mantissa = i64x2.add(i64x2.sub(bits, i64x2.shl(biased, 52)), one);
    const excess = f64x2.sub(mantissa, one);
    // ln(1 + excess) is 2·artanh(z), and 2z is excess·(1 − z).
    const z = f64x2.div(excess, f64x2.add(excess, f64x2.splat(2)));
    const s = f64x2.mul(z, z);
    const t = f64x2.mul(s, s);
    let even = horner(horner(f64x2.splat(2.0 / 19), t, 2.0 / 15), t, 2.0 / 11);
    let odd = horner(horner(f64x2.splat(2.0 / 21), t, 2.0 / 17), t, 2.0 / 13);
    even = horner(horner(even, t, 2.0 / 7), t, 2.0 / 3);
    odd = horner(horner(odd, t, 2.0 / 9), t, 2.0 / 5);
    const tail = f64x2.mul(s, multiplyAdd(s, odd, even));
    const small = multiplyAdd(power, f64x2.splat(-LN2_LOW), f64x2.mul(z, f64x2.sub(excess, tail)));
    const whole = multiplyAdd(power, f64x2.splat(LN2_HIGH), f64x2.sub(excess, small));
    v128.store(out + j, f64x2.mul(whole, f64x2.splat(0.5)));
  }
}
