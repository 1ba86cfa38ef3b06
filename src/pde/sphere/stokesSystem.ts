// The matrix of the Stokes-like system, and its preconditioner.
import type { Runtime } from '../../backend/engine.js';
import type { CsrMatrix } from '../../backend/krylov.js';
import { compensatedSum, indexRange, largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import { exactInverse } from '../../linalg/preconditioners.js';
import type { CustomPreconditioner } from '../../linalg/solverOptions.js';
import { RowSum, RowWriter, transpose } from '../../linalg/sparse.js';
import { multiply, oneEntryARow, type Summand, sumOfMatrices } from '../../linalg/sparseAlgebra.js';
import { anchored } from './anchored.js';
import type { Surface } from './surface.js';

interface Blocks {
  viscous: CsrMatrix;
  gradient: CsrMatrix[];
  /** The pressure's part in the last equation, if it has one. */
  filters: CsrMatrix[];
}

/**
 * Collocated gradients do not see the roughest pressures, for which the Schur complement is nearly 0 and not 1. The Laplacian
 * does see them, so its difference from div grad fills that in, and errs no more than the stencils do. Rhie and Chow's
 * interpolation works so, in "Numerical study of the turbulent flow past an airfoil with trailing edge separation".
 */
async function pressureFilter(
  { stencils: { laplacian, gradient } }: Surface,
  task: Task,
): Promise<CsrMatrix> {
  const { rows, rowStart, values } = laplacian;
  const [writer, sum] = [new RowWriter(rows, 5 * values.length), new RowSum(rows)];
  for (let row = 0; row < rows; row++) {
    const factor = 1 / largestMagnitude(values, rowStart[row], rowStart[row + 1]);
    sum.addRow(laplacian, row, -factor);
    for (const part of gradient) sum.addProductRow(part, part, row, factor);
    sum.flush(writer);
    if (row % 256 === 0) await task.checkpoint();
  }
  return writer.finish(rows);
}

/** Lengths are in radii and the viscosity is 1, so that all rows weigh alike. */
export async function blocksOf(surface: Surface, isFiltered: boolean, task: Task): Promise<Blocks> {
  const [{ stencils }, { radius }] = [surface, surface.region.ball];
  const scaled = (matrix: CsrMatrix, factor: number): CsrMatrix => ({
    ...matrix,
    values: matrix.values.map((value) => factor * value),
  });
  return {
    viscous: scaled(stencils.laplacian, -(radius ** 2)),
    gradient: stencils.gradient.map((matrix) => scaled(matrix, radius)),
    filters: isFiltered ? [await pressureFilter(surface, task)] : [],
  };
}

/** Field after field, then the multipliers. */
export function borderedMatrix({ viscous, gradient, filters }: Blocks): CsrMatrix {
  const { rows: count } = viscous;
  const block = (field: number): Int32Array => indexRange(count).map((node) => field * count + node);
  const ones = oneEntryARow(new Int32Array(count), 1);
  const summands = [0, 1, 2, 3].flatMap((field): Summand[] => [
    { matrix: ones, rowAt: block(field), columnAt: Int32Array.of(4 * count + field) },
    {
      matrix: transpose(ones),
      factors: 1 / count,
      rowAt: Int32Array.of(4 * count + field),
      columnAt: block(field),
    },
    ...(field === 3
      ? [...gradient, ...filters].map((matrix, other) => ({
          matrix,
          rowAt: block(3),
          columnAt: block(other),
        }))
      : [
          { matrix: viscous, rowAt: block(field), columnAt: block(field) },
          { matrix: gradient[field], rowAt: block(field), columnAt: block(3) },
        ]),
  ]);
  return sumOfMatrices(4 * count + 4, 4 * count + 4, summands);
}

/** Block triangular. The pressure's Schur complement is taken as the identity, and the three viscous blocks share one LU. */
export async function blockPreconditioner(
  { viscous, gradient }: Blocks,
  { tree }: Surface,
  runtime: Runtime,
  task: Task,
): Promise<CustomPreconditioner> {
  const { count } = tree;
  const solve = await exactInverse({ matrix: anchored(viscous), positions: tree }, runtime, task);
  if (typeof solve === 'string')
    throw new MeshfreeError('limit-exceeded', `The viscous block cannot be factored. ${solve}`);
  const unit = solve(new Float64Array(count).fill(1));
  return (residual) => {
    const result = new Float64Array(residual.length);
    const blockOf = (vector: Float64Array, field: number): Float64Array =>
      vector.subarray(field * count, (field + 1) * count);
    const store = (field: number, values: Float64Array, multiplier: number): void => {
      const shift = residual[4 * count + field] - compensatedSum(values) / count;
      blockOf(result, field).set(values.map((value) => value + shift));
      result[4 * count + field] = multiplier;
    };
    store(3, blockOf(residual, 3), compensatedSum(blockOf(residual, 3)) / count);
    gradient.forEach((matrix, axis) => {
      const x = solve(
        multiply(matrix, blockOf(result, 3)).map((slope, node) => residual[axis * count + node] - slope),
      );
      const multiplier = x[0] / unit[0];
      store(
        axis,
        x.map((value, node) => value - multiplier * unit[node]),
        multiplier,
      );
    });
    return result;
  };
}
