// Householder reflections that eliminate the first unknowns of a small system, and leave equations for the others.
import { slabFloats } from '../../core/slab.js';

/** Of its column. A smaller pivot is rounding error, and its unknown is left at zero. */
const SMALLEST_PIVOT = 2e-14;
const NO_OTHERS: Float64Array = new Float64Array(0);

function reflect(
  vector: Float64Array,
  at: number,
  matrix: Float64Array,
  start: number,
  length: number,
  factor: number,
): void {
  let sum = 0;
  for (let i = 0; i < length; i++) sum += matrix[start + i] * vector[at + i];
  if (sum === 0) return;
  sum *= factor;
  for (let i = 0; i < length; i++) vector[at + i] += sum * matrix[start + i];
}

/** The same for four columns of the matrix itself, whose sums do not wait for each other. */
function reflectFour(
  matrix: Float64Array,
  at: number,
  rows: number,
  start: number,
  length: number,
  factor: number,
): void {
  let a = 0;
  let b = 0;
  let c = 0;
  let d = 0;
  for (let i = 0, k = at; i < length; i++, k++) {
    const part = matrix[start + i];
    a += part * matrix[k];
    b += part * matrix[k + rows];
    c += part * matrix[k + 2 * rows];
    d += part * matrix[k + 3 * rows];
  }
  if (a === 0 && b === 0 && c === 0 && d === 0) return;
  a *= factor;
  b *= factor;
  c *= factor;
  d *= factor;
  for (let i = 0, k = at; i < length; i++, k++) {
    const part = matrix[start + i];
    matrix[k] += a * part;
    matrix[k + rows] += b * part;
    matrix[k + 2 * rows] += c * part;
    matrix[k + 3 * rows] += d * part;
  }
}

function squaredLength(vector: Float64Array, start: number, end: number): number {
  let sum = 0;
  for (let i = start; i < end; i++) sum += vector[i] * vector[i];
  return sum;
}

export class Elimination {
  isSingular = false;
  private readonly pivots: Float64Array;
  private readonly factors: Float64Array;

  /** The matrix goes column by column, with rows of about one size. It is overwritten. */
  constructor(
    private readonly matrix: Float64Array,
    readonly rows: number,
    readonly count: number,
  ) {
    this.pivots = slabFloats(count);
    this.factors = slabFloats(count);
    for (let k = 0; k < count; k++) {
      const start = k * rows + k;
      const below = squaredLength(matrix, start, (k + 1) * rows);
      if (!(below > SMALLEST_PIVOT ** 2 * squaredLength(matrix, k * rows, start))) {
        this.isSingular = true;
        continue;
      }
      const pivot = matrix[start] > 0 ? -Math.sqrt(below) : Math.sqrt(below);
      matrix[start] -= pivot;
      this.pivots[k] = pivot;
      this.factors[k] = 1 / (pivot * matrix[start]);
      let at = start + rows;
      for (; at + 3 * rows < matrix.length; at += 4 * rows)
        reflectFour(matrix, at, rows, start, rows - k, this.factors[k]);
      for (; at < matrix.length; at += rows) reflect(matrix, at, matrix, start, rows - k, this.factors[k]);
    }
  }

  /** A coefficient of the equations that are left, with both indices counted past those eliminated. */
  left(row: number, column: number): number {
    return this.matrix[(this.count + column) * this.rows + this.count + row];
  }

  /** In place. The right-hand side of the equations that are left is then at the end. */
  reduce(rhs: Float64Array): void {
    const { matrix, rows, count } = this;
    for (let k = 0; k < count; k++) reflect(rhs, k, matrix, k * rows + k, rows - k, this.factors[k]);
  }

  /** In place: the start of a reduced right-hand side becomes the eliminated unknowns, given the others. */
  substitute(x: Float64Array, others = NO_OTHERS): void {
    const { matrix, rows, count, pivots } = this;
    for (let k = count + others.length - 1; k >= 0; k--) {
      if (k < count) x[k] = pivots[k] === 0 ? 0 : x[k] / pivots[k];
      const value = k < count ? x[k] : others[k - count];
      for (let i = 0, end = Math.min(k, count); i < end; i++) x[i] -= value * matrix[k * rows + i];
    }
  }
}
