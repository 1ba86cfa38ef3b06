export function rounded(value: number, digits = 4): string {
  const short = Number(value.toPrecision(digits));
  const size = Math.abs(short);
  return size > 0 && (size < 1e-3 || size >= 1e8) ? short.toExponential() : `${short}`;
}

/** With the digits that an absolute error leaves it. */
export function roundedTo(value: number, error: number): string {
  const digits = 1 + Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(error) + 1);
  return Math.abs(value) <= error ? '0' : rounded(value, Math.max(1, Math.min(15, digits || 1)));
}

/** Never −0. */
export const fixed = (value: number, places: number): string => Number(value.toFixed(places)).toFixed(places);

export const counted = (count: number): string => count.toLocaleString('en');

export const placed = (point: ArrayLike<number>, digits = 4): string =>
  `(${Array.from(point, (x) => rounded(x, digits)).join(', ')})`;

export type Range = [low: number, high: number];

/** NaN is passed over. */
export function rangeOf(values: Iterable<number>): Range {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

/** One that has some width, so that rounding errors are not drawn as features. */
export function widened([low, high]: Range): Range {
  if (!(low <= high)) return [-1, 1];
  const size = Math.max(-low, high);
  return high - low > 1e-6 * size ? [low, high] : [low - (size || 1) / 2, high + (size || 1) / 2];
}

export const spaced = (from: number, to: number, count: number): Float64Array =>
  Float64Array.from({ length: count }, (_, k) =>
    k === count - 1 ? to : from + ((to - from) * k) / (count - 1),
  );

/** 1, 2 or 5 times a power of ten, which fits about `count` times into a width. */
export function roundStep(width: number, count: number): number {
  const unit = 10 ** Math.floor(Math.log10(width / count));
  return unit * ([1, 2, 5].find((factor) => 1.4 * factor * unit >= width / count) ?? 10);
}
