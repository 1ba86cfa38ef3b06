// The points of one patch, as they are sorted among its halves.
import { at, bytesOf, integerAt, pairAt } from './vector';

/** The numbers for a point: three coordinates in [−1, 1], and the index of its result. */
export const RECORD = 4;

/** Beyond its support a patch has no weight, and must not overflow. */
const FARTHEST: f64 = 1.0001;

function inFrame(x: v128, origin: v128, scale: v128, farthest: v128): v128 {
  const place = f64x2.mul(f64x2.sub(x, origin), scale);
  return v128.and(place, f64x2.le(f64x2.abs(place), farthest));
}

/** `frames` has each axis's origin and scale. On a line, the second coordinate is some finite number. */
export function fillRecords(
  records: usize,
  list: usize,
  count: i32,
  points: usize,
  dimension: i32,
  frames: usize,
): void {
  const origin = pairAt(frames, frames + 16);
  const scale = pairAt(frames + 8, frames + 24);
  const farthest = f64x2.splat(FARTHEST);
  for (let i = 0; i < count; i++, records = at(records, RECORD)) {
    const point = at(points, integerAt(list, i) * dimension);
    v128.store(records, inline.always(inFrame(v128.load(point), origin, scale, farthest)));
    if (dimension === 3) {
      const z = v128.load64_splat(point, 16);
      v128.store(
        records,
        inline.always(inFrame(z, v128.load64_splat(frames, 32), v128.load64_splat(frames, 40), farthest)),
        16,
      );
    }
    store<i32>(records, i, 24);
  }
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
