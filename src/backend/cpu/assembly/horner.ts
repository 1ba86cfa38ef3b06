// One polynomial at many numbers.
import { at, multiplyAdd } from './vector';

/** The bytes of the six pairs that go together. Their chains of steps hide each other's latency. */
export const POWER_GROUP: usize = 96;

/**
 * Σ series[k]·x^k by Horner's rule, on whole groups up to `end` bytes. With `carries`, it is added to their products with
 * `out`, which is a step of the same rule in another variable. `out` may be `xs`.
 */
export function sumPowers(
  out: usize,
  xs: usize,
  end: usize,
  series: usize,
  count: i32,
  carries: usize,
): void {
  for (let j: usize = 0; j < end; j += POWER_GROUP) {
    const x0 = v128.load(xs + j);
    const x1 = v128.load(xs + j, 16);
    const x2 = v128.load(xs + j, 32);
    const x3 = v128.load(xs + j, 48);
    const x4 = v128.load(xs + j, 64);
    const x5 = v128.load(xs + j, 80);
    let term = at(series, count - 1);
    let sum0 = v128.load64_splat(term);
    let sum1 = sum0;
    let sum2 = sum0;
    let sum3 = sum0;
    let sum4 = sum0;
    let sum5 = sum0;
    while (term > series) {
      term -= 8;
      const coefficient = v128.load64_splat(term);
      sum0 = multiplyAdd(sum0, x0, coefficient);
      sum1 = multiplyAdd(sum1, x1, coefficient);
      sum2 = multiplyAdd(sum2, x2, coefficient);
      sum3 = multiplyAdd(sum3, x3, coefficient);
      sum4 = multiplyAdd(sum4, x4, coefficient);
      sum5 = multiplyAdd(sum5, x5, coefficient);
    }
    if (carries) {
      sum0 = multiplyAdd(v128.load(out + j), v128.load(carries + j), sum0);
      sum1 = multiplyAdd(v128.load(out + j, 16), v128.load(carries + j, 16), sum1);
      sum2 = multiplyAdd(v128.load(out + j, 32), v128.load(carries + j, 32), sum2);
      sum3 = multiplyAdd(v128.load(out + j, 48), v128.load(carries + j, 48), sum3);
      sum4 = multiplyAdd(v128.load(out + j, 64), v128.load(carries + j, 64), sum4);
      sum5 = multiplyAdd(v128.load(out + j, 80), v128.load(carries + j, 80), sum5);
    }
    v128.store(out + j, sum0);
    v128.store(out + j, sum1, 16);
    v128.store(out + j, sum2, 32);
    v128.store(out + j, sum3, 48);
    v128.store(out + j, sum4, 64);
    v128.store(out + j, sum5, 80);
  }
}
