// The points of one patch, as they are sorted among its halves.
import { at, bytesOf, integerAt, pairAt } from './vector';

/** The numbers for a point: three coordinates in [−1, 1], and the index of its result. */
export const RECORD = 4;

/**
 * `frames` has each axis's origin and scale. On a line, the second coordinate is zero. Returns the largest magnitude of a
 * coordinate.
 */
export function fillRecords(
  records: usize,
  list: usize,
  count: i32,
  points: usize,
  dimension: i32,
  frames: usize,
): f64 {
  const origin = pairAt(frames, frames + 16);
  const scale = pairAt(frames + 8, frames + 24);
  const used = i64x2(-1, -i64(dimension > 1));
  let largest = f64x2.splat(0);
  for (let i = 0; i < count; i++, records = at(records, RECORD)) {
    const point = at(points, integerAt(list, i) * dimension);
    const pair = v128.and(f64x2.mul(f64x2.sub(v128.load(point), origin), scale), used);
    v128.store(records, pair);
    largest = f64x2.pmax(largest, f64x2.abs(pair));
    if (dimension === 3) {
      const offset = f64x2.sub(v128.load64_splat(point, 16), v128.load64_splat(frames, 32));
      const z = f64x2.mul(offset, v128.load64_splat(frames, 40));
      v128.store(records, z, 16);
      largest = f64x2.pmax(largest, f64x2.abs(z));
    }
    store<i32>(records, i, 24);
  }
  return max(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1));
}

/** In place, to interleaved coordinates. */
export function packCoordinates(records: usize, count: i32, dimension: i32): void {
  for (let out = records; count > 0; count--, records = at(records, RECORD))
    for (let k: usize = 0; k < bytesOf(dimension); k += 8, out += 8) store<f64>(out, load<f64>(records + k));
}

/** Copies a value to where a record's result belongs. */
export function storeResult(results: usize, record: usize, value: usize): void {
  store<i64>(at(results, load<i32>(record, 24)), load<i64>(value));
}
