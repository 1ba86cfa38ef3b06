// The least largest residual of an overdetermined system, by the revised simplex method on the dual program
// (Ling and Schaback, "Stable and convergent unsymmetric meshless collocation methods").
//
// With k columns, a basis is k + 1 rows with signs, on which sign·η + a·x = b. The first row of that system's inverse
// holds the dual weights, times the signs. While no weight is negative, η bounds the optimum from below.
import { instantiateKernels } from '../../backend/cpu/module.js';
import { largestMagnitude, ranges } from '../../core/arrays.js';
import { seededRandom } from '../../core/random.js';
import type { Task } from '../../core/task.js';
import { Dense } from '../hierarchical/dense.js';
import { dotProduct, largestPlace } from './triangle.js';
import { VectorStack } from './vectorStack.js';

/** One scan of all rows finds the worst of so many stretches, and one more for every few columns. A share of them enter. */
const [LEAST_LISTED, COLUMNS_A_LISTED, LISTED_A_PIVOT] = [32, 4, 4];
/** A weight may be this far below zero, which leaves room to choose a large pivot among near ties. */
const WEIGHT_SLACK = 1e-13;
const SMALLEST_PIVOT = 1e-9;
/** Of the largest residual's distance from the bound. */
const HARMLESS_DRIFT = 1e-4;
const PIVOTS_A_COLUMN = 200;

const signOf = (value: number): number => (value < 0 ? -1 : 1);

function prefixed(first: number, rest: Float64Array): Float64Array {
  const all = new Float64Array(rest.length + 1);
  all[0] = first;
  all.set(rest, 1);
  return all;
}

/** The columns should be near to orthonormal, and fewer than the rows. */
export class Minimax {
  readonly basis: number[];
  pivots = 0;
  private readonly kernels = instantiateKernels();
  readonly columns: VectorStack;
  private signs: Float64Array;
  /** A vector for η and for each unknown, with an entry for each row of the basis. */
  private inverse: VectorStack;
  /** η, and then x. */
  private levelled: Float64Array;
  private pivotsAtRefresh = 0;
  private readonly random = seededRandom(1);

  constructor(private readonly rhs: Float64Array) {
    const row = largestPlace(rhs);
    this.basis = [row];
    this.signs = Float64Array.of(signOf(rhs[row]));
    this.levelled = Float64Array.of(Math.abs(rhs[row]));
    this.columns = new VectorStack(this.kernels, rhs.length);
    this.inverse = new VectorStack(this.kernels, 1);
    this.inverse.push(this.signs);
  }

  /** No x has a smaller largest residual. */
  get bound(): number {
    return this.levelled[0];
  }

  get x(): Float64Array {
    return this.levelled.slice(1);
  }

  /** On the basis. They annul every column, so a new one helps only if they do not annul it. */
  get weights(): Float64Array {
    return this.inverse.view(0).slice();
  }

  residual(): Float64Array {
    return this.columns.combine(this.x, this.rhs, -1);
  }

  private onBasis(vector: Float64Array): Float64Array {
    return Float64Array.from(this.basis, (row) => vector[row]);
  }

  private rowOf(row: number, sign: number): Float64Array {
    return prefixed(sign, this.columns.across(row));
  }

  /** Borders the basis with the row where it fits the new column worst. */
  addColumn(column: Float64Array): void {
    const { basis, inverse: old } = this;
    const size = basis.length;
    const fitted = old.project(this.onBasis(column));
    const misfit = this.columns.combine(fitted.subarray(1), column, -1);
    const candidates = misfit.slice();
    for (const row of basis) candidates[row] = NaN;
    const row = largestPlace(candidates);
    const sign = -signOf(misfit[row] * fitted[0]);
    const pivot = misfit[row] - sign * fitted[0];
    const last = Float64Array.from([...old.combine(this.rowOf(row, sign)), -1], (part) => -part / pivot);
    this.inverse = new VectorStack(this.kernels, size + 1);
    const widened = new Float64Array(size + 1);
    for (let k = 0; k < size; k++) {
      widened.set(old.view(k));
      this.inverse.push(widened);
    }
    old.release();
    this.inverse.subtractMultiples(fitted, last);
    this.inverse.push(last);
    this.columns.push(column);
    basis.push(row);
    this.restoreFeasibility();
  }

  /** Gives each row the sign of its weight. That replaces the column of η, which is an update of rank one. */
  private restoreFeasibility(): void {
    const { inverse, weights } = this;
    const rhs = this.onBasis(this.rhs);
    const side = signOf(dotProduct(weights, rhs));
    this.signs = weights.map((weight) => side * signOf(weight));
    const image = inverse.project(this.signs);
    inverse.subtractMultiples(
      image.map((part, k) => (part - Number(k === 0)) / image[0]),
      weights,
    );
    this.levelled = inverse.project(rhs);
  }

  /** Drops the rounding that the updates have gathered. */
  private refresh(): void {
    const size = this.basis.length;
    const matrix = new Dense(size, size);
    for (const [k, row] of this.basis.entries()) matrix.values.set(this.rowOf(row, this.signs[k]), k * size);
    const { values } = matrix.inverse();
    for (let k = 0; k < size; k++) this.inverse.view(k).set(values.subarray(k * size, (k + 1) * size));
    this.pivotsAtRefresh = this.pivots;
    this.restoreFeasibility();
  }

  /** The ratio test, in the two passes of Harris. */
  private leavingPlace(direction: Float64Array, sign: number): number {
    const { signs, weights } = this;
    const least = SMALLEST_PIVOT * largestMagnitude(direction);
    let [longest, place, largest] = [Infinity, -1, least];
    for (let k = 0; k < signs.length; k++) {
      const rate = sign * signs[k] * direction[k];
      if (rate > least)
        longest = Math.min(longest, (Math.max(0, signs[k] * weights[k]) + WEIGHT_SLACK) / rate);
    }
    for (let k = 0; k < signs.length; k++) {
      const rate = sign * signs[k] * direction[k];
      if (rate > largest && signs[k] * weights[k] <= longest * rate) [place, largest] = [k, rate];
    }
    return place;
  }

  /** `images` has other rows in terms of the basis, and is kept up to date. */
  private exchange(row: number, entries: Float64Array, residual: number, images: VectorStack): void {
    const { inverse, levelled } = this;
    const sign = signOf(residual);
    const direction = inverse.combine(prefixed(sign, entries));
    const place = this.leavingPlace(direction, sign);
    this.pivots++;
    if (place < 0) return;
    const [multiples, shares] = [inverse, images].map((own) =>
      own.across(place).map((part) => part / direction[place]),
    );
    const excess = residual - sign * this.bound;
    for (let k = 0; k < levelled.length; k++) levelled[k] += excess * multiples[k];
    direction[place] -= 1;
    inverse.subtractMultiples(multiples, direction);
    images.subtractMultiples(shares, direction);
    this.basis[place] = row;
    this.signs[place] = sign;
  }

  /** The steepest edge enters: the largest excess of a residual over the length of its row in terms of the basis. */
  private pivotAmong(rows: number[], allowed: () => number): void {
    const listed = new VectorStack(this.kernels, this.basis.length);
    for (const row of rows) listed.push(this.rowOf(row, 0));
    const images = this.inverse.combineEach(listed);
    for (const entered = new Set<number>(); entered.size < rows.length / LISTED_A_PIVOT; ) {
      const residuals = listed.project(this.levelled).map((fitted, k) => this.rhs[rows[k]] - fitted);
      const slopes = images
        .squaredLengths()
        .map((squared, k) => Math.max(0, Math.abs(residuals[k]) - allowed()) / Math.sqrt(1 + squared));
      for (const k of entered) slopes[k] = 0;
      const steepest = largestPlace(slopes);
      if (entered.size > 0 && !(slopes[steepest] > 0)) break;
      this.exchange(rows[steepest], listed.view(steepest).slice(1), residuals[steepest], images);
      entered.add(steepest);
    }
    for (const stack of [listed, images]) stack.release();
  }

  /** With a step of refinement on the basis. Far from the optimum, that changes the residual too little to scan again. */
  private scan(): Float64Array {
    let residual = this.residual();
    const drift = this.onBasis(residual).map((part, k) => part - this.signs[k] * this.bound);
    const correction = this.inverse.project(drift);
    this.levelled = this.levelled.map((part, k) => part + correction[k]);
    if (!(largestMagnitude(drift) < HARMLESS_DRIFT * (largestMagnitude(residual) - 2 * this.bound)))
      residual = this.residual();
    for (const row of this.basis) residual[row] = 0;
    return residual;
  }

  /**
   * Pivots until no residual exceeds the bound by more than a share of it, or `isEnough` holds. False if the budget of
   * pivots ran out first.
   */
  async optimise(
    share: number,
    task: Task,
    isEnough?: (bound: number, largest: number) => boolean,
  ): Promise<boolean> {
    const { rhs, basis } = this;
    const noise = 8 * Number.EPSILON * largestMagnitude(rhs);
    const stretch = Math.ceil(rhs.length / (LEAST_LISTED + basis.length / COLUMNS_A_LISTED));
    const limit = this.pivots + PIVOTS_A_COLUMN * basis.length;
    for (let [highest, idleScans] = [-1, 0]; this.pivots < limit; await task.checkpoint()) {
      if (this.pivots - this.pivotsAtRefresh > 50 + 4 * basis.length) this.refresh();
      const residual = this.scan();
      const [largest, allowed] = [largestMagnitude(residual), (): number => (1 + share) * this.bound + noise];
      if (largest <= allowed() || isEnough?.(this.bound, largest)) return true;
      [highest, idleScans] = this.bound > highest ? [this.bound, 0] : [highest, idleScans + 1];
      let rows = Array.from(
        ranges(rhs.length, stretch),
        ([from, to]) => from + largestPlace(residual.subarray(from, to)),
      );
      rows = rows.filter((row) => Math.abs(residual[row]) > allowed());
      // At a degenerate vertex the worst row may lead round a cycle, which a random one leaves.
      if (idleScans > 10) rows = [rows[Math.floor(this.random() * rows.length)]];
      this.pivotAmong(rows, allowed);
    }
    return false;
  }
}
