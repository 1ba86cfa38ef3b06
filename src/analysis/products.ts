// Inner products of functionals: each is applied to one argument of the kernel.
import { packedExponents } from '../backend/monomials.js';
import { invalid } from '../core/validate.js';
import type { Arithmetic, Real } from './arithmetic.js';
import { type Atom, orderOf, orderOfTerm } from './functional.js';
import type { Profile } from './profiles.js';
import type { CheckedSpace } from './space.js';

/** An atom in local coordinates and in some arithmetic. */
export interface Placed {
  point: Real[];
  terms: [exponents: number, coefficient: Real][];
  order: number;
}

/** In f64, and each by itself. */
export const placePlainly = (atoms: readonly Atom[], origin: readonly number[], unit: number): Placed[] =>
  atoms.map((atom) => ({
    point: atom.point.map((x, axis) => (x - origin[axis]) / unit),
    terms: atom.terms.map(([exponents, part]) => [exponents, part / unit ** orderOfTerm(exponents)]),
    order: orderOf([atom]),
  }));

/** Moves atoms to an origin and a unit of length. Those at one point are merged, and zeros are dropped. */
function place(A: Arithmetic, atoms: readonly Atom[], origin: readonly number[], unit: number): Placed[] {
  const merged = new Map<string, { point: readonly number[]; sums: Map<number, Real> }>();
  for (const { point, terms } of atoms) {
    const key = point.join();
    const sums = merged.get(key)?.sums ?? new Map<number, Real>();
    merged.set(key, { point, sums });
    for (const [exponents, part] of terms)
      sums.set(exponents, A.add(sums.get(exponents) ?? A.of(0), A.of(part)));
  }
  const length = A.of(unit);
  const shrunk = (a: Real, times: number): Real => (times === 0 ? a : shrunk(A.divide(a, length), times - 1));
  return [...merged.values()].flatMap(({ point, sums }) => {
    const kept = [...sums].filter(([, part]) => A.log2(part) > -Infinity);
    if (kept.length === 0) return [];
    return {
      point: point.map((x, axis) => shrunk(A.subtract(A.of(x), A.of(origin[axis])), 1)),
      terms: kept.map(([exponents, part]): Placed['terms'][number] => [
        exponents,
        shrunk(part, orderOfTerm(exponents)),
      ]),
      order: Math.max(...kept.map(([exponents]) => orderOfTerm(exponents))),
    };
  });
}

/** A functional's values on the monomials, in their order. */
export function momentsOf(
  A: Arithmetic,
  placed: readonly Placed[],
  dimension: number,
  degree: number,
): Real[] {
  const monomials = packedExponents(dimension, degree);
  const moments = Array.from(monomials, () => A.of(0));
  for (const { point, terms } of placed) {
    const powers = point.map((x) => {
      const own = [A.of(1)];
      for (let k = 0; k < degree; k++) own.push(A.multiply(own[k], x));
      return own;
    });
    for (const [exponents, coefficient] of terms) {
      for (let k = 0; k < monomials.length; k++) {
        let [term, factor] = [coefficient, 1];
        for (let axis = 0; axis < dimension && factor !== 0; axis++) {
          let power = (monomials[k] >> (8 * axis)) & 255;
          for (let times = (exponents >> (8 * axis)) & 255; times > 0; times--) factor *= power--;
          if (power > 0) term = A.multiply(term, powers[axis][power]);
        }
        if (factor !== 0) moments[k] = A.add(moments[k], A.scale(term, factor));
      }
    }
  }
  return moments;
}

export class Products {
  /** True products are this times the ones here. */
  readonly factor: number;
  private readonly unit: number;
  private readonly profile: Profile;
  /** The sum of the sizes of all terms so far, and the largest squared distance. */
  private magnitude = 0;
  private farthest = 0;

  /** A Beppo-Levi space has no scale, and takes the `radius` of the points. */
  constructor(
    readonly A: Arithmetic,
    private readonly space: CheckedSpace,
    private readonly origin: readonly number[],
    radius: number,
  ) {
    const { scale, order = 0 } = space.described;
    this.unit = scale ?? radius;
    this.factor = space.factor * (scale === undefined ? radius ** (2 * order - space.dimension) : 1);
    if (!(this.factor > 1e-250 && this.factor < 1e250))
      throw invalid(
        'The length of the stencil or of space.scale, whose powers leave the range of f64,',
        'nearer to 1',
        this.unit,
      );
    this.profile = space.profile(A);
  }

  /** The bits of a product's largest terms that can be trusted. */
  get soundBits(): number {
    return this.A.bits - this.space.lostBits(Math.sqrt(this.farthest));
  }

  /** Whether a sum of the products so far is positive, and has kept nine digits. */
  isResolved(square: Real): boolean {
    return (
      this.A.toNumber(square) > 0 && this.A.log2(square) + this.soundBits > Math.log2(this.magnitude) + 30
    );
  }

  place(atoms: readonly Atom[]): Placed[] {
    return place(this.A, atoms, this.origin, this.unit);
  }

  /** A derivative of entry n of the profile, at an offset. */
  private derivative(values: Real[], offset: Real[], exponents: number, n: number): Real {
    if (exponents === 0) return values[n];
    const { A } = this;
    const axis = exponents & 255 ? 0 : exponents & 0xff00 ? 1 : 2;
    const step = 1 << (8 * axis);
    const left = ((exponents >> (8 * axis)) & 255) - 1;
    const first = A.multiply(offset[axis], this.derivative(values, offset, exponents - step, n + 1));
    return left === 0
      ? first
      : A.add(first, A.scale(this.derivative(values, offset, exponents - 2 * step, n + 1), left));
  }

  pair(a: Placed, b: Placed): Real {
    const { A } = this;
    const offset = a.point.map((x, axis) => A.subtract(x, b.point[axis]));
    let squared = A.multiply(offset[0], offset[0]);
    for (let axis = 1; axis < offset.length; axis++)
      squared = A.add(squared, A.multiply(offset[axis], offset[axis]));
    this.farthest = Math.max(this.farthest, A.toNumber(squared));
    const values = this.profile(squared, a.order + b.order);
    let sum = A.of(0);
    for (const [own, first] of a.terms) {
      for (const [other, second] of b.terms) {
        const term = A.multiply(A.multiply(first, second), this.derivative(values, offset, own + other, 0));
        sum = orderOfTerm(other) % 2 === 0 ? A.add(sum, term) : A.subtract(sum, term);
        this.magnitude += Math.abs(A.toNumber(term));
      }
    }
    return sum;
  }

  between(first: readonly Placed[], second: readonly Placed[]): Real {
    let sum = this.A.of(0);
    for (const a of first) for (const b of second) sum = this.A.add(sum, this.pair(a, b));
    return sum;
  }

  /** The squared norm. It yields now and then. */
  *square(placed: readonly Placed[]): Generator<number, Real> {
    const { A } = this;
    let sum = A.of(0);
    for (const [k, own] of placed.entries()) {
      sum = A.add(sum, A.add(this.pair(own, own), A.scale(this.between([own], placed.slice(0, k)), 2)));
      yield 0;
    }
    return sum;
  }
}
