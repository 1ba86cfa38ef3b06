// Shepard's blend of tensor patches at many points, patch by patch.
import { logBump } from './bump';
import { exponentiate } from './elementary';
import { evaluateByHalving, RECORD } from './halvedSeries';
import { at, bytesOf, integerAt, setInteger } from './vector';

/** For each point: the highest logarithm of a bump so far, and over that bump the sums of bump × value and of bumps. */
const SUMS = 3;

export function openSums(sums: usize, list: usize, count: i32): void {
  for (let i = 0; i < count; i++) {
    setInteger(list, i, i);
    store<f64>(at(sums, SUMS * i), -f64.MAX_VALUE);
    v128.store(at(sums, SUMS * i), f64x2.splat(0), 8);
  }
}

/** Of the first `counts[0]` listed points, `counts[1]` have a coordinate between two bounds, and move to the front. */
export function narrowPoints(
  counts: usize,
  list: usize,
  coordinates: usize,
  dimension: i32,
  low: f64,
  high: f64,
): void {
  let kept = 0;
  for (let i = 0, count = integerAt(counts, 0); i < count; i++) {
    const index = integerAt(list, i);
    const x = load<f64>(at(coordinates, index * dimension));
    setInteger(list, i, integerAt(list, kept));
    setInteger(list, kept, index);
    kept += i32(x > low) & i32(x < high);
  }
  setInteger(counts, 1, kept);
}

/** `frames` has each axis's origin and scale, and then the bump's frame. For the rest see `evaluateByHalving`. */
export function addPatchAtPoints(
  sums: usize,
  counts: usize,
  list: usize,
  points: usize,
  dimension: i32,
  frames: usize,
  halves: usize,
  halfSize: i32,
  values: usize,
  points0: usize,
  size0: i32,
  points1: usize,
  size1: i32,
  points2: usize,
  size2: i32,
): void {
  const count = integerAt(counts, 0);
  if (count === 0) return;
  const records = heap.alloc(bytesOf((RECORD + 1) * count + 1));
  const ratios = at(records, RECORD * count);
  for (let i = 0; i < count; i++) {
    const index = integerAt(list, i);
    for (let axis = 0; axis < dimension; axis++) {
      const offset = load<f64>(at(points, index * dimension + axis)) - load<f64>(at(frames, 2 * axis));
      store<f64>(at(records, RECORD * i + axis), offset * load<f64>(at(frames, 2 * axis + 1)));
    }
    store<i32>(at(records, RECORD * i + 3), index);
  }
  evaluateByHalving(
    records,
    count,
    dimension,
    halves,
    halfSize,
    values,
    points0,
    size0,
    points1,
    size1,
    points2,
    size2,
  );
  for (let i = 0; i < count; i++) {
    const record = at(records, RECORD * i);
    const index = load<i32>(record, 24);
    const bump = logBump(at(frames, 2 * dimension), at(points, index * dimension), dimension);
    store<f64>(record, bump, 8);
    store<f64>(at(ratios, i), -abs(bump - load<f64>(at(sums, SUMS * index))));
  }
  exponentiate(ratios, count);
  for (let i = 0; i < count; i++) {
    const record = at(records, RECORD * i);
    const own = at(sums, SUMS * load<i32>(record, 24));
    const bump = v128.load64_splat(record, 8);
    const highest = v128.load64_splat(own);
    const isHigher = f64x2.gt(bump, highest);
    const earlier = v128.load(own, 8);
    // Beyond its support a patch has no weight, and may have overflowed.
    const added = v128.and(f64x2(load<f64>(record), 1), f64x2.gt(bump, f64x2.splat(-Infinity)));
    const lower = f64x2.mul(v128.bitselect(earlier, added, isHigher), v128.load64_splat(at(ratios, i)));
    v128.store(own, f64x2.add(v128.bitselect(added, earlier, isHigher), lower), 8);
    v128.store64_lane(own, f64x2.pmax(highest, bump), 0);
  }
  heap.free(records);
}

export function divideSums(results: usize, sums: usize, count: i32): void {
  for (let i = 0; i < count; i++)
    store<f64>(at(results, i), load<f64>(at(sums, SUMS * i), 8) / load<f64>(at(sums, SUMS * i), 16));
}
