// Blocked LU of a dense square, stored by rows, or of the leading part of a frontal matrix. L has a unit
// diagonal. `rowIds` and `columnIds` name the rows and columns, and move with them.
import { swapColumns } from './elimination';
import { addProduct } from './product';
import { solveFromRight } from './triangles';
import { addMultiple, at, bytesOf, dot, integerAt, swapIntegers } from './vector';

/** Rows whose multipliers are found together, while they are in the first-level cache. */
const ROW_BLOCK = 32;

function largestIn(row: usize, start: i32, end: i32): i32 {
  let best = start;
  let largest: f64 = -1;
  for (let j = start; j < end; j++) {
    if (abs(load<f64>(at(row, j))) <= largest) continue;
    best = j;
    largest = abs(load<f64>(at(row, j)));
  }
  return best;
}

/** Eliminates the pivots from `first` up to `last` from a row. */
function reduceRow(row: usize, matrix: usize, size: i32, first: i32, last: i32): void {
  for (let k = first; k < last; k++) {
    if (load<f64>(at(row, k)) === 0) continue;
    const pivot = at(matrix, k * size + k);
    const multiplier = load<f64>(at(row, k)) / load<f64>(pivot);
    store<f64>(at(row, k), multiplier);
    addMultiple(at(row, k + 1), -multiplier, pivot + 8, size - k - 1);
  }
}

function swapRows(a: usize, b: usize, size: i32): void {
  for (let j: usize = 0; j < bytesOf(size); j += 8) {
    const kept = load<i64>(a + j);
    store<i64>(a + j, load<i64>(b + j));
    store<i64>(b + j, kept);
  }
}

/**
 * Takes pivots from the first `candidates` rows and columns. A pivot exceeds `smallest`, and reaches
 * `threshold` times the largest entry of its row; a row that has none is passed over. Returns the number of
 * pivots, which end up in front, with the Schur complement behind them. The work may be done in parts, each
 * of which goes on from `start` pivots to at most `stop`.
 */
export function factorDense(
  matrix: usize,
  size: i32,
  start: i32,
  stop: i32,
  candidates: i32,
  rowIds: usize,
  columnIds: usize,
  threshold: f64,
  smallest: f64,
): i32 {
  const rowBytes = bytesOf(size);
  // A panel is factored row by row, which is slow. Only a matrix beyond the cache repays a wide one.
  const panel = size <= 512 ? 16 : size <= 1024 ? 32 : 64;
  let done = start;
  let open = candidates;
  while (done < min(open, stop)) {
    const first = done;
    let isPassedOver = false;
    for (; done < min(min(open, stop), first + panel); done++) {
      const row = at(matrix, done * size);
      reduceRow(row, matrix, size, first, done);
      const largest = largestIn(row, done, size);
      const least = max(smallest, threshold * abs(load<f64>(at(row, largest))));
      let pivot = done;
      if (!(abs(load<f64>(at(row, done))) >= least))
        pivot = largest < candidates ? largest : largestIn(row, done, candidates);
      isPassedOver = !(abs(load<f64>(at(row, pivot))) >= least);
      if (isPassedOver) break;
      if (pivot === done) continue;
      swapColumns(matrix, rowBytes, size, done, pivot);
      swapIntegers(columnIds, done, pivot);
    }
    const rest = done + i32(isPassedOver);
    for (let i = rest; i < size; i += ROW_BLOCK)
      solveFromRight(
        at(matrix, i * size + first),
        min(ROW_BLOCK, size - i),
        at(matrix, first * size + first),
        rowBytes,
        done - first,
      );
    const below = at(matrix, rest * size);
    addProduct(
      at(below, done),
      rowBytes,
      at(below, first),
      rowBytes,
      8,
      at(matrix, first * size + done),
      rowBytes,
      size - rest,
      done - first,
      size - done,
      -1,
    );
    if (!isPassedOver) continue;
    open--;
    swapRows(at(matrix, done * size), at(matrix, open * size), size);
    swapIntegers(rowIds, done, open);
  }
  return done;
}

export function copyBlock(out: usize, source: usize, sourceColumns: i32, rows: i32, columns: i32): void {
  for (let i = 0; i < rows; i++)
    memory.copy(at(out, i * columns), at(source, i * sourceColumns), bytesOf(columns));
}

/** Adds a packed square to the rows and columns that `places` lists, the rows first. */
export function addBlock(matrix: usize, size: i32, block: usize, count: i32, places: usize): void {
  for (let i = 0; i < count; i++) {
    const row = at(matrix, integerAt(places, i) * size);
    const source = at(block, i * count);
    for (let j = 0; j < count; j++) {
      const target = at(row, integerAt(places, count + j));
      store<f64>(target, load<f64>(target) + load<f64>(at(source, j)));
    }
  }
}

export function gather(out: usize, vector: usize, ids: usize, count: i32): void {
  for (let i = 0; i < count; i++) store<f64>(at(out, i), load<f64>(at(vector, integerAt(ids, i))));
}

function scatter(vector: usize, values: usize, ids: usize, count: i32): void {
  for (let i = 0; i < count; i++) store<f64>(at(vector, integerAt(ids, i)), load<f64>(at(values, i)));
}

// `upper` is the pivots' rows, whole, and `lower` the pivots' columns of the other rows, packed.
function rowOfLower(upper: usize, lower: usize, size: i32, pivots: i32, row: i32): usize {
  return row < pivots ? at(upper, row * size) : at(lower, (row - pivots) * pivots);
}

/** Applies L⁻¹ to `rhs` in place, or U⁻ᵀ. `work` has room for `size` numbers. */
export function substituteForward(
  rhs: usize,
  work: usize,
  isTransposed: bool,
  upper: usize,
  lower: usize,
  size: i32,
  pivots: i32,
  rowIds: usize,
  columnIds: usize,
): void {
  const ids = isTransposed ? columnIds : rowIds;
  gather(work, rhs, ids, size);
  const rows = isTransposed ? pivots : size;
  for (let i = 0; i < rows; i++) {
    const row = rowOfLower(upper, lower, size, pivots, i);
    if (isTransposed) {
      const value = load<f64>(at(work, i)) / load<f64>(at(row, i));
      store<f64>(at(work, i), value);
      addMultiple(at(work, i + 1), -value, at(row, i + 1), size - i - 1);
    } else {
      store<f64>(at(work, i), load<f64>(at(work, i)) - dot(row, work, min(i, pivots)));
    }
  }
  scatter(rhs, work, ids, size);
}

/** Finds the pivots' part of `solution` with U⁻¹, or L⁻ᵀ, from the forward result and the later unknowns. */
export function substituteBack(
  solution: usize,
  rhs: usize,
  work: usize,
  isTransposed: bool,
  upper: usize,
  lower: usize,
  size: i32,
  pivots: i32,
  rowIds: usize,
  columnIds: usize,
): void {
  const ids = isTransposed ? rowIds : columnIds;
  gather(work, solution, ids, size);
  gather(work, rhs, isTransposed ? columnIds : rowIds, pivots);
  for (let i = (isTransposed ? size : pivots) - 1; i >= 0; i--) {
    const row = rowOfLower(upper, lower, size, pivots, i);
    const value = load<f64>(at(work, i));
    if (isTransposed) addMultiple(work, -value, row, min(i, pivots));
    else
      store<f64>(
        at(work, i),
        (value - dot(at(row, i + 1), at(work, i + 1), size - i - 1)) / load<f64>(at(row, i)),
      );
  }
  scatter(solution, work, ids, pivots);
}
