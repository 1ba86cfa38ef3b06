// Algebraic multigrid. Smoothers, transfers and the coarsest inverse are all sparse matrices, so a whole cycle
// is a list of products that a device runs without the host.
import type { Runtime } from '../backend/engine.js';
import { type CsrMatrix, INPUT, OUTPUT, type ProductInverse, type ProductStep } from '../backend/krylov.js';
import { indexRange } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { coarsen } from './aggregation.js';
import { schwarzInverse } from './approximateInverse.js';
import type { BlockSizes } from './coupledBlocks.js';
import { equilibratingScale, RowSum, RowWriter, transpose } from './sparse.js';

const MOST_COARSEST_ROWS = 400;
/** Jacobi's and Gauss–Seidel's sweeps diverge on high-order stencils. Small overlapping blocks do not. */
const SMOOTHER: BlockSizes = { owned: 16, overlapping: 24 };
/** Whole corrections overshoot some modes nearly twofold, above all in the plane, and so do not damp them. */
const SMOOTHER_DAMPING = 0.8;
/** A level that keeps more than this share of the rows is not worth having. */
const POOREST_COARSENING = 0.6;

/** Places in the list of matrices. The last level has only a smoother. */
interface Level {
  matrix: number;
  smoother: number;
  rows: number;
  transfer?: { restriction: number; prolongation: number };
}

export interface Hierarchy {
  matrices: CsrMatrix[];
  levels: Level[];
}

async function galerkinProduct(
  restriction: CsrMatrix,
  matrix: CsrMatrix,
  prolongation: CsrMatrix,
  task: Task,
): Promise<CsrMatrix> {
  const { rows } = restriction;
  const writer = new RowWriter(rows, 100 * rows);
  const [fine, coarse] = [new RowSum(matrix.rows), new RowSum(rows)];
  for (let row = 0; row < rows; row++) {
    fine.addProductRow(restriction, matrix, row);
    for (let k = 0; k < fine.count; k++)
      coarse.addRow(prolongation, fine.columns[k], fine.values[fine.columns[k]]);
    fine.clear();
    coarse.flush(writer);
    if (row % 1024 === 0) await task.checkpoint();
  }
  return writer.finish(rows);
}

function scaleEntries(
  { rows, rowStart, columnIndex, values }: CsrMatrix,
  factor: (row: number, column: number) => number,
): void {
  for (let row = 0; row < rows; row++)
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++) values[k] *= factor(row, columnIndex[k]);
}

/** A W-cycle: the coarse levels are cheap, and a second visit keeps their errors from adding up. */
export function cycleOf({ matrices, levels }: Hierarchy): ProductInverse {
  const steps: ProductStep[] = [];
  const lengths: number[] = [];
  const vectors = levels.map(({ rows }, depth) => {
    const allocate = (): number => OUTPUT + lengths.push(rows);
    return {
      residual: allocate(),
      rhs: depth === 0 ? INPUT : allocate(),
      x: depth === 0 ? OUTPUT : allocate(),
    };
  });
  const visit = (depth: number, isFirst: boolean): void => {
    const { matrix, smoother, transfer } = levels[depth];
    const { residual, rhs, x } = vectors[depth];
    const findResidual = (): void =>
      void steps.push({ matrix, out: residual, input: x, update: { base: rhs, sign: -1 } });
    const correct = (by: number, input: number): void =>
      void steps.push({ matrix: by, out: x, input, update: { base: x, sign: 1 } });
    if (isFirst) steps.push({ matrix: smoother, out: x, input: rhs });
    if (!transfer) return;
    findResidual();
    steps.push({ matrix: transfer.restriction, out: vectors[depth + 1].rhs, input: residual });
    visit(depth + 1, true);
    if (4 * levels[depth + 1].rows < levels[depth].rows) visit(depth + 1, false);
    correct(transfer.prolongation, vectors[depth + 1].x);
    findResidual();
    correct(smoother, residual);
  };
  visit(0, true);
  return { kind: 'products', matrices, lengths, steps };
}

/**
 * For the row-scaled matrix. Residuals are restricted in the matrix's own scaling, in which an elliptic
 * operator is nearly symmetric. Unknown i belongs to the field i mod `fieldCount`.
 * `isSystem` says that the matrix is the one being solved, which the backend holds already.
 */
export async function hierarchyOf(
  finest: CsrMatrix,
  finestScale: Float64Array,
  { isSystem, fieldCount }: { isSystem: boolean; fieldCount: number },
  runtime: Runtime,
  task: Task,
): Promise<Hierarchy> {
  const matrices: CsrMatrix[] = [];
  const levels: Level[] = [];
  const enlist = (matrix: CsrMatrix): number => matrices.push(matrix) - 1;
  let [matrix, rowScale] = [isSystem ? finest : { ...finest, values: finest.values.slice() }, finestScale];
  let components: Int32Array = indexRange(finest.rows).map((row) => row % fieldCount);
  for (;;) {
    const { rows } = matrix;
    const isSmall = rows <= MOST_COARSEST_ROWS;
    const sizes = isSmall ? { owned: rows, overlapping: rows } : SMOOTHER;
    const level: Level = {
      rows,
      matrix: matrix === finest ? -1 : enlist(matrix),
      smoother: enlist(await schwarzInverse(matrix, rowScale, runtime, task, sizes)),
    };
    levels.push(level);
    if (!isSmall) scaleEntries(matrices[level.smoother], () => SMOOTHER_DAMPING);
    const coarser = isSmall ? undefined : coarsen(matrix, components);
    const [fine, fineScale] = [matrix, rowScale];
    const isLast =
      !coarser || coarser.components.length === 0 || coarser.components.length > POOREST_COARSENING * rows;
    if (!isLast) {
      const restriction = transpose(coarser.prolongation);
      matrix = await galerkinProduct(restriction, fine, coarser.prolongation, task);
      rowScale = equilibratingScale(matrix);
      components = coarser.components;
      scaleEntries(restriction, (row, column) => rowScale[row] / fineScale[column]);
      level.transfer = { restriction: enlist(restriction), prolongation: enlist(coarser.prolongation) };
    }
    if (fine !== finest) scaleEntries(fine, (row) => fineScale[row]);

    if (isLast) return { matrices, levels };
  }
}

/** Its cycle is the adjoint of the original's. The scales are those of the rows of the matrix, and of its transpose. */
export function transposeHierarchy(
  original: Hierarchy,
  scale: Float64Array,
  transposedScale: Float64Array,
): Hierarchy {
  const matrices = original.matrices.map((matrix) => transpose(matrix));
  const levels = original.levels.map(({ transfer, ...level }) => ({
    ...level,
    transfer: transfer && { restriction: transfer.prolongation, prolongation: transfer.restriction },
  }));
  const [{ matrix, smoother, transfer }] = levels;
  if (matrix >= 0) scaleEntries(matrices[matrix], (row, column) => transposedScale[row] / scale[column]);
  scaleEntries(matrices[smoother], (row, column) => scale[row] / transposedScale[column]);
  if (transfer) {
    scaleEntries(matrices[transfer.restriction], (_, column) => 1 / transposedScale[column]);
    scaleEntries(matrices[transfer.prolongation], (row) => scale[row]);
  }
  return { matrices, levels };
}
