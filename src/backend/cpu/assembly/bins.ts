// Points sorted into a coarse grid of bins. See field/pointBins.ts.
import { at, integerAt, ROUNDER, setInteger } from './vector';

/**
 * `frame` has each axis's lower end and the inverse width of a bin. `starts` gets the first sorted point of each bin, and
 * one more. `places` gets where each point's value will lie, once a bin's values have replaced its first coordinates.
 */
export function sortIntoBins(
  sorted: usize,
  places: usize,
  starts: usize,
  points: usize,
  count: i32,
  dimension: i32,
  frame: usize,
  side: i32,
  bins: i32,
): void {
  const keys = heap.alloc(usize(count + bins) << 2);
  const next = keys + (usize(count) << 2);
  memory.fill(keys, 0, usize(count + bins) << 2);
  for (let axis = dimension - 1; axis >= 0; axis--) {
    const low = load<f64>(at(frame, 2 * axis));
    const scale = load<f64>(at(frame, 2 * axis), 8);
    for (let i = 0, x = at(points, axis); i < count; i++, x = at(x, dimension)) {
      const bin = i32(reinterpret<i64>((load<f64>(x) - low) * scale - 0.5 + ROUNDER));
      setInteger(keys, i, side * integerAt(keys, i) + max(0, min(side - 1, bin)));
    }
  }
  for (let i = 0; i < count; i++)
    setInteger(next, integerAt(keys, i), integerAt(next, integerAt(keys, i)) + 1);
  setInteger(starts, 0, 0);
  for (let bin = 0; bin < bins; bin++) {
    setInteger(starts, bin + 1, integerAt(starts, bin) + integerAt(next, bin));
    setInteger(next, bin, 0);
  }
  for (let i = 0; i < count; i++, points = at(points, dimension)) {
    const bin = integerAt(keys, i);
    const rank = integerAt(next, bin);
    const first = dimension * integerAt(starts, bin);
    const target = at(sorted, first + dimension * rank);
    setInteger(next, bin, rank + 1);
    store<f64>(at(places, i), first + rank);
    store<i64>(target, load<i64>(points));
    if (dimension > 1) store<i64>(target, load<i64>(points, 8), 8);
    if (dimension > 2) store<i64>(target, load<i64>(points, 16), 16);
  }
  heap.free(keys);
}

/** From the `places` of `sortIntoBins` to the values that lie there. */
export function unsortValues(out: usize, places: usize, values: usize, count: i32): void {
  for (let i = 0; i < count; i++) {
    const place = i32(reinterpret<i64>(load<f64>(at(places, i)) + ROUNDER));
    store<i64>(at(out, i), load<i64>(at(values, place)));
  }
}
