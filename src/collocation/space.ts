// The one collocation core. A row is a linear functional, a column a trial function, and a matrix holds each row's
// value on each column.
import { monomialCount, packedExponents } from '../backend/monomials.js';
import { centreOf, diagonalOf, type Region, type Vector3 } from '../geometry/domain.js';
import { padded } from '../geometry/vector.js';
import {
  CHAIN_LENGTH,
  chain,
  type Derivatives,
  monomialDerivative,
  onBothArguments,
  orderOfExponents,
  radialImage,
} from '../rbf/profiles.js';
import type { Basis } from './kernels.js';

export interface Row {
  point: Vector3;
  derivatives: Derivatives;
  value: number;
}

export interface Centre {
  point: Vector3;
  epsilon: number;
  /** For symmetric collocation: an operator that acts on the centre. */
  derivatives?: Derivatives;
}

export const VALUE: Derivatives = new Map([[0, 1]]);

/** What an operator makes of a unit value that varies over some width. */
export const gainAt = (derivatives: Derivatives, width: number): number =>
  Array.from(derivatives).reduce(
    (sum, [packed, factor]) => sum + Math.abs(factor) / width ** orderOfExponents(packed),
    0,
  ) || 1;

/** The operator scaled to a gain of 1, so that columns of different orders are of one size. */
export function balanced(derivatives: Derivatives, width: number): Derivatives {
  const gain = gainAt(derivatives, width);
  return new Map(Array.from(derivatives, ([packed, factor]) => [packed, factor / gain]));
}

const SPATIAL_TERMS = packedExponents(3, 2);
const factors = new Float64Array(SPATIAL_TERMS.length);
const [FIRST, SECOND] = [CHAIN_LENGTH, 2 * CHAIN_LENGTH];

/** Kernels at some centres, and then the monomials up to a degree. */
export class TrialSpace {
  /** The monomials, and a spline, are in (x − origin)·scale. */
  readonly origin: Vector3;
  readonly scale: number;
  readonly monomials: number[];
  readonly size: number;
  /** x, y, z and ε of each centre. */
  private readonly packed: Float64Array;
  private readonly isPlain: boolean;
  private readonly terms: Uint32Array;
  private moments: number[][] | undefined;

  constructor(
    readonly region: Region,
    readonly basis: Basis,
    readonly centres: readonly Centre[],
    readonly degree = basis.degree,
  ) {
    this.origin = padded(centreOf(region));
    this.scale = 2 / diagonalOf(region);
    this.monomials = Array.from(packedExponents(region.dimension, Math.max(0, degree))).slice(
      0,
      degree < 0 ? 0 : monomialCount(region.dimension, degree),
    );
    this.size = centres.length + this.monomials.length;
    this.isPlain = centres.every(({ derivatives }) => !derivatives);
    this.terms = packedExponents(region.dimension, 2);
    this.packed = new Float64Array(4 * centres.length);
    for (const [k, centre] of centres.entries())
      this.packed.set([...centre.point, this.epsilonOf(centre)], 4 * k);
  }

  epsilonOf({ epsilon }: Centre): number {
    return this.basis.type === 'polyharmonic' ? this.scale : epsilon;
  }

  withCentres(centres: readonly Centre[]): TrialSpace {
    return new TrialSpace(this.region, this.basis, centres, this.degree);
  }

  private localised([x, y, z]: Vector3): Vector3 {
    const { origin, scale } = this;
    return [(x - origin[0]) * scale, (y - origin[1]) * scale, (z - origin[2]) * scale];
  }

  private onMonomials({ point, derivatives = VALUE }: Omit<Centre, 'epsilon'>): number[] {
    const [{ monomials }, local] = [this, this.localised(point)];
    const images = monomials.map(() => 0);
    for (const [orders, factor] of derivatives) {
      const scaled = factor * this.scale ** orderOfExponents(orders);
      for (let k = 0; k < images.length; k++)
        images[k] += scaled * monomialDerivative(orders, monomials[k], local);
    }
    return images;
  }

  /** Its values on the centres, one at a time. */
  functional({ point: [x, y, z], derivatives }: Omit<Row, 'value'>): (centre: number) => number {
    const {
      packed,
      centres,
      basis: { profile },
    } = this;
    const plain = radialImage(profile, derivatives);
    const images = new Map<number, typeof plain>([[0, plain]]);
    return (k) => {
      const [dx, dy, dz, epsilon] = [
        x - packed[4 * k],
        y - packed[4 * k + 1],
        z - packed[4 * k + 2],
        packed[4 * k + 3],
      ];
      const other = centres[k].derivatives;
      if (!other) return plain(dx, dy, dz, epsilon);
      let sum = 0;
      for (const [exponents, factor] of other) {
        const image =
          images.get(exponents) ??
          radialImage(profile, onBothArguments(derivatives, new Map([[exponents, 1]])));
        images.set(exponents, image);
        sum += factor * image(dx, dy, dz, epsilon);
      }
      return sum;
    };
  }

  /** Puts the profile of the centres from `first` on into `chain`, and returns how many that holds. */
  private fillChain(point: Vector3, first: number, order: number): number {
    const { packed } = this;
    const [x, y, z, count] = [
      point[0],
      point[1],
      point[2],
      Math.min(CHAIN_LENGTH, packed.length / 4 - first),
    ];
    for (let i = 0, k = 4 * first; i < count; i++, k += 4) {
      const dx = x - packed[k];
      const dy = y - packed[k + 1];
      const dz = z - packed[k + 2];
      chain[i] = packed[k + 3] * packed[k + 3] * (dx * dx + dy * dy + dz * dz);
    }
    this.basis.profile(count, order);
    return count;
  }

  /** The usual case of `functional`, written out: an operator of second order at most, and none on the centres. */
  private plainRow({ point, derivatives }: Omit<Row, 'value'>, out: Float64Array): void {
    const { packed } = this;
    const [x, y, z] = point;
    for (let term = 0; term < factors.length; term++)
      factors[term] = derivatives.get(SPATIAL_TERMS[term]) ?? 0;
    const [c, cx, cy, cz, xx, xy, xz, yy, yz, zz] = factors;
    const [order, trace] = [derivatives.size === 1 && c !== 0 ? 0 : 2, xx + yy + zz];
    for (let first = 0; 4 * first < packed.length; first += CHAIN_LENGTH) {
      const count = this.fillChain(point, first, order);
      if (order === 0) {
        for (let i = 0; i < count; i++) out[first + i] = c * chain[i];
        continue;
      }
      for (let i = 0, k = 4 * first; i < count; i++, k += 4) {
        const dx = x - packed[k];
        const dy = y - packed[k + 1];
        const dz = z - packed[k + 2];
        const stretch = packed[k + 3] * packed[k + 3];
        const quadratic = dx * (xx * dx + xy * dy + xz * dz) + dy * (yy * dy + yz * dz) + zz * dz * dz;
        out[first + i] =
          c * chain[i] +
          stretch *
            (chain[FIRST + i] * (trace + cx * dx + cy * dy + cz * dz) +
              stretch * chain[SECOND + i] * quadratic);
      }
    }
  }

  /** The kernels' part of `jet`, by SPATIAL_TERMS, where no operator acts on the centres. */
  private plainJet(coefficients: Float64Array, point: Vector3, order: number, sums: Float64Array): void {
    const { packed, terms } = this;
    const [x, y, z] = point;
    for (let start = 0; 4 * start < packed.length; start += CHAIN_LENGTH) {
      const count = this.fillChain(point, start, order);
      let value = sums[0];
      for (let i = 0; i < count; i++) value += coefficients[start + i] * chain[i];
      sums[0] = value;
      for (let i = 0, k = 4 * start; order > 0 && i < count; i++, k += 4) {
        const dx = x - packed[k];
        const dy = y - packed[k + 1];
        const dz = z - packed[k + 2];
        const stretch = packed[k + 3] * packed[k + 3];
        const first = coefficients[start + i] * stretch * chain[FIRST + i];
        const second = coefficients[start + i] * stretch * stretch * chain[SECOND + i];
        sums[1] += first * dx;
        sums[2] += first * dy;
        sums[4] += first + second * dx * dx;
        sums[5] += second * dx * dy;
        sums[7] += first + second * dy * dy;
        if (terms.length < sums.length) continue;
        sums[3] += first * dz;
        sums[6] += second * dx * dz;
        sums[8] += second * dy * dz;
        sums[9] += first + second * dz * dz;
      }
    }
  }

  /** The derivatives of an expansion in monomial order. Those above `order`, which is 0 or 2, are left at zero. */
  jet(coefficients: Float64Array, point: Vector3, order: number): Float64Array {
    const { terms } = this;
    const [jet, sums] = [new Float64Array(terms.length), new Float64Array(SPATIAL_TERMS.length)];
    if (this.isPlain) this.plainJet(coefficients, point, order, sums);
    const [{ monomials, centres, scale }, local] = [this, this.localised(point)];
    for (let term = 0; term < (order === 0 ? 1 : terms.length); term++) {
      let sum = 0;
      for (let k = 0; k < monomials.length; k++)
        sum += coefficients[centres.length + k] * monomialDerivative(terms[term], monomials[k], local);
      jet[term] = sums[SPATIAL_TERMS.indexOf(terms[term])] + sum * scale ** orderOfExponents(terms[term]);
      if (this.isPlain) continue;
      const at = this.functional({ point, derivatives: new Map([[terms[term], 1]]) });
      for (let k = 0; k < centres.length; k++) jet[term] += coefficients[k] * at(k);
    }
    return jet;
  }

  row(row: Omit<Row, 'value'>, out: Float64Array = new Float64Array(this.size)): Float64Array {
    const { length } = this.centres;
    if (this.isPlain && [...row.derivatives.keys()].every((exponents) => orderOfExponents(exponents) <= 2))
      this.plainRow(row, out);
    else for (let k = 0, at = this.functional(row); k < length; k++) out[k] = at(k);
    out.set(this.onMonomials(row), length);
    return out;
  }

  /** The row that makes the kernels' coefficients orthogonal to a monomial. */
  moment(index: number, out: Float64Array = new Float64Array(this.size)): Float64Array {
    this.moments ??= this.centres.map((centre) => this.onMonomials(centre));
    out.fill(0).set(this.moments.map((own) => own[index]));
    return out;
  }
}

/** A function of a trial space. */
export interface Expansion {
  space: TrialSpace;
  coefficients: Float64Array;
}
