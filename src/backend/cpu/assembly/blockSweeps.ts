// Solves with the factors of blockIlut.ts, in f64. A node of the vector takes a whole number of pairs.
import { singleAt } from './ilu';
import { at, bytesOf, integerAt, multiplyAdd, multiplySubtract, singlePair, sumOfLanes } from './vector';

// The factors and the vector under way.
let starts: usize = 0;
let columns: usize = 0;
let blocks: usize = 0;
let work: usize = 0;

const OWN = memory.data(32, 16);

function nodeAt(node: i32, width: i32): usize {
  return at(work, node * ((width + 1) & ~1));
}

function addRow(sum: v128, row: usize, front: v128, back: v128, width: i32): v128 {
  const half = multiplyAdd(singlePair(row), front, sum);
  return width > 2 ? multiplyAdd(singlePair(row + 8), back, half) : half;
}

/** Takes the products of `count` blocks with their nodes from a node, or from zero. A `step` of −1 goes down the blocks. */
function subtractProducts(node: i32, keeps: bool, first: i32, count: i32, step: i32, width: i32): void {
  const rowBytes = usize(4 * width);
  let sum0 = f64x2.splat(0);
  let sum1 = sum0;
  let sum2 = sum0;
  let sum3 = sum0;
  let block = singleAt(blocks, first * width * width);
  for (
    let column = singleAt(columns, first);
    count > 0;
    count--, column += 4 * step, block += 4 * width * width * step
  ) {
    const other = nodeAt(load<i32>(column), width);
    const front = v128.load(other);
    const back = width === 3 ? v128.load64_zero(other, 16) : width === 4 ? v128.load(other, 16) : front;
    sum0 = inline.always(addRow(sum0, block, front, back, width));
    sum1 = inline.always(addRow(sum1, block + rowBytes, front, back, width));
    if (width > 2) sum2 = inline.always(addRow(sum2, block + 2 * rowBytes, front, back, width));
    if (width > 3) sum3 = inline.always(addRow(sum3, block + 3 * rowBytes, front, back, width));
  }
  const own = nodeAt(node, width);
  v128.store(
    own,
    f64x2.sub(keeps ? v128.load(own) : f64x2.splat(0), f64x2(sumOfLanes(sum0), sumOfLanes(sum1))),
  );
  if (width > 2)
    v128.store(
      own,
      f64x2.sub(keeps ? v128.load(own, 16) : f64x2.splat(0), f64x2(sumOfLanes(sum2), sumOfLanes(sum3))),
      16,
    );
}

function sweepRowsOfWidth(nodeCount: i32, width: i32): void {
  for (let node = 0; node < nodeCount; node++) {
    const first = integerAt(starts, 2 * node);
    const pivot = integerAt(starts, 2 * node + 2) - 1;
    inline.always(subtractProducts(node, true, first, pivot - first, 1, width));
    inline.always(subtractProducts(node, false, pivot, 1, 1, width));
  }
  for (let node = nodeCount - 1; node >= 0; node--) {
    const end = integerAt(starts, 2 * node + 3);
    inline.always(subtractProducts(node, true, end - 1, end - integerAt(starts, 2 * node + 1), -1, width));
  }
}

function sweepRows(nodeCount: i32, width: i32): void {
  if (width === 2) inline.always(sweepRowsOfWidth(nodeCount, 2));
  else if (width === 3) inline.always(sweepRowsOfWidth(nodeCount, 3));
  else inline.always(sweepRowsOfWidth(nodeCount, 4));
}

/** Takes the products of some transposed blocks with `source` from their nodes. */
function scatterProducts(source: usize, begin: i32, end: i32, width: i32): void {
  for (let q = begin; q < end; q++) {
    for (let j = 0; j < width; j += 2) {
      const target = at(nodeAt(integerAt(columns, q), width), j);
      let pair = v128.load(target);
      for (let i = 0; i < width; i++)
        pair = multiplySubtract(
          singlePair(singleAt(blocks, (q * width + i) * width + j)),
          v128.load64_splat(at(source, i)),
          pair,
        );
      v128.store(target, pair);
    }
  }
}

function sweepColumns(nodeCount: i32, width: i32): void {
  for (let node = 0; node < nodeCount; node++)
    scatterProducts(
      nodeAt(node, width),
      integerAt(starts, 2 * node + 1),
      integerAt(starts, 2 * node + 3),
      width,
    );
  for (let node = nodeCount - 1; node >= 0; node--) {
    const pivot = integerAt(starts, 2 * node + 2) - 1;
    memory.copy(OWN, nodeAt(node, width), bytesOf(width));
    memory.fill(nodeAt(node, width), 0, bytesOf(width));
    scatterProducts(OWN, pivot, pivot + 1, width);
    scatterProducts(nodeAt(node, width), integerAt(starts, 2 * node), pivot, width);
  }
}

/** In place. `order` lists the unknown at each place of the factors. `room` has 32 bytes a node. */
export function applyBlockLu(
  vector: usize,
  isTransposed: i32,
  order: usize,
  factorStarts: usize,
  factorColumns: usize,
  factors: usize,
  room: usize,
  nodeCount: i32,
  width: i32,
): void {
  starts = factorStarts;
  columns = factorColumns;
  blocks = factors;
  work = room;
  for (let node = 0; node < nodeCount; node++) {
    const own = at(vector, integerAt(order, node * width));
    for (let i = 0; i < width; i++) store<f64>(at(nodeAt(node, width), i), load<f64>(at(own, i)));
  }
  if (isTransposed) sweepColumns(nodeCount, width);
  else sweepRows(nodeCount, width);
  for (let node = 0; node < nodeCount; node++) {
    const own = at(vector, integerAt(order, node * width));
    for (let i = 0; i < width; i++) store<f64>(at(own, i), load<f64>(at(nodeAt(node, width), i)));
  }
}
