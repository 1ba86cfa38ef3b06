// A matrix for many products. Eight rows of like length form a slice, which is padded with zeros and stored by
// columns, so each SIMD lane sums one row in its own order. Each pair of lanes has a stream of values to itself,
// because a core fetches four streams faster than one.
import { indexRange, ranges } from '../../core/arrays.js';
import type { RowSet } from '../stepping.js';

export const SLICE = 8;
/** Rows are sorted by length only among this many, which keeps their reads close together. */
const WINDOW = 512;

export interface SlicedRows {
  /** In the order of their products. */
  rows: Int32Array;
  widths: Int32Array;
  /** If it is narrow, two to a word. */
  columns: Int32Array;
  values: Float64Array;
  isNarrow: boolean;
}

export function sliceRows({ rows, matrix }: RowSet): SlicedRows {
  const { rowStart, columnIndex } = matrix;
  const lengthOf = (k: number): number => rowStart[k + 1] - rowStart[k];
  const order = indexRange(rows.length);
  for (const [first, last] of ranges(rows.length, WINDOW))
    order.subarray(first, last).sort((a, b) => lengthOf(b) - lengthOf(a) || a - b);
  const widths = Int32Array.from(ranges(rows.length, SLICE), ([first]) => lengthOf(order[first]));
  const depth = widths.reduce((sum, width) => sum + width, 0);
  const isNarrow = matrix.columns <= 2 ** 16;
  const columns = new (isNarrow ? Uint16Array : Int32Array)(SLICE * depth);
  const values = new Float64Array(SLICE * depth);
  for (let place = 0, top = 0; place < order.length; place++) {
    const lane = place % SLICE;
    const stream = 2 * depth * (lane >> 1) + (lane & 1);
    for (
      let entry = rowStart[order[place]], level = top;
      entry < rowStart[order[place] + 1];
      entry++, level++
    ) {
      columns[SLICE * level + lane] = columnIndex[entry];
      values[stream + 2 * level] = matrix.values[entry];
    }
    if (lane === SLICE - 1) top += widths[Math.floor(place / SLICE)];
  }
  return {
    rows: order.map((k) => rows[k]),
    widths,
    columns: new Int32Array(columns.buffer),
    values,
    isNarrow,
  };
}
