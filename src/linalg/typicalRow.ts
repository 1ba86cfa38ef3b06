// What the typical row of a stencil matrix tells of its equation.
import type { CsrMatrix } from '../backend/krylov.js';

const [SAMPLES, SHARE_SAMPLES] = [101, 1009];
/** A reaction that is this share of its row damps an error within some fifteen spacings. */
const LEAST_HOLD = 3e-4;
/** By dimension: a stencil's central weight in units of the spacing, and Weyl's (kh)ᵈ for one mode a node. */
const [CENTRAL_WEIGHTS, MODE_VOLUMES] = [
  [3, 6, 11],
  [Math.PI, 4 * Math.PI, 6 * Math.PI ** 2],
];

/** Over a sample of the rows of one field. */
function quantileOf(
  { rows }: CsrMatrix,
  share: number,
  ofRow: (row: number) => number,
  field = 0,
  fieldCount = 1,
): number {
  const values = new Float64Array(SAMPLES).map((_, sample) =>
    ofRow(field + fieldCount * Math.floor(((sample + 0.5) * rows) / fieldCount / SAMPLES)),
  );
  return values.sort()[Math.floor(share * SAMPLES)];
}

/** About how many eigenvalues are negative, if the equation is −Δu − k²u = f. Where k varies, `share` of the rows have a lower one than counts. */
export function negativeModes(matrix: CsrMatrix, dimension: number, share = 0.5): number {
  const { rows, rowStart, columnIndex, values } = matrix;
  const deficit = quantileOf(matrix, share, (row) => {
    let [sum, diagonal] = [0, 0];
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++) {
      sum += values[k];
      if (columnIndex[k] === row) diagonal = values[k];
    }
    return sum * diagonal < 0 ? -sum / diagonal : 0;
  });
  return (rows * (CENTRAL_WEIGHTS[dimension - 1] * deficit) ** (dimension / 2)) / MODE_VOLUMES[dimension - 1];
}

/** The share of the rows that a given value or a reaction holds, so that a constant does not nearly solve them. */
export function heldShare({ rows, rowStart, values }: CsrMatrix): number {
  let held = 0;
  for (let sample = 0; sample < SHARE_SAMPLES; sample++) {
    const row = Math.floor(((sample + 0.5) * rows) / SHARE_SAMPLES);
    let [sum, size] = [0, 0];
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++) {
      sum += values[k];
      size += Math.abs(values[k]);
    }
    held += Number(Math.abs(sum) > LEAST_HOLD * size);
  }
  return held / SHARE_SAMPLES;
}

/**
 * The weights on other fields over those on a row's own: the geometric mean over the fields, so that the fields' units
 * cancel. It is near 1 where second derivatives couple them, as in elasticity, and else falls with the spacing.
 */
export function couplingOf(matrix: CsrMatrix, fieldCount: number): number {
  const { rowStart, columnIndex, values } = matrix;
  const shareOf = (row: number): number => {
    let [own, others] = [0, 0];
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++) {
      if ((columnIndex[k] - row) % fieldCount === 0) own += Math.abs(values[k]);
      else others += Math.abs(values[k]);
    }
    return own > 0 ? others / own : Infinity;
  };
  let product = 1;
  for (let field = 0; field < fieldCount; field++)
    product *= quantileOf(matrix, 0.5, shareOf, field, fieldCount);
  return product ** (1 / fieldCount);
}
