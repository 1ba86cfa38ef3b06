// The sparse matrices of a 1D Chebyshev field, from all its patches' values to the blend and its derivatives.
import type { TensorPatch } from '../backend/backend.js';
import { runNow } from '../backend/cpu/executor.js';
import { contractionWork } from '../backend/cpu/jobs.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { differentiationMatrix, interpolationMatrix } from '../chebyshev/basis.js';
import { chebyshevGrid } from '../chebyshev/tensorPatch.js';
import { sortRows } from '../linalg/sparse.js';
import type { DifferentiationMatrices } from './field.js';
import { localCoordinate } from './patch.js';
import type { Patchwork } from './patchwork.js';

import { MOST_LEAVES_A_POINT } from './tree.js';

/** The rows that give a patch's value and its first two derivatives at x. */
function patchRows(size: number, x: number, scale: number): Float64Array[] {
  const rows = [interpolationMatrix(size, Float64Array.of(x)).values];
  // A row times the matrix is the matrix, seen as a tensor, contracted with the row.
  const matrix = { shape: [size, size], values: differentiationMatrix(size).values };
  for (const order of [0, 1]) {
    const steps = [{ axis: 0, matrix: { inputs: size, outputs: 1, values: rows[order] } }];
    rows.push(runNow(contractionWork([{ ...matrix, steps }]))[0].map((entry) => entry * scale));
  }
  return rows;
}

export function differentiationMatrices(
  patchwork: Patchwork,
  given: Float64Array | undefined,
): DifferentiationMatrices {
  const { tree } = patchwork;
  const patches = tree.leaves.map((leaf) => patchwork.patchOf(leaf));
  const own = patches.map(({ data }) => (data as TensorPatch).values);
  const points = Float64Array.from(
    tree.leaves.flatMap((leaf, k) => Array.from(chebyshevGrid(leaf.support, [own[k].length])[0])),
  );
  const firstColumn = [0];
  for (const values of own) firstColumn.push(firstColumn[firstColumn.length - 1] + values.length);

  const targets = given ?? points;
  const [covering, bumps] = [new Int32Array(MOST_LEAVES_A_POINT), new Float64Array(MOST_LEAVES_A_POINT)];
  const rowStart = [0];
  const columns: number[] = [];
  const entries: number[][] = [[], [], []];
  for (const x of targets) {
    const leaves = Array.from(covering.subarray(0, tree.cover([x], 0, covering, bumps, 0)));
    const jets = leaves.map((leaf, k) =>
      [0, 1, 2].map((order) => bumps[k] * tree.bumpRatio(leaf, 0, x, order)),
    );
    const total = [0, 1, 2].map((order) => jets.reduce((sum, jet) => sum + jet[order], 0));
    leaves.forEach((leaf, k) => {
      const weight = jets[k][0] / total[0];
      const slope = (jets[k][1] - weight * total[1]) / total[0];
      const curve = (jets[k][2] - 2 * slope * total[1] - weight * total[2]) / total[0];
      const [value, first, second] = patchRows(
        own[leaf].length,
        localCoordinate(patches[leaf], 0, x),
        patches[leaf].scale[0],
      );
      for (let j = 0; j < value.length; j++) {
        columns.push(firstColumn[leaf] + j);
        entries[0].push(weight * value[j]);
        entries[1].push(weight * first[j] + slope * value[j]);
        entries[2].push(weight * second[j] + 2 * slope * first[j] + curve * value[j]);
      }
    });
    rowStart.push(columns.length);
  }
  const [interpolation, first, second] = entries.map(
    (values): CsrMatrix =>
      sortRows({
        rows: targets.length,
        columns: points.length,
        rowStart: Int32Array.from(rowStart),
        columnIndex: Int32Array.from(columns),
        values: Float64Array.from(values),
      }),
  );
  return {
    points,
    values: Float64Array.from(own.flatMap((values) => Array.from(values))),
    patchStart: Int32Array.from(firstColumn),
    interpolation,
    first,
    second,
  };
}
