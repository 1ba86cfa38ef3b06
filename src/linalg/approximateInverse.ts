// Preconditioners that are themselves sparse matrices. Applying one is a single product with no sequential
// step, which suits a GPU. Each approximates the inverse of the row-scaled matrix.
import { inversionWork } from '../backend/cpu/stencilJobs.js';
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { stream } from '../backend/scheduler.js';
import { inBatches, indexRange } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { type Block, type BlockSizes, growBlocks } from './coupledBlocks.js';
import { diagonalOf } from './sparse.js';

export function jacobiInverse(matrix: CsrMatrix, rowScale: Float64Array): CsrMatrix {
  const { rows } = matrix;
  const values = diagonalOf(matrix).map((entry, row) =>
    Math.abs(entry * rowScale[row]) > 1e-8 ? 1 / (entry * rowScale[row]) : 1,
  );
  return { rows, columns: rows, rowStart: indexRange(rows + 1), columnIndex: indexRange(rows), values };
}

const WHOLE_BLOCKS: BlockSizes = { owned: 32, overlapping: 96 };
const ROWS_A_BATCH = 1024;

/** Restricted additive Schwarz: each row is its row of the exact inverse of a small block around it. */
export async function schwarzInverse(
  matrix: CsrMatrix,
  rowScale: Float64Array,
  runtime: Runtime,
  task: Task,
  sizes = WHOLE_BLOCKS,
): Promise<CsrMatrix> {
  const { rows } = matrix;
  const slot = sizes.overlapping;
  const cpu = runtime.cpuFor((rows * 2 * sizes.overlapping ** 3) / sizes.owned);
  // Rows arrive in any order, so each has a slot of full length until all are known.
  const lengths = new Int32Array(rows);
  const columnIndex = new Int32Array(rows * slot);
  const values = new Float64Array(rows * slot);
  const ascending = new Int32Array(slot);
  const store = ({ members, size, wanted }: Block, inverse: Float64Array | undefined): void => {
    // Counting ranks beats a sort with a callback on so few.
    for (let k = 0; k < size; k++) {
      let rank = 0;
      for (let other = 0; other < size; other++) rank += (members[other] - members[k]) >>> 31;
      ascending[rank] = k;
    }
    for (let i = 0; i < wanted; i++) {
      const first = members[i] * slot;
      lengths[members[i]] = size;
      for (let k = 0; k < size; k++) {
        columnIndex[first + k] = members[ascending[k]];
        // The rows of a singular block are left unpreconditioned.
        values[first + k] = inverse ? inverse[i * size + ascending[k]] : Number(ascending[k] === i);
      }
    }
  };
  await stream(task, cpu.depth, {
    batches: inBatches(growBlocks(matrix, rowScale, sizes), ROWS_A_BATCH, ({ wanted }) => wanted),
    run: (blocks) => cpu.run(inversionWork(blocks)),
    consume: (inverses, blocks) => void blocks.forEach((block, b) => void store(block, inverses[b])),
  });
  const rowStart = new Int32Array(rows + 1);
  for (let row = 0; row < rows; row++) {
    const first = row * slot;
    columnIndex.copyWithin(rowStart[row], first, first + lengths[row]);
    values.copyWithin(rowStart[row], first, first + lengths[row]);
    rowStart[row + 1] = rowStart[row] + lengths[row];
  }
  return {
    rows,
    columns: rows,
    rowStart,
    columnIndex: columnIndex.subarray(0, rowStart[rows]),
    values: values.subarray(0, rowStart[rows]),
  };
}
