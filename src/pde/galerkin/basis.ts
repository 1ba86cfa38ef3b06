// The polynomials of one chunk. They are orthonormal on it, and go by degree.
import { monomialCount, monomialDegrees, monomialTable, packedExponents } from '../../backend/monomials.js';
import { seededRandom } from '../../core/random.js';
import { pieceAt } from '../../geometry/boundaryParts.js';
import type { Vector3 } from '../../geometry/domain.js';
import { type Flat, flatRule, meanOf } from '../../geometry/flats.js';
import { principalAxes } from '../../geometry/principalAxes.js';
import { addScaled, between, dot, subtract } from '../../geometry/vector.js';
import { inverseCholesky } from '../../linalg/dense/cholesky.js';
import { Elimination } from '../../linalg/dense/elimination.js';
import { matrixProduct, transposedProduct } from '../../linalg/dense/product.js';
import type { Side } from './chunks.js';

const POINTS_A_POLYNOMIAL = 4;
const MOST_PLAIN_SIDES = 80;

/** Spread over the chunk, and denser toward its sides. */
function pointsWithin(sides: Side[], count: number): Vector3[] {
  const [random, totals] = [seededRandom(1), new Float64Array(sides.length + 1)];
  for (const [k, { area }] of sides.entries()) totals[k + 1] = totals[k] + area;
  return Array.from({ length: count }, (_, k) => {
    const { flat, apex } = sides[pieceAt(totals, (k + 0.5) / count)];
    const corner = Math.floor(random() * flat.length);
    const onRim = between(flat[corner], flat[(corner + 1) % flat.length], random());
    return between(between(onRim, meanOf(flat), random() ** 2), apex, 0.05 + 0.9 * random() ** 3);
  });
}

/** Rows times their weights. */
export function weighted(rows: Float64Array, weights: ArrayLike<number>): Float64Array {
  const [result, width] = [new Float64Array(rows.length), rows.length / weights.length];
  for (let row = 0, at = 0; row < weights.length; row++)
    for (const end = at + width; at < end; at++) result[at] = weights[row] * rows[at];
  return result;
}

export class Basis {
  readonly size: number;
  /** Within the chunk, and enough to fit a polynomial to. */
  readonly points: Vector3[];
  /** A row for each monomial, with its coefficient in each polynomial. */
  readonly values: Float64Array;
  /** Likewise: in the polynomials, and then in their derivatives along each axis. */
  readonly jets: Float64Array;
  /** The integrals of the products of the monomials. */
  readonly moments: Float64Array;
  private readonly isCurved: boolean;
  private readonly table: Int32Array;
  readonly origin: Vector3;
  /** The gradients of its own coordinates, in which even a thin, slanting chunk is about a cube. */
  private readonly frame: Vector3[];

  constructor(
    sides: Side[],
    readonly degree: number,
  ) {
    this.size = monomialCount(3, degree);
    this.isCurved = sides.length > MOST_PLAIN_SIDES;
    this.table = monomialTable(3, degree);
    this.points = pointsWithin(sides, POINTS_A_POLYNOMIAL * this.size);
    this.origin = meanOf(this.points);
    this.frame = principalAxes(Float64Array.from(this.points.flat()), 3).map(({ spread, direction }) =>
      addScaled([0, 0, 0], 0.5 / spread, direction),
    );
    this.moments = this.integrate(sides);
    const [{ size }, factor] = [this, inverseCholesky(this.moments, this.size)];
    this.values = factor.map((_, at) => factor[(at % size) * size + Math.floor(at / size)]);
    this.jets = this.differentiated();
  }

  /** A row for each point. */
  monomialsAt(points: readonly Vector3[]): Float64Array {
    const { size, table, origin, frame } = this;
    const rows = new Float64Array(points.length * size);
    for (let k = 0, at = 0; k < points.length; k++, at += size) {
      const offset = subtract(points[k], origin);
      rows[at] = 1;
      for (let axis = 0; axis < 3; axis++) rows[at + 1 + axis] = dot(frame[axis], offset);
      for (let j = 4; j < size; j++) rows[at + j] = rows[at + table[2 * j]] * rows[at + 1 + table[2 * j + 1]];
    }
    return rows;
  }

  private differentiated(): Float64Array {
    const { size, values, frame } = this;
    const [jets, exponents] = [new Float64Array(4 * size * size), packedExponents(3, this.degree)];
    exponents.forEach((packed, monomial) => {
      const row = values.subarray(monomial * size, (monomial + 1) * size);
      jets.set(row, 4 * size * monomial);
      frame.forEach((gradient, own) => {
        const power = (packed >> (8 * own)) & 255;
        const start = size * (4 * exponents.indexOf(packed - (1 << (8 * own))) + 1);
        for (let axis = 0; power > 0 && axis < 3; axis++)
          for (let k = 0; k < size; k++) jets[start + axis * size + k] += power * gradient[axis] * row[k];
      });
    });
    return jets;
  }

  /** Of a `flatRule` for products of its polynomials: exact, except on the small flats of a curved surface. */
  orderOn(flat: Flat): number {
    if (!this.isCurved) return this.degree + 1;
    let width = 0;
    for (const corner of flat) {
      const offset = subtract(corner, flat[0]);
      for (const gradient of this.frame) width = Math.max(width, Math.abs(dot(gradient, offset)));
    }
    return Math.min(this.degree + 1, 2 + Math.floor(Math.sqrt(this.degree * width)));
  }

  /** By Euler's theorem, a monomial's integral is ∮ m x·n over three more than its degree. */
  private integrate(sides: Side[]): Float64Array {
    const [points, weights]: [Vector3[], number[]] = [[], []];
    for (const { flat, normal } of sides) {
      const height = dot(subtract(flat[0], this.origin), normal);
      for (const { point, weight } of flatRule(flat, this.orderOn(flat))) {
        points.push(point);
        weights.push(weight * height);
      }
    }
    const [{ size }, rows, degrees] = [this, this.monomialsAt(points), monomialDegrees(3, this.degree)];
    return transposedProduct(weighted(rows, weights), rows, points.length).map(
      (sum, at) => sum / (3 + degrees[at % size] + degrees[Math.floor(at / size)]),
    );
  }

  /** The integral of each polynomial times each component of a vector, whose values at `points` are fitted by least squares. */
  integralsWith(vectors: number[][]): Float64Array {
    const [{ size, points }, count] = [this, this.points.length];
    const rows = matrixProduct(this.monomialsAt(points), this.values, size);
    const fit = new Elimination(
      rows.map((_, at) => rows[(at % count) * size + Math.floor(at / count)]),
      count,
      size,
    );
    const components = [0, 1, 2].map((axis) => {
      const own = Float64Array.from(vectors, (vector) => vector[axis]);
      fit.reduce(own);
      fit.substitute(own);
      return own;
    });
    return new Float64Array(3 * size).map((_, at) => components[at % 3][Math.floor(at / 3)]);
  }

  /** A row for each point, laid out as those of `jets`. */
  jetsAt(points: readonly Vector3[]): Float64Array {
    return matrixProduct(this.monomialsAt(points), this.jets, this.size);
  }
}
