/** Adding it rounds to an integer, and leaves that in the low bits. */
export const ROUNDER: f64 = 6755399441055744;

/** The address of element `index` of an f64 array. */
export function at(array: usize, index: i32): usize {
  return array + (usize(index) << 3);
}

export function integerAt(array: usize, index: i32): i32 {
  return load<i32>(array + (usize(index) << 2));
}

export function setInteger(array: usize, index: i32, value: i32): void {
  store<i32>(array + (usize(index) << 2), value);
}

export function swapIntegers(array: usize, first: i32, second: i32): void {
  const kept = integerAt(array, first);
  setInteger(array, first, integerAt(array, second));
  setInteger(array, second, kept);
}

export function bytesOf(count: i32): usize {
  return usize(count) << 3;
}

export function padToFour(count: i32): i32 {
  return (count + 3) & ~3;
}

export function pairAt(first: usize, second: usize): v128 {
  return v128.load64_lane(second, v128.load64_zero(first), 1);
}

/** Two numbers that are stored in f32. */
export function singlePair(entries: usize): v128 {
  return f64x2.promote_low_f32x4(v128.load64_zero(entries));
}

export function sumOfLanes(lanes: v128): f64 {
  return f64x2.extract_lane(lanes, 0) + f64x2.extract_lane(lanes, 1);
}

/** a·b + c, with one rounding in the build for runtimes that have relaxed SIMD. */
export function multiplyAdd(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f64x2.relaxed_madd(a, b, c);
  return f64x2.add(c, f64x2.mul(a, b));
}

/** c − a·b, likewise. */
export function multiplySubtract(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f64x2.relaxed_nmadd(a, b, c);
  return f64x2.sub(c, f64x2.mul(a, b));
}

export function dot(a: usize, b: usize, count: i32): f64 {
  let low = f64x2.splat(0);
  let high = low;
  const whole = bytesOf(count & ~3);
  let i: usize = 0;
  for (; i < whole; i += 32) {
    low = multiplyAdd(v128.load(a + i), v128.load(b + i), low);
    high = multiplyAdd(v128.load(a + i, 16), v128.load(b + i, 16), high);
  }
  let sum = sumOfLanes(f64x2.add(low, high));
  for (; i < bytesOf(count); i += 8) sum += load<f64>(a + i) * load<f64>(b + i);
  return sum;
}

export function scale(x: usize, factor: f64, count: i32): void {
  const factors = f64x2.splat(factor);
  const whole = bytesOf(count & ~1);
  for (let i: usize = 0; i < whole; i += 16) v128.store(x + i, f64x2.mul(v128.load(x + i), factors));
  if (count & 1) store<f64>(x + whole, load<f64>(x + whole) * factor);
}

/** y += factor · x */
export function addMultiple(y: usize, factor: f64, x: usize, count: i32): void {
  const factors = f64x2.splat(factor);
  const whole = bytesOf(count & ~1);
  for (let i: usize = 0; i < whole; i += 16) {
    v128.store(y + i, multiplyAdd(v128.load(x + i), factors, v128.load(y + i)));
  }
  if (count & 1) store<f64>(y + whole, load<f64>(y + whole) + factor * load<f64>(x + whole));
}

/** y += sign · Σ factor · x for four vectors that lie `gap` apart, which loads and stores y once. `count` is even. */
function addFourMultiples(y: usize, sign: f64, factors: usize, x: usize, gap: usize, count: i32): void {
  const f0 = f64x2.splat(sign * load<f64>(factors));
  const f1 = f64x2.splat(sign * load<f64>(factors, 8));
  const f2 = f64x2.splat(sign * load<f64>(factors, 16));
  const f3 = f64x2.splat(sign * load<f64>(factors, 24));
  for (const end = at(y, count); y < end; y += 16, x += 16) {
    const half = multiplyAdd(v128.load(x + gap), f1, multiplyAdd(v128.load(x), f0, v128.load(y)));
    v128.store(y, multiplyAdd(v128.load(x + 3 * gap), f3, multiplyAdd(v128.load(x + 2 * gap), f2, half)));
  }
}

/** Long vectors go in strips, so that the one they all meet stays in the first-level cache. */
const STRIP = 1024;

export function projectVectors(results: usize, basis: usize, count: i32, vector: usize, length: i32): void {
  memory.fill(results, 0, bytesOf(count));
  for (let start = 0; start < length; start += STRIP) {
    const strip = min(STRIP, length - start);
    for (let k = 0; k < count; k++) {
      const part = dot(at(basis, k * length + start), at(vector, start), strip);
      store<f64>(at(results, k), load<f64>(at(results, k)) + part);
    }
  }
}

export function combineVectors(
  out: usize,
  keep: f64,
  sign: f64,
  basis: usize,
  factors: usize,
  count: i32,
  length: i32,
): void {
  for (let start = 0; start < length; start += STRIP) {
    const strip = min(STRIP, length - start);
    if (keep !== 1) scale(at(out, start), keep, strip);
    const grouped = count & ~3;
    const paired = strip & ~1;
    for (let k = 0; k < grouped; k += 4)
      addFourMultiples(
        at(out, start),
        sign,
        at(factors, k),
        at(basis, k * length + start),
        bytesOf(length),
        paired,
      );
    for (let k = paired < strip ? 0 : grouped; k < count; k++) {
      const done = k < grouped ? paired : 0;
      const factor = sign * load<f64>(at(factors, k));
      addMultiple(at(out, start + done), factor, at(basis, k * length + start + done), strip - done);
    }
  }
}

export function sumOfMagnitudes(x: usize, count: i32): f64 {
  let sums = f64x2.splat(0);
  const whole = bytesOf(count & ~1);
  for (let i: usize = 0; i < whole; i += 16) sums = f64x2.add(sums, f64x2.abs(v128.load(x + i)));
  return sumOfLanes(sums) + (count & 1 ? abs(load<f64>(x + whole)) : 0);
}

/** A NaN is passed over. */
export function largestMagnitude(x: usize, count: i32): f64 {
  let largest = f64x2.splat(0);
  if (count & 1) largest = f64x2.pmax(largest, f64x2.abs(v128.load64_zero(at(x, count - 1))));
  for (let i: usize = 0; i < bytesOf(count & ~1); i += 16)
    largest = f64x2.pmax(largest, f64x2.abs(v128.load(x + i)));
  return max(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1));
}
