// Arithmetics of rising precision. A worst-case error is a small difference of large terms, and how small is not
// known beforehand, so each calculation is written once, watches its own cancellation, and is repeated if need be.
import type { Wide } from '../core/doubleDouble.js';
import * as pairs from '../core/doubleDouble.js';
import { MeshfreeError } from '../core/errors.js';

/** A number of some arithmetic, which only that one can read. */
export type Real = unknown;

export interface Arithmetic<T = Real> {
  readonly bits: number;
  readonly pi: T;
  of(x: number): T;
  toNumber(a: T): number;
  /** Of its magnitude, which may lie outside the range of f64. */
  log2(a: T): number;
  add(a: T, b: T): T;
  subtract(a: T, b: T): T;
  multiply(a: T, b: T): T;
  scale(a: T, factor: number): T;
  divide(a: T, b: T): T;
  sqrt(a: T): T;
  exp(a: T): T;
  log(a: T): T;
}

export const PLAIN: Arithmetic = {
  bits: 52,
  pi: Math.PI,
  of: (x) => x,
  toNumber: (a) => a,
  log2: (a) => Math.log2(Math.abs(a)),
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  scale: (a, factor) => a * factor,
  divide: (a, b) => a / b,
  sqrt: Math.sqrt,
  exp: Math.exp,
  log: Math.log,
} satisfies Arithmetic<number>;

const DOUBLED: Arithmetic<Wide> = {
  bits: 104,
  pi: pairs.PI,
  of: pairs.wide,
  toNumber: pairs.narrow,
  log2: (a) => Math.log2(Math.abs(a[0])),
  add: pairs.add,
  subtract: pairs.subtract,
  multiply: pairs.multiply,
  scale: pairs.scale,
  divide: pairs.divide,
  sqrt: pairs.sqrt,
  exp: pairs.exp,
  log: pairs.log,
};

type Long = readonly [mantissa: bigint, exponent: number];

const GUARD_BITS = 32;

function lengthOf(mantissa: bigint): number {
  const size = Math.abs(Number(mantissa));
  return size < Infinity ? Math.log2(size) : 960 + lengthOf(mantissa >> 960n);
}

/** Floating point on BigInt. */
class LongArithmetic implements Arithmetic<Long> {
  readonly pi: Long;
  private readonly width: number;

  constructor(readonly bits: number) {
    this.width = bits + GUARD_BITS;
    const arcCotangent = (x: bigint): bigint => {
      let sum = 0n;
      for (let term = (1n << BigInt(this.width)) / x, k = 1n; term !== 0n; term /= -x * x, k += 2n)
        sum += term / k;
      return sum;
    };
    this.pi = this.rounded(16n * arcCotangent(5n) - 4n * arcCotangent(239n), -this.width);
  }

  private rounded(mantissa: bigint, exponent: number): Long {
    if (mantissa === 0n) return [0n, 0];
    const excess = Math.ceil(lengthOf(mantissa)) - this.width;
    return [mantissa >> BigInt(excess), exponent + excess];
  }

  of(x: number): Long {
    if (x === 0) return [0n, 0];
    const exponent = Math.floor(Math.log2(Math.abs(x))) - 54;
    const half = exponent >> 1;
    return this.rounded(BigInt(x * 2 ** -half * 2 ** (half - exponent)), exponent);
  }

  toNumber([mantissa, exponent]: Long): number {
    const rest = exponent + this.width - 64;
    return Number(mantissa >> BigInt(this.width - 64)) * 2 ** (rest >> 1) * 2 ** (rest - (rest >> 1));
  }

  log2(a: Long): number {
    return lengthOf(a[0]) + a[1];
  }

  add(a: Long, b: Long): Long {
    if (a[0] === 0n || b[0] === 0n) return a[0] === 0n ? b : a;
    if (a[1] < b[1]) return this.add(b, a);
    return a[1] - b[1] > this.width ? a : this.rounded((a[0] << BigInt(a[1] - b[1])) + b[0], b[1]);
  }

  subtract(a: Long, b: Long): Long {
    return this.add(a, [-b[0], b[1]]);
  }

  multiply(a: Long, b: Long): Long {
    return this.rounded(a[0] * b[0], a[1] + b[1]);
  }

  scale(a: Long, factor: number): Long {
    return Number.isInteger(factor)
      ? this.rounded(a[0] * BigInt(factor), a[1])
      : this.multiply(a, this.of(factor));
  }

  divide(a: Long, b: Long): Long {
    return this.rounded((a[0] << BigInt(this.width)) / b[0], a[1] - b[1] - this.width);
  }

  sqrt(a: Long): Long {
    if (a[0] === 0n) return a;
    const half = (a[1] + this.width) >> 1;
    const guess = this.of(Math.sqrt(this.toNumber([a[0], a[1] - 2 * half])));
    let root: Long = [guess[0], guess[1] + half];
    for (let right = 50; right < this.width; right *= 2) {
      const sum = this.add(root, this.divide(a, root));
      root = [sum[0], sum[1] - 1];
    }
    return root;
  }

  exp(a: Long): Long {
    const halvings = Math.max(0, Math.ceil(this.log2(a)) + 10);
    const small: Long = [a[0], a[1] - halvings];
    let sum = this.of(1);
    for (let term = sum, k = 1n; this.log2(term) > -this.width; k++) {
      term = this.rounded((term[0] * small[0]) / k, term[1] + small[1]);
      sum = this.add(sum, term);
    }
    for (let k = 0; k < halvings; k++) sum = this.multiply(sum, sum);
    return sum;
  }

  log(a: Long): Long {
    const guess = Math.LN2 * this.log2(a);
    const lack = this.subtract(this.of(1), this.multiply(a, this.exp(this.of(-guess))));
    let sum = this.of(guess);
    for (let term = lack, k = 1n; this.log2(term) > -this.width; term = this.multiply(term, lack), k++)
      sum = this.subtract(sum, this.rounded(term[0] / k, term[1]));
    return sum;
  }
}

const LONG_BITS = [192, 384, 768, 1536];
const made: Arithmetic[] = [];

/** The result of the first arithmetic in which `attempt` finds that it has kept enough digits. */
export function* withEnoughDigits<Result>(
  attempt: (arithmetic: Arithmetic) => Generator<number, Result | undefined>,
): Generator<number, Result> {
  for (const [rung, bits] of [DOUBLED.bits, ...LONG_BITS].entries()) {
    made[rung] ??= rung === 0 ? DOUBLED : new LongArithmetic(bits);
    const result = yield* attempt(made[rung]);
    if (result !== undefined) return result;
  }
  throw new MeshfreeError(
    'limit-exceeded',
    `Even ${LONG_BITS.at(-1)} bits cancel to nothing. Choose a scale for the space that is nearer to the distances between the points.`,
  );
}

/** Runs a calculation that yields its progress to its end. */
export function atOnce<Result>(steps: Generator<number, Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}
