// How far rounding alone moves the rates of a state. A species that is zero but for this has no digits for steps to follow.
import type { Precision } from '../backend/backend.js';
import { randomVector } from '../linalg/spectralRadius.js';

/** Of each value: some dozens of roundings in single precision, and some hundreds in double. */
const BLUR = { single: 2 ** -20, double: 2 ** -44 };
/** The trial is far larger and is scaled down, so that a switch in the rates is not taken for noise. */
const TRIAL = 2 ** -12;

export async function rateNoise(
  ratesOf: (x: Float64Array) => Promise<Float64Array>,
  state: Float64Array,
  precision: Precision = 'double',
): Promise<Float64Array> {
  const moved = randomVector(state.length).map((share, k) => state[k] * (1 + TRIAL * share));
  // The rates need not be defined there. The state comes last, since a system may take note of its latest rates.
  const others = await ratesOf(moved).catch(() => moved.fill(NaN));
  return (await ratesOf(state))
    .map((rate, k) => (Math.abs(others[k] - rate) * BLUR[precision]) / TRIAL)
    .map((noise) => (noise < Infinity ? noise : 0));
}
