// Plain reference arithmetic, independent of the library's kernels.
import { seededRandom } from '../../src/core/random.ts';

export { seededRandom };

/** NaN if any is. */
export function largestDifference(actual, expected) {
  if (actual.length !== expected.length)
    throw new Error(`Lengths differ: ${actual.length} and ${expected.length}`);
  let largest = 0;
  for (let i = 0; i < actual.length; i++) largest = Math.max(largest, Math.abs(actual[i] - expected[i]));
  return largest;
}

export const largestOf = (values) => largestDifference(values, new Float64Array(values.length));

export const sampleAt = (f, points, dimension) =>
  Float64Array.from({ length: points.length / dimension }, (_, i) =>
    f(...points.slice(i * dimension, (i + 1) * dimension)),
  );

export const nodalError = (u, exact) =>
  largestDifference(u.values, sampleAt(exact, u.nodes.points, u.dimension));

export const linspace = (from, to, count) =>
  Float64Array.from({ length: count }, (_, i) => from + ((to - from) * i) / (count - 1));

/** Interleaved, first axis fastest. */
export function gridPoints(axes) {
  const count = axes.reduce((total, axis) => total * axis.length, 1);
  const points = new Float64Array(count * axes.length);
  for (let i = 0, at = 0; i < count; i++) {
    let rest = i;
    for (const axis of axes) {
      points[at++] = axis[rest % axis.length];
      rest = Math.floor(rest / axis.length);
    }
  }
  return points;
}

export function randomValues(count, seed) {
  const random = seededRandom(seed);
  return Float64Array.from({ length: count }, () => 2 * random() - 1);
}

export function randomPointsIn(domain, count, seed = 1) {
  const random = seededRandom(seed);
  const points = [];
  while (points.length < count * domain.dimension) {
    const point = domain.lower.map((low, axis) => low + random() * (domain.upper[axis] - low));
    if (domain.contains(...point)) points.push(...point);
  }
  return Float64Array.from(points);
}

export const multiply = ({ rows, rowStart, columnIndex, values }, x) =>
  Float64Array.from({ length: rows }, (_, row) => {
    let sum = 0;
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++) sum += values[k] * x[columnIndex[k]];
    return sum;
  });

/** Gaussian elimination with row pivoting. */
export function solveDense(matrix, rhs) {
  const rows = matrix.map((row, i) => [...row, rhs[i]]);
  const size = rows.length;
  for (let k = 0; k < size; k++) {
    const pivot = rows.reduce(
      (best, row, i) => (i > k && Math.abs(row[k]) > Math.abs(rows[best][k]) ? i : best),
      k,
    );
    [rows[k], rows[pivot]] = [rows[pivot], rows[k]];
    for (let i = k + 1; i < size; i++) {
      const factor = rows[i][k] / rows[k][k];
      for (let j = k; j <= size; j++) rows[i][j] -= factor * rows[k][j];
    }
  }
  const x = new Array(size).fill(0);
  for (let i = size - 1; i >= 0; i--)
    x[i] = (rows[i][size] - x.reduce((sum, value, j) => sum + value * rows[i][j], 0)) / rows[i][i];
  return x;
}

/** The least-squares slope of log y against log x. */
export function logSlope(xs, ys) {
  const centred = (values) =>
    values.map(Math.log).map((value, _, logs) => value - logs.reduce((a, b) => a + b) / logs.length);
  const [u, v] = [centred(xs), centred(ys)];
  return u.reduce((sum, x, i) => sum + x * v[i], 0) / u.reduce((sum, x) => sum + x * x, 0);
}
