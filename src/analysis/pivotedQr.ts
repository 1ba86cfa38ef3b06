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

/** Zeroed vectors in one buffer, since each buffer is slow to make. */
export function vectorsOf(count: number, length: number): Float64Array[] {
  const all = new Float64Array(count * length);
  return Array.from({ length: count }, (_, k) => all.subarray(k * length, (k + 1) * length));
}

export class PivotedQr {
  /** The columns that are independent, as they were taken. */
  readonly order: number[] = [];
  private readonly pivots: number[] = [];

  /** The columns are overwritten. One of which less than `smallest` times the first pivot is left depends on the others. */
  constructor(
    private readonly columns: readonly Float64Array[],
    smallest: number,
  ) {
    const { order, pivots } = this;
    const left = [...columns.keys()];
    const squares = columns.map((column) => dot(column, column));
    const measured = [...squares];
    for (let k = 0; k < Math.min(columns.length, columns[0].length); k++) {
      const best = left.reduce((a, b) => (squares[b] > squares[a] ? b : a));
      const column = columns[best];
      const length = Math.sqrt(dot(column, column, k));
      if (!(length > smallest * Math.abs(pivots[0] ?? 0))) break;
      order.push(left.splice(left.indexOf(best), 1)[0]);
      pivots.push(column[k] > 0 ? -length : length);
      column[k] -= pivots[k];
      for (const index of left) {
        this.reflect(k, columns[index]);
        squares[index] -= columns[index][k] ** 2;
        // Subtraction loses digits, so a square that has fallen far is measured afresh.
        if (squares[index] < 1e-8 * measured[index])
          squares[index] = measured[index] = dot(columns[index], columns[index], k + 1);
      }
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
    return vectorsOf(length - rank, length).map((vector, k) =>
      this.timesQ(vector.fill(1, rank + k, rank + k + 1)),
    );
  }
}
