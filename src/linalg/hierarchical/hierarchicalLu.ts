// H-LU on a nested dissection, as in Koch, Le Borne and Leinen, "Smaller stencil preconditioners for linear
// systems in RBF-FD discretizations": a block without entries in the matrix keeps its fill in low rank.
//
// The factors overwrite the matrix. L has identities as its diagonal leaves, and those of U are kept inverted.
import type { CsrMatrix, HostInverse } from '../../backend/krylov.js';
import { gatherRows, inversePermutation } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import type { Cluster, Dissection } from '../nestedDissection.js';
import { Block, partsOf, rowsOf, sizeOf } from './block.js';
import { Dense } from './dense.js';

function assemble(
  { rowStart, columnIndex, values }: CsrMatrix,
  rowScale: Float64Array,
  { order, root }: Dissection,
  tolerance: number,
): Block {
  const places = inversePermutation(order);
  const holds = ({ start, end }: Cluster, place: number): boolean => place >= start && place < end;
  const open = (block: Block): void => {
    const { rows, columns } = block;
    if (rows.children.length + columns.children.length === 0)
      block.dense = new Dense(sizeOf(rows), sizeOf(columns));
    else
      block.children = partsOf(rows).map((part) =>
        partsOf(columns).map((other) => new Block(part, other, tolerance)),
      );
  };
  const whole = new Block(root, root, tolerance);
  const add = (row: number, column: number, value: number): void => {
    for (let block = whole; ; ) {
      if (block.isZero) open(block);
      const { dense, children, rows, columns } = block;
      if (dense) {
        dense.values[(row - rows.start) * dense.columns + column - columns.start] += value;
        return;
      }
      const band = children?.find(([first]) => holds(first.rows, row));
      block = band?.find((child) => holds(child.columns, column)) as Block;
    }
  };
  order.forEach((row, place) => {
    add(place, place, 0);
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++)
      add(place, places[columnIndex[k]], values[k] * rowScale[row]);
  });
  return whole;
}

/** x ← L⁻¹x, U⁻¹x or U⁻ᵀx. */
function substitute(
  { dense, children = [], rows }: Block,
  x: Dense,
  factor: 'lower' | 'upper' | 'upper transposed',
): void {
  const isTransposed = factor === 'upper transposed';
  if (dense && factor !== 'lower')
    x.values.set(new Dense(x.rows, x.columns).addProduct(1, dense, x, isTransposed).values);
  const sequence = factor === 'upper' ? [...children.keys()].reverse() : [...children.keys()];
  const parts = children.map(([{ rows: part }]) => rowsOf(x, rows, part));
  sequence.forEach((i, step) => {
    for (const j of sequence.slice(0, step))
      (isTransposed ? children[j][i] : children[i][j]).apply(parts[i], -1, parts[j], isTransposed);
    substitute(children[i][i], parts[i], factor);
  });
}

/** Factors are shared between blocks, so they are replaced and never changed. */
function solvedCopy(
  lu: Block,
  { rows, columns, values }: Dense,
  factor: 'lower' | 'upper transposed',
): Dense {
  const copy = new Dense(rows, columns, values.slice());
  substitute(lu, copy, factor);
  return copy;
}

/** block ← L⁻¹·block */
function solveLeft(lu: Block, block: Block): void {
  const { children } = block;
  if (block.isZero || !lu.children) return;
  if (!children) {
    block.factors.u = solvedCopy(lu, block.factors.u, 'lower');
    return;
  }
  for (const [i, band] of lu.children.entries()) {
    children[i].forEach((child, j) => {
      for (let k = 0; k < i; k++) child.subtractProduct(band[k], children[k][j]);
      solveLeft(band[i], child);
    });
  }
}

/** block ← block·U⁻¹ */
function solveRight(lu: Block, block: Block): void {
  if (block.dense) {
    block.dense = block.dense.times(lu.dense as Dense);
  } else if (block.children) {
    const upper = lu.children ?? [[lu]];
    for (const band of block.children) {
      band.forEach((child, j) => {
        for (let k = 0; k < j; k++) child.subtractProduct(band[k], upper[k][j]);
        solveRight(upper[j][j], child);
      });
    }
  } else if (!block.isZero) {
    block.factors.v = solvedCopy(lu, block.factors.v, 'upper transposed');
  }
}

async function factor(block: Block, total: number, task: Task): Promise<void> {
  const { children = [] } = block;
  block.dense = block.dense?.inverse();
  for (const [k, band] of children.entries()) {
    await factor(band[k], total, task);
    for (let i = k + 1; i < children.length; i++) {
      solveLeft(band[k], band[i]);
      solveRight(band[k], children[i][k]);
    }
    for (const below of children.slice(k + 1)) {
      for (let j = k + 1; j < children.length; j++) below[j].subtractProduct(below[k], band[j]);
    }
  }
  await task.checkpoint(block.rows.end / total);
}

/** Of the row-scaled matrix. Every sum in a low-rank block is truncated to the relative `tolerance`. */
export async function hierarchicalLu(
  matrix: CsrMatrix,
  rowScale: Float64Array,
  dissection: Dissection,
  tolerance: number,
  task: Task,
): Promise<HostInverse> {
  const { order } = dissection;
  const lu = assemble(matrix, rowScale, dissection, tolerance);
  await factor(lu, matrix.rows, task);
  return {
    kind: 'host',
    apply(out, input) {
      const x = new Dense(order.length, 1, gatherRows(input, 1, order));
      substitute(lu, x, 'lower');
      substitute(lu, x, 'upper');
      for (let place = 0; place < order.length; place++) out[order[place]] = x.values[place];
    },
  };
}
