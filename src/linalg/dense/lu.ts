// The blocked LU of one dense square, in a WebAssembly memory that is dropped with it.
import { instantiateKernels } from '../../backend/cpu/module.js';
import { indexRange, largestMagnitude, normalisingFactor, ranges } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import { climbToNorm } from '../inverseNorm.js';

/** The largest allocation of a WebAssembly memory holds a square of this size. */
export const LARGEST_DENSE = 11_500;
const FLOPS_BETWEEN_CHECKPOINTS = 4e8;
const BLOCK = 64;

export class DenseLu {
  private readonly kernels = instantiateKernels();
  private readonly matrix: number;
  private readonly ids: number[];
  private readonly vectors: number[];
  private readonly rowScale: Float64Array;
  /** ‖A‖∞, with the rows scaled alike. */
  private scaledNorm = 0;

  private constructor(readonly size: number) {
    const { kernels } = this;
    this.matrix = kernels.allocate(8 * size * size);
    this.ids = [0, 1].map(() => kernels.store(indexRange(size)));
    this.vectors = [0, 1, 2].map(() => kernels.allocateZeros(8 * size));
    this.rowScale = new Float64Array(size);
  }

  /** `fill` writes each row. Undefined if a pivot is zero. */
  static async factor(
    size: number,
    fill: (out: Float64Array, row: number) => void,
    task: Task,
  ): Promise<DenseLu | undefined> {
    const lu = new DenseLu(size);
    const { kernels, matrix } = lu;
    for (let row = 0; row < size; row++) {
      const out = kernels.doubles(matrix + 8 * row * size, size);
      fill(out, row);
      lu.equilibrate(out, row);
      if (row % BLOCK === 0) await task.checkpoint();
    }
    const pivotsAtOnce = BLOCK * Math.ceil(FLOPS_BETWEEN_CHECKPOINTS / (2 * BLOCK * size * size));
    for (const [first, last] of ranges(size, pivotsAtOnce)) {
      const done = kernels.exports.factorDense(matrix, size, first, last, size, ...lu.ids, 1, 1e-300);
      if (done < last || kernels.integers(lu.ids[0], size).some((id, row) => id !== row)) return undefined;
      await task.checkpoint();
    }
    return lu;
  }

  private equilibrate(entries: Float64Array, row: number): void {
    const factor = normalisingFactor(largestMagnitude(entries));
    let sum = 0;
    for (let k = 0; k < entries.length; k++) {
      entries[k] *= factor;
      sum += Math.abs(entries[k]);
    }
    this.rowScale[row] = factor;
    this.scaledNorm = Math.max(this.scaledNorm, sum);
  }

  private solveScaled(given: Float64Array, isTransposed: boolean): Float64Array {
    const { kernels, size } = this;
    const [rhs, solution, work] = this.vectors;
    const factors = [Number(isTransposed), this.matrix, 0, size, size, ...this.ids];
    kernels.write(rhs, given);
    kernels.exports.substituteForward(rhs, work, ...factors);
    kernels.exports.substituteBack(solution, rhs, work, ...factors);
    return kernels.doubles(solution, size).slice();
  }

  solve(rhs: Float64Array, isTransposed = false): Float64Array {
    const scaled = (vector: Float64Array): Float64Array => vector.map((part, k) => part * this.rowScale[k]);
    return isTransposed ? scaled(this.solveScaled(rhs, true)) : this.solveScaled(scaled(rhs), false);
  }

  /** An estimate in the ∞-norm, with the rows scaled alike. */
  async condition(): Promise<number> {
    const { norm } = await climbToNorm(this.size, async (rhs, isTransposed) =>
      this.solveScaled(rhs, isTransposed),
    );
    return this.scaledNorm * norm;
  }

  /** L⁻¹, or the transpose of U⁻¹, which is lower triangular as well. */
  private async invertTriangle(isUpper: boolean, task: Task): Promise<number> {
    const { kernels, size, matrix } = this;
    const { addProduct, combineVectors } = kernels.exports;
    const inverse = kernels.allocateZeros(8 * size * size);
    const [down, across] = isUpper ? [8, 8 * size] : [8 * size, 8];
    const at = (row: number, column: number): number => inverse + 8 * (row * size + column);
    const subtract = (row: number, rows: number, from: number, column: number, columns: number): void => {
      const source = [matrix + row * down + from * across, down, across];
      addProduct(
        at(row, column),
        8 * size,
        ...source,
        at(from, column),
        8 * size,
        rows,
        row - from,
        columns,
        -1,
      );
    };
    for (const [first, last] of ranges(size, 4 * BLOCK)) {
      // What lies above the diagonal is zero, so a block of columns needs only the rows from its own on.
      for (const [left, right] of ranges(first, BLOCK))
        subtract(first, last - first, left, left, right - left);
      for (let top = first; top < last; top += 16) {
        const bottom = Math.min(last, top + 16);
        subtract(top, bottom - top, first, 0, top);
        for (let row = top; row < bottom; row++) {
          subtract(row, 1, top, 0, row);
          kernels.doubles(at(row, row), 1)[0] = 1;
          if (isUpper)
            combineVectors(
              at(row, 0),
              1 / kernels.doubles(matrix + row * (down + across), 1)[0],
              0,
              0,
              0,
              0,
              row + 1,
            );
        }
      }
      await task.checkpoint();
    }
    return inverse;
  }

  /** The diagonal of A⁻¹, for the cost of another factorisation. */
  async inverseDiagonal(task: Task): Promise<Float64Array> {
    const { kernels, size } = this;
    const pointers = [await this.invertTriangle(false, task), await this.invertTriangle(true, task)];
    const [lower, upper] = pointers.map((pointer) => kernels.doubles(pointer, size * size));
    const columnIds = kernels.integers(this.ids[1], size);
    const diagonal = new Float64Array(size);
    for (let k = 0; k < size; k++) {
      for (let j = 0; j <= k; j++)
        diagonal[columnIds[j]] += upper[k * size + j] * lower[k * size + columnIds[j]];
    }
    for (const pointer of pointers) kernels.release(pointer);
    return diagonal.map((entry, k) => entry * this.rowScale[k]);
  }
}
