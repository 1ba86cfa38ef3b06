// Householder QR with column pivoting, for the underdetermined systems that have the matrix as their transpose.

export function dot(a: Float64Array, b: Float64Array, from = 0): number {
  let sum = 0;
  for (let i = from; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** target += factor · source */
export function addMultiple(target: Float64Array, factor: number, source: Float64Array, from = 0): void {
  for (let i = from; i < target.length; i++) target[i] += factor * source[i];
}

export class PivotedQr {
  /** The columns that are independent, as they were taken. */
  readonly order: number[] = [];
  private readonly pivots: number[] = [];
  private readonly columns: Float64Array[];

  /** A column of which less than `smallest` times the first pivot is left depends on the others. */
  constructor(given: readonly Float64Array[], smallest: number) {
    this.columns = given.map((column) => column.slice());
    const { columns, order, pivots } = this;
    const left = [...columns.keys()];
    for (let k = 0; k < Math.min(columns.length, columns[0].length); k++) {
      const squares = left.map((index) => dot(columns[index], columns[index], k));
      const largest = Math.max(...squares);
      if (!(Math.sqrt(largest) > smallest * Math.abs(pivots[0] ?? 0))) break;
      order.push(left.splice(squares.indexOf(largest), 1)[0]);
      const column = columns[order[k]];
      pivots.push(column[k] > 0 ? -Math.sqrt(largest) : Math.sqrt(largest));
      column[k] -= pivots[k];
      for (const index of left) this.reflect(k, columns[index]);
    }
  }

  private reflect(k: number, vector: Float64Array): void {
    const column = this.columns[this.order[k]];
    addMultiple(vector, dot(column, vector, k) / this.pivots[k] / column[k], column, k);
  }

  private timesQ(vector: Float64Array): Float64Array {
    for (let k = this.order.length - 1; k >= 0; k--) this.reflect(k, vector);
    return vector;
  }

  /** The shortest vector whose product with each independent column is that column's target. */
  shortest(targets: ArrayLike<number>): Float64Array {
    const vector = new Float64Array(this.columns[0].length);
    this.order.forEach((index, k) => {
      vector[k] = (targets[index] - dot(vector.subarray(0, k), this.columns[index])) / this.pivots[k];
    });
    return this.timesQ(vector);
  }

  /** An orthonormal basis of the vectors that are orthogonal to all columns. */
  complement(): Float64Array[] {
    const [{ length }, rank] = [this.columns[0], this.order.length];
    return Array.from({ length: length - rank }, (_, k) =>
      this.timesQ(new Float64Array(length).fill(1, rank + k, rank + k + 1)),
    );
  }
}
