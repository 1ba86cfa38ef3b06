import type { CsrMatrix } from '../backend/krylov.js';
import { gatherRows, groupByKey, largestMagnitude, normalisingFactor } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { checkLimit, LIMITS } from '../core/limits.js';
import { checkInteger, copyFinite, invalid, isArrayLike } from '../core/validate.js';

/** Compressed sparse rows, counted from zero. Columns may come in any order, and repeats are summed. */
export interface SparseMatrix {
  rows: number;
  columns: number;
  /** Row i has the entries from `rowStart[i]` up to `rowStart[i + 1]`. */
  rowStart: ArrayLike<number>;
  columnIndex: ArrayLike<number>;
  values: ArrayLike<number>;
}

function copyIndices(name: string, indices: unknown, length: number, most: number): Int32Array {
  if (!isArrayLike(indices) || indices.length !== length)
    throw invalid(name, `an array of length ${length}`, indices);
  const copy = new Int32Array(length);
  for (let i = 0; i < length; i++) {
    const index = indices[i];
    const isValid = typeof index === 'number' && index >= 0 && index <= most && (index | 0) === index;
    copy[i] = isValid ? index : checkInteger(`${name}[${i}]`, index, 0, most);
  }
  return copy;
}

/** A checked private copy with sorted rows. */
export function copyMatrix(matrix: SparseMatrix): CsrMatrix {
  if (typeof matrix !== 'object' || matrix === null)
    throw invalid('matrix', '{ rows, columns, rowStart, columnIndex, values }', matrix);
  const rows = checkInteger('matrix.rows', matrix.rows, 1);
  const columns = checkInteger('matrix.columns', matrix.columns, 1);
  const values = copyFinite('matrix.values', matrix.values);
  const rowStart = copyIndices('matrix.rowStart', matrix.rowStart, rows + 1, values.length);
  const columnIndex = copyIndices('matrix.columnIndex', matrix.columnIndex, values.length, columns - 1);
  if (
    rowStart[0] !== 0 ||
    rowStart[rows] !== values.length ||
    rowStart.some((start, row) => start > rowStart[row + 1])
  ) {
    const message = `matrix.rowStart must rise from 0 to the number of entries, ${values.length}, and never fall.`;
    throw new MeshfreeError('invalid-argument', message, { value: matrix.rowStart });
  }
  return sortRows({ rows, columns, rowStart, columnIndex, values });
}

/** Sorts each row by column and sums repeats, in the matrix's own arrays. */
export function sortRows(matrix: CsrMatrix): CsrMatrix {
  const { rows, rowStart, columnIndex, values } = matrix;
  let sums: Float64Array | undefined;
  let kept = 0;
  for (let row = 0, start = 0; row < rows; row++) {
    const end = rowStart[row + 1];
    let k = start + 1;
    while (k < end && columnIndex[k - 1] < columnIndex[k]) k++;
    if (k >= end && kept === start) {
      kept = end;
    } else {
      sums ??= new Float64Array(matrix.columns);
      for (k = start; k < end; k++) sums[columnIndex[k]] += values[k];
      columnIndex.subarray(start, end).sort();
      for (let previous = -1, k = start; k < end; k++) {
        const column = columnIndex[k];
        if (column === previous) continue;
        previous = column;
        columnIndex[kept] = column;
        values[kept++] = sums[column];
        sums[column] = 0;
      }
    }
    start = end;
    rowStart[row + 1] = kept;
  }
  return { ...matrix, columnIndex: columnIndex.subarray(0, kept), values: values.subarray(0, kept) };
}

/** For each row, the power of two that brings its largest entry near 1. */
export function equilibratingScale({ rows, rowStart, values }: CsrMatrix): Float64Array {
  const scale = new Float64Array(rows);
  for (let row = 0; row < rows; row++)
    scale[row] = normalisingFactor(largestMagnitude(values, rowStart[row], rowStart[row + 1]));
  return scale;
}

export function diagonalOf({ rows, rowStart, columnIndex, values }: CsrMatrix): Float64Array {
  const diagonal = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++)
      if (columnIndex[k] === row) diagonal[row] = values[k];
  }
  return diagonal;
}

/** b − A·x in f64, and |b| + |A|·|x|, the size that its rounding error is in proportion to. */
export function residualOf(
  matrix: CsrMatrix,
  x: Float64Array,
  rhs: Float64Array,
): { residual: Float64Array; size: Float64Array } {
  const { rows, rowStart, columnIndex, values } = matrix;
  const residual = new Float64Array(rows);
  const size = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    let sum = rhs[row];
    let magnitude = Math.abs(sum);
    for (let k = rowStart[row], end = rowStart[row + 1]; k < end; k++) {
      const term = values[k] * x[columnIndex[k]];
      sum -= term;
      magnitude += Math.abs(term);
    }
    residual[row] = sum;
    size[row] = magnitude;
  }
  return { residual, size };
}

/** Its rows are sorted. */
export function transpose({ rows, columns, rowStart, columnIndex, values }: CsrMatrix): CsrMatrix {
  const { start, members } = groupByKey(columnIndex, columns);
  const moved = gatherRows(values, 1, members);
  const next = start.slice();
  for (let row = 0; row < rows; row++) {
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++) members[next[columnIndex[k]]++] = row;
  }
  return { rows: columns, columns: rows, rowStart: start, columnIndex: members, values: moved };
}

/** Builds a matrix row by row, or several with one pattern, in arrays that grow as they must. */
export class RowWriter {
  private row = 0;
  private end = 0;
  private readonly rowStart: Int32Array;
  private columnIndex: Int32Array;
  private planes: Float64Array[];

  constructor(
    private readonly rows: number,
    expectedEntries: number,
    matrixCount = 1,
  ) {
    this.rowStart = new Int32Array(rows + 1);
    this.columnIndex = new Int32Array(expectedEntries);
    this.planes = Array.from({ length: matrixCount }, () => new Float64Array(expectedEntries));
  }

  private reserve(entries: number): void {
    if (this.end + entries <= this.columnIndex.length) return;
    // Pages that are never written take no memory, so a generous guess costs less than a second copy.
    const capacity = Math.min(LIMITS.matrixEntries, 2 * (this.end + entries));
    checkLimit('matrix entries', this.end + entries, 'matrixEntries');
    const moved = <T extends Int32Array | Float64Array>(from: T, to: T): T => {
      to.set(from);
      return to;
    };
    this.columnIndex = moved(this.columnIndex, new Int32Array(capacity));
    this.planes = this.planes.map((values) => moved(values, new Float64Array(capacity)));
  }

  push(column: number, value: number): void {
    this.reserve(1);
    this.columnIndex[this.end] = column;
    this.planes[0][this.end++] = value;
  }

  endRow(): void {
    this.rowStart[++this.row] = this.end;
  }

  /** A whole row. The values of matrix k start at `first + k * stride`. */
  append(columns: Int32Array, values: Float64Array, first: number, stride: number): void {
    this.reserve(columns.length);
    this.columnIndex.set(columns, this.end);
    for (const [k, plane] of this.planes.entries())
      plane.set(values.subarray(first + k * stride, first + k * stride + columns.length), this.end);
    this.end += columns.length;
    this.endRow();
  }

  finish(columns: number, matrix = 0): CsrMatrix {
    const { rows, rowStart, end } = this;
    return {
      rows,
      columns,
      rowStart,
      columnIndex: this.columnIndex.subarray(0, end),
      values: this.planes[matrix].subarray(0, end),
    };
  }
}

/** Sums multiples of sparse rows. */
export class RowSum {
  readonly columns: Int32Array;
  readonly values: Float64Array;
  count = 0;
  private readonly isListed: Uint8Array;

  constructor(length: number) {
    this.columns = new Int32Array(length);
    this.values = new Float64Array(length);
    this.isListed = new Uint8Array(length);
  }

  add(column: number, value: number): void {
    if (this.isListed[column] === 0) {
      this.isListed[column] = 1;
      this.columns[this.count++] = column;
    }
    this.values[column] += value;
  }

  addRow({ rowStart, columnIndex, values }: CsrMatrix, row: number, factor: number): void {
    for (let k = rowStart[row], end = rowStart[row + 1]; k < end; k++)
      this.add(columnIndex[k], factor * values[k]);
  }

  /** A row of the first matrix times the second. */
  addProductRow(
    { rowStart, columnIndex, values }: CsrMatrix,
    right: CsrMatrix,
    row: number,
    factor = 1,
  ): void {
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++)
      this.addRow(right, columnIndex[k], factor * values[k]);
  }

  clear(): void {
    for (let k = 0; k < this.count; k++) this.values[this.columns[k]] = this.isListed[this.columns[k]] = 0;
    this.count = 0;
  }

  /** Ends a row of `writer` with the sum, and starts again. */
  flush(writer: RowWriter): void {
    const { columns, count } = this;
    let ascending = 1;
    while (ascending < count && columns[ascending - 1] < columns[ascending]) ascending++;
    if (ascending < count) columns.subarray(0, count).sort();
    for (let k = 0; k < count; k++) writer.push(columns[k], this.values[columns[k]]);
    writer.endRow();
    this.clear();
  }
}
