// Second-kind Chebyshev points on [−1, 1], ascending, and the matrices that act on values there.
import type { AxisMatrix } from '../backend/backend.js';
import { slabFloats } from '../core/slab.js';

export function memoised<T>(make: (size: number) => T): (size: number) => T {
  const made = new Map<number, T>();
  return (size) => {
    if (!made.has(size)) made.set(size, make(size));
    return made.get(size) as T;
  };
}

/** Shared: do not change the array. The sine form is exactly symmetric. */
export const chebyshevPoints = memoised((size) =>
  Float64Array.from({ length: size }, (_, j) =>
    size === 1 ? 0 : Math.sin((Math.PI * (2 * j - size + 1)) / (2 * (size - 1))),
  ),
);

/** From [−1, 1] to an interval, and never outside it, even by rounding. */
export function mappedPoint(x: number, lower: number, upper: number): number {
  if (Math.abs(x) === 1) return x < 0 ? lower : upper;
  return Math.max(lower, Math.min(upper, (lower + upper) / 2 + ((upper - lower) / 2) * x));
}

/** In a slab, so not for a user's hands. */
export function mappedPoints(reference: Float64Array, lower: number, upper: number): Float64Array {
  const mapped = slabFloats(reference.length);
  for (let i = 0; i < mapped.length; i++) mapped[i] = mappedPoint(reference[i], lower, upper);
  return mapped;
}

/** T_k at point j of `size` points, read from the points themselves so that it is as exact as they are. */
export function polynomialAt(size: number, k: number, j: number): number {
  const last = size - 1;
  const angle = (k * (last - j)) % (2 * last);
  return chebyshevPoints(size)[Math.abs(last - angle)];
}

/** From values to Chebyshev coefficients: the type-I cosine transform. */
export const coefficientMatrix = memoised((size): AxisMatrix => {
  const values = new Float64Array(size * size).fill(1);
  const halfAtEnds = (index: number): number => (index === 0 || index === size - 1 ? 0.5 : 1);
  for (let j = 0; j < size && size > 1; j++) {
    for (let k = 0; k < size; k++)
      values[j * size + k] = (2 * halfAtEnds(j) * halfAtEnds(k) * polynomialAt(size, k, j)) / (size - 1);
  }
  const isFast = size > 16 && Number.isInteger(Math.log2(size - 1));
  return { inputs: size, outputs: size, values, fastAt: isFast ? chebyshevPoints(size) : undefined };
});

/** At a point itself, that point's term swamps the others. */
function barycentricTerm(points: Float64Array, j: number, x: number): number {
  const distance = x - points[j];
  return (
    ((j & 1 ? -1 : 1) * (j === 0 || j === points.length - 1 ? 0.5 : 1)) /
    (Math.abs(distance) < 1e-150 ? 1e-150 : distance)
  );
}

/** The interpolant of values at Chebyshev points, at one place. */
export function interpolated(points: Float64Array, values: Float64Array, x: number): number {
  let sum = 0;
  let total = 0;
  for (let j = 0; j < points.length; j++) {
    const weight = barycentricTerm(points, j, x);
    sum += weight * values[j];
    total += weight;
  }
  return sum / total;
}

/** From values at `size` points to the interpolant's values at `targets`, by the barycentric formula. */
export function interpolationMatrix(size: number, targets: Float64Array): AxisMatrix {
  const points = chebyshevPoints(size);
  const outputs = targets.length;
  const values = new Float64Array(size * outputs);
  for (let target = 0; target < outputs; target++) {
    let sum = 0;
    for (let j = 0; j < size; j++) {
      const weight = barycentricTerm(points, j, targets[target]);
      values[j * outputs + target] = weight;
      sum += weight;
    }
    for (let j = 0; j < size; j++) values[j * outputs + target] /= sum;
  }
  return { inputs: size, outputs, values };
}

/** From Chebyshev coefficients to values at as many points. */
export const valueMatrix = memoised((size): AxisMatrix => {
  const values = Float64Array.from({ length: size * size }, (_, at) =>
    size === 1 ? 1 : polynomialAt(size, Math.floor(at / size), at % size),
  );
  return { inputs: size, outputs: size, values };
});

/** Row i has the Chebyshev coefficients of T_i((t + 1) / 2). */
export const halvingMatrix = memoised((size) => {
  const rows = new Float64Array(size * size);
  rows[0] = 1;
  for (let i = 1; i < size; i++) {
    const row = i * size;
    const above = row - size;
    for (let k = 0; k < i; k++) {
      const term = rows[above + k] / (i === 1 ? 2 : 1);
      rows[row + k] += term - (i > 1 ? rows[above - size + k] : 0);
      rows[row + k + 1] += term / 2;
      rows[row + Math.abs(k - 1)] += term / 2;
    }
  }
  return rows;
});

/** From values to the derivative's values. Each diagonal entry makes the derivative of a constant zero. */
export const differentiationMatrix = memoised((size): AxisMatrix => {
  const values = new Float64Array(size * size);
  const weight = (j: number): number => (j & 1 ? -1 : 1) * (j === 0 || j === size - 1 ? 0.5 : 1);
  const half = Math.PI / (2 * (size - 1));
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < size; j++) {
      if (j === i) continue;
      // x_i − x_j as a product, which does not cancel near the ends.
      const entry =
        weight(j) /
        (weight(i) * 2 * Math.sin(half * Math.min(i + j, 2 * size - 2 - i - j)) * Math.sin(half * (i - j)));
      values[j * size + i] = entry;
      values[i * size + i] -= entry;
    }
  }
  return { inputs: size, outputs: size, values };
});
