import type { Kernels } from '../../backend/cpu/kernels.js';
import { instantiateKernels } from '../../backend/cpu/module.js';
import { largestMagnitude, norm, normalisingFactor, roundUp } from '../../core/arrays.js';

/** The matrix is Σ value · left · rightᵀ. The values descend, and the left vector of a zero is zero. */
export interface SingularTriple {
  value: number;
  left: Float64Array;
  right: Float64Array;
}

const MOST_SWEEPS = 40;

let shared: Kernels | undefined;

/** One triple for each column, by Jacobi's method, which finds small values to high relative accuracy. */
export function singularValues(columns: readonly Float64Array[]): SingularTriple[] {
  shared ??= instantiateKernels();
  const [kernels, count, rows] = [shared, columns.length, columns[0].length];
  const length = roundUp(rows + count, 2);
  const factor = normalisingFactor(Math.max(...columns.map((column) => largestMagnitude(column))));
  const pointer = kernels.allocateZeros(8 * length * count);
  const work = kernels.doubles(pointer, length * count);
  for (const [k, column] of columns.entries()) {
    for (let i = 0; i < rows; i++) work[k * length + i] = factor * column[i];
    work[k * length + rows + k] = 1;
  }
  for (let sweep = 0; sweep < MOST_SWEEPS; sweep++)
    if (kernels.exports.rotateColumns(pointer, rows, length, count) === 0) break;
  const triples = columns.map((_, k) => {
    const scaled = work.subarray(k * length, k * length + rows);
    const size = norm(scaled);
    return {
      value: size / factor,
      left: scaled.map((part) => part / (size || 1)),
      right: work.slice(k * length + rows, k * length + rows + count),
    };
  });
  kernels.release(pointer);
  return triples.sort((a, b) => b.value - a.value);
}
