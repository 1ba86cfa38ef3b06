// Small dense matrices, packed by rows.
import { runNow } from '../../backend/cpu/executor.js';
import type { Kernels } from '../../backend/cpu/kernels.js';
import { instantiateKernels } from '../../backend/cpu/module.js';
import { inversionWork } from '../../backend/cpu/stencilJobs.js';
import { largestMagnitude, normalisingFactor } from '../../core/arrays.js';

/** Below this many multiplications, copying to WebAssembly and back takes longer than it saves. */
const LEAST_WORK_FOR_KERNEL = 1500;

let shared: Kernels | undefined;

export class Dense {
  constructor(
    readonly rows: number,
    readonly columns: number,
    readonly values: Float64Array = new Float64Array(rows * columns),
  ) {}

  static identity(size: number): Dense {
    const identity = new Dense(size, size);
    for (let k = 0; k < size; k++) identity.values[k * size + k] = 1;
    return identity;
  }

  /** A view of some rows. */
  slice(start: number, end: number): Dense {
    if (end - start === this.rows) return this;
    return new Dense(
      end - start,
      this.columns,
      this.values.subarray(start * this.columns, end * this.columns),
    );
  }

  transposed(): Dense {
    const { rows, columns, values } = this;
    const result = new Dense(columns, rows);
    for (let i = 0; i < rows; i++)
      for (let j = 0; j < columns; j++) result.values[j * rows + i] = values[i * columns + j];
    return result;
  }

  /** this += factor · a·b, or factor · aᵀ·b. */
  addProduct(factor: number, a: Dense, b: Dense, isTransposed = false): this {
    const { rows, columns, values } = this;
    const inner = b.rows;
    const [rowStep, innerStep] = isTransposed ? [1, rows] : [inner, 1];
    if (columns >= 4 && rows * inner * columns >= LEAST_WORK_FOR_KERNEL) {
      shared ??= instantiateKernels();
      const kernels = shared;
      const [sum, left, right] = [this, a, b].map((matrix) => kernels.store(matrix.values));
      kernels.exports.addProduct(
        sum,
        8 * columns,
        left,
        8 * rowStep,
        8 * innerStep,
        right,
        8 * columns,
        rows,
        inner,
        columns,
        factor,
      );
      values.set(kernels.doubles(sum, values.length));
      for (const pointer of [sum, left, right]) kernels.release(pointer);
      return this;
    }
    const [left, right] = [a.values, b.values];
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < columns; j++) {
        let sum = 0;
        for (let k = 0; k < inner; k++) sum += left[i * rowStep + k * innerStep] * right[k * columns + j];
        values[i * columns + j] += factor * sum;
      }
    }
    return this;
  }

  times(other: Dense): Dense {
    return new Dense(this.rows, other.columns).addProduct(1, this, other);
  }

  /** Of a square. A singular one is shifted until it is not, which is good enough for a preconditioner. */
  inverse(): Dense {
    const size = this.rows;
    const factor = normalisingFactor(largestMagnitude(this.values));
    const values = this.values.map((value) => (Number.isFinite(value) ? value * factor : 0));
    for (let shift = 1e-4; ; shift *= 10) {
      const [inverse] = runNow(inversionWork([{ size, wanted: size, values }]));
      if (inverse)
        return new Dense(
          size,
          size,
          inverse.map((value) => value * factor),
        );
      for (let k = 0; k < size; k++) values[k * size + k] += shift;
    }
  }
}
