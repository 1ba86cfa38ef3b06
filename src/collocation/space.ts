// The one collocation core. A row is a linear functional, a column a trial function, and a matrix holds each row's
// value on each column.
import { monomialCount, packedExponents } from '../backend/monomials.js';
import { centreOf, diagonalOf, type Region, type Vector3 } from '../geometry/domain.js';
import { padded } from '../geometry/vector.js';
import {
  type Derivatives,
  monomialImage,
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

/** Kernels at some centres, and then the monomials up to a degree. */
export class TrialSpace {
  /** The monomials, and a spline, are in (x − origin)·scale. */
  readonly origin: Vector3;
  readonly scale: number;
  readonly monomials: number[];
  readonly size: number;
  /** x, y, z and ε of each centre. */
  private readonly packed: Float64Array;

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

  private onMonomial({ point, derivatives = VALUE }: Omit<Centre, 'epsilon'>, exponents: number): number {
    const scaled = new Map(
      Array.from(derivatives, ([packed, factor]) => [
        packed,
        factor * this.scale ** orderOfExponents(packed),
      ]),
    );
    return monomialImage(
      scaled,
      exponents,
      point.map((x, axis) => (x - this.origin[axis]) * this.scale),
    );
  }

  /** Its values on the centres, one at a time. */
  functional({ point: [x, y, z], derivatives }: Omit<Row, 'value'>): (centre: number) => number {
    const {
      packed,
      centres,
      basis: { profile },
    } = this;
    const plain = radialImage(profile, derivatives);
    const images = new Map<Derivatives, typeof plain>();
    const imageOf = (other: Derivatives): typeof plain => {
      if (!images.has(other)) images.set(other, radialImage(profile, onBothArguments(derivatives, other)));
      return images.get(other) as typeof plain;
    };
    return (k) => {
      const other = centres[k].derivatives;
      return (other ? imageOf(other) : plain)(
        x - packed[4 * k],
        y - packed[4 * k + 1],
        z - packed[4 * k + 2],
        packed[4 * k + 3],
      );
    };
  }

  row(row: Omit<Row, 'value'>, out: Float64Array = new Float64Array(this.size)): Float64Array {
    const [at, { length }] = [this.functional(row), this.centres];
    for (let k = 0; k < length; k++) out[k] = at(k);
    for (const [k, exponents] of this.monomials.entries()) out[length + k] = this.onMonomial(row, exponents);
    return out;
  }

  /** The row that makes the kernels' coefficients orthogonal to a monomial. */
  moment(index: number, out: Float64Array = new Float64Array(this.size)): Float64Array {
    out.fill(0).set(this.centres.map((centre) => this.onMonomial(centre, this.monomials[index])));
    return out;
  }
}

/** A function of a trial space. */
export interface Expansion {
  space: TrialSpace;
  coefficients: Float64Array;
}
