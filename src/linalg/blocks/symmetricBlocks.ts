// A symmetric, sparse matrix of dense blocks, in a WebAssembly memory that is dropped with it.
import { outOfMemoryError } from '../../backend/cpu/executor.js';
import { instantiateKernels } from '../../backend/cpu/module.js';
import type { CsrMatrix } from '../../backend/krylov.js';
import { indexRange } from '../../core/arrays.js';
import { checkLimit } from '../../core/limits.js';
import { inverseCholesky } from '../dense/cholesky.js';
import { transposedProduct } from '../dense/product.js';

/** Entry (i, j) is `entries[i·rowStep + j·columnStep]`. */
export interface Block {
  entries: Float64Array;
  rowStep: number;
  columnStep: number;
}

/** Of some groups that have `side` each. */
export const unknownsOf = (groups: ArrayLike<number>, side: number): Int32Array =>
  indexRange(side * groups.length).map((k) => side * groups[Math.floor(k / side)] + (k % side));

export class SymmetricBlocks {
  readonly rows: number;
  private readonly kernels = instantiateKernels();
  /** For each group: itself and its later neighbours, and where their blocks start, which go by columns. */
  private readonly later: number[][];
  private readonly starts: number[];
  private readonly inverses: number[];
  private hasInverses = false;
  /** The two vectors of a product or a sweep, and room for one group. */
  private readonly pointers: number[];
  private readonly vectors: Float64Array[];

  /** Each group has `side` unknowns. Its `neighbours` ascend, and include itself. The entries start at zero. */
  constructor(
    readonly neighbours: number[][],
    readonly side: number,
  ) {
    const { kernels } = this;
    this.rows = side * neighbours.length;
    this.later = neighbours.map((others, group) => others.filter((other) => other >= group));
    checkLimit('matrix entries', side * side * neighbours.flat().length, 'matrixEntries');
    const lengths = [this.rows, this.rows, side];
    try {
      // Each growth of a memory counts in full toward a collection, so it grows once.
      kernels.release(
        kernels.allocate(Math.min(1e9, 8.2 * side * side * (this.later.flat().length + neighbours.length))),
      );
      this.starts = this.later.map(({ length }) => kernels.allocateZeros(8 * side * side * length));
      this.inverses = this.later.map(() => kernels.allocate(8 * side * side));
      this.pointers = lengths.map((length) => kernels.allocate(8 * length));
    } catch (error) {
      throw outOfMemoryError(error);
    }
    this.vectors = lengths.map((length, k) => kernels.doubles(this.pointers[k], length));
  }

  /** Blocks (a, b) and (b, a) share their entries, unless they are one. */
  block(row: number, column: number): Block {
    const [{ side }, first] = [this, Math.min(row, column)];
    const start = this.starts[first] + 8 * side * side * this.later[first].indexOf(Math.max(row, column));
    const [rowStep, columnStep] = row < column ? [1, side] : [side, 1];
    return { entries: this.kernels.doubles(start, side * side), rowStep, columnStep };
  }

  /** Those of the first `side` unknowns of each group. */
  leadingPlaces(side: number): Int32Array {
    return indexRange(side * this.later.length).map((k) => this.side * Math.floor(k / side) + (k % side));
  }

  /** The matrix of those unknowns. */
  leading(side: number): SymmetricBlocks {
    const smaller = new SymmetricBlocks(this.neighbours, side);
    this.later.forEach((others, group) => {
      for (const other of others) {
        const [from, to] = [this, smaller].map((matrix) => matrix.block(group, other).entries);
        for (let k = 0; k < side; k++) to.set(from.subarray(k * this.side, k * this.side + side), k * side);
      }
    });
    return smaller;
  }

  /** Likewise. */
  leadingRows(side: number): CsrMatrix {
    const { neighbours } = this;
    const [rows, length] = [side * neighbours.length, side * side * neighbours.flat().length];
    const [rowStart, columnIndex, values] = [
      new Int32Array(rows + 1),
      new Int32Array(length),
      new Float64Array(length),
    ];
    neighbours.forEach((others, group) => {
      const columns = unknownsOf(others, side);
      const blocks = others.map((other) => this.block(group, other));
      for (let i = 0, at = rowStart[side * group]; i < side; i++) {
        columnIndex.set(columns, at);
        for (const { entries, rowStep, columnStep } of blocks)
          for (let j = 0; j < side; j++) values[at++] = entries[i * rowStep + j * columnStep];
        rowStart[side * group + i + 1] = at;
      }
    });
    return { rows, columns: rows, rowStart, columnIndex, values };
  }

  /** Adds to a group's part of the second vector what its blocks from number `first` on make of the first vector. */
  private gather(group: number, sign: number, first: number): void {
    const [{ side }, [input, out], others] = [this, this.pointers, this.later[group]];
    for (let k = first; k < others.length; k++) {
      const block = this.starts[group] + 8 * side * side * k;
      this.kernels.exports.combineVectors(
        out + 8 * side * group,
        1,
        sign,
        block,
        input + 8 * side * others[k],
        side,
        side,
      );
    }
  }

  /** Adds to its later neighbours' parts what their blocks make of its own part. */
  private scatter(group: number, sign: number): void {
    const [{ side }, [input, , room], [, out, part], others] = [
      this,
      this.pointers,
      this.vectors,
      this.later[group],
    ];
    for (let k = 1; k < others.length; k++) {
      this.kernels.exports.projectVectors(
        room,
        this.starts[group] + 8 * side * side * k,
        side,
        input + 8 * side * group,
        side,
      );
      for (let i = 0, at = side * others[k]; i < side; i++, at++) out[at] += sign * part[i];
    }
  }

  /** From a group's part of the second vector to that of the first. */
  private divide(group: number): void {
    const [{ side }, [x, rest]] = [this, this.pointers];
    this.kernels.exports.projectVectors(
      x + 8 * side * group,
      this.inverses[group],
      side,
      rest + 8 * side * group,
      side,
    );
  }

  multiply(out: Float64Array, input: Float64Array): void {
    this.vectors[0].set(input);
    this.vectors[1].fill(0);
    for (let group = 0; group < this.later.length; group++) {
      this.gather(group, 1, 0);
      this.scatter(group, 1);
    }
    out.set(this.vectors[1]);
  }

  /**
   * A Gauss–Seidel sweep by blocks, forward and back, once the entries are complete. In between, `correct` gets the residual
   * and adds to the solution.
   */
  relax(
    out: Float64Array,
    rhs: Float64Array,
    correct: (x: Float64Array, residual: Float64Array) => void,
  ): void {
    const [{ side, kernels }, [x, rest], count] = [this, this.vectors, this.later.length];
    for (let group = 0; !this.hasInverses && group < count; group++) {
      const factor = inverseCholesky(this.block(group, group).entries, side);
      kernels.write(this.inverses[group], transposedProduct(factor, factor, side));
    }
    this.hasInverses = true;
    rest.set(rhs);
    for (let group = 0; group < count; group++) {
      this.divide(group);
      this.scatter(group, -1);
    }
    rest.fill(0);
    for (let group = 0; group < count; group++) this.gather(group, -1, 1);
    correct(x, rest);
    rest.set(rhs);
    for (let group = 0; group < count; group++) this.scatter(group, -1);
    for (let group = count - 1; group >= 0; group--) {
      this.gather(group, -1, 1);
      this.divide(group);
    }
    out.set(x);
  }
}
