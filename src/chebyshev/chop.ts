import { slabFloats } from '../core/slab.js';

/**
 * How many Chebyshev coefficients to keep, or undefined if the series has not settled.
 *
 * This is the rule of Aurentz and Trefethen, "Chopping a Chebyshev series". It looks for a plateau of noise,
 * which may lie as high as tolerance^(2/3), so a caller who needs a bound must check the tail too. The
 * constants 17, 1.25, 5, 3 and 7/6 are theirs, and empirical.
 */
export function standardChop(coefficients: ArrayLike<number>, tolerance: number): number | undefined {
  const size = coefficients.length;
  if (tolerance >= 1) return 1;
  if (size < 17) return undefined;

  // 1. The envelope: the largest magnitude from each coefficient on, relative to the largest of all.
  const envelope = slabFloats(size);
  let largest = 0;
  for (let k = size - 1; k >= 0; k--) envelope[k] = largest = Math.max(Math.abs(coefficients[k]), largest);
  if (largest === 0) return 1;
  for (let k = 0; k < size; k++) envelope[k] /= largest;

  // 2. A plateau begins where the envelope falls little over the next quarter. The lower it is, the more
  // it may still fall.
  let end = 0;
  const highestPlateau = tolerance ** (2 / 3);
  for (let k = 1; ; k++) {
    end = Math.round(1.25 * (k + 1) + 5);
    if (end > size) return undefined;
    if (envelope[k] > highestPlateau) continue;
    if (
      envelope[k] === 0 ||
      envelope[end - 1] / envelope[k] > 3 * (1 - Math.log(envelope[k]) / Math.log(tolerance))
    )
      break;
  }

  // 3. Nothing far below the tolerance is worth keeping.
  const floor = tolerance ** (7 / 6);
  let significant = 0;
  while (significant < end && envelope[significant] >= floor) significant++;
  if (significant < end) {
    end = significant + 1;
    envelope[significant] = floor;
  }

  // 4. Cut at the envelope's lowest point, after a tilt that favours short series.
  let cut = 0;
  let lowest = Infinity;
  const rise = tolerance ** (-1 / (3 * (end - 1)));
  for (let k = 0, tilt = 1; k < end; k++, tilt *= rise) {
    if (!(envelope[k] * tilt < lowest)) continue;
    cut = k;
    lowest = envelope[k] * tilt;
  }
  return Math.max(cut, 1);
}
