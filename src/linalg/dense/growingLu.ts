// An LU of a square part of a large matrix, which gains a row and a column at a time. The factors extend over all rows
// and columns, so the residual and the pivots on offer are always at hand, and no other entries are ever computed.
import { instantiateKernels } from '../../backend/cpu/module.js';
import { norm } from '../../core/arrays.js';
import { Triangle } from './triangle.js';
import { VectorStack } from './vectorStack.js';

export interface LazyMatrix {
  rows: number;
  columns: number;
  row(index: number): Float64Array;
  column(index: number): Float64Array;
}

/** A row that is about to join. */
export interface Offer {
  row: number;
  entries: Float64Array;
  /** For each column, by how much it would multiply the determinant. Zero for those in use. */
  pivots: Float64Array;
  /** The combination of the chosen rows that equals this one on the chosen columns. */
  combination: Float64Array;
}

export class GrowingLu {
  readonly rows: number[] = [];
  readonly columns: number[] = [];
  /** Of the square system's solution, on all rows. */
  readonly residual: Float64Array;
  /** The determinant itself soon underflows. */
  logDeterminant = 0;
  /** An estimate: the Frobenius norm, times the 2-norm of the largest term that a step added to the inverse. */
  condition = 1;
  readonly kernels = instantiateKernels();
  private readonly lower: VectorStack;
  private readonly upper: VectorStack;
  /** On the chosen rows and columns: the transpose of L, and U. */
  private readonly square = [new Triangle(), new Triangle()];
  private readonly eliminated: number[] = [];
  private squaredNorm = 0;
  private inverseNorm = 0;

  constructor(
    readonly matrix: LazyMatrix,
    readonly rhs: Float64Array,
  ) {
    this.residual = rhs.slice();
    this.lower = new VectorStack(this.kernels, matrix.rows);
    this.upper = new VectorStack(this.kernels, matrix.columns);
  }

  get solution(): Float64Array {
    return this.square[1].solve(this.eliminated);
  }

  /** ‖A‖·‖x‖ / ‖b‖, which is the condition number over the effective one. */
  get cancellation(): number {
    const data = norm(Float64Array.from(this.rows, (row) => this.rhs[row]));
    return data > 0 ? (Math.sqrt(this.squaredNorm) * norm(this.solution)) / data : 1;
  }

  solve(rhs: ArrayLike<number>, isTransposed = false): Float64Array {
    const [first, second] = isTransposed ? [this.square[1], this.square[0]] : this.square;
    return second.solve(first.solveTransposed(rhs));
  }

  /** On all columns, the combination of the chosen rows that has these values on the chosen columns. */
  extend(values: Float64Array): Float64Array {
    return this.upper.combine(this.square[1].solveTransposed(values));
  }

  offer(row: number): Offer {
    const [entries, multipliers] = [this.matrix.row(row), this.lower.across(row)];
    const pivots = this.upper.combine(multipliers, entries, -1);
    for (const column of this.columns) pivots[column] = 0;
    return { row, entries, pivots, combination: this.square[0].solve(multipliers) };
  }

  /** False, with nothing changed, if the condition number would pass the limit. */
  accept({ row, entries, pivots, combination }: Offer, column: number, mostCondition: number): boolean {
    const { lower, upper, residual, rows, columns } = this;
    const [pivot, above, values] = [pivots[column], upper.across(column), this.matrix.column(column)];
    const added =
      (Math.hypot(1, norm(this.square[1].solve(above))) * Math.hypot(1, norm(combination))) / Math.abs(pivot);
    const inverseNorm = Math.max(this.inverseNorm, added);
    const squaredNorm = rows.reduce(
      (sum, own, k) => sum + values[own] ** 2 + entries[columns[k]] ** 2,
      this.squaredNorm + values[row] ** 2,
    );
    const condition = Math.sqrt(squaredNorm) * inverseNorm;
    if (!(condition <= mostCondition)) return false;
    [this.inverseNorm, this.squaredNorm, this.condition] = [inverseNorm, squaredNorm, condition];
    this.logDeterminant += Math.log(Math.abs(pivot));
    const multipliers = lower.combine(above, values, -1);
    for (const own of rows) multipliers[own] = 0;
    multipliers[row] = pivot;
    const value = residual[row];
    for (let k = 0; k < multipliers.length; k++) {
      multipliers[k] /= pivot;
      residual[k] -= value * multipliers[k];
    }
    this.square[0].push(lower.across(row), 1);
    this.square[1].push(above, pivot);
    lower.push(multipliers);
    upper.push(pivots);
    this.eliminated.push(value);
    rows.push(row);
    columns.push(column);
    return true;
  }
}
