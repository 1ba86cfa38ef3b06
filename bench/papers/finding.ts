// What an experiment reports: a published figure beside ours.
export interface Finding {
  quantity: string;
  /** The published figure. Where the paper has only a plot, it is the figure that the stated property implies. */
  expected: number;
  measured: number;
  /** What counts as agreement, in words. */
  band: string;
  ok: boolean;
}

export interface Experiment {
  id: string;
  /** Slow experiments run only when they are named, or with --all. */
  isSlow?: boolean;
  run(): Promise<Finding[]>;
}

export const short = (value: number): string =>
  Math.abs(value) >= 0.01 || value === 0 ? String(Number(value.toPrecision(6))) : value.toExponential(1);

export function atMost(quantity: string, expected: number, measured: number, limit = expected): Finding {
  return { quantity, expected, measured, band: `at most ${short(limit)}`, ok: measured <= limit };
}

export function atLeast(quantity: string, expected: number, measured: number, limit = expected): Finding {
  return { quantity, expected, measured, band: `at least ${short(limit)}`, ok: measured >= limit };
}

export function within(quantity: string, expected: number, measured: number, gap: number): Finding {
  return {
    quantity,
    expected,
    measured,
    band: `within ${short(gap)}`,
    ok: Math.abs(measured - expected) <= gap,
  };
}

export function withinFactor(quantity: string, expected: number, measured: number, factor: number): Finding {
  const ok = measured <= factor * expected && expected <= factor * measured;
  return { quantity, expected, measured, band: `within a factor of ${factor}`, ok };
}
