// What the error of an implicit step is measured against, field by field.

/** A decay is followed, to the relative tolerance, down to this share of the largest value so far. */
export const FAINTEST = 1e-3;

/** By field. A saved run keeps it. */
export interface ScaleMemory {
  /** The largest magnitude so far. */
  peaks: number[];
  /** That of the rates at the start, over the tolerance. Zero once the field has outgrown a step of it. */
  noise?: number[];
  /** Whether it has been larger than its pace. */
  isGrown?: boolean[];
}

/** A field's pace is how far its rate would move it in a brief time. It serves for one that starts from nothing. */
export function fieldScales(
  { peaks, noise, isGrown }: ScaleMemory,
  magnitudes: readonly number[],
  paces: readonly number[],
  step: number,
): number[] {
  return magnitudes.map((magnitude, field) =>
    Math.max(
      magnitude,
      FAINTEST * (peaks[field] ?? 0),
      isGrown?.[field] ? 0 : (paces[field] ?? 0),
      step * (noise?.[field] ?? 0),
    ),
  );
}

/**
 * What a field has outgrown never counts again. Its pace would loosen the tolerance in any later burst, and its noise, which
 * leaves out how the field damps itself, in long steps.
 */
export function afterStep(
  memory: ScaleMemory,
  magnitudes: readonly number[],
  paces: readonly number[],
  step: number,
): ScaleMemory {
  const peaks = magnitudes.map((magnitude, field) => Math.max(magnitude, memory.peaks[field] ?? 0));
  const noise = peaks.map((peak, field) => {
    const own = memory.noise?.[field] ?? 0;
    return peak > own * step ? 0 : own;
  });
  const isGrown = peaks.map(
    (peak, field) => memory.isGrown?.[field] || (noise[field] === 0 && peak > paces[field]),
  );
  return { peaks, noise, isGrown };
}
