// Threshold factorisation of a matrix of small dense blocks, one for each pair of nodes with two to four unknowns. A row of a
// block is one vector of f32, and one index serves the whole block. Pivots are exchanged only within a node.
//
// The storage is that of ilu.ts, with blocks for entries. Each row of L ends with minus the inverse of its pivot block, by
// which the row of U is already divided. Rows of blocks are packed, so lanes past the width hold whatever follows.
import { invertBlock } from './blocks';
import { hasPending, keepLargest, popLeast, push, usePending } from './fillIn';
import { invertedPivot, LANE_MASKS, singleAt } from './ilu';
import { at, integerAt, setInteger, sumOfLanes } from './vector';

/** Smaller entries of a block become zero, since their products would be subnormal, which is slow. */
const LEAST_ENTRY: f32 = 1e-15;

const PIVOT = memory.data(128, 16);
const INVERSE = memory.data(128, 16);
const IS_REGULAR = memory.data(4, 4);
/** Blocks like those of `work`, whose rows are 16 bytes apart. */
const NEGATED_INVERSE = memory.data(64, 16);
const QUOTIENT = memory.data(64, 16);

// The factors under way.
let width = 0;
let columns: usize = 0;
let blocks: usize = 0;
/** The row being factored, which is zero between rows. */
let work: usize = 0;
/** The nodes that it has reached, and for each node the row that last did. */
let reached: usize = 0;
let reachedCount = 0;
let stamps: usize = 0;

function blockAt(index: i32, size: i32): usize {
  return singleAt(blocks, index * size * size);
}

function workAt(node: i32, size: i32): usize {
  return work + (usize(node * size) << 4);
}

function less(entry: v128, factor: usize, row: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f32x4.relaxed_nmadd(v128.load32_splat(factor), row, entry);
  return f32x4.sub(entry, f32x4.mul(v128.load32_splat(factor), row));
}

function subtractFromRow(c: usize, a: usize, b0: v128, b1: v128, b2: v128, b3: v128, size: i32): void {
  let row = less(less(v128.load(c), a, b0), a + 4, b1);
  if (size > 2) row = less(row, a + 8, b2);
  if (size > 3) row = less(row, a + 12, b3);
  v128.store(c, row);
}

/** C −= A·B, where B's rows are `stride` bytes apart. */
function subtractProduct(c: usize, a: usize, b: usize, stride: usize, size: i32): void {
  const b0 = v128.load(b);
  const b1 = v128.load(b + stride);
  const b2 = size > 2 ? v128.load(b + 2 * stride) : b0;
  const b3 = size > 3 ? v128.load(b + 3 * stride) : b0;
  inline.always(subtractFromRow(c, a, b0, b1, b2, b3, size));
  inline.always(subtractFromRow(c + 16, a + 16, b0, b1, b2, b3, size));
  if (size > 2) inline.always(subtractFromRow(c + 32, a + 32, b0, b1, b2, b3, size));
  if (size > 3) inline.always(subtractFromRow(c + 48, a + 48, b0, b1, b2, b3, size));
}

/** Returns the new count. It has no branch to mispredict. */
function reach(node: i32, stamp: i32, count: i32): i32 {
  const isNew = i32(integerAt(stamps, node) !== stamp);
  setInteger(reached, count, node);
  setInteger(stamps, node, stamp);
  return count + isNew;
}

function subtractRowOfSize(multiplier: usize, begin: i32, end: i32, stamp: i32, size: i32): void {
  let count = reachedCount;
  for (let q = begin; q < end; q++) {
    const node = integerAt(columns, q);
    count = inline.always(reach(node, stamp, count));
    inline.always(subtractProduct(workAt(node, size), multiplier, blockAt(q, size), usize(4 * size), size));
  }
  reachedCount = count;
}

function subtractBlockRow(multiplier: usize, begin: i32, end: i32, stamp: i32): void {
  if (width === 2) inline.always(subtractRowOfSize(multiplier, begin, end, stamp, 2));
  else if (width === 3) inline.always(subtractRowOfSize(multiplier, begin, end, stamp, 3));
  else inline.always(subtractRowOfSize(multiplier, begin, end, stamp, 4));
}

function rowOfBlock(block: usize, i: i32): v128 {
  return v128.and(v128.load(block + (usize(i) << 4)), v128.load(singleAt(LANE_MASKS, 4 - width)));
}

function squaredNorm(block: usize): f64 {
  let sums = f32x4.splat(0);
  for (let i = 0; i < width; i++)
    sums = f32x4.add(sums, f32x4.mul(rowOfBlock(block, i), rowOfBlock(block, i)));
  return sumOfLanes(f64x2.promote_low_f32x4(f32x4.add(sums, v128.shuffle<i64>(sums, sums, 1, 1))));
}

function clearBlock(block: usize): void {
  for (let i = 0; i < width; i++) v128.store(block + (usize(i) << 4), f32x4.splat(0));
}

function storeBlock(index: i32, node: i32, block: usize): void {
  setInteger(columns, index, node);
  for (let i = 0; i < width; i++) {
    const row = rowOfBlock(block, i);
    v128.store(
      singleAt(blockAt(index, width), i * width),
      v128.andnot(row, f32x4.lt(f32x4.abs(row), f32x4.splat(LEAST_ENTRY))),
    );
  }
}

/** Into `NEGATED_INVERSE`. A singular block is taken for its diagonal. */
function invertPivot(block: usize): void {
  for (let k = 0; k < width * width; k++)
    store<f64>(at(PIVOT, k), load<f32>(singleAt(block, 4 * (k / width) + (k % width))));
  invertBlock(INVERSE, IS_REGULAR, PIVOT, width, width);
  for (let k = 0; k < width * width; k++) {
    const ofDiagonal = k % (width + 1) === 0 ? invertedPivot(load<f64>(at(PIVOT, k))) : 0;
    const entry = load<i32>(IS_REGULAR) ? load<f64>(at(INVERSE, k)) : ofDiagonal;
    store<f32>(singleAt(NEGATED_INVERSE, 4 * (k / width) + (k % width)), f32(-entry));
  }
}

/** From the rows whose starts are given. Returns the sum of their entries' squares. */
function loadRow(rowStart: usize, columnIndex: usize, values: usize, stamp: i32): f64 {
  let squares: f64 = 0;
  for (let i = 0; i < width; i++) {
    for (let k = integerAt(rowStart, i); k < integerAt(rowStart, i + 1); k++) {
      const column = integerAt(columnIndex, k);
      const node = width === 3 ? column / 3 : column >> (width >> 1);
      const value = load<f64>(at(values, k));
      squares += value * value;
      store<f32>(singleAt(workAt(node, width), 4 * i + column - node * width), f32(value));
      reachedCount = reach(node, stamp, reachedCount);
    }
  }
  return squares;
}

/**
 * As `factorThresholdLu`, where `first` and `last` still count unknowns, and `mostBlocks` does not count the pivot.
 * `room` has 16 bytes for each unknown and 28 for each node and one more, and is zero at first.
 */
export function factorBlockLu(
  starts: usize,
  factorColumns: usize,
  factors: usize,
  first: i32,
  last: i32,
  rowStart: usize,
  columnIndex: usize,
  values: usize,
  nodeCount: i32,
  unknownsPerNode: i32,
  room: usize,
  dropTolerance: f64,
  mostBlocks: i32,
): void {
  width = unknownsPerNode;
  columns = factorColumns;
  blocks = factors;
  work = room;
  const norms = workAt(nodeCount, width);
  stamps = at(norms, nodeCount);
  reached = singleAt(stamps, nodeCount);
  const lower = singleAt(reached, nodeCount + 1);
  const upper = singleAt(lower, nodeCount);
  usePending(singleAt(upper, nodeCount));
  for (let row = first / width; row < last / width; row++) {
    const stamp = row + 1;
    reachedCount = 0;
    const negligible =
      dropTolerance *
      dropTolerance *
      loadRow(singleAt(rowStart, row * width - first), columnIndex, values, stamp);
    let lowerCount = 0;
    for (let seen = 0; ; ) {
      for (; seen < reachedCount; seen++) if (integerAt(reached, seen) < row) push(integerAt(reached, seen));
      if (!hasPending()) break;
      const node = popLeast();
      store<f64>(at(norms, node), squaredNorm(workAt(node, width)));
      if (!(load<f64>(at(norms, node)) > negligible)) continue;
      setInteger(lower, lowerCount++, node);
      subtractBlockRow(
        workAt(node, width),
        integerAt(starts, 2 * node + 1),
        integerAt(starts, 2 * node + 3),
        stamp,
      );
    }
    let upperCount = 0;
    for (let k = 0; k < reachedCount; k++) {
      const node = integerAt(reached, k);
      store<f64>(at(norms, node), squaredNorm(workAt(node, width)));
      setInteger(upper, upperCount, node);
      upperCount += i32(node > row) & i32(load<f64>(at(norms, node)) > negligible);
    }
    lowerCount = keepLargest(norms, lower, lowerCount, mostBlocks);
    upperCount = keepLargest(norms, upper, upperCount, mostBlocks);

    invertPivot(workAt(row, width));
    let next = integerAt(starts, 2 * row);
    for (let k = 0; k < lowerCount; k++)
      storeBlock(next++, integerAt(lower, k), workAt(integerAt(lower, k), width));
    storeBlock(next++, row, NEGATED_INVERSE);
    setInteger(starts, 2 * row + 2, next);
    next = integerAt(starts, 2 * row + 1);
    for (let k = 0; k < upperCount; k++) {
      clearBlock(QUOTIENT);
      subtractProduct(QUOTIENT, NEGATED_INVERSE, workAt(integerAt(upper, k), width), 16, width);
      storeBlock(next++, integerAt(upper, k), QUOTIENT);
    }
    setInteger(starts, 2 * row + 3, next);
    for (let k = 0; k < reachedCount; k++) clearBlock(workAt(integerAt(reached, k), width));
  }
}
