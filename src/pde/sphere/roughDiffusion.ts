// Where κ jumps, κΔu + ∇κ·∇u does not keep the flux continuous, and may be unstable. But for any mean m of two numbers,
// ∇·(κ∇u) at a node is the Laplacian of m(κ, κ there)·(u − u there). The harmonic mean is that of two resistances in a row.
import type { CsrMatrix } from '../../backend/krylov.js';

/** The largest κ in a stencil over the least. */
const ROUGH_RATIO = 1.5;

/** −∇·(κ∇u) in that form, in the rows where κ is positive and far from constant. The others are zero, and have a 1 in `isSmooth`. */
export function roughDiffusion(
  laplacian: CsrMatrix,
  sizes: Float64Array,
): { matrix: CsrMatrix; isSmooth: Float64Array } {
  const { rowStart, columnIndex } = laplacian;
  const values = new Float64Array(laplacian.values.length);
  const isSmooth = sizes.map((own, row) => {
    const columns = columnIndex.subarray(rowStart[row], rowStart[row + 1]);
    const around = Array.from(columns, (column) => sizes[column]);
    const least = Math.min(...around);
    if (!(least > 0 && Math.max(...around) > ROUGH_RATIO * least)) return 1;
    const diagonal = rowStart[row] + columns.indexOf(row);
    for (const [k, other] of around.entries()) {
      const weight = (laplacian.values[rowStart[row] + k] * 2) / (1 / own + 1 / other);
      values[rowStart[row] + k] -= weight;
      values[diagonal] += weight;
    }
    return 0;
  });
  return { matrix: { ...laplacian, values }, isSmooth };
}
