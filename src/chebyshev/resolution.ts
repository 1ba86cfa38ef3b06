// Decides from a patch's Chebyshev coefficients, axis by axis, whether it resolves its function.
import { standardChop } from './chop.js';

/** Of the function's largest value. */
const NEGLIGIBLE = 2 ** -51;

export interface Spectrum {
  /** For each axis, |coefficient| summed over the other axes. */
  sums: Float64Array[];
  /** For each axis, the largest |coordinate| over the patch's half-width. */
  remoteness: number[];
  /** The largest |sample|, here and anywhere, and the relative rounding error of the transform. */
  largest: number;
  scale: number;
  roundoff: number;
}

export interface AxisVerdict {
  /** Points to keep, or undefined if the axis is not resolved. */
  length: number | undefined;
  /** Whether the series has at least levelled off, at this many points. */
  plateau: number | undefined;
  /** An estimate of the error that the axis leaves, at `length` or else at the full size. */
  error: number;
}

export interface Verdict {
  axes: AxisVerdict[];
  /** The error that the patch may have: the target, or what rounding leaves if that is more. */
  allowance: number;
}

/** Σ k^power × sum[k], from `first` on, for a power of 0 or 1. */
function momentOf(sum: Float64Array, first: number, power: number): number {
  let total = 0;
  for (let k = first; k < sum.length; k++) total += (power ? k : 1) * sum[k];
  return total;
}

/** `target` is the absolute error wanted. */
export function judge(spectrum: Spectrum, target: number): Verdict {
  const { sums, remoteness, largest, scale, roundoff } = spectrum;
  const [dimension, size] = [sums.length, sums[0].length];
  // A sample is taken at a rounded place, so it errs in proportion to the slope and to |x|.
  const placeNoise = sums.reduce(
    (noise, sum, axis) => noise + 2 ** -53 * remoteness[axis] * momentOf(sum, 0, 1),
    0,
  );
  // Summing the magnitudes of white noise overstates it by about this factor.
  const overstatement = (2 * size) ** (dimension / 2);
  const noiseSum = overstatement * (Math.max(roundoff * largest, 2 ** -53 * scale) + placeNoise);
  const share = Math.max(target / dimension, noiseSum);

  const axes = sums.map((sum): AxisVerdict => {
    const plateau = standardChop(sum, Math.max(target, placeNoise / 1000) / (largest || 1));
    const lastQuarter = momentOf(sum, size - (size >> 2), 0);
    // Unless it is noise, the series is taken to go on as slowly as that of a kink, as 1/k².
    const isNoise = 2 * lastQuarter <= noiseSum;
    let tail = isNoise ? 0 : 3 * lastQuarter;
    // Interpolation can double what truncation alone would lose.
    if (plateau === undefined || 2 * tail > share)
      return { length: undefined, plateau, error: 6 * lastQuarter };
    let length = size;
    while (length > plateau && 2 * (tail + sum[length - 1]) <= share) tail += sum[--length];
    // Where f is small, the plateau lies far below the rounding of its largest value.
    for (let lost = sum[length - 1]; length > 1 && lost <= NEGLIGIBLE * scale; lost += sum[length - 1])
      length--;
    return { length, plateau, error: tail <= noiseSum ? (2 * tail) / overstatement : 2 * tail };
  });
  return { axes, allowance: dimension * share };
}
