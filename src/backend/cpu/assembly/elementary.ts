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

/** For a positive, normal x. */
export function logarithm(x: f64): f64 {
  const bits = reinterpret<i64>(x);
  const power = (bits - reinterpret<i64>(Math.SQRT1_2)) >> 52;
  const excess = reinterpret<f64>(bits - (power << 52)) - 1;
  // ln(1 + excess) is 2·artanh(z), and 2z is excess·(1 − z).
  const z = excess / (2 + excess);
  let tail: f64 = 0;
  for (let k = 21; k > 1; k -= 2) tail = (tail + 2 / f64(k)) * z * z;
  return f64(power) * LN2_HIGH + (excess - (z * (excess - tail) - f64(power) * LN2_LOW));
}
