// The blocked LU of one dense square, in a WebAssembly memory that is dropped with it.
import type { Kernels } from '../../backend/cpu/kernels.js';
import { instantiateKernels } from '../../backend/cpu/module.js';
import { indexRange, ranges } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import { climbToNorm } from '../inverseNorm.js';

/** The largest allocation of a WebAssembly memory holds a square of this size. */
export const LARGEST_DENSE = 11_500;
const FLOPS_BETWEEN_CHECKPOINTS = 4e8;
const BLOCK = 64;
const MOST_ROOM = 5000;
/** The right-hand sides of one triangular solve. Those of an inverse begin with zeros, which a wide strip wastes work on. */
const [COLUMNS_AT_ONCE, INVERSE_COLUMNS] = [192, 96];

type Fill = (out: Float64Array, row: number) => void;

export class DenseLu {
  private readonly kernels: Kernels;
  private readonly matrix: number;
  /** The side of the largest square that its memory holds. */
  private readonly room: number;
  private readonly ids: number[];
  private readonly vectors: number[];
  /** Of magnitudes. Pivots are sought along rows, so the rows' sizes matter only to the condition number. */
  private readonly rowSums: Float64Array;
  /** The sums that give the inverse's diagonal, as far as they go. */
  private diagonal = new Float64Array();

  private constructor(
    readonly size: number,
    room: number,
    donor?: DenseLu,
  ) {
    const kernels = donor?.kernels ?? instantiateKernels();
    // Each growth of a memory counts in full toward a collection, so it grows once, with room for the strips.
    if (!donor && room > size) kernels.release(kernels.allocate(9 * room * (room + 4 * INVERSE_COLUMNS)));
    [this.kernels, this.matrix, this.room] = [
      kernels,
      donor?.matrix ?? kernels.allocate(8 * room * room),
      donor?.room ?? room,
    ];
    this.ids = [0, 1].map(() => kernels.store(indexRange(size)));
    this.vectors = [0, 1, 2].map(() => kernels.allocateZeros(8 * size));
    this.rowSums = new Float64Array(size);
  }

  /** `fill` writes each row. Undefined if a pivot is zero. */
  static async factor(size: number, fill: Fill, task: Task): Promise<DenseLu | undefined> {
    const lu = new DenseLu(size, size);
    await lu.fillRows(0, fill, task);
    return lu.eliminateFrom(0, task);
  }

  /**
   * The factors of this matrix with more rows and columns, for the cost of the difference. `fillBeside` writes the new
   * columns of each old row. This object is spent. The old pivots stay, so the caller must check that the result is accurate.
   */
  async bordered(size: number, fillBeside: Fill, fill: Fill, task: Task): Promise<DenseLu | undefined> {
    // Pages cost only once they are written, and then about as much as the arithmetic on them.
    const room = Math.max(size, Math.min(MOST_ROOM, 3 * size));
    const [lu, old] = [new DenseLu(size, room, size <= this.room ? this : undefined), this.size];
    const [{ kernels, matrix }, added] = [lu, size - old];
    kernels.write(lu.ids[1], this.kernels.integers(this.ids[1], old));
    lu.diagonal = this.diagonal;
    for (let row = old - 1; row >= 0; row--) {
      const out = kernels.doubles(matrix + 8 * row * size, size);
      out.set(this.kernels.doubles(this.matrix + 8 * row * old, old));
      fillBeside(out.subarray(old), row);
      lu.rowSums[row] = this.rowSums[row] + kernels.exports.sumOfMagnitudes(out.byteOffset + 8 * old, added);
    }
    await lu.fillRows(old, fill, task);
    const { addProduct, solveFromLeft, solveFromRight } = kernels.exports;
    const [stride, right] = [8 * size, matrix + 8 * old];
    for (const [first, last] of ranges(added, COLUMNS_AT_ONCE)) {
      solveFromLeft(right + 8 * first, stride, last - first, matrix, stride, 8, old, 1);
      await task.checkpoint();
    }
    for (const [first, last] of ranges(added, COLUMNS_AT_ONCE)) {
      const rows = matrix + (old + first) * stride;
      solveFromRight(rows, last - first, matrix, stride, old);
      addProduct(rows + 8 * old, stride, rows, stride, 8, right, stride, last - first, old, added, -1);
      await task.checkpoint();
    }
    return lu.eliminateFrom(old, task);
  }

  private async fillRows(first: number, fill: Fill, task: Task): Promise<void> {
    const { kernels, matrix, size, ids } = this;
    const [entries] = this.vectors;
    for (let row = first, out = kernels.doubles(entries, size); row < size; row++) {
      fill(out, row);
      kernels.exports.gather(matrix + 8 * row * size, entries, ids[1], size);
      this.rowSums[row] = kernels.exports.sumOfMagnitudes(entries, size);
      if (row % BLOCK === 0) await task.checkpoint();
    }
  }

  private async eliminateFrom(start: number, task: Task): Promise<DenseLu | undefined> {
    const { kernels, matrix, size, ids } = this;
    const pivotsAtOnce = BLOCK * Math.ceil(FLOPS_BETWEEN_CHECKPOINTS / (2 * BLOCK * size * size));
    for (const [first, last] of ranges(size - start, pivotsAtOnce)) {
      const done = kernels.exports.factorDense(
        matrix,
        size,
        start + first,
        start + last,
        size,
        ...ids,
        1,
        1e-300,
      );
      if (done < start + last || kernels.integers(ids[0], size).some((id, row) => id !== row))
        return undefined;
      await task.checkpoint();
    }
    return this;
  }

  solve(given: Float64Array, isTransposed = false): Float64Array {
    const { kernels, size } = this;
    const [rhs, solution, work] = this.vectors;
    const factors = [Number(isTransposed), this.matrix, 0, size, size, ...this.ids];
    kernels.write(rhs, given);
    kernels.exports.substituteForward(rhs, work, ...factors);
    kernels.exports.substituteBack(solution, rhs, work, ...factors);
    return kernels.doubles(solution, size).slice();
  }

  /** An estimate in the ∞-norm, with the rows scaled alike. */
  async condition(): Promise<number> {
    const scaled = (vector: Float64Array): Float64Array => {
      const result = vector.slice();
      for (let k = 0; k < result.length; k++) result[k] *= this.rowSums[k];
      return result;
    };
    const { norm } = await climbToNorm(this.size, async (rhs, isTransposed) =>
      isTransposed ? scaled(this.solve(rhs, true)) : this.solve(scaled(rhs)),
    );
    return norm;
  }

  /** The diagonal of A⁻¹, from the columns of U⁻¹ and the rows of L⁻¹. It costs as much as the factors did. */
  async inverseDiagonal(task: Task): Promise<Float64Array> {
    const { kernels, size, matrix } = this;
    const [known, diagonal] = [this.diagonal.length, new Float64Array(size)];
    const strips = [0, 1].map(() => kernels.allocate(8 * size * INVERSE_COLUMNS));
    const { dot } = kernels.exports;
    diagonal.set(this.diagonal);
    for (const [first, last] of ranges(size - known, INVERSE_COLUMNS)) {
      const [width, end] = [last - first, known + last];
      const corner = matrix + 8 * (end - 1) * (size + 1);
      for (const [k, strip] of strips.entries()) {
        const unit = kernels.doubles(strip, end * width).fill(0);
        for (let j = 0; j < width; j++) unit[(known + first + j) * width + j] = 1;
        const [down, across] = k === 0 ? [-8 * size, -8] : [-8, -8 * size];
        // Negative strides read an upper triangle backward, as a lower one.
        kernels.exports.solveFromLeft(
          strip + 8 * (end - 1) * width,
          -8 * width,
          width,
          corner,
          down,
          across,
          end,
          k,
        );
        await task.checkpoint();
      }
      const ids = kernels.integers(this.ids[1], end);
      // Row j of the first strip belongs to the column ids[j]. The second has only zeros past its last row.
      for (let j = 0; j < end; j++)
        if (ids[j] < end)
          diagonal[ids[j]] += dot(strips[0] + 8 * j * width, strips[1] + 8 * ids[j] * width, width);
    }
    for (const strip of strips) kernels.release(strip);
    this.diagonal = diagonal;
    return diagonal.slice();
  }
}
