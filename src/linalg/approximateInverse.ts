// Preconditioners that are themselves sparse matrices. Applying one is a single product with no sequential
// step, which suits a GPU. Each approximates the inverse of the row-scaled matrix.
import { type DenseBlock, inversionWork } from '../backend/cpu/stencilJobs.js';
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { stream } from '../backend/scheduler.js';
import { inBatches, indexRange } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { diagonalOf } from './sparse.js';

export function jacobiInverse(matrix: CsrMatrix, rowScale: Float64Array): CsrMatrix {
  const { rows } = matrix;
  const values = diagonalOf(matrix).map((entry, row) =>
    Math.abs(entry * rowScale[row]) > 1e-8 ? 1 / (entry * rowScale[row]) : 1,
  );
  return { rows, columns: rows, rowStart: indexRange(rows + 1), columnIndex: indexRange(rows), values };
}

export interface BlockSizes {
  /** The rows that a block gives the inverse, and all that it has. */
  owned: number;
  overlapping: number;
}

const WHOLE_BLOCKS: BlockSizes = { owned: 32, overlapping: 96 };
const ROWS_A_BATCH = 1024;

/** Unknowns that are strongly coupled. The first `wanted` belong to this block, and the rest overlap others. */
interface Block extends DenseBlock {
  members: number[];
}

/** Grows each block from a row that no block owns yet, always by the unknown most strongly tied to it. */
function* growBlocks(
  { rows, rowStart, columnIndex, values }: CsrMatrix,
  rowScale: Float64Array,
  { owned, overlapping }: BlockSizes,
): Generator<Block> {
  const isOwned = new Uint8Array(rows);
  const place = new Int32Array(rows).fill(-1);
  const attraction = new Float64Array(rows);
  for (let seed = 0; seed < rows; seed++) {
    if (isOwned[seed]) continue;
    const members: number[] = [];
    const frontier: number[] = [];
    const admit = (row: number): void => {
      place[row] = members.push(row) - 1;
      for (let k = rowStart[row]; k < rowStart[row + 1]; k++) {
        const column = columnIndex[k];
        if (place[column] >= 0 || values[k] === 0) continue;
        if (attraction[column] === 0) frontier.push(column);
        attraction[column] += Math.abs(values[k] * rowScale[row]);
      }
    };
    const growTo = (size: number, takesOwned: boolean): void => {
      while (members.length < size) {
        let best = -1;
        let strongest = 0;
        for (let k = 0; k < frontier.length; k++) {
          if (attraction[frontier[k]] <= strongest || (!takesOwned && isOwned[frontier[k]])) continue;
          best = k;
          strongest = attraction[frontier[k]];
        }
        if (best < 0) return;
        const row = frontier[best];
        frontier[best] = frontier[frontier.length - 1];
        frontier.pop();
        attraction[row] = 0;
        admit(row);
      }
    };
    admit(seed);
    growTo(owned, false);
    const wanted = members.length;
    for (const row of members) isOwned[row] = 1;
    growTo(Math.ceil((overlapping * (owned + 2 * wanted)) / (3 * owned)), true);

    const size = members.length;
    const dense = new Float64Array(size * size);
    members.forEach((row, i) => {
      for (let k = rowStart[row]; k < rowStart[row + 1]; k++) {
        if (place[columnIndex[k]] >= 0) dense[i * size + place[columnIndex[k]]] = values[k] * rowScale[row];
      }
    });
    for (const row of members) place[row] = -1;
    for (const row of frontier) attraction[row] = 0;
    yield { members, size, wanted, values: dense };
  }
}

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
  const store = ({ members, size, wanted }: Block, inverse: Float64Array | undefined): void => {
    const ascending = indexRange(size).sort((a, b) => members[a] - members[b]);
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
