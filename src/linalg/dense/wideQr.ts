// Least squares in double-double. A vector holds the two parts of each entry side by side.
import { divide, negate, productError, sqrt, sumError, type Wide } from '../../core/doubleDouble.js';
import type { Task } from '../../core/task.js';

const entryOf = (vector: Float64Array, k: number): Wide => [vector[2 * k], vector[2 * k + 1]];
export const rounded = (vector: Float64Array): Float64Array => vector.filter((_, k) => k % 2 === 0);

export function wideDot(a: Float64Array, b: Float64Array): Wide {
  let high = 0;
  let low = 0;
  for (let k = 0; k < a.length; k += 2) {
    const product = a[k] * b[k];
    const sum = high + product;
    const error =
      sumError(high, product, sum) +
      productError(a[k], b[k], product) +
      (a[k] * b[k + 1] + a[k + 1] * b[k]) +
      low;
    high = sum + error;
    low = error - (high - sum);
  }
  return [high, low];
}

/** y += factor · x, as far as x goes. */
function addMultiple(y: Float64Array, factor: Wide, x: Float64Array): void {
  const high = factor[0];
  const low = factor[1];
  for (let k = 0; k < x.length; k += 2) {
    const product = high * x[k];
    const sum = y[k] + product;
    const error =
      sumError(y[k], product, sum) +
      productError(high, x[k], product) +
      (high * x[k + 1] + low * x[k]) +
      y[k + 1];
    y[k] = sum + error;
    y[k + 1] = error - (y[k] - sum);
  }
}

function squaredLength(vector: Float64Array): number {
  let sum = 0;
  for (let k = 0; k < vector.length; k += 2) sum += vector[k] * vector[k];
  return sum;
}

/** Of the first pivot. What is left of a column below this is rounding. */
const SMALLEST_PIVOT = 1e-30;

/** Modified Gram–Schmidt with column pivoting, which leaves out the columns that depend on the others. */
export class WideQr {
  /** The columns that it kept, in its order. */
  readonly order: number[] = [];
  readonly orthonormal: Float64Array[] = [];
  /** The first pivot over the last. */
  condition = 1;
  private readonly triangle: Float64Array[] = [];

  /** The columns are overwritten. */
  static async factor(columns: Float64Array[], mostColumns: number, task: Task): Promise<WideQr> {
    const qr = new WideQr();
    const rest = columns.map((vector, index) => ({
      vector,
      index,
      above: [] as number[],
      size: squaredLength(vector),
    }));
    while (rest.length > 0 && qr.order.length < mostColumns) {
      const best = rest.reduce((most, { size }, k) => (size > rest[most].size ? k : most), 0);
      const [{ vector, index, above }] = rest.splice(best, 1);
      const pivot = sqrt(wideDot(vector, vector));
      const first = qr.triangle[0]?.[0] ?? pivot[0];
      if (!(pivot[0] > SMALLEST_PIVOT * first)) break;
      const unit = new Float64Array(vector.length);
      addMultiple(unit, divide([1, 0], pivot), vector);
      for (const other of rest) {
        const part = wideDot(unit, other.vector);
        addMultiple(other.vector, negate(part), unit);
        other.above.push(...part);
        other.size = squaredLength(other.vector);
      }
      qr.order.push(index);
      qr.orthonormal.push(unit);
      qr.triangle.push(Float64Array.from([...above, ...pivot]));
      qr.condition = first / pivot[0];
      await task.checkpoint();
    }
    return qr;
  }

  /** The coordinates of a vector's projection. The vector is left with what remains. */
  project(vector: Float64Array): Wide[] {
    return this.orthonormal.map((unit) => {
      const part = wideDot(unit, vector);
      addMultiple(vector, negate(part), unit);
      return part;
    });
  }

  /** From coordinates to the coefficients of the columns in `order`. */
  coefficients(coordinates: Wide[]): Float64Array {
    const x = Float64Array.from(coordinates.flat());
    for (let k = coordinates.length - 1; k >= 0; k--) {
      const value = divide(entryOf(x, k), entryOf(this.triangle[k], k));
      x.set(value, 2 * k);
      addMultiple(x, negate(value), this.triangle[k].subarray(0, 2 * k));
    }
    return x;
  }
}
