// Bytes and multiply-adds of the sparse kernels over the least that their job needs, on matrices that `discretize` makes.
// A banded test matrix would hide the padding of rows of unequal length.
import { asRuntime, type Engine } from '../../src/backend/engine.js';
import type { CsrMatrix } from '../../src/backend/krylov.js';
import { PRODUCT_FORMS } from '../../src/backend/stepping.js';
import { SLICE_ROWS, sliceWidths } from '../../src/backend/webgpu/obstacles.js';
import { indexRange } from '../../src/core/arrays.js';
import { ball, discretize, generateNodes } from '../../src/index.js';
import type { Meter } from './meter.js';

export interface SparseCost {
  job: string;
  /** Ours over the least. */
  bytes: number;
  flops: number;
}

/** The vectors that the four stages must read or write: input and output, and but for the first the state and the sum of slopes. */
const VECTORS_A_STEP = 3 + 5 + 5 + 4;
/** A team of lanes adds its sums in this many additions, which are half a multiply-add each. */
const TEAM_ADDITIONS = 31;

/** The least is a value and a 32-bit column for each entry, each vector once, and a multiply-add for each entry. */
export async function sparseCosts(engine: Engine, meter: Meter): Promise<SparseCost[]> {
  const nodes = await generateNodes(ball([0, 0, 0], 1), { count: 5000 });
  const matrix: CsrMatrix = await discretize({ diffusion: 1 }, nodes, { degree: 4 });
  const [{ rows }, entries] = [matrix, matrix.values.length];
  const backend = asRuntime(engine).backendFor(Infinity);
  const realBytes = backend.precision === 'double' ? 8 : 4;
  const padded = SLICE_ROWS * sliceWidths(matrix, SLICE_ROWS).reduce((sum, width) => sum + width);
  const bytesOver = async (products: number, vectors: number): Promise<number> =>
    (await meter.read()).boundBytes / (products * entries * (realBytes + 4) + vectors * rows * realBytes);

  const rowScale = new Float64Array(rows).fill(1);
  const krylov = await backend.openKrylovSpace({
    matrix,
    rowScale,
    preconditioner: undefined,
    vectorCount: 2,
    restart: 1,
  });
  krylov.start(rowScale, 1, 0);
  meter.reset();
  await krylov.multiply(1, 0);
  await krylov.readVector(1);
  const costs = [{ job: 'SpMV', bytes: await bytesOver(1, 2), flops: padded / entries }];
  krylov.close();

  for (const product of PRODUCT_FORMS) {
    const layout = { length: rows, nodeCount: rows, blockCount: 1, vectorCount: 5 };
    const space = await backend.openSteppingSpace(
      { ...layout, matrices: [{ rows: indexRange(rows), matrix }], product },
      0,
    );
    meter.reset();
    const vectors = [2, 3, 4, 3, 2];
    for (const index of [0, 1, 2, 3])
      await space.stage(0, {
        index,
        input: vectors[index],
        out: vectors[index + 1],
        state: 2,
        step: 1e-6,
        slot: 0,
      });
    await space.read(2, rows);
    const done = product === 'thread-per-row' ? padded : entries + (TEAM_ADDITIONS / 2) * rows;
    costs.push({ job: `RK4, ${product}`, bytes: await bytesOver(4, VECTORS_A_STEP), flops: done / entries });
    space.close();
  }
  return costs;
}
