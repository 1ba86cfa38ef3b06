import { instantiateKernels } from '../backend/cpu/module.js';
import { SlicedRows } from '../backend/cpu/slicedRows.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { multiply } from './sparseAlgebra.js';

export type Product = (x: Float64Array) => Float64Array;

/** For tens of products or more on the calling thread. The kernels get a copy of the matrix, which goes when the function does. */
export function repeatedProduct(matrix: CsrMatrix): Product {
  const [kernels, { rows, columns }] = [instantiateKernels(), matrix];
  try {
    const [input, out] = [kernels.allocate(8 * columns), kernels.allocate(8 * rows)];
    const slices = new SlicedRows(matrix).storeIn(kernels);
    return (x) => {
      kernels.write(input, x);
      kernels.exports.multiplySlices(out, input, 0, rows, slices);
      return kernels.doubles(out, rows).slice();
    };
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    // One allocation holds only some 90 million entries.
    return (x) => multiply(matrix, x);
  }
}
