// The unknowns of a coarse level: the coefficients of a polynomial for each field, on each of some disjoint patches of nodes.
import type { Kernels } from '../../backend/cpu/kernels.js';
import type { CsrMatrix } from '../../backend/krylov.js';
import { monomialTable } from '../../backend/monomials.js';
import { gatherRows, indexRange } from '../../core/arrays.js';
import { boundsOf } from '../../geometry/domain.js';
import type { Positions } from '../ordering.js';
import type { Coarsening } from './coarsening.js';
import { patchesOf } from './patches.js';

/** A tall matrix in the kernels' memory, as assembly/segments.ts takes it. */
export type Segments = [pointer: number, count: number, length: number];

export const segmentBytes = (length: number): number => 8 + 4 * length;

export interface CoarseBasis {
  /** One for each fine unknown. */
  segments: Segments;
  /** The fine unknowns of each patch. */
  patches: Int32Array[];
  /** The coarse unknowns of each, which follow those of the patch before. */
  patchSize: number;
  /** Of all coarse unknowns. */
  positions: Positions;
}

/** Unknown i of the matrix belongs to the field i mod `width`. */
export function coarseBasis(
  kernels: Kernels,
  matrix: CsrMatrix,
  { points: ofUnknowns, dimension }: Positions,
  width: number,
  { variables, degree, patchCount }: Coarsening,
): CoarseBasis {
  const points =
    width > 1
      ? gatherRows(
          ofUnknowns,
          dimension,
          indexRange(matrix.rows / width).map((node) => node * width),
        )
      : ofUnknowns;
  const patches = patchesOf(matrix, { points, dimension }, width, patchCount);
  const monomials = monomialTable(variables, degree);
  const terms = monomials.length / 2;
  const length = terms + (terms % 2);
  const patchSize = width * length;
  const basis = kernels.allocate(matrix.rows * segmentBytes(length));
  const centres = new Float64Array(patches.length * patchSize * dimension);
  for (const [patch, nodes] of patches.entries()) {
    const own = gatherRows(points, dimension, nodes);
    const { lower, upper } = boundsOf(own, dimension);
    const centre = Float64Array.from(lower, (low, axis) => (low + upper[axis]) / 2);
    const sides = lower.map((low, axis) => upper[axis] - low);
    const longestFirst = [...sides.keys()].sort((a, b) => sides[b] - sides[a]);
    const table = monomials.map((entry, k) => (k % 2 === 0 ? entry : longestFirst[entry]));
    const inputs = [nodes, own, centre, table].map((array) => kernels.store(array));
    kernels.exports.fillPatchBasis(
      basis,
      length,
      patch * patchSize,
      width,
      nodes.length,
      ...inputs,
      dimension,
      1 / (sides[longestFirst[0]] || 1),
      terms,
    );
    for (const pointer of inputs) kernels.release(pointer);
    for (let k = 0; k < patchSize; k++) centres.set(centre, (patch * patchSize + k) * dimension);
  }
  const unknownsOf = (nodes: Int32Array): Int32Array =>
    indexRange(width * nodes.length).map((k) => width * nodes[Math.floor(k / width)] + (k % width));
  return {
    segments: [basis, matrix.rows, length],
    patches: width > 1 ? patches.map(unknownsOf) : patches,
    patchSize,
    positions: { points: centres, dimension },
  };
}
