// Radial functions in closed form, for dense matrices. With F₀ = φ and F_{k+1} = F_k′/r, every derivative in the
// coordinates is a sum of the F_k times monomials.
import { packedExponents } from '../backend/monomials.js';

const MOST_ORDER = 8;
/** The one place where profiles work. */
const chain = new Float64Array(MOST_ORDER + 1);

/**
 * Replaces the squared radius at the start of `chain` by F₀ to F_order. One that is infinite at the centre is zero there,
 * as its monomials are.
 */
export type Profile = (order: number) => void;

/** sign·(1 + r²)^(exponent / 2) */
export const multiquadricProfile =
  (exponent: number, sign = 1): Profile =>
  (order) => {
    const base = 1 + chain[0];
    chain[0] =
      sign *
      (exponent === 1 ? Math.sqrt(base) : exponent === -1 ? 1 / Math.sqrt(base) : base ** (exponent / 2));
    for (let k = 0; k < order; k++) chain[k + 1] = (chain[k] * (exponent - 2 * k)) / base;
  };

export const gaussianProfile: Profile = (order) => {
  for (let k = 0, value = Math.exp(-chain[0]); k <= order; k++, value *= -2) chain[k] = value;
};

/** factor·r^exponent, times ln r if the exponent is even. */
export const polyharmonicProfile =
  (exponent: number, factor = 1): Profile =>
  (order) => {
    const isOdd = exponent % 2 === 1;
    const squared = chain[0];
    let power = isOdd ? factor * Math.sqrt(squared) : factor;
    for (let k = exponent >> 1; k > 0; k--) power *= squared;
    const logarithm = isOdd || squared === 0 ? 1 : Math.log(squared) / 2;
    for (let k = 0, ofLog = 1, plain = 0; k <= order; k++, power /= squared) {
      chain[k] = squared === 0 ? 0 : power * (ofLog * logarithm + plain);
      plain = (exponent - 2 * k) * plain + (isOdd ? 0 : ofLog);
      ofLog *= exponent - 2 * k;
    }
  };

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
  const factors = chains.map((own, k) => Float64Array.from(own.slice(lowests[k])));
  return (order) => {
    const r = Math.sqrt(chain[0]);
    const decay = isDecaying ? Math.exp(-r) : Number(r < 1);
    for (let k = 0; k <= order; k++) {
      let sum = 0;
      for (let power = factors[k].length - 1; power >= 0; power--) sum = sum * r + factors[k][power];
      for (let left = 2 * k - lowests[k]; left > 0; left--) sum = r === 0 ? 0 : sum / r;
      chain[k] = decay * sum;
    }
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

const EXPONENTS = [1, 2, 3].map((dimension) => packedExponents(dimension, 2));

/** From coefficients in monomial order, up to the second derivatives. */
export function derivativesOf(coefficients: ArrayLike<number>, dimension: number): Derivatives {
  const derivatives = new Map<number, number>();
  for (let k = 0; k < coefficients.length; k++)
    if (coefficients[k] !== 0) derivatives.set(EXPONENTS[dimension - 1][k], coefficients[k]);
  return derivatives;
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
    profile(order);
    for (let k = 1, scale = stretch; k <= order; k++, scale *= stretch) chain[k] *= scale;
    let sum = 0;
    for (let term = 0; term < keys.length; term++) {
      const key = keys[term];
      let value = factors[term] * chain[key >> 24];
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
