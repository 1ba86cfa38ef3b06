// New matrices from old ones.
import type { CsrMatrix } from '../backend/krylov.js';
import { indexRange } from '../core/arrays.js';
import { LIMITS } from '../core/limits.js';
import { RowSum, RowWriter } from './sparse.js';

/** A matrix as a part of a sum: scaled row by row, and renumbered. A row or a column whose new place is −1 is left out. */
export interface Summand {
  matrix: CsrMatrix;
  factors?: number | Float64Array;
  rowAt?: Int32Array;
  columnAt?: Int32Array;
}

/** Summands that lie in one place mostly share a pattern. */
function likelyEntries(summands: readonly Summand[]): number {
  const byPlace = new Map<Int32Array | undefined, number>();
  for (const { matrix, rowAt, columnAt } of summands) {
    const place = columnAt ?? rowAt;
    byPlace.set(place, Math.max(byPlace.get(place) ?? 0, matrix.values.length));
  }
  return Math.min(
    LIMITS.matrixEntries,
    [...byPlace.values()].reduce((sum, entries) => sum + entries, 0),
  );
}

export function sumOfMatrices(rows: number, columns: number, summands: readonly Summand[]): CsrMatrix {
  const writer = new RowWriter(rows, likelyEntries(summands));
  const sum = new RowSum(columns);
  const sources = summands.map(({ matrix, rowAt }) => placesOf(rowAt ?? indexRange(matrix.rows), rows));
  for (let row = 0; row < rows; row++) {
    for (let part = 0; part < summands.length; part++) {
      const {
        matrix: { rowStart, columnIndex, values },
        factors = 1,
        columnAt,
      } = summands[part];
      const source = sources[part][row];
      const factor = source < 0 ? 0 : typeof factors === 'number' ? factors : factors[source];
      if (factor === 0) continue;
      for (let k = rowStart[source], end = rowStart[source + 1]; k < end; k++) {
        const column = columnAt ? columnAt[columnIndex[k]] : columnIndex[k];
        if (column >= 0) sum.add(column, factor * values[k]);
      }
    }
    sum.flush(writer);
  }
  return writer.finish(columns);
}

/** For each index below `count`, its place in a list, or −1. */
export function placesOf(list: Int32Array, count: number): Int32Array {
  const places = new Int32Array(count).fill(-1);
  for (let place = 0; place < list.length; place++) if (list[place] >= 0) places[list[place]] = place;
  return places;
}

/** Row k has the single entry `values[k]`, in the column `columnIndex[k]`. */
export function oneEntryARow(
  columnIndex: Int32Array,
  columns: number,
  values: Float64Array = new Float64Array(columnIndex.length).fill(1),
): CsrMatrix {
  return {
    rows: columnIndex.length,
    columns,
    rowStart: indexRange(columnIndex.length + 1),
    columnIndex,
    values,
  };
}

export function diagonalMatrix(values: Float64Array): CsrMatrix {
  return oneEntryARow(indexRange(values.length), values.length, values);
}

/** Some rows, with their columns renumbered but kept in order. A column whose new place is −1 is left out. */
export function selectRows(
  { columns: oldColumns, rowStart, columnIndex, values }: CsrMatrix,
  rows: Int32Array,
  columnAt?: Int32Array,
  columns = oldColumns,
): CsrMatrix {
  const writer = new RowWriter(
    rows.length,
    rows.reduce((sum, row) => sum + rowStart[row + 1] - rowStart[row], 0),
  );
  for (const row of rows) {
    for (let k = rowStart[row], end = rowStart[row + 1]; k < end; k++) {
      const column = columnAt ? columnAt[columnIndex[k]] : columnIndex[k];
      if (column >= 0) writer.push(column, values[k]);
    }
    writer.endRow();
  }
  return writer.finish(columns);
}

export function multiply({ rows, rowStart, columnIndex, values }: CsrMatrix, x: Float64Array): Float64Array {
  const result = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    let sum = 0;
    for (let k = rowStart[row], end = rowStart[row + 1]; k < end; k++) sum += values[k] * x[columnIndex[k]];
    result[row] = sum;
  }
  return result;
}
