// A sparse matrix for many products, in windows of rows. Within a window, eight rows of like length form a slice, which is
// padded with zeros and stored by columns, so each SIMD lane sums one row in its own order. Each four lanes have a stream of
// values to themselves, because a core fetches two streams faster than one or four.
//
// A window is its header, the row of each lane, the width of each slice, the values, the columns, and the list of a narrow
// one. A narrow window reads few enough of x to gather them first, and its columns are 16-bit offsets among those.
import { at, bytesOf, integerAt, multiplyAdd, setInteger } from './vector';

/** Places in a header. A wide window lists none. */
const BYTES = 0;
const ROWS = 1;
const DEPTH = 2;
const LISTED = 3;
const HEADER: usize = 16;

/** Its first number stays zero, for the padding. */
const GATHERED = memory.data(1 << 16, 16);
const MOST_LISTED = (1 << 13) - 1;
/** With fewer entries for each number gathered, gathering costs more than it saves. */
const LEAST_ENTRIES_A_NUMBER = 3;
/** Half of the rows that ../slicedRows.ts gives at once. */
const MOST_WIDE_ROWS = 1024;

function slicesOf(window: usize): i32 {
  return (integerAt(window, ROWS) + 7) >> 3;
}

function widthsOf(window: usize): usize {
  return window + HEADER + 32 * usize(slicesOf(window));
}

function valuesOf(window: usize): usize {
  return widthsOf(window) + ((4 * usize(slicesOf(window)) + 15) & ~15);
}

function columnsOf(window: usize): usize {
  return valuesOf(window) + 64 * usize(integerAt(window, DEPTH));
}

function listOf(window: usize): usize {
  return columnsOf(window) + 16 * usize(integerAt(window, DEPTH));
}

function lengthOf(rowStart: usize, row: i32): i32 {
  return integerAt(rowStart, row + 1) - integerAt(rowStart, row);
}

/** Longest first, by counting. Lanes past the last row get −1. */
function orderRows(window: usize, rowStart: usize, rows: i32): void {
  const lanes = window + HEADER;
  let longest = 0;
  for (let row = 0; row < rows; row++) longest = max(longest, lengthOf(rowStart, row));
  const next = heap.alloc(4 * usize(longest + 1));
  memory.fill(next, 0, 4 * usize(longest + 1));
  for (let row = 0; row < rows; row++)
    setInteger(next, lengthOf(rowStart, row), integerAt(next, lengthOf(rowStart, row)) + 1);
  for (let length = longest, lane = 0; length >= 0; length--) {
    const count = integerAt(next, length);
    setInteger(next, length, lane);
    lane += count;
  }
  setInteger(window, ROWS, rows);
  memory.fill(lanes, 255, 32 * usize(slicesOf(window)));
  for (let row = 0; row < rows; row++) {
    const lane = integerAt(next, lengthOf(rowStart, row));
    setInteger(next, lengthOf(rowStart, row), lane + 1);
    setInteger(lanes, lane, row);
  }
  heap.free(next);
  let depth = 0;
  for (let slice = 0; slice < slicesOf(window); slice++) {
    const width = lengthOf(rowStart, integerAt(lanes, 8 * slice));
    setInteger(widthsOf(window), slice, width);
    depth += width;
  }
  setInteger(window, DEPTH, depth);
}

/** Lists the distinct columns, and marks each with its place there. Returns 0 if they are too many. No mark is cleared first. */
function listColumns(list: usize, marks: usize, columnIndex: usize, entries: i32): i32 {
  const most = min(MOST_LISTED, entries / LEAST_ENTRIES_A_NUMBER);
  let listed = 0;
  for (let k = 0; k < entries; k++) {
    const column = integerAt(columnIndex, k);
    const place = i32(load<u16>(marks + 2 * usize(column)));
    if (place < listed && integerAt(list, place) === column) continue;
    if (listed === most) return 0;
    store<u16>(marks + 2 * usize(column), listed);
    setInteger(list, listed++, column);
  }
  return listed;
}

/** `Column` is u16 or u32. `columnIndex` and `values` are indexed as `rowStart` has it. */
function fillSlices<Column>(
  window: usize,
  marks: usize,
  rowStart: usize,
  columnIndex: usize,
  values: usize,
  rowScale: usize,
): void {
  const isNarrow = sizeof<Column>() === 2;
  const stream = 32 * usize(integerAt(window, DEPTH));
  const padding = isNarrow ? 0 : 8 * integerAt(columnIndex, integerAt(rowStart, 0));
  for (let slice = 0, top: usize = 0; slice < slicesOf(window); slice++) {
    const width = integerAt(widthsOf(window), slice);
    for (let lane: usize = 0; lane < 8; lane++) {
      const row = integerAt(window + HEADER, 8 * slice + i32(lane));
      const scale = row < 0 || rowScale === 0 ? 1 : load<f64>(at(rowScale, row));
      let value = valuesOf(window) + (lane >> 2) * stream + 32 * top + 8 * (lane & 3);
      let column = columnsOf(window) + (8 * top + lane) * sizeof<Column>();
      const last = value + 32 * usize(width);
      const end = row < 0 ? 0 : integerAt(rowStart, row + 1);
      for (let k = row < 0 ? 0 : integerAt(rowStart, row); k < end; k++) {
        const index = integerAt(columnIndex, k);
        store<f64>(value, scale * load<f64>(at(values, k)));
        store<Column>(column, 8 * (isNarrow ? i32(load<u16>(marks + 2 * usize(index))) + 1 : index));
        value += 32;
        column += 8 * sizeof<Column>();
      }
      for (; value < last; value += 32, column += 8 * sizeof<Column>()) {
        store<f64>(value, 0);
        store<Column>(column, padding);
      }
    }
    top += width;
  }
}

/**
 * Makes some rows a window, or two if they read too much of x, after the `earlier` rows. `columnIndex` and `values` begin at
 * their first entry. `rowScale` may be 0.
 */
export function appendWindow(
  matrix: usize,
  earlier: i32,
  rows: i32,
  columns: i32,
  rowStart: usize,
  columnIndex: usize,
  values: usize,
  rowScale: usize,
): void {
  let window = matrix;
  for (let row = 0; row < earlier; window += integerAt(window, BYTES)) row += integerAt(window, ROWS);
  orderRows(window, rowStart, rows);
  const first = integerAt(rowStart, 0);
  const marks = heap.alloc(2 * usize(columns));
  const listed = listColumns(listOf(window), marks, columnIndex, integerAt(rowStart, rows) - first);
  if (listed === 0 && rows > MOST_WIDE_ROWS) {
    heap.free(marks);
    for (let row = 0; row < rows; row += MOST_WIDE_ROWS) {
      const skipped = integerAt(rowStart, row) - first;
      appendWindow(
        window,
        row,
        min(MOST_WIDE_ROWS, rows - row),
        columns,
        rowStart + 4 * usize(row),
        columnIndex + 4 * usize(skipped),
        at(values, skipped),
        rowScale === 0 ? 0 : at(rowScale, row),
      );
    }
    return;
  }
  const indices = columnIndex - 4 * usize(first);
  if (listed > 0) fillSlices<u16>(window, marks, rowStart, indices, at(values, -first), rowScale);
  else fillSlices<u32>(window, marks, rowStart, indices, at(values, -first), rowScale);
  heap.free(marks);
  const rest = listed > 0 ? (4 * listed + 15) & ~15 : 16 * integerAt(window, DEPTH);
  setInteger(window, LISTED, listed);
  setInteger(window, BYTES, i32(listOf(window) - window) + rest);
}

/** The numbers of x for one pair of lanes. Two 16-bit columns come in one load. */
function gatherPair<Column>(x: usize, columns: usize, pair: usize): v128 {
  if (sizeof<Column>() === 2) {
    const both = load<u32>(columns + 4 * pair);
    return v128.load64_lane(both >> 16, v128.load64_zero(both & 0xffff, GATHERED), 1, GATHERED);
  }
  const low = v128.load64_zero(x + load<u32>(columns + 8 * pair));
  return v128.load64_lane(x + load<u32>(columns + 8 * pair, 4), low, 1);
}

function storePair(y: usize, lanes: usize, sums: v128): void {
  const first = load<i32>(lanes);
  const second = load<i32>(lanes, 4);
  if (first >= 0) store<f64>(at(y, first), f64x2.extract_lane(sums, 0));
  if (second >= 0) store<f64>(at(y, second), f64x2.extract_lane(sums, 1));
}

function multiplyWindow<Column>(y: usize, x: usize, window: usize): void {
  const widths = widthsOf(window);
  const stream = 32 * usize(integerAt(window, DEPTH));
  let values = valuesOf(window);
  let columns = columnsOf(window);
  for (let lanes = window + HEADER, slice = 0; lanes < widths; lanes += 32, slice++) {
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (const end = at(values, 4 * integerAt(widths, slice)); values < end; values += 32) {
      a = multiplyAdd(v128.load(values), inline.always(gatherPair<Column>(x, columns, 0)), a);
      b = multiplyAdd(v128.load(values, 16), inline.always(gatherPair<Column>(x, columns, 1)), b);
      c = multiplyAdd(v128.load(values + stream), inline.always(gatherPair<Column>(x, columns, 2)), c);
      d = multiplyAdd(v128.load(values + stream, 16), inline.always(gatherPair<Column>(x, columns, 3)), d);
      columns += 8 * sizeof<Column>();
    }
    inline.always(storePair(y, lanes, a));
    inline.always(storePair(y, lanes + 8, b));
    inline.always(storePair(y, lanes + 16, c));
    inline.always(storePair(y, lanes + 24, d));
  }
}

/** y = A·x, for a matrix of so many rows. `x` begins at `firstColumn`. */
export function multiplySlices(y: usize, x: usize, firstColumn: i32, rows: i32, matrix: usize): void {
  const origin = at(x, -firstColumn);
  for (let window = matrix, end = at(y, rows); y < end; window += integerAt(window, BYTES)) {
    const listed = integerAt(window, LISTED);
    const list = listOf(window);
    for (let k = 0; k < listed; k++)
      store<i64>(bytesOf(k), load<i64>(at(origin, integerAt(list, k))), GATHERED + 8);
    if (listed > 0) multiplyWindow<u16>(y, origin, window);
    else multiplyWindow<u32>(y, origin, window);
    y = at(y, integerAt(window, ROWS));
  }
}
