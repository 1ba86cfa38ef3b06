import type { CsrMatrix } from '../backend/krylov.js';

const SAMPLES = 101;
/** By dimension: a stencil's central weight in units of the spacing, and Weyl's (kh)ᵈ for one mode a node. */
const [CENTRAL_WEIGHTS, MODE_VOLUMES] = [
  [3, 6, 11],
  [Math.PI, 4 * Math.PI, 6 * Math.PI ** 2],
];

/** About how many eigenvalues of a stencil matrix are negative, if it is one of −Δu − k²u. The median row gives k. */
export function negativeModes({ rows, rowStart, columnIndex, values }: CsrMatrix, dimension: number): number {
  const deficits = new Float64Array(SAMPLES).map((_, sample) => {
    const row = Math.floor(((sample + 0.5) * rows) / SAMPLES);
    let [sum, diagonal] = [0, 0];
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++) {
      sum += values[k];
      if (columnIndex[k] === row) diagonal = values[k];
    }
    return sum * diagonal < 0 ? -sum / diagonal : 0;
  });
  const squaredWavenumber = CENTRAL_WEIGHTS[dimension - 1] * deficits.sort()[SAMPLES >> 1];
  return (rows * squaredWavenumber ** (dimension / 2)) / MODE_VOLUMES[dimension - 1];
}
