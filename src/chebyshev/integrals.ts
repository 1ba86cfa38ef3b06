// The matrices that integrate values at Chebyshev points.
import type { AxisMatrix } from '../backend/backend.js';
import { coefficientMatrix, memoised, polynomialAt } from './basis.js';

/** From values to those of the integral from −1, which needs one point more. */
export const antiderivativeMatrix = memoised((size): AxisMatrix => {
  const outputs = size + 1;
  const values = new Float64Array(size * outputs);
  const { values: toCoefficients } = coefficientMatrix(size);
  const rise = (k: number, i: number): number =>
    k < 1 ? 0 : (polynomialAt(outputs, k, i) - polynomialAt(outputs, k, 0)) / (2 * k);
  for (let k = 0; k < size; k++) {
    for (let i = 0; i < outputs; i++) {
      const integral = k === 0 ? 2 * rise(1, i) : rise(k + 1, i) - rise(k - 1, i);
      for (let j = 0; j < size; j++) values[j * outputs + i] += toCoefficients[j * size + k] * integral;
    }
  }
  return { inputs: size, outputs, values };
});

/** The Clenshaw–Curtis weights. */
export const quadratureMatrix = memoised((size): AxisMatrix => {
  const { values: toCoefficients } = coefficientMatrix(size);
  const values = new Float64Array(size);
  for (let j = 0; j < size; j++) {
    for (let k = (size - 1) & ~1; k >= 0; k -= 2)
      values[j] += (2 * toCoefficients[j * size + k]) / (1 - k * k);
  }
  return { inputs: size, outputs: 1, values };
});
