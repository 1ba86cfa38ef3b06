import type { AxisMatrix } from '../../src/backend/backend.js';
import { asRuntime, type Engine } from '../../src/backend/engine.js';
import { coefficientMatrix } from '../../src/chebyshev/basis.js';
import { indexRange } from '../../src/core/arrays.js';
import { PRODUCTS, ROW_LENGTH, type Runners, SIDE, STENCIL_SIZE, type Work } from './work.js';

/** Our inputs and results are f64, so their conversion is within our time. */
export async function ourRunners(work: Work, engine: Engine): Promise<Runners> {
  const { sizes, nodes } = work;
  const backend = asRuntime(engine).backendFor(Infinity);
  const [eachPoint, rows] = [indexRange(sizes.patch + 1), sizes.product];
  const bumps = new Float64Array(sizes.patch).fill(1);
  const operators = new Float64Array(6 * sizes.stencils).map((_, k) => Number(k % 6 === 3 || k % 6 === 5));
  const space = await backend.openKrylovSpace({
    matrix: {
      rows,
      columns: rows,
      rowStart: indexRange(rows + 1).map((row) => ROW_LENGTH * row),
      columnIndex: work.columnIndex,
      values: work.entries,
    },
    rowScale: new Float64Array(rows).fill(1),
    preconditioner: undefined,
    vectorCount: 2,
    restart: 1,
  });
  const contract = async (matrix: AxisMatrix): Promise<Float64Array> => {
    const steps = [{ axis: 0, matrix }];
    return (await backend.contract([{ shape: [SIDE, sizes.contraction], values: work.tensor, steps }]))[0];
  };
  return {
    contraction: () => contract({ inputs: SIDE, outputs: SIDE, values: work.matrix }),
    transform: () => contract(coefficientMatrix(SIDE)),
    patch: () =>
      backend.evaluatePatches({
        dimension: 2,
        patches: [{ kind: 'tensor', axes: [nodes, nodes], values: work.patch }],
        patchStart: Int32Array.of(0, sizes.patch),
        local: work.points,
        bumps,
        pointStart: eachPoint,
        pointEntries: eachPoint.subarray(0, -1),
      }),
    async stencils() {
      const shape = { dimension: 2, degree: 4, size: STENCIL_SIZE, exponent: 5 };
      return (await backend.solveStencils({ shape, count: sizes.stencils, offsets: work.offsets, operators }))
        .weights;
    },
    async product() {
      space.start(work.start, 1, 0);
      for (let round = 0; round < PRODUCTS; round++) await space.multiply(1 - (round & 1), round & 1);
      return space.readVector(0);
    },
  };
}
