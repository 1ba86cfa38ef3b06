// Householder reflections that eliminate the first unknowns of a small system, and leave equations for the others.
import type { Kernels } from '../../backend/cpu/kernels.js';
import { instantiateKernels } from '../../backend/cpu/module.js';
import { slabFloats } from '../../core/slab.js';

/** Of its column. A smaller pivot is rounding error, and its unknown is left at zero. */
const SMALLEST_PIVOT = 2e-14;
const NO_OTHERS: Float64Array = new Float64Array(0);

/** A larger system gets a memory of its own, which goes when it is done. */
const SHARED_ROOM = 2 ** 14;

interface Workspace {
  kernels: Kernels;
  view: Float64Array;
}

function workspaceOf(length: number): Workspace {
  const kernels = instantiateKernels();
  return { kernels, view: kernels.doubles(kernels.allocate(8 * length), length) };
}

let shared: Workspace | undefined;

export class Elimination {
  isSingular = false;
  /** Followed by the reflectors' factors. */
  private readonly pivots: Float64Array;

  /** The matrix goes column by column, with rows of about one size. It is overwritten. */
  constructor(
    private readonly matrix: Float64Array,
    readonly rows: number,
    readonly count: number,
  ) {
    const { length } = matrix;
    shared ??= workspaceOf(SHARED_ROOM);
    const { kernels, view } = length + 2 * count > SHARED_ROOM ? workspaceOf(length + 2 * count) : shared;
    const start = view.byteOffset;
    view.set(matrix);
    kernels.exports.eliminateColumns(start, rows, length / rows, count, start + 8 * length, SMALLEST_PIVOT);
    matrix.set(view.subarray(0, length));
    this.pivots = slabFloats(2 * count);
    for (let k = 0; k < 2 * count; k++) this.pivots[k] = view[length + k];
    for (let k = 0; k < count; k++) this.isSingular ||= this.pivots[k] === 0;
  }

  /** A coefficient of the equations that are left, with both indices counted past those eliminated. */
  left(row: number, column: number): number {
    return this.matrix[(this.count + column) * this.rows + this.count + row];
  }

  /** In place. The right-hand side of the equations that are left is then at the end. */
  reduce(rhs: Float64Array): void {
    const { matrix, rows, count, pivots } = this;
    for (let k = 0, column = 0; k < count; k++, column += rows) {
      let share = 0;
      for (let i = k; i < rows; i++) share += matrix[column + i] * rhs[i];
      share *= pivots[count + k];
      if (share !== 0) for (let i = k; i < rows; i++) rhs[i] += share * matrix[column + i];
    }
  }

  /** In place: the start of a reduced right-hand side becomes the eliminated unknowns, given the others. */
  substitute(x: Float64Array, others = NO_OTHERS): void {
    const { matrix, rows, count, pivots } = this;
    for (let i = count - 1; i >= 0; i--) {
      let rest = x[i];
      for (let k = 0; k < others.length; k++) rest -= others[k] * matrix[(count + k) * rows + i];
      for (let k = count - 1; k > i; k--) rest -= x[k] * matrix[k * rows + i];
      x[i] = pivots[i] === 0 ? 0 : rest / pivots[i];
    }
  }
}
