export function largestMagnitude(values: ArrayLike<number>, start = 0, end = values.length): number {
  let largest = 0;
  for (let i = start; i < end; i++) {
    const magnitude = Math.abs(values[i]);
    if (magnitude > largest) largest = magnitude;
  }
  return largest;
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
  const start = new Int32Array(keyCount + 1);
  for (let i = 0; i < keys.length; i++) start[keys[i] + 1]++;
  for (let key = 0; key < keyCount; key++) start[key + 1] += start[key];
  const next = start.slice();
  const members = new Int32Array(keys.length);
  for (let i = 0; i < keys.length; i++) members[next[keys[i]]++] = i;
  return { start, members };
}

/** The listed rows of an interleaved array with `width` numbers to a row. */
export function gatherRows(values: Float64Array, width: number, rows: ArrayLike<number>): Float64Array {
  const gathered = new Float64Array(rows.length * width);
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
