// ILUT by blocks, for coupled fields whose unknowns are interleaved.
import { instantiateKernels } from '../backend/cpu/module.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { indexRange } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { type Factors, factorInBatches, MOST_FACTOR_ENTRIES, type Thresholds } from './incompleteLu.js';

/** What a vector of f32 holds. */
export const WIDEST_BLOCK = 4;

/** A node's unknowns go together, where the first of them stood. */
function byNodes(order: Int32Array, width: number): Int32Array {
  const nodes = order.filter((unknown) => unknown % width === 0);
  return indexRange(order.length).map((place) => nodes[Math.floor(place / width)] + (place % width));
}

/** As `incompleteLu`, for 2 to `WIDEST_BLOCK` unknowns a node. A block is dropped or kept whole. */
export async function blockLu(
  matrix: CsrMatrix,
  rowScale: Float64Array,
  unknownOrder: Int32Array,
  width: number,
  { dropTolerance, fill }: Thresholds,
  task: Task,
): Promise<Factors> {
  const { rows, rowStart } = matrix;
  const [kernels, order, nodeCount] = [instantiateKernels(), byNodes(unknownOrder, width), rows / width];
  const mostBlocks = Math.min(
    nodeCount,
    Math.ceil((fill * rowStart[rows]) / rows / width / 2),
    Math.floor(MOST_FACTOR_ENTRIES / rows / width / 2) - 1,
  );
  // The kernel stores whole vectors, so each of L and U has a block to spare.
  const lowerRoom = (mostBlocks + 1) * nodeCount + 1;
  const blockCount = lowerRoom + mostBlocks * nodeCount + 1;
  const factors = [8 * (nodeCount + 1), 4 * blockCount, 4 * width * width * blockCount].map((bytes) =>
    kernels.allocate(bytes),
  );
  kernels.write(factors[0], Int32Array.of(0, lowerRoom));
  const room = kernels.allocateZeros(16 * rows + 28 * (nodeCount + 1));
  await factorInBatches(kernels, matrix, rowScale, order, task, (batch) =>
    kernels.exports.factorBlockLu(...factors, ...batch, nodeCount, width, room, dropTolerance, mostBlocks),
  );
  const [vector, storedOrder] = [kernels.allocate(8 * rows), kernels.store(order)];
  return {
    solve(out, input, isTransposed) {
      kernels.write(vector, input);
      kernels.exports.applyBlockLu(
        vector,
        Number(isTransposed),
        storedOrder,
        ...factors,
        room,
        nodeCount,
        width,
      );
      out.set(kernels.doubles(vector, rows));
    },
  };
}
