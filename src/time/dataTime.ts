// How fast the data of a run change, which may be far faster than its state could by itself.
import { largestDifference } from '../core/arrays.js';

/** Each span is this share of the last. Halves would keep in step with a wave. */
const [SHRINKING, MOST_SPANS] = [Math.SQRT2 - 1, 50];
/** Data that are resolved change about as much less. That must hold several times, since it can by chance. */
const [LARGEST_SHARE, CONFIRMATIONS] = [0.55, 6];

/** A time after `start`, of at most `longest`, within which the rates of a fixed state change smoothly, or by no more than their `noise`. */
export async function smoothTime(
  ratesAt: (time: number) => Promise<Float64Array>,
  start: number,
  longest: number,
  noise: number,
): Promise<number> {
  const first = await ratesAt(start);
  // The data need not be defined so far ahead.
  const changeAfter = (span: number): Promise<number> =>
    ratesAt(start + span).then(
      (rates) => largestDifference(rates, first),
      () => NaN,
    );
  let [candidate, change, confirmed] = [longest, await changeAfter(longest), 0];
  for (let k = 1; k <= MOST_SPANS; k++) {
    const span = longest * SHRINKING ** k;
    const smaller = await changeAfter(span);
    if (!(smaller <= Math.max(LARGEST_SHARE * change, noise))) [candidate, confirmed] = [span, 0];
    else if (++confirmed === CONFIRMATIONS) return candidate;
    change = smaller;
  }
  // They jump at the start, which tells nothing.
  return longest;
}
