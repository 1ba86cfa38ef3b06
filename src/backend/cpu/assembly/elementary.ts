// exp and ln to about a unit of rounding, by series. The standard library's tables would be a third of the download.

/** ln 2 in two parts, of which the first has few enough bits to be multiplied exactly. */
const LN2_HIGH: f64 = 0.693145751953125;
const LN2_LOW: f64 = 1.4286068203094173e-6;

/** For x ≤ 0. What would be subnormal is zero. */
export function exponential(x: f64): f64 {
  if (x < -708) return 0;
  const power = nearest(x * Math.LOG2E);
  const r = x - power * LN2_HIGH - power * LN2_LOW;
  const s = r * r;
  // Taylor's series from r² on, as two short chains.
  const even =
    1.0 / 2 +
    s * (1.0 / 24 + s * (1.0 / 720 + s * (1.0 / 40320 + s * (1.0 / 3628800 + s * (1.0 / 479001600)))));
  const odd =
    1.0 / 6 +
    s * (1.0 / 120 + s * (1.0 / 5040 + s * (1.0 / 362880 + s * (1.0 / 39916800 + s * (1.0 / 6227020800)))));
  return (1 + (r + s * (even + r * odd))) * reinterpret<f64>((i64(power) + 1023) << 52);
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
