// The worst-case error of a stencil for a point operator of at most second order, in f64.
//
// Near zero a Sobolev kernel is E(r²) + ψ(r)·O(r²), where ψ is r or ln r. The first terms of E cause all the
// cancellation, and a stencil that is exact for polynomials annihilates them, so they are left out.
import {
  monomialCount,
  monomialDegrees,
  monomialFactorials,
  monomialTable,
  packedExponents,
} from '../backend/monomials.js';
import { type Atom, orderOfTerm } from './functional.js';
import { type CheckedSpace, gamma, maternConstant, singularCoefficient } from './space.js';
import { EXACTNESS, ROUNDING } from './worstError.js';

/** A row of a matrix over some points. */
export interface SparseRow {
  columns: ArrayLike<number>;
  weights: ArrayLike<number>;
}

/** In scales of the space: the largest radius for the series. */
const SERIES_REACH = 2;
/** Of the squared error: the most that rounding may have changed it, by a cautious count. */
const LARGEST_DOUBT = 1e-5;
const EULER = 0.5772156649015329;

interface Series {
  even: number[];
  singular: number[];
  hasLogarithm: boolean;
}

/** Of the kernel at r times `radius`. */
function seriesOf({ described, dimension, factor }: CheckedSpace, radius: number): Series {
  const nu = (described.order as number) - dimension / 2;
  const [first, hasLogarithm] = [Math.floor(nu), Number.isInteger(nu)];
  const singular = Array<number>(first).fill(0);
  if (described.scale === undefined) {
    singular.push(Math.sign(singularCoefficient(nu)) * factor * radius ** (2 * nu));
    return { even: [], singular, hasLogarithm };
  }
  const [t, constant] = [radius / described.scale, maternConstant(described, dimension)];
  const leading = constant * singularCoefficient(nu) * t ** (2 * nu);
  for (
    let k = 0, term = leading;
    Math.abs(term) * 4 ** k > 1e-15 * Math.abs(leading);
    term *= (t * t) / (4 * ++k * (k + nu))
  )
    singular.push(term);
  const even = [constant * 2 ** (nu - 1) * gamma(nu)];
  for (let k = 1; k < (hasLogarithm ? nu : singular.length + 1); k++)
    even.push((even[k - 1] * t * t) / (4 * k * (k - nu)));
  for (let k = 1, harmonics = 0; hasLogarithm && k < singular.length; k++) {
    harmonics += 1 / k + (k > nu ? 1 / (k - nu) : 0);
    if (k >= nu) even.push(singular[k] * (Math.log(t / 2) + EULER - harmonics / 2));
  }
  return { even, singular, hasLogarithm };
}

function horner(coefficients: ArrayLike<number>, x: number): number {
  let sum = 0;
  for (let k = coefficients.length - 1; k >= 0; k--) sum = sum * x + coefficients[k];
  return sum;
}

/** For a power below 16. */
function raised(x: number, power: number): number {
  const square = x * x;
  const low = (power & 1 ? x : 1) * (power & 2 ? square : 1);
  if (power < 4) return low;
  const fourth = square * square;
  return low * (power & 4 ? fourth : 1) * (power & 8 ? fourth * fourth : 1);
}

/** (1/r · d/dr) of a series, times r². */
function lowered({ even, singular, hasLogarithm }: Series, done: number): Series {
  const length = Math.max(even.length, hasLogarithm ? singular.length : 0);
  return {
    even: Array.from(
      { length },
      (_, k) => 2 * (k - done) * (even[k] ?? 0) + (hasLogarithm ? (singular[k] ?? 0) : 0),
    ),
    singular: singular.map((part, k) => part * (2 * (k - done) + Number(!hasLogarithm))),
    hasLogarithm,
  };
}

/** Σ_ij w_i w_j K(x_i − x_j) without the diagonal. Nodes have four numbers each: x, y, z and the weight. */
function sumOverPairs(nodes: Float64Array, count: number, { even, singular, hasLogarithm }: Series): number {
  // A seminorm's kernel is one power, for which a loop over the coefficients would take most of the time.
  const power = even.length === 0 ? singular.length - 1 : -1;
  const [evenPart, singularPart] = [Float64Array.from(even), Float64Array.from(singular)];
  let sum = 0;
  for (let i = 4; i < 4 * count; i += 4) {
    const [x, y, z] = [nodes[i], nodes[i + 1], nodes[i + 2]];
    let own = 0;
    for (let j = 0; j < i; j += 4) {
      const dx = nodes[j] - x;
      const dy = nodes[j + 1] - y;
      const dz = nodes[j + 2] - z;
      const s = dx * dx + dy * dy + dz * dz;
      const psi = hasLogarithm ? 0.5 * Math.log(s) : Math.sqrt(s);
      own +=
        nodes[j + 3] *
        (power < 0 ? horner(evenPart, s) + psi * horner(singularPart, s) : psi * raised(s, power));
    }
    sum += 2 * own * nodes[i + 3];
  }
  return power < 0 ? sum : sum * singular[power];
}

const HIGHEST_DEGREE = 11;

/** One stencil after another, each moved into the unit ball. */
export class QuickError {
  private nodes = new Float64Array(0);
  private count = 0;
  private radius = 1;
  /** The sum of the sizes of the weights and of the operator's coefficients. */
  private size = 0;
  /** In monomial order. */
  private readonly operator: Float64Array;
  private readonly exponents: Uint32Array;
  private readonly factorials: Float64Array;
  private readonly table: Int32Array;
  private readonly degrees: Int32Array;
  /** Each monomial times the weight, at each node. */
  private terms = new Float64Array(0);

  constructor(
    private readonly points: Float64Array,
    private readonly dimension: number,
  ) {
    this.exponents = packedExponents(dimension, 2);
    this.factorials = monomialFactorials(dimension, 2);
    this.operator = new Float64Array(this.exponents.length);
    this.table = monomialTable(dimension, HIGHEST_DEGREE);
    this.degrees = monomialDegrees(dimension, HIGHEST_DEGREE);
  }

  /** False if the functional is not one for this class. */
  load(atoms: readonly Atom[], { columns, weights }: SparseRow): boolean {
    if (atoms.length !== 1 || atoms[0].terms.some(([exponents]) => orderOfTerm(exponents) > 2)) return false;
    const { points, dimension } = this;
    const [{ point, terms }, count] = [atoms[0], columns.length];
    if (this.nodes.length < 4 * count) this.nodes = new Float64Array(8 * count);
    const { nodes } = this;
    let [farthest, size] = [0, 0];
    for (let j = 0; j < count; j++) {
      let squared = 0;
      for (let axis = 0; axis < dimension; axis++) {
        const offset = points[columns[j] * dimension + axis] - point[axis];
        nodes[4 * j + axis] = offset;
        squared += offset * offset;
      }
      farthest = Math.max(farthest, squared);
      nodes[4 * j + 3] = weights[j];
      size += Math.abs(weights[j]);
    }
    const radius = Math.sqrt(farthest) || 1;
    for (let j = 0; j < count; j++)
      for (let axis = 0; axis < dimension; axis++) nodes[4 * j + axis] /= radius;
    this.operator.fill(0);
    for (const [exponents, part] of terms)
      this.operator[this.exponents.indexOf(exponents)] += part / radius ** orderOfTerm(exponents);
    [this.count, this.radius] = [count, radius];
    this.size = this.operator.reduce((sum, part) => sum + Math.abs(part), size);
    return true;
  }

  /** The stencil's errors on the monomials, for as many whole degrees, up to `most`, as they are within a tolerance. */
  exactness(most: number, tolerance: number): { degree: number; errors: Float64Array } {
    const { nodes, count, table, degrees, operator, factorials } = this;
    const errors = new Float64Array(monomialCount(this.dimension, most));
    if (this.terms.length < count * errors.length) this.terms = new Float64Array(2 * count * errors.length);
    const { terms } = this;
    for (let k = 0; k < errors.length; k++) {
      let error = k < operator.length ? -factorials[k] * operator[k] : 0;
      const [own, parent, axis] = [k * count, table[2 * k] * count, table[2 * k + 1]];
      for (let j = 0; j < count; j++) {
        const term = k === 0 ? nodes[4 * j + 3] : terms[parent + j] * nodes[4 * j + axis];
        terms[own + j] = term;
        error += term;
      }
      if (!(Math.abs(error) <= tolerance * this.size))
        return { degree: degrees[k] - 1, errors: errors.subarray(0, degrees.indexOf(degrees[k])) };
      errors[k] = error;
    }
    return { degree: most, errors };
  }

  private square(series: Series): number {
    const { nodes, count, operator, dimension } = this;
    const slope = lowered(series, 0);
    const curvature = lowered(slope, 1);
    const [e0 = 0, e1 = 0, e2 = 0] = series.even;
    let [trace, squaredGradient, squaredHessian] = [0, 0, 0];
    for (let i = 0, term = 1 + dimension; i < dimension; i++) {
      trace += operator[term];
      squaredGradient += operator[1 + i] ** 2;
      for (let j = i; j < dimension; j++) squaredHessian += operator[term++] ** 2 * (i === j ? 1 : 0.5);
    }
    const value = operator[0];
    let sum =
      value ** 2 * e0 +
      2 * e1 * (2 * value * trace - squaredGradient) +
      8 * e2 * (trace ** 2 + 2 * squaredHessian);
    for (let at = 0; at < 4 * count; at += 4) {
      let [s, linear, quadratic] = [0, trace, 0];
      for (let i = 0, term = 1 + dimension; i < dimension; i++) {
        s += nodes[at + i] ** 2;
        linear -= operator[1 + i] * nodes[at + i];
        for (let j = i; j < dimension; j++) quadratic += operator[term++] * nodes[at + i] * nodes[at + j];
      }
      let product = value * e0 + 2 * trace * e1;
      if (s > 0) {
        const psi = series.hasLogarithm ? 0.5 * Math.log(s) : Math.sqrt(s);
        product =
          value * (horner(series.even, s) + psi * horner(series.singular, s)) +
          (linear / s) * (horner(slope.even, s) + psi * horner(slope.singular, s)) +
          (quadratic / (s * s)) * (horner(curvature.even, s) + psi * horner(curvature.singular, s));
      }
      sum += nodes[at + 3] * (nodes[at + 3] * e0 - 2 * product);
    }
    return sum + sumOverPairs(nodes, count, series);
  }

  /** Undefined where f64 will not do, and where the stencil is not exact enough for a seminorm. */
  normIn(space: CheckedSpace): number | undefined {
    const { type, scale = Infinity } = space.described;
    const isSeminorm = type === 'beppo-levi';
    if (!(isSeminorm || type === 'sobolev') || this.radius > SERIES_REACH * scale) return undefined;
    const { degree, errors } = isSeminorm
      ? this.exactness(space.blindDegree, EXACTNESS)
      : this.exactness(space.highestOrder, ROUNDING);
    if (degree < space.blindDegree) return undefined;
    const series = seriesOf(space, this.radius);
    // What rounding has left of the moments acts as derivatives at the centre, whose norms are added.
    let [remainder, largest] = [0, 0];
    const norms = series.even
      .slice(0, degree + 1)
      .map((part, k) => Math.sqrt(Math.abs(part) * (4 * this.dimension) ** k));
    for (let k = 0; k < errors.length; k++) {
      remainder += Math.abs(errors[k]) * (norms[this.degrees[k]] ?? 0);
      largest = Math.max(largest, Math.abs(errors[k]));
    }
    series.even.fill(0, 0, degree + 1);
    const square = this.square(series);
    const typical = horner(series.even.map(Math.abs), 2) + horner(series.singular.map(Math.abs), 2);
    const doubt = (largest + Number.EPSILON * this.size) * this.size * typical;
    return square > 0 && doubt <= LARGEST_DOUBT * square ? Math.sqrt(square) + remainder : undefined;
  }
}
