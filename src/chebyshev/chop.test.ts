import { expect, test } from 'vitest';
import { chebyshevPoints, coefficientMatrix } from './basis.ts';
import { standardChop } from './chop.ts';

function coefficientsOf(f, size) {
  const { values } = coefficientMatrix(size);
  const samples = chebyshevPoints(size).map(f);
  return samples.map((_, k) => samples.reduce((sum, sample, j) => sum + sample * values[j * size + k], 0));
}

test('the transform gives the Chebyshev coefficients', () => {
  expect([...coefficientsOf((x) => 8 * x ** 4 + x, 5)]).toEqual(
    [3, 1, 4, 0, 1].map((c) => expect.closeTo(c, 14)),
  );
});

// The worked example of Aurentz and Trefethen: 10^−k with noise of several sizes.
test.each([
  [0, 2 ** -52, 18],
  [1e-16, 2 ** -52, 15],
  [1e-13, 2 ** -52, 13],
  [1e-10, 2 ** -52, undefined],
  [1e-10, 1e-10, 10],
])('noise of %s at tolerance %s keeps %s coefficients', (noise, tolerance, kept) => {
  const coefficients = Array.from({ length: 50 }, (_, k) => 10 ** -(k + 1) + noise * Math.cos((k + 1) ** 2));
  expect(standardChop(coefficients, tolerance)).toBe(kept);
});

test('a short series is never settled, and a zero one keeps one coefficient', () => {
  expect(standardChop([1, 0, 0, 0], 1e-10)).toBeUndefined();
  expect(standardChop(new Float64Array(20), 1e-10)).toBe(1);
});
