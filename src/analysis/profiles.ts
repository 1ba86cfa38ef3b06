// Radial kernels at unit scale, with their derivatives, in any arithmetic.
import { invalid } from '../core/validate.js';
import type { Arithmetic, Real } from './arithmetic.js';

/**
 * At a squared distance: the kernel, and (1/r · d/dr)ⁿ of it up to n = `top`. At zero, those that are infinite
 * are given as zero, since every use multiplies them by a coordinate.
 */
export type Profile = (squared: Real, top: number) => Real[];

const isZero = (A: Arithmetic, a: Real): boolean => A.log2(a) === -Infinity;

/** Beyond it the series of K₀ cancels too much. */
export const BESSEL_SERIES_REACH = 6;

/** K₀(r) and r·K₁(r). */
class ModifiedBessel {
  private readonly inverseSquares: Real[] = [];
  private readonly harmonic: Real[];
  /** Euler's constant less ln 2. */
  private readonly shift: Real;

  constructor(private readonly A: Arithmetic) {
    this.harmonic = [A.of(0)];
    // Far out K₀ is nothing beside the terms of its series, which gives Euler's constant (Brent and McMillan).
    const far = A.of(Math.ceil(0.35 * A.bits) + 2);
    const { plain, weighted } = this.sums(A.multiply(far, far));
    this.shift = A.subtract(A.divide(weighted, plain), A.log(far));
  }

  /** Of t_k = (r²/4)^k / k!², of t_k times the harmonic numbers, and of both times k. */
  private sums(squared: Real): Record<'plain' | 'weighted' | 'plainSlope' | 'weightedSlope', Real> {
    const { A, harmonic, inverseSquares } = this;
    let term = A.of(1);
    let [plain, weighted, plainSlope, weightedSlope] = [term, harmonic[0], harmonic[0], harmonic[0]];
    for (let k = 1, least = -A.bits; ; k++) {
      if (k === harmonic.length) {
        harmonic[k] = A.add(harmonic[k - 1], A.divide(A.of(1), A.of(k)));
        inverseSquares[k] = A.divide(A.of(0.25), A.of(k * k));
      }
      term = A.multiply(A.multiply(term, squared), inverseSquares[k]);
      const [size, product] = [A.log2(term), A.multiply(term, harmonic[k])];
      plain = A.add(plain, term);
      weighted = A.add(weighted, product);
      plainSlope = A.add(plainSlope, A.scale(term, k));
      weightedSlope = A.add(weightedSlope, A.scale(product, k));
      if (size < least) return { plain, weighted, plainSlope, weightedSlope };
      least = Math.max(least, size - A.bits);
    }
  }

  /** By backward recurrence, after Temme, "On the numerical evaluation of the modified Bessel function of the third kind". */
  private farOut(r: Real): [Real, Real] {
    const { A } = this;
    let last = 0;
    for (let decay = 0; decay < Math.LN2 * A.bits + 8; ) decay += Math.acosh(1 + A.toNumber(r) / ++last);
    let [above, term, sum] = [A.of(0), A.of(1), A.of(1)];
    for (let k = last; k > 0; k--) {
      const next = A.subtract(
        A.multiply(A.add(r, A.of(k)), A.scale(term, 8 * k)),
        A.scale(above, 4 * k * (k + 1)),
      );
      [above, term] = [term, A.divide(next, A.of((2 * k - 1) ** 2))];
      sum = A.add(sum, term);
    }
    const front = A.multiply(A.sqrt(A.divide(A.pi, A.scale(r, 2))), A.exp(A.scale(r, -1)));
    const zeroth = A.multiply(front, A.divide(term, sum));
    return [zeroth, A.multiply(zeroth, A.subtract(A.add(r, A.of(0.5)), A.divide(above, term)))];
  }

  at(squared: Real): [Real, Real] {
    const { A } = this;
    if (A.toNumber(squared) > BESSEL_SERIES_REACH ** 2) return this.farOut(A.sqrt(squared));
    const { plain, weighted, plainSlope, weightedSlope } = this.sums(squared);
    const logarithm = A.add(A.scale(A.log(squared), 0.5), this.shift);
    return [
      A.subtract(weighted, A.multiply(logarithm, plain)),
      A.subtract(plain, A.scale(A.subtract(weightedSlope, A.multiply(logarithm, plainSlope)), 2)),
    ];
  }
}

const bessels = new Map<Arithmetic, ModifiedBessel>();

/** r^ν K_ν(r) for a whole ν, and √(2/π) times that for half of an odd one. */
export function maternProfile(A: Arithmetic, nu: number): Profile {
  const base = Number.isInteger(nu) ? 1 : 0.5;
  if (base === 1 && !bessels.has(A)) bessels.set(A, new ModifiedBessel(A));
  const bessel = bessels.get(A) as ModifiedBessel;
  const firstTwo = (squared: Real): Real[] => {
    if (base === 1) return bessel.at(squared);
    const r = A.sqrt(squared);
    const decay = A.exp(A.scale(r, -1));
    return [A.divide(decay, r), decay];
  };
  // With g_μ = r^μ K_μ: g_(μ+1) = r² g_(μ−1) + 2μ g_μ, and the derivative of g_μ is −g_(μ−1).
  return (squared, top) => {
    const isCentre = isZero(A, squared);
    const ladder = isCentre ? [A.of(0), A.of(1)] : firstTwo(squared);
    for (let mu = base, k = 0; mu < nu; mu++, k++)
      ladder.push(A.add(A.multiply(squared, ladder[k]), A.scale(ladder[k + 1], 2 * mu)));
    for (let mu = base - 1; ladder.length <= top; mu--)
      ladder.unshift(
        isCentre ? ladder[0] : A.divide(A.subtract(ladder[1], A.scale(ladder[0], 2 * mu)), squared),
      );
    const values = [ladder.pop()];
    for (let n = 1; n <= top; n++) values.push(A.scale(ladder.pop(), (-1) ** n));
    return values;
  };
}

/** Its series has more terms than this, and cancels 1.5 bits for each. */
const FARTHEST_IN_BAND = 900;

/** J_μ(r) / r^μ, over its value at zero. */
export function bandLimitedProfile(A: Arithmetic, mu: number): Profile {
  const ratios: Real[][] = [];
  return (squared, top) => {
    const values: Real[] = [];
    const peak = Math.sqrt(A.toNumber(squared));
    if (!(peak <= FARTHEST_IN_BAND))
      throw invalid(
        'In a band-limited space, a distance over space.scale',
        `at most ${FARTHEST_IN_BAND}`,
        peak,
      );
    for (let n = 0, first = A.of(1); n <= top; first = A.divide(first, A.of(-2 * (mu + ++n)))) {
      ratios[n] ??= [];
      let sum = A.of(1);
      for (let k = 1, term = sum; k < peak || A.log2(term) > -A.bits; k++) {
        ratios[n][k] ??= A.divide(A.of(-1), A.of(4 * k * (k + mu + n)));
        term = A.multiply(A.multiply(term, squared), ratios[n][k]);
        sum = A.add(sum, term);
      }
      values.push(A.multiply(first, sum));
    }
    return values;
  };
}

/** exp(−r²) */
export function gaussianProfile(A: Arithmetic): Profile {
  return (squared, top) => {
    const value = A.exp(A.scale(squared, -1));
    return Array.from({ length: top + 1 }, (_, n) => A.scale(value, (-2) ** n));
  };
}

/** (plain + ofLogarithm · ln r) · r^exponent, with whole numbers. */
export type PowerTerm = [exponent: number, plain: number, ofLogarithm: number];

/** A sum of powers, which is zero from `support` on. */
export function powerProfile(A: Arithmetic, terms: PowerTerm[], support = Infinity): Profile {
  const derivatives = [terms];
  const hasLogarithm = terms.some((term) => term[2] !== 0);
  const zero = A.of(0);
  return (squared, top) => {
    while (derivatives.length <= top)
      derivatives.push(derivatives[derivatives.length - 1].map(([k, c, l]) => [k - 2, k * c + l, k * l]));
    const wanted = derivatives.slice(0, top + 1);
    if (isZero(A, squared)) return wanted.map((own) => A.of(own.find(([k]) => k === 0)?.[1] ?? 0));
    if (A.toNumber(squared) > support ** 2) return wanted.map(() => zero);
    const r = A.sqrt(squared);
    const logarithm = hasLogarithm ? A.log(r) : zero;
    return wanted.map((own) => {
      let sum = zero;
      for (const [exponent, plain, ofLogarithm] of own) {
        let term = A.add(A.of(plain), A.scale(logarithm, ofLogarithm));
        for (let k = 0; k < exponent; k++) term = A.multiply(term, r);
        for (let k = 0; k > exponent; k--) term = A.divide(term, r);
        sum = A.add(sum, term);
      }
      return sum;
    });
  };
}
