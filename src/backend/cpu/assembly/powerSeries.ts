// A Chebyshev series that falls fast, as a power series at many points. Horner's rule then needs no table of polynomials,
// and each row stops at its last term that matters.
import { POWER_GROUP, sumPowers } from './horner';
import { RECORD, storeResult } from './pointRecords';
import { contract } from './tensor';
import { at, bytesOf, integerAt, multiplyAdd, pairAt, setInteger } from './vector';

const LONGEST = 40;
/** Rounding grows with the sum of the magnitudes of the powers' terms, which may be this many times the largest value. */
const LARGEST_GROWTH: f64 = 3;
/** The bytes of one coordinate of the points that go together. */
const BLOCK: usize = 16 * POWER_GROUP;

/** Row k has the coefficients of T_k, and the last row the sums of their magnitudes. */
const POWERS = memory.data(8 * LONGEST * (LONGEST + 1), 16);
const GROWTHS = POWERS + 8 * LONGEST * LONGEST;
/** Three coordinates, and the sums over two axes and over three. */
const COLUMNS = memory.data(i32(5 * BLOCK), 16);

function fillPowers(): void {
  for (let k = 0, row = POWERS; k < LONGEST; k++, row = at(row, LONGEST)) {
    let growth: f64 = 0;
    for (let j = k & 1; j <= k; j += 2) {
      const raised = j > 0 && k > 1 ? 2 * load<f64>(at(row, j - 1 - LONGEST)) : 0;
      const entry = k < 2 ? 1 : raised - load<f64>(at(row, j - 2 * LONGEST));
      store<f64>(at(row, j), entry);
      growth += abs(entry);
    }
    store<f64>(at(GROWTHS, k), growth);
  }
}

/**
 * Copies each row without the last terms that add up to `allowance`. No row is shorter than one after it along either axis,
 * since powers take from the terms above them. Returns the sum of the magnitudes of all that the powers will get.
 */
function trimRows(
  out: usize,
  lengths: usize,
  series: usize,
  size0: i32,
  size1: i32,
  size2: i32,
  allowance: f64,
): f64 {
  let total: f64 = 0;
  memory.fill(out, 0, bytesOf(size0 * size1 * size2));
  for (let k = size2 - 1, r = size1 * size2 - 1; k >= 0; k--) {
    for (let j = size1 - 1; j >= 0; j--, r--) {
      const row = at(series, r * size0);
      const least = max(
        j + 1 < size1 ? integerAt(lengths, r + 1) : 0,
        k + 1 < size2 ? integerAt(lengths, r + size1) : 0,
      );
      let length = size0;
      for (let dropped: f64 = 0; length > least; length--) {
        dropped += abs(load<f64>(at(row, length - 1)));
        if (!(dropped <= allowance)) break;
      }
      setInteger(lengths, r, length);
      let sum: f64 = 0;
      for (let i: usize = 0; i < bytesOf(length); i += 8) {
        store<f64>(at(out, r * size0) + i, load<f64>(row + i));
        sum += abs(load<f64>(row + i)) * load<f64>(GROWTHS + i);
      }
      total += sum * load<f64>(at(GROWTHS, j)) * load<f64>(at(GROWTHS, k));
    }
  }
  return total;
}

/** Past the last point they repeat it. */
function gatherColumns(records: usize, count: i32, end: usize, hasThird: bool): void {
  const last = at(records, RECORD * (count - 1));
  for (let j: usize = 0; j < end; j += 16, records = at(records, 2 * RECORD)) {
    const first = min(records, last);
    const second = min(at(records, RECORD), last);
    v128.store(COLUMNS + j, pairAt(first, second));
    v128.store(COLUMNS + BLOCK + j, pairAt(first + 8, second + 8));
    if (hasThird) v128.store(COLUMNS + 2 * BLOCK + j, pairAt(first + 16, second + 16));
  }
}

/** Of the points in `COLUMNS`. Returns where the sums lie. */
function sumBlock(end: usize, powers: usize, lengths: usize, size0: i32, size1: i32, size2: i32): usize {
  const plane = COLUMNS + 3 * BLOCK;
  const total = plane + BLOCK;
  if (size2 > 1) memory.fill(total, 0, end);
  for (let k = size2 - 1; k >= 0; k--) {
    let carries: usize = 0;
    for (let r = (k + 1) * size1 - 1; r >= k * size1; r--) {
      const length = integerAt(lengths, r);
      if (length === 0 && r > k * size1) continue;
      sumPowers(plane, COLUMNS, end, at(powers, r * size0), max(1, length), carries);
      carries = COLUMNS + BLOCK;
    }
    for (let j: usize = 0; size2 > 1 && j < end; j += 16)
      v128.store(
        total + j,
        multiplyAdd(v128.load(total + j), v128.load(COLUMNS + 2 * BLOCK + j), v128.load(plane + j)),
      );
  }
  return size2 > 1 ? total : plane;
}

/** Terms that add up to `negligible` are dropped. False, with nothing done, if powers would lose digits of `largest`. */
export function sumAsPowers(
  results: usize,
  records: usize,
  count: i32,
  series: usize,
  size0: i32,
  size1: i32,
  size2: i32,
  negligible: f64,
  largest: f64,
): bool {
  if (max(size0, max(size1, size2)) > LONGEST) return false;
  if (load<f64>(GROWTHS) === 0) fillPowers();
  const rows = size1 * size2;
  const terms = size0 * rows;
  const room = heap.alloc(bytesOf(2 * terms + rows + 2));
  const lengths = at(room, 2 * terms + 2);
  const isStable =
    trimRows(room, lengths, series, size0, size1, size2, negligible / rows) <= LARGEST_GROWTH * largest;
  let powers = room;
  for (let axis = 0, before = 1; isStable && axis < 3; axis++) {
    const size = axis === 0 ? size0 : axis === 1 ? size1 : size2;
    if (size > 2) {
      const out = powers === room ? at(room, terms + 1) : room;
      contract(out, powers, POWERS, bytesOf(LONGEST), before, size, size, terms / (before * size));
      powers = out;
    }
    before *= size;
  }
  for (let members = 0; isStable && count > 0; count -= members) {
    members = min(count, i32(BLOCK >> 3));
    const end = ((bytesOf(members) + POWER_GROUP - 1) / POWER_GROUP) * POWER_GROUP;
    gatherColumns(records, members, end, size2 > 1);
    const sums = sumBlock(end, powers, lengths, size0, size1, size2);
    for (let i = 0; i < members; i++, records = at(records, RECORD))
      storeResult(results, records, at(sums, i));
  }
  heap.free(room);
  return isStable;
}
