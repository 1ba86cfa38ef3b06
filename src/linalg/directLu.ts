// A multifrontal LU on the tree of a nested dissection. Each front is dense, and is factored with threshold
// pivoting. An unknown that finds no sound pivot in its own front is handed on to the next.
import { instantiateKernels } from '../backend/cpu/module.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { inversePermutation, normalisingFactor } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import type { Cluster, Dissection } from './nestedDissection.js';
import { transpose } from './sparse.js';

const PIVOT_THRESHOLD = 0.05;
/** Rows and columns are scaled to a largest entry near 1. */
const SMALLEST_PIVOT = 4 * Number.EPSILON;
/** Of the 4 GiB of a WebAssembly memory, and of its largest allocation. */
const [MOST_BYTES, MOST_FRONT_BYTES] = [3e9, 2 ** 30];

/** It eliminates the places from `start` up to `end`, which touch the later places in `border`. */
interface Front {
  start: number;
  end: number;
  border: Int32Array;
  childCount: number;
}

export interface EliminationPlan {
  order: Int32Array;
  /** Children come before their parent. */
  fronts: Front[];
  flops: number;
  bytes: number;
  fits: boolean;
}

function flopsOf({ start, end, border }: Front): number {
  return (2 / 3) * ((end - start + border.length) ** 3 - border.length ** 3);
}

export function planElimination({ order, root, graph }: Dissection): EliminationPlan {
  const places = inversePermutation(order);
  const seenBy = new Int32Array(order.length).fill(-1);
  const fronts: Front[] = [];
  const visit = (cluster: Cluster): Front => {
    const children = cluster.children.filter(({ isSeparator }) => !isSeparator);
    const borders = children.map((child) => visit(child).border);
    const [start, end] = [children.at(-1)?.end ?? cluster.start, cluster.end];
    const border: number[] = [];
    const include = (place: number): void => {
      if (place < end || seenBy[place] === fronts.length) return;
      seenBy[place] = fronts.length;
      border.push(place);
    };
    for (const inherited of borders) inherited.forEach(include);
    for (let place = start; place < end; place++)
      for (const other of graph.neighbours(order[place])) include(places[other]);
    fronts.push({ start, end, border: Int32Array.from(border).sort(), childCount: children.length });
    return fronts[fronts.length - 1];
  };
  visit(root);
  let [flops, factorBytes, frontBytes] = [0, 0, 0];
  for (const front of fronts) {
    const size = front.end - front.start + front.border.length;
    flops += flopsOf(front);
    factorBytes += 8 * (size ** 2 - front.border.length ** 2);
    frontBytes = Math.max(frontBytes, 8 * size ** 2);
  }
  const bytes = factorBytes + 2 * frontBytes;
  return { order, fronts, flops, bytes, fits: bytes < MOST_BYTES && frontBytes < MOST_FRONT_BYTES };
}

/** A front's Schur complement. Its first `delayed` rows and columns are still to be eliminated. */
interface Remainder {
  pointer: number;
  rowIds: Int32Array;
  columnIds: Int32Array;
  delayed: number;
}

/** The factors of a row-scaled matrix. */
export class DirectLu {
  /** A row that the others determine, if the matrix is singular. It can then not be used. */
  dependentRow: number | undefined;
  private readonly kernels = instantiateKernels();
  /** For each front, the last arguments of the substitution kernels. */
  private readonly factors: number[][] = [];
  private readonly columnScale: Float64Array;
  private readonly vectors: number[];

  private constructor({ rows, rowStart, columnIndex, values }: CsrMatrix, rowScale: Float64Array) {
    const largest = new Float64Array(rows);
    for (let row = 0; row < rows; row++) {
      for (let k = rowStart[row]; k < rowStart[row + 1]; k++)
        largest[columnIndex[k]] = Math.max(largest[columnIndex[k]], Math.abs(values[k] * rowScale[row]));
    }
    this.columnScale = largest.map(normalisingFactor);
    this.vectors = [0, 1, 2].map(() => this.kernels.allocateZeros(8 * rows));
  }

  static async factor(
    matrix: CsrMatrix,
    rowScale: Float64Array,
    { order, fronts, flops }: EliminationPlan,
    task: Task,
  ): Promise<DirectLu> {
    const lu = new DirectLu(matrix, rowScale);
    const { kernels, columnScale } = lu;
    const places = inversePermutation(order);
    const byColumns = transpose(matrix);
    const [rowPlaces, columnPlaces] = [new Int32Array(matrix.rows), new Int32Array(matrix.rows)];
    const remainders: Remainder[] = [];
    let done = 0;
    for (const front of fronts) {
      const { start, end, border, childCount } = front;
      const children = remainders.splice(remainders.length - childCount);
      const [rowIds, columnIds] = (['rowIds', 'columnIds'] as const).map((ids) =>
        Int32Array.from([
          ...order.subarray(start, end),
          ...children.flatMap((child) => [...child[ids].subarray(0, child.delayed)]),
          ...border.map((place) => order[place]),
        ]),
      );
      const size = rowIds.length;
      for (let k = 0; k < size; k++) rowPlaces[rowIds[k]] = columnPlaces[columnIds[k]] = k;
      const pointer = kernels.allocateZeros(8 * size * size);
      const dense = kernels.doubles(pointer, size * size);
      const enter = (row: number, column: number, value: number): void => {
        dense[rowPlaces[row] * size + columnPlaces[column]] = value * rowScale[row] * columnScale[column];
      };
      for (const own of order.subarray(start, end)) {
        for (let k = matrix.rowStart[own]; k < matrix.rowStart[own + 1]; k++) {
          if (places[matrix.columnIndex[k]] >= start) enter(own, matrix.columnIndex[k], matrix.values[k]);
        }
        for (let k = byColumns.rowStart[own]; k < byColumns.rowStart[own + 1]; k++) {
          if (places[byColumns.columnIndex[k]] >= end)
            enter(byColumns.columnIndex[k], own, byColumns.values[k]);
        }
      }
      for (const child of children) {
        const targets = kernels.store(
          Int32Array.from([
            ...child.rowIds.map((id) => rowPlaces[id]),
            ...child.columnIds.map((id) => columnPlaces[id]),
          ]),
        );
        kernels.exports.addBlock(pointer, size, child.pointer, child.rowIds.length, targets);
        kernels.release(targets);
        kernels.release(child.pointer);
      }
      remainders.push(lu.eliminate(pointer, rowIds, columnIds, size - border.length));
      done += flopsOf(front);
      await task.checkpoint(done / flops);
    }
    lu.dependentRow = remainders[0].rowIds[0];
    return lu;
  }

  private eliminate(front: number, rowIds: Int32Array, columnIds: Int32Array, candidates: number): Remainder {
    const { kernels } = this;
    const size = rowIds.length;
    const ids = [kernels.store(rowIds), kernels.store(columnIds)];
    const pivots = kernels.exports.factorDense(
      front,
      size,
      0,
      candidates,
      candidates,
      ...ids,
      PIVOT_THRESHOLD,
      SMALLEST_PIVOT,
    );
    const rest = size - pivots;
    const copy = (row: number, column: number, rows: number, columns: number): number => {
      const block = kernels.allocate(8 * rows * columns);
      kernels.exports.copyBlock(block, front + 8 * (row * size + column), size, rows, columns);
      return block;
    };
    this.factors.push([copy(0, 0, pivots, size), copy(pivots, 0, rest, pivots), size, pivots, ...ids]);
    const pointer = copy(pivots, pivots, rest, rest);
    kernels.release(front);
    const [restOfRows, restOfColumns] = ids.map((list) => kernels.integers(list, size).slice(pivots));
    return { pointer, rowIds: restOfRows, columnIds: restOfColumns, delayed: candidates - pivots };
  }

  solve(out: Float64Array, input: Float64Array, isTransposed: boolean): void {
    const { kernels, factors, columnScale } = this;
    const [rhs, solution, work] = this.vectors;
    const { substituteForward, substituteBack } = kernels.exports;
    kernels.write(rhs, isTransposed ? input.map((value, k) => value * columnScale[k]) : input);
    for (const front of factors) substituteForward(rhs, work, Number(isTransposed), ...front);
    for (let k = factors.length - 1; k >= 0; k--)
      substituteBack(solution, rhs, work, Number(isTransposed), ...factors[k]);
    const result = kernels.doubles(solution, out.length);
    for (let k = 0; k < out.length; k++) out[k] = isTransposed ? result[k] : result[k] * columnScale[k];
  }
}
