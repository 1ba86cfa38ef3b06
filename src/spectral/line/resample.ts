import { Intervals } from './intervals.js';
import type { LineScheme } from './scheme.js';
import { firstIntervals, refined, tailsOf } from './solveOnLine.js';

const SIZE = 28;
const MOST_INTERVALS = 400;

/** A solution on any scheme as one on intervals, of which fields are made. `kinks` are where it need not be smooth. */
export function onIntervals(
  scheme: LineScheme,
  u: Float64Array,
  kinks: readonly number[],
): { scheme: Intervals; u: Float64Array } {
  if (scheme instanceof Intervals) return { scheme, u };
  const curves = scheme.curves(u);
  // With an order of 1, sampling differentiates only once, and loses few digits.
  for (
    let intervals = firstIntervals(
      { ...scheme.shape, orders: scheme.shape.orders.map(() => 1) },
      kinks,
      SIZE,
    );
    ;
  ) {
    const sampled = intervals.sample(curves);
    const next = refined(intervals, tailsOf(intervals, sampled).tails, 1e-13);
    if (next.count === intervals.count || next.count > MOST_INTERVALS)
      return { scheme: intervals, u: sampled };
    intervals = next;
  }
}
