// The one collocation core. A row is a linear functional, a column a trial function, and a matrix holds each row's
// value on each column.
import { monomialCount, packedExponents } from '../backend/monomials.js';
import { slabFloats } from '../core/slab.js';
import { centreOf, diagonalOf, type Region, type Vector3 } from '../geometry/domain.js';
import { padded } from '../geometry/vector.js';
import {
  type Derivatives,
  monomialDerivative,
  onBothArguments,
  orderOfExponents,
  radialImage,
} from '../rbf/profiles.js';
import { type SharedOperator, sharedOperators } from './centreOperators.js';
import { addKernelRow, type PackedCentres, writeKernelJet, writeKernelRow } from './kernelRows.js';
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
export function gainAt(derivatives: Derivatives, width: number): number {
  let gain = 0;
  for (const [packed, factor] of derivatives) gain += Math.abs(factor) / width ** orderOfExponents(packed);
  return gain || 1;
}

/** The operator scaled to a gain of 1, so that columns of different orders are of one size. */
export function balanced(derivatives: Derivatives, width: number): Derivatives {
  const gain = gainAt(derivatives, width);
  if (gain === 1) return derivatives;
  const scaled = new Map<number, number>();
  for (const [packed, factor] of derivatives) scaled.set(packed, factor / gain);
  return scaled;
}

/** By dimension: each derivative up to the second, in monomial order. */
const JETS: Derivatives[] = [1, 2, 3].map(
  (dimension) => new Map(Array.from(packedExponents(dimension, 2), (exponents) => [exponents, 1])),
);

/** Kernels at some centres, and then the monomials up to a degree. */
export class TrialSpace {
  /** The monomials, and a spline, are in (x − origin)·scale. */
  readonly origin: Vector3;
  readonly scale: number;
  readonly monomials: number[];
  readonly size: number;
  private readonly packed: PackedCentres;
  /** Unless no operator acts on the centres. */
  private readonly operators: SharedOperator[] | undefined;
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
    this.operators = centres.some(({ derivatives }) => derivatives)
      ? sharedOperators(centres.map(({ derivatives = VALUE }) => derivatives))
      : undefined;
    this.terms = packedExponents(region.dimension, 2);
    const [count, values] = [centres.length, new Float64Array(4 * centres.length)];
    for (let k = 0; k < count; k++) {
      values[k] = this.epsilonOf(centres[k]);
      for (let axis = 0; axis < 3; axis++) values[(axis + 1) * count + k] = centres[k].point[axis];
    }
    this.packed = { basis, dimension: region.dimension, count, values };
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

  /** Its values on centres that have no operators, one at a time. */
  functional({ point: [x, y, z], derivatives }: Omit<Row, 'value'>): (centre: number) => number {
    const { values, count } = this.packed;
    const image = radialImage(this.basis.profile, derivatives);
    return (k) =>
      image(x - values[count + k], y - values[2 * count + k], z - values[3 * count + k], values[k]);
  }

  /** The derivatives of an expansion in monomial order. Those above `order`, which is 0 or 2, are left at zero. */
  jet(coefficients: Float64Array, point: Vector3, order: number): Float64Array {
    const { terms } = this;
    const jet = slabFloats(terms.length);
    const count = order === 0 ? 1 : terms.length;
    if (this.operators) {
      for (let term = 0; term < count; term++)
        jet[term] = sumOfTerms(
          this.row({ point, derivatives: new Map([[terms[term], 1]]) }),
          coefficients,
        ).sum;
      return jet;
    }
    writeKernelJet(
      jet,
      this.packed,
      point,
      order === 0 ? VALUE : JETS[this.region.dimension - 1],
      coefficients,
    );
    const [{ monomials, centres, scale }, local] = [this, this.localised(point)];
    for (let term = 0; term < count; term++) {
      let sum = 0;
      for (let k = 0; k < monomials.length; k++)
        sum += coefficients[centres.length + k] * monomialDerivative(terms[term], monomials[k], local);
      jet[term] += sum * scale ** orderOfExponents(terms[term]);
    }
    return jet;
  }

  row(row: Omit<Row, 'value'>, out: Float64Array = new Float64Array(this.size)): Float64Array {
    const { length } = this.centres;
    if (this.operators) {
      out.fill(0, 0, length);
      for (const { derivatives, factors } of this.operators)
        addKernelRow(out, this.packed, row.point, onBothArguments(row.derivatives, derivatives), factors);
    } else writeKernelRow(out, this.packed, row.point, row.derivatives);
    if (this.size > length) out.set(this.onMonomials(row), length);
    return out;
  }

  /** The row that makes the kernels' coefficients orthogonal to a monomial. */
  moment(index: number, out: Float64Array = new Float64Array(this.size)): Float64Array {
    this.moments ??= this.centres.map((centre) => this.onMonomials(centre));
    for (let k = 0; k < this.moments.length; k++) out[k] = this.moments[k][index];
    out.fill(0, this.moments.length);
    return out;
  }
}

/** A function of a trial space. */
export interface Expansion {
  space: TrialSpace;
  coefficients: Float64Array;
}

/** A row's value on some coefficients, and the sum of its terms' magnitudes. */
export function sumOfTerms(
  row: Float64Array,
  coefficients: Float64Array,
): { sum: number; magnitude: number } {
  let sum = 0;
  let magnitude = 0;
  for (let k = 0; k < row.length; k++) {
    sum += row[k] * coefficients[k];
    magnitude += Math.abs(row[k] * coefficients[k]);
  }
  return { sum, magnitude };
}
