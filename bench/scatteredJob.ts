// Scattered fit and evaluation: Franke's function at random sites of the unit square, or of the disc in it.
import { type Engine, interpolate } from 'meshfree-gpu';

export interface ScatteredResult {
  seconds: number;
  error: number;
  rmsError: number;
  peakMegabytes?: number;
}

export function franke(x: number, y: number): number {
  const [a, b] = [9 * x, 9 * y];
  return (
    0.75 * Math.exp(-((a - 2) ** 2 + (b - 2) ** 2) / 4) +
    0.75 * Math.exp(-((a + 1) ** 2) / 49 - (b + 1) / 10) +
    0.5 * Math.exp(-((a - 7) ** 2 + (b - 3) ** 2) / 4) -
    0.2 * Math.exp(-((a - 4) ** 2) - (b - 7) ** 2)
  );
}

/** Interleaved, from Marsaglia's xorshift generator. */
export function randomPoints(count: number, seed: number): Float64Array {
  let state = Math.imul(seed, 0x9e3779b1);
  return new Float64Array(2 * count).map(() => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  });
}

/** Sites that leave parts of their bounding box empty, as most measurements do. */
export function pointsInDisc(count: number, seed: number): Float64Array {
  return randomPoints(count, seed).map((_, k, all) => {
    const [radius, angle] = [Math.sqrt(all[k & ~1]) / 2, 2 * Math.PI * all[k | 1]];
    return 0.5 + radius * (k & 1 ? Math.sin(angle) : Math.cos(angle));
  });
}

export function frankeAt(points: Float64Array): Float64Array {
  return new Float64Array(points.length / 2).map((_, i) => franke(points[2 * i], points[2 * i + 1]));
}

export async function runScatteredJob(
  count: number,
  engine: Engine,
  pointsOf = randomPoints,
): Promise<ScatteredResult> {
  const [points, queries] = [pointsOf(count, 1), pointsOf(count, 2)];
  const values = frankeAt(points);
  const start = performance.now();
  const field = await interpolate({ dimension: 2, points, values }, { engine });
  const results = await field.evaluate(queries);
  const seconds = (performance.now() - start) / 1000;
  const errors = frankeAt(queries).map((exact, i) => Math.abs(results[i] - exact));
  return {
    seconds,
    error: errors.reduce((most, error) => Math.max(most, error)),
    rmsError: Math.sqrt(errors.reduce((sum, error) => sum + error * error, 0) / count),
  };
}
