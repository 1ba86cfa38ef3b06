export function largestMagnitude(values: ArrayLike<number>, start = 0, end = values.length): number {
  let largest = 0;
  for (let i = start; i < end; i++) {
    const magnitude = Math.abs(values[i]);
    if (magnitude > largest) largest = magnitude;
  }
  return largest;
}

/** The largest less the least. */
export function rangeOf(values: Float64Array): number {
  let [least, most] = [Infinity, -Infinity];
  for (let k = 0; k < values.length; k++) {
    least = Math.min(least, values[k]);
    most = Math.max(most, values[k]);
  }
  return most - least;
}

export function isAllFinite(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}

/** The power of two that brings `magnitude` near 1. Scaling by it rounds nothing. */
export function normalisingFactor(magnitude: number): number {
  if (!(magnitude > 0 && magnitude < Infinity)) return 1;
  return 2 ** -Math.max(-1000, Math.min(1000, Math.ceil(Math.log2(magnitude))));
}

/** The Euclidean norm, without overflow or underflow in the squares. */
export function norm(values: Float64Array): number {
  const factor = normalisingFactor(largestMagnitude(values));
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += (values[i] * factor) ** 2;
  return Math.sqrt(sum) / factor;
}

export function product(sizes: readonly number[]): number {
  return sizes.reduce((total, size) => total * size, 1);
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

export function indexRange(count: number): Int32Array {
  const indices = new Int32Array(count);
  for (let i = 0; i < count; i++) indices[i] = i;
  return indices;
}

/** Half-open ranges of at most `size` that cover [0, count). */
export function* ranges(count: number, size: number): Generator<[start: number, end: number]> {
  for (let start = 0; start < count; start += size) yield [start, Math.min(count, start + size)];
}

/** A stable counting sort: `members[start[k]..start[k + 1]]` are the indices whose key is k. */
export function groupByKey(
  keys: ArrayLike<number>,
  keyCount: number,
): { start: Int32Array; members: Int32Array } {
  const [start, members] = [groupStarts(keys, keyCount), new Int32Array(keys.length)];
  placeByKey(keys, start.slice(), members);
  return { start, members };
}

/** For each key, and one more, how many keys are smaller. */
export function groupStarts(keys: ArrayLike<number>, keyCount: number): Int32Array {
  const start = new Int32Array(keyCount + 1);
  countKeys(keys, start.subarray(1));
  for (let key = 0; key < keyCount; key++) start[key + 1] += start[key];
  return start;
}

function countKeys(keys: ArrayLike<number>, counts: Int32Array): void {
  for (let i = 0; i < keys.length; i++) counts[keys[i]]++;
}

function placeByKey(keys: ArrayLike<number>, next: Int32Array, members: Int32Array): void {
  for (let i = 0; i < keys.length; i++) members[next[keys[i]]++] = i;
}

/** List k becomes `members[memberStart[k]..memberStart[k + 1]]`. */
export function joinLists(lists: readonly Int32Array[]): { memberStart: Int32Array; members: Int32Array } {
  const memberStart = new Int32Array(lists.length + 1);
  for (const [k, { length }] of lists.entries()) memberStart[k + 1] = memberStart[k] + length;
  const members = new Int32Array(memberStart[lists.length]);
  for (const [k, list] of lists.entries()) members.set(list, memberStart[k]);
  return { memberStart, members };
}

/** The listed rows of an interleaved array with `width` numbers to a row. If they ascend, `gathered` may be its start. */
export function gatherRows(
  values: Float64Array,
  width: number,
  rows: ArrayLike<number>,
  gathered: Float64Array = new Float64Array(rows.length * width),
): Float64Array {
  for (let i = 0; i < rows.length; i++) {
    for (let k = 0; k < width; k++) gathered[i * width + k] = values[rows[i] * width + k];
  }
  return gathered;
}

/** Consecutive items, in batches that close once their sizes add up to `capacity`. */
export function* inBatches<T>(
  items: Iterable<T>,
  capacity: number,
  sizeOf: (item: T) => number = () => 1,
): Generator<T[]> {
  let batch: T[] = [];
  let used = 0;
  for (const item of items) {
    batch.push(item);
    used += sizeOf(item);
    if (used < capacity) continue;
    yield batch;
    batch = [];
    used = 0;
  }
  if (batch.length > 0) yield batch;
}

/** How many elements of an ascending array are below `value`, or with `orEqual` at most `value`. */
export function countBelow(ascending: ArrayLike<number>, value: number, orEqual = false): number {
  let low = 0;
  let high = ascending.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (ascending[middle] < value || (orEqual && ascending[middle] === value)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** For each index, its place in `order`. */
export function inversePermutation(order: Int32Array): Int32Array {
  const places = new Int32Array(order.length);
  for (let place = 0; place < order.length; place++) places[order[place]] = place;
  return places;
}

/** NaN if any difference is. */
export function largestDifference(a: Float64Array, b: Float64Array): number {
  let largest = 0;
  for (let i = 0; i < a.length; i++) largest = Math.max(largest, Math.abs(a[i] - b[i]));
  return largest;
}

/** Neumaier's sum, whose error does not grow with the number of terms. */
export function compensatedSum(values: ArrayLike<number>): number {
  let sum = 0;
  let lost = 0;
  for (let i = 0; i < values.length; i++) {
    const next = sum + values[i];
    lost += Math.abs(sum) >= Math.abs(values[i]) ? sum - next + values[i] : values[i] - next + sum;
    sum = next;
  }
  return sum + lost;
}

/** Hands out many small arrays from a few large ones, since each ArrayBuffer is slow to make and to collect. */
export class Slab {
  private free = new Float64Array(0);
  private nextSize = 2 ** 10;

  take(length: number): Float64Array {
    if (this.free.length < length) {
      this.free = new Float64Array(Math.max(length, this.nextSize));
      this.nextSize = Math.min(2 * this.nextSize, 2 ** 16);
    }
    const taken = this.free.subarray(0, length);
    this.free = this.free.subarray(length);
    return taken;
  }
}

/** With a loop for each operator, since a call for each number would take longer than the operation. */
export function combineArrays(
  out: Float64Array,
  a: Float64Array,
  operator: '+' | '-' | '*' | '/',
  b: Float64Array,
  count: number,
): Float64Array {
  if (operator === '+') for (let i = 0; i < count; i++) out[i] = a[i] + b[i];
  else if (operator === '-') for (let i = 0; i < count; i++) out[i] = a[i] - b[i];
  else if (operator === '*') for (let i = 0; i < count; i++) out[i] = a[i] * b[i];
  else for (let i = 0; i < count; i++) out[i] = a[i] / b[i];
  return out;
}
