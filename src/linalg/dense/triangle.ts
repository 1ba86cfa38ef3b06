export function dotProduct(a: ArrayLike<number>, b: ArrayLike<number>, count = a.length): number {
  let sum = 0;
  for (let k = 0; k < count; k++) sum += a[k] * b[k];
  return sum;
}

/** Of the entry of largest magnitude. */
export function largestPlace(values: Float64Array): number {
  let [place, largest] = [0, -1];
  for (let k = 0; k < values.length; k++) {
    if (!(Math.abs(values[k]) > largest)) continue;
    largest = Math.abs(values[k]);
    place = k;
  }
  return place;
}

/** An upper triangular matrix that grows by columns, each of which ends on the diagonal. */
export class Triangle {
  private readonly columns: Float64Array[] = [];

  push(above: Float64Array, diagonal: number): void {
    const column = new Float64Array(above.length + 1).fill(diagonal);
    column.set(above);
    this.columns.push(column);
  }

  solve(rhs: ArrayLike<number>): Float64Array {
    const x = Float64Array.from(rhs);
    for (let k = x.length - 1; k >= 0; k--) {
      const column = this.columns[k];
      const value = x[k] / column[k];
      x[k] = value;
      for (let i = 0; i < k; i++) x[i] -= value * column[i];
    }
    return x;
  }

  solveTransposed(rhs: ArrayLike<number>): Float64Array {
    const x = Float64Array.from(rhs);
    for (let k = 0; k < x.length; k++) x[k] = (x[k] - dotProduct(this.columns[k], x, k)) / this.columns[k][k];
    return x;
  }
}
