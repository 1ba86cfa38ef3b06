// Galerkin's projection of a matrix onto a coarse basis.
import type { Kernels } from '../../backend/cpu/kernels.js';
import type { CsrMatrix } from '../../backend/krylov.js';
import { indexRange, ranges } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import { storeRows } from '../incompleteLu.js';
import { RowWriter } from '../sparse.js';
import { type CoarseBasis, type Segments, segmentBytes } from './basis.js';

const ROWS_A_BATCH = 256;

export interface Projection {
  /** The row-scaled matrix times the basis, in parts. */
  products: Segments[];
  coarse: CsrMatrix;
}

/** Moves some dense rows to a sparse matrix, and leaves zeros. A polynomial that was left out gets a unit row. */
function flushStrip(
  writer: RowWriter,
  strip: Float64Array,
  stamps: Int32Array,
  firstRow: number,
  length: number,
): void {
  const size = stamps.length;
  const met = indexRange(size / length).filter((block) => stamps[block * length] !== 0);
  stamps.fill(0);
  for (let row = 0; row * size < strip.length; row++) {
    let isEmpty = true;
    for (const block of met) {
      for (let column = block * length; column < (block + 1) * length; column++) {
        const value = strip[row * size + column];
        if (value === 0) continue;
        writer.push(column, value);
        strip[row * size + column] = 0;
        isEmpty = false;
      }
    }
    if (isEmpty) writer.push(firstRow + row, 1);
    writer.endRow();
  }
}

/** The scaled rows enter the coarse matrix times their `weights`. */
export async function project(
  kernels: Kernels,
  matrix: CsrMatrix,
  rowScale: Float64Array,
  weights: Float64Array,
  { segments: [basis, , length], patches, patchSize, positions }: CoarseBasis,
  task: Task,
): Promise<Projection> {
  const size = patches.length * patchSize;
  const zeros = [8 * patchSize * size, 8 * size, 4 * size].map((bytes) => kernels.allocateZeros(bytes));
  const [[strip, sums, stamps], storedWeights] = [zeros, kernels.store(weights)];
  const places = indexRange(matrix.rows);
  const projectBatch = (patch: number, rows: Int32Array): Segments => {
    const [list, arrays] = [kernels.store(rows), storeRows(kernels, matrix, rowScale, rows, places)];
    const entries = kernels.integers(arrays[0], rows.length + 1)[rows.length];
    const room = kernels.allocate(entries * segmentBytes(length));
    const count = kernels.exports.projectRows(
      room,
      strip,
      patch * patchSize,
      size,
      sums,
      stamps,
      basis,
      length,
      storedWeights,
      list,
      rows.length,
      ...arrays,
    );
    const bytes = count * segmentBytes(length);
    const kept = kernels.allocate(bytes);
    kernels.bytes(kept, bytes).set(kernels.bytes(room, bytes));
    for (const pointer of [room, list, ...arrays]) kernels.release(pointer);
    return [kept, count, length];
  };
  const writer = new RowWriter(size, size * Math.min(size, 3 ** positions.dimension * patchSize));
  const products: Segments[] = [];
  for (const [patch, unknowns] of patches.entries()) {
    for (const [first, last] of ranges(unknowns.length, ROWS_A_BATCH))
      products.push(projectBatch(patch, unknowns.subarray(first, last)));
    const dense = kernels.doubles(strip, patchSize * size);
    flushStrip(writer, dense, kernels.integers(stamps, size), patch * patchSize, length);
    await task.checkpoint((patch + 1) / patches.length);
  }
  for (const pointer of [...zeros, storedWeights]) kernels.release(pointer);
  return { products, coarse: writer.finish(size) };
}
