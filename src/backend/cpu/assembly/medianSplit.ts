// A balanced tree over points. See `MedianSplit` in geometry/medianSplit.ts.
import { at, setInteger } from './vector';

/** Three coordinates and an index. */
const RECORD: usize = 32;

// The tree under way.
let records: usize = 0;
let boxes: usize = 0;
let firstLeaf = 0;

function recordAt(place: i32): usize {
  return records + RECORD * usize(place);
}

function swapRecords(first: usize, second: usize): void {
  const front = v128.load(first);
  const back = v128.load(first, 16);
  v128.store(first, v128.load(second));
  v128.store(first, v128.load(second, 16), 16);
  v128.store(second, front);
  v128.store(second, back, 16);
}

/** In records. */
const LEAST_BLOCK: usize = 4;
const LARGEST_BLOCK: usize = 128;
const MISPLACED = memory.data(i32(8 * LARGEST_BLOCK), 16);

/** What `exchangeInBlocks` has left to do. */
let firstLeft: usize = 0;
let lastLeft: usize = 0;

/** Most of a partition's exchanges. A block's misplaced records are listed first, so that no branch depends on a key. */
function exchangeInBlocks(low: usize, high: usize, key: usize, pivot: f64): void {
  let front: usize = 0;
  let frontEnd: usize = 0;
  let back: usize = 0;
  let backEnd: usize = 0;
  while (high - low >= 2 * LEAST_BLOCK * RECORD) {
    const length = min(LARGEST_BLOCK * RECORD, ((high - low) >> 1) & ~(RECORD - 1));
    if (front === frontEnd) {
      front = frontEnd = MISPLACED;
      for (const end = low + length; low < end; low += RECORD) {
        store<usize>(frontEnd, low);
        frontEnd += usize(!(load<f64>(low + key) < pivot)) << 2;
      }
    }
    if (back === backEnd) {
      back = backEnd = MISPLACED + 4 * LARGEST_BLOCK;
      for (const end = high - length; high > end; high -= RECORD) {
        store<usize>(backEnd, high);
        backEnd += usize(!(load<f64>(high + key) > pivot)) << 2;
      }
    }
    for (const end = front + min(frontEnd - front, backEnd - back); front < end; front += 4, back += 4)
      inline.always(swapRecords(load<usize>(front), load<usize>(back)));
  }
  firstLeft = front === frontEnd ? low : load<usize>(front);
  lastLeft = back === backEnd ? high : load<usize>(back);
}

/** Hoare's selection, which stays fast on the many equal keys of a lattice. Its places are addresses of records. */
function selectRank(low: usize, high: usize, rank: usize, key: usize): void {
  while (low < high) {
    const pivot = load<f64>(rank + key);
    exchangeInBlocks(low, high, key, pivot);
    let i = firstLeft;
    let j = lastLeft;
    while (i <= j) {
      while (load<f64>(i + key) < pivot) i += RECORD;
      while (load<f64>(j + key) > pivot) j -= RECORD;
      if (i > j) break;
      inline.always(swapRecords(i, j));
      i += RECORD;
      j -= RECORD;
    }
    if (j < rank) low = i;
    if (rank < i) high = j;
  }
}

function findBox(box: usize, start: i32, end: i32): void {
  let lowest = f64x2.splat(Infinity);
  let highest = f64x2.splat(-Infinity);
  let lowestZ = lowest;
  let highestZ = highest;
  for (let record = recordAt(start), last = recordAt(end); record < last; record += RECORD) {
    const z = v128.load64_zero(record, 16);
    lowest = f64x2.pmin(lowest, v128.load(record));
    highest = f64x2.pmax(highest, v128.load(record));
    lowestZ = f64x2.pmin(lowestZ, z);
    highestZ = f64x2.pmax(highestZ, z);
  }
  v128.store(box, lowest);
  store<f64>(box, f64x2.extract_lane(lowestZ, 0), 16);
  v128.store(box, highest, 24);
  store<f64>(box, f64x2.extract_lane(highestZ, 0), 40);
}

function widthOf(box: usize, axis: i32): f64 {
  return load<f64>(at(box, axis), 24) - load<f64>(at(box, axis));
}

function split(node: i32, start: i32, end: i32): void {
  const box = at(boxes, 6 * node);
  findBox(box, start, end);
  if (node >= firstLeaf) return;
  let longest = i32(widthOf(box, 1) > widthOf(box, 0));
  if (widthOf(box, 2) > widthOf(box, longest)) longest = 2;
  const middle = (start + end) >> 1;
  selectRank(recordAt(start), recordAt(end - 1), recordAt(middle), at(0, longest));
  split(2 * node + 1, start, middle);
  split(2 * node + 2, middle, end);
}

/** `room` has 32 bytes a point. */
export function splitAtMedians(
  order: usize,
  coordinates: usize,
  nodeBoxes: usize,
  room: usize,
  points: usize,
  count: i32,
  dimension: i32,
  branchCount: i32,
): void {
  records = room;
  boxes = nodeBoxes;
  firstLeaf = branchCount;
  for (let i = 0; i < count; i++, points = at(points, dimension)) {
    const record = recordAt(i);
    store<i64>(record, load<i64>(points));
    store<i64>(record, dimension > 1 ? load<i64>(points, 8) : 0, 8);
    store<i64>(record, dimension > 2 ? load<i64>(points, 16) : 0, 16);
    store<i32>(record, i, 24);
  }
  split(0, 0, count);
  for (let i = 0; i < count; i++) {
    const record = recordAt(i);
    store<i64>(at(coordinates, i), load<i64>(record));
    store<i64>(at(coordinates, count + i), load<i64>(record, 8));
    store<i64>(at(coordinates, 2 * count + i), load<i64>(record, 16));
    setInteger(order, i, load<i32>(record, 24));
  }
}
