// Products of small matrices, which go by rows.
import type { Kernels } from '../../backend/cpu/kernels.js';
import { instantiateKernels } from '../../backend/cpu/module.js';

let shared: Kernels | undefined;

function multiply(a: Float64Array, b: Float64Array, inner: number, isTransposed: boolean): Float64Array {
  shared ??= instantiateKernels();
  const [rows, columns] = [a.length / inner, b.length / inner];
  const [first, second, result] = [
    shared.store(a),
    shared.store(b),
    shared.allocateZeros(8 * rows * columns),
  ];
  const steps = isTransposed ? [8, 8 * rows] : [8 * inner, 8];
  shared.exports.addProduct(
    result,
    8 * columns,
    first,
    ...steps,
    second,
    8 * columns,
    rows,
    inner,
    columns,
    1,
  );
  const product = shared.doubles(result, rows * columns).slice();
  for (const pointer of [first, second, result]) shared.release(pointer);
  return product;
}

/** A·B, where B has `inner` rows. */
export const matrixProduct = (a: Float64Array, b: Float64Array, inner: number): Float64Array =>
  multiply(a, b, inner, false);

/** Aᵀ·B, where both have `inner` rows. */
export const transposedProduct = (a: Float64Array, b: Float64Array, inner: number): Float64Array =>
  multiply(a, b, inner, true);
