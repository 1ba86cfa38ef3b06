// Lists of points on their way down a tree.
import { bytesOf } from './vector';

/** How many points the last `partList` gave the lower child, and the upper. */
export let belowCount = 0;
export let aboveCount = 0;

/** Lists the points whose coordinate lies within each child's bounds, which are the two lanes. Each list has room for all, and may be the given one. */
export function partList(
  below: usize,
  above: usize,
  list: usize,
  count: i32,
  coordinates: usize,
  dimension: i32,
  lows: v128,
  highs: v128,
): void {
  const stride = bytesOf(dimension);
  let nextBelow = below;
  let nextAbove = above;
  for (const end = list + 4 * usize(count); list < end; list += 4) {
    const point = load<u32>(list);
    const x = v128.load64_splat(coordinates + point * stride);
    const sides = i32x4.bitmask(v128.and(f64x2.ge(x, lows), f64x2.le(x, highs)));
    store<u32>(nextBelow, point);
    store<u32>(nextAbove, point);
    nextBelow += (sides & 1) << 2;
    nextAbove += sides & 4;
  }
  belowCount = i32(nextBelow - below) >> 2;
  aboveCount = i32(nextAbove - above) >> 2;
}
