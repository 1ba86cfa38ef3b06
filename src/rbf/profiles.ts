// Radial functions in closed form, for dense matrices. With F₀ = φ and F_{k+1} = F_k′/r, every derivative in the
// coordinates is a sum of the F_k times monomials.
import { monomialCount, packedExponents } from '../backend/monomials.js';
import { roundUp } from '../core/arrays.js';

const MOST_ORDER = 8;
/** The radii that a profile takes at once. A call for each would cost more than its arithmetic. */
export const CHAIN_LENGTH = 256;
/** The one place where profiles work: F_k at radius i is at k·CHAIN_LENGTH + i. */
export const chain = new Float64Array((MOST_ORDER + 1) * CHAIN_LENGTH);

/**
 * Replaces the squared radii at the start of `chain` by F₀ to F_order. One that is infinite at the centre is zero there,
 * as its monomials are.
 */
export type Profile = (count: number, order: number) => void;

/** sign·(1 + r²)^(exponent / 2) */
export const multiquadricProfile =
  (exponent: number, sign = 1): Profile =>
  (count, order) => {
    for (let i = 0; i < count; i++) {
      const base = 1 + chain[i];
      let value =
        sign *
        (exponent === 1 ? Math.sqrt(base) : exponent === -1 ? 1 / Math.sqrt(base) : base ** (exponent / 2));
      chain[i] = value;
      for (let k = 0; k < order; k++) {
        value = (value * (exponent - 2 * k)) / base;
        chain[(k + 1) * CHAIN_LENGTH + i] = value;
      }
    }
  };

export const gaussianProfile: Profile = (count, order) => {
  for (let i = 0; i < count; i++)
    for (let k = 0, value = Math.exp(-chain[i]); k <= order; k++, value *= -2)
      chain[k * CHAIN_LENGTH + i] = value;
};

/** factor·r^exponent, times ln r if the exponent is even. */
export const polyharmonicProfile =
  (exponent: number, factor = 1): Profile =>
  (count, order) => {
    const isOdd = exponent % 2 === 1;
    for (let i = 0; i < count; i++) {
      const squared = chain[i];
      let power = isOdd ? factor * Math.sqrt(squared) : factor;
      for (let k = exponent >> 1; k > 0; k--) power *= squared;
      const logarithm = isOdd || squared === 0 ? 1 : Math.log(squared) / 2;
      for (let k = 0, ofLog = 1, plain = 0; k <= order; k++, power /= squared) {
        chain[k * CHAIN_LENGTH + i] = squared === 0 ? 0 : power * (ofLog * logarithm + plain);
        plain = (exponent - 2 * k) * plain + (isOdd ? 0 : ofLog);
        ofLog *= exponent - 2 * k;
      }
    }
  };

const [radii, decays] = [new Float64Array(CHAIN_LENGTH), new Float64Array(CHAIN_LENGTH)];

/** F_k from the factors of a polynomial in Horner's order, over a power of r. They come in fours. */
function writePolynomial(k: number, factors: Float64Array, divisions: number, count: number): void {
  const start = k * CHAIN_LENGTH;
  for (let at = 0; at < factors.length; at += 4) {
    const [a, b, c, d] = [factors[at], factors[at + 1], factors[at + 2], factors[at + 3]];
    const isLast = at + 4 === factors.length && divisions === 0;
    for (let i = 0; i < count; i++) {
      const r = radii[i];
      const sum = (((at === 0 ? a : chain[start + i] * r + a) * r + b) * r + c) * r + d;
      chain[start + i] = isLast ? decays[i] * sum : sum;
    }
  }
  for (let left = divisions; left > 0; left--)
    for (let i = 0; i < count; i++)
      chain[start + i] = radii[i] === 0 ? 0 : (chain[start + i] / radii[i]) * (left === 1 ? decays[i] : 1);
}

/** A polynomial in r times exp(−r), or else cut off at r = 1. */
export function polynomialProfile(coefficients: readonly number[], isDecaying: boolean): Profile {
  // Chain k holds r^(2k)·F_k.
  const chains = [[...coefficients]];
  for (let k = 0; k < MOST_ORDER; k++)
    chains.push(
      [...chains[k], 0].map(
        (own, power) => (power - 2 * k) * own - (isDecaying && power > 0 ? chains[k][power - 1] : 0),
      ),
    );
  const lowests = Int32Array.from(chains, (own, k) => Math.min(2 * k, Math.max(0, own.findIndex(Boolean))));
  const factors = chains.map((own, k) => {
    const kept = own.slice(lowests[k]);
    return Float64Array.from({ length: roundUp(kept.length, 4) }, (_, power) => kept[power] ?? 0).reverse();
  });
  return (count, order) => {
    for (let i = 0; i < count; i++) {
      radii[i] = Math.sqrt(chain[i]);
      decays[i] = isDecaying ? Math.exp(-radii[i]) : Number(radii[i] < 1);
    }
    for (let k = 0; k <= order; k++) writePolynomial(k, factors[k], 2 * k - lowests[k], count);
  };
}

/** By their count of continuous derivatives. */
export const MATERN: Record<number, number[]> = {
  2: [1, 1],
  4: [3, 3, 1],
  6: [15, 15, 6, 1],
  8: [105, 105, 45, 10, 1],
};
export const WENDLAND: Record<number, number[]> = {
  2: [1, 0, -10, 20, -15, 4],
  4: [3, 0, -28, 0, 210, -448, 420, -192, 35],
  6: [1, 0, -11, 0, 66, 0, -462, 1056, -1155, 704, -231, 32],
};

/** A sum of derivatives, by their exponents, one byte an axis. */
export type Derivatives = ReadonlyMap<number, number>;

export const orderOfExponents = (packed: number): number =>
  (packed & 255) + ((packed >> 8) & 255) + (packed >> 16);

/** From coefficients in monomial order. */
export function derivativesOf(coefficients: ArrayLike<number>, dimension: number): Derivatives {
  let degree = 0;
  while (monomialCount(dimension, degree) < coefficients.length) degree++;
  return new Map(
    Array.from(
      packedExponents(dimension, degree),
      (packed, k) => [packed, coefficients[k] ?? 0] as const,
    ).filter(([, factor]) => factor !== 0),
  );
}

/** One operator on the kernel's first argument, and another on its second. */
export function onBothArguments(first: Derivatives, second: Derivatives): Derivatives {
  const product = new Map<number, number>();
  for (const [a, ofA] of first) {
    for (const [b, ofB] of second)
      product.set(a + b, (product.get(a + b) ?? 0) + (orderOfExponents(b) % 2 ? -1 : 1) * ofA * ofB);
  }
  return product;
}

/** Of x^(n − 2j) in the n-th derivative: the ways to choose j pairs. */
const pairings = (n: number, j: number): number =>
  j === 0 ? 1 : (pairings(n, j - 1) * (n - 2 * j + 2) * (n - 2 * j + 1)) / (2 * j);

/** The operator's image of φ(ε·|offset|). */
export function radialImage(
  profile: Profile,
  derivatives: Derivatives,
): (x: number, y: number, z: number, epsilon: number) => number {
  const sums = new Map<number, number>();
  for (const [packed, factor] of derivatives) {
    const [a, b, c] = [packed & 255, (packed >> 8) & 255, packed >> 16];
    for (let i = 0; 2 * i <= a; i++) {
      for (let j = 0; 2 * j <= b; j++) {
        for (let k = 0; 2 * k <= c; k++) {
          const key = packed - 2 * (i + (j << 8) + (k << 16)) + ((a + b + c - i - j - k) << 24);
          sums.set(key, (sums.get(key) ?? 0) + factor * pairings(a, i) * pairings(b, j) * pairings(c, k));
        }
      }
    }
  }
  const [keys, factors] = [Int32Array.from(sums.keys()), Float64Array.from(sums.values())];
  const order = keys.reduce((most, key) => Math.max(most, key >> 24), 0);
  return (x, y, z, epsilon) => {
    const stretch = epsilon * epsilon;
    chain[0] = stretch * (x * x + y * y + z * z);
    profile(1, order);
    for (let k = 1, scale = stretch; k <= order; k++, scale *= stretch) chain[k * CHAIN_LENGTH] *= scale;
    let sum = 0;
    for (let term = 0; term < keys.length; term++) {
      const key = keys[term];
      let value = factors[term] * chain[(key >> 24) * CHAIN_LENGTH];
      for (let k = key & 255; k > 0; k--) value *= x;
      for (let k = (key >> 8) & 255; k > 0; k--) value *= y;
      for (let k = (key >> 16) & 255; k > 0; k--) value *= z;
      sum += value;
    }
    return sum;
  };
}

/** A derivative of a monomial, both by their exponents. */
export function monomialDerivative(orders: number, exponents: number, point: ArrayLike<number>): number {
  let value = 1;
  for (let axis = 0; axis < 3; axis++) {
    const order = (orders >> (8 * axis)) & 255;
    const power = (exponents >> (8 * axis)) & 255;
    if (order > power) return 0;
    for (let k = 0; k < order; k++) value *= power - k;
    for (let k = order; k < power; k++) value *= point[axis];
  }
  return value;
}
