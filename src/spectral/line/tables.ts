// A polynomial on [−1, 1], held as its derivatives below some order at −1, and then that derivative at Gauss points.
// Integrating from there keeps the equations well conditioned, whatever their order.
import type { AxisMatrix } from '../../backend/backend.js';
import {
  chebyshevPoints,
  coefficientMatrix,
  differentiationMatrix,
  interpolationMatrix,
  memoised,
} from '../../chebyshev/basis.js';
import { gaussRule } from '../../core/gaussRule.js';
import { slabFloats } from '../../core/slab.js';

export interface Tables {
  /** For each Gauss point and then for +1, and each derivative below the order: a row. */
  derivatives: Float64Array;
  /** To its values at as many Chebyshev points, and back. */
  toValues: AxisMatrix;
  fromValues: AxisMatrix;
}

const FACTORIALS = [1, 1, 2, 6, 24];

/** Shared: do not change the array. */
export const gaussPoints = memoised((size) => gaussRule(size).points.map((share) => 2 * share - 1));

export function applyMatrix({ inputs, outputs, values }: AxisMatrix, vector: Float64Array): Float64Array {
  const result = slabFloats(outputs);
  for (let j = 0; j < outputs; j++) {
    let sum = 0;
    for (let i = 0, at = j; i < inputs; i++, at += outputs) sum += vector[i] * values[at];
    result[j] = sum;
  }
  return result;
}

/** By Cauchy's formula for a repeated integral. */
function rowsAt(t: number, size: number, order: number): Float64Array {
  const [{ points, weights }, nodes, width] = [gaussRule(size), gaussPoints(size), order + size];
  const barycentric = weights.map((weight, j) => (j & 1 ? -1 : 1) * Math.sqrt((1 - nodes[j] ** 2) * weight));
  const rows = new Float64Array(Math.max(1, order) * width);
  const basis = new Float64Array(size);
  const addBasis = (x: number, factorOf: (derivative: number) => number): void => {
    let total = 0;
    for (let j = 0; j < size; j++) {
      basis[j] = barycentric[j] / (x - nodes[j] || 1e-150);
      total += basis[j];
    }
    for (let derivative = 0; derivative < Math.max(1, order); derivative++) {
      const factor = factorOf(derivative) / total;
      for (let j = 0; j < size; j++) rows[derivative * width + order + j] += factor * basis[j];
    }
  };
  if (order === 0) addBasis(t, () => 1);
  for (let q = 0; q < size; q++) {
    addBasis(-1 + (t + 1) * points[q], (derivative) => {
      const power = order - derivative - 1;
      return power < 0
        ? 0
        : (weights[q] * (t + 1) * ((t + 1) * (1 - points[q])) ** power) / FACTORIALS[power];
    });
  }
  for (let derivative = 0; derivative < order; derivative++) {
    for (let l = derivative; l < order; l++)
      rows[derivative * width + l] = (t + 1) ** (l - derivative) / FACTORIALS[l - derivative];
  }
  return rows;
}

function makeTables(size: number, order: number): Tables {
  const [width, nodes] = [order + size, gaussPoints(size)];
  const derivatives = new Float64Array((size + 1) * order * width);
  for (const [k, t] of [...nodes, 1].entries())
    derivatives.set(rowsAt(t, size, order).subarray(0, order * width), k * order * width);
  const [toValues, fromValues] = [0, 1].map(() => ({
    inputs: width,
    outputs: width,
    values: new Float64Array(width * width),
  }));
  const toNodes = interpolationMatrix(width, nodes);
  for (const [j, t] of chebyshevPoints(width).entries()) {
    const row = rowsAt(t, size, order);
    for (let i = 0; i < width; i++) toValues.values[i * width + j] = row[i];
    let values: Float64Array = new Float64Array(width).fill(1, j, j + 1);
    for (let derivative = 0; derivative < order; derivative++) {
      fromValues.values[j * width + derivative] = values[0];
      values = applyMatrix(differentiationMatrix(width), values);
    }
    fromValues.values.set(applyMatrix(toNodes, values), j * width + order);
  }
  return { derivatives, toValues, fromValues };
}

const made = new Map<number, Tables>();

export function tablesFor(size: number, order: number): Tables {
  const key = 5 * size + order;
  if (!made.has(key)) made.set(key, makeTables(size, order));
  return made.get(key) as Tables;
}

/** The last three Chebyshev coefficients of some values, which stand for what is left out. */
export function tailOf(values: Float64Array): number {
  const { length } = values;
  const { values: matrix } = coefficientMatrix(length);
  let tail = 0;
  for (let k = length - 3; k < length; k++) {
    let coefficient = 0;
    for (let j = 0; j < length; j++) coefficient += values[j] * matrix[j * length + k];
    tail += Math.abs(coefficient);
  }
  return tail;
}
