// One job for each kernel family, as plain arrays, with a check of its result against f64 or an exact value.
import { chebyshevPoints, coefficientMatrix } from '../../src/chebyshev/basis.js';
import { halton } from '../ballJob.js';

/** Prepared work. A call takes it from the host's inputs to the host's result. */
export type Runner = () => Promise<ArrayLike<number>>;
/** A transform is a contraction that may use its matrix's symmetry. */
export type Family = 'contraction' | 'transform' | 'patch' | 'stencils' | 'product';
export type Runners = Partial<Record<Family, Runner>>;
/** A peer tries a transform both `byHalves` and as a plain contraction. */
export type PeerRunners = Runners & { byHalves: Runner };

export const SIDE = 65;
export const HALF = (SIDE + 1) / 2;
export const [STENCIL_SIZE, MONOMIALS] = [32, 15];
export const [ROW_LENGTH, PRODUCTS] = [70, 10];

const filled = (length: number, value: (index: number) => number): Float64Array =>
  new Float64Array(length).map((_, k) => value(k));
const largestOver = (count: number, error: (index: number) => number): number =>
  filled(count, error).reduce((most, own) => Math.max(most, Math.abs(own)), 0);

/** `scale` is 1 for hardware, and less for a software adapter. */
export function workFor(scale: number) {
  const [fibres, pointCount, stencilCount, rows] = [200_000, 100_000, 20_000, 500_000].map(
    (count) => 64 * Math.ceil((scale * count) / 64),
  );
  const [nodes, matrix] = [chebyshevPoints(SIDE), coefficientMatrix(SIDE).values];
  const smooth = (x: number, y: number): number => Math.sin(3 * x + y * y);
  const points = filled(2 * pointCount, (k) => 2 * halton(7 + (k >> 1), 5 + 2 * (k & 1)) - 1);
  // Sunflowers with a little jitter, axis by axis. The first node is the centre.
  const offsets = filled(2 * STENCIL_SIZE * stencilCount, (k) => {
    const [node, stencil] = [k % STENCIL_SIZE, Math.floor(k / (2 * STENCIL_SIZE))];
    const angle = 2.399963 * node + 0.2 * Math.sin(node * stencil);
    return (
      Math.sqrt(node / STENCIL_SIZE) * (Math.floor(k / STENCIL_SIZE) & 1 ? Math.sin(angle) : Math.cos(angle))
    );
  });
  const columnIndex = new Int32Array(ROW_LENGTH * rows).map(
    (_, k) => Math.max(0, Math.min(rows - 700, Math.floor(k / ROW_LENGTH) - 350)) + 10 * (k % ROW_LENGTH),
  );
  const start = filled(rows, (k) => Math.sin(k / 3000));
  let end = start;
  for (let round = 0; round < PRODUCTS; round++) {
    const x = end;
    end = x.map(
      (_, row) =>
        columnIndex
          .subarray(ROW_LENGTH * row, ROW_LENGTH * (row + 1))
          .reduce((sum, column) => sum + x[column], 0) / ROW_LENGTH,
    );
  }
  // Fibre f holds T_(f mod SIDE).
  const seriesError = (result: ArrayLike<number>): number =>
    largestOver(SIDE * fibres, (k) => result[k] - Number(k % SIDE === Math.floor(k / SIDE) % SIDE));
  const errors: Record<Family, (result: ArrayLike<number>) => number> = {
    contraction: seriesError,
    transform: seriesError,
    patch: (result) => largestOver(pointCount, (k) => result[k] - smooth(points[2 * k], points[2 * k + 1])),
    stencils: (result) =>
      largestOver(stencilCount, (stencil) =>
        filled(
          STENCIL_SIZE,
          (k) => result[STENCIL_SIZE * stencil + k] * offsets[2 * STENCIL_SIZE * stencil + k] ** 2,
        ).reduce((sum, term) => sum + term, -2),
      ),
    product: (result) => largestOver(rows, (k) => result[k] - end[k]),
  };
  return {
    sizes: {
      contraction: fibres,
      transform: fibres,
      patch: pointCount,
      stencils: stencilCount,
      product: rows,
    },
    leastWords: {
      contraction: SIDE * (2 * fibres + SIDE),
      transform: SIDE * (2 * fibres + SIDE),
      patch: 3 * pointCount + SIDE * SIDE,
      stencils: 3 * STENCIL_SIZE * stencilCount,
      product: PRODUCTS * rows * (2 * ROW_LENGTH + 2),
    },
    errors,
    nodes,
    matrix,
    /** The matrix's first rows, for the sums and differences of mirror images. The middle is its own image. */
    halfMatrix: matrix.slice(0, HALF * SIDE).map((entry, k) => (k < (HALF - 1) * SIDE ? entry : entry / 2)),
    points,
    offsets,
    columnIndex,
    start,
    tensor: filled(SIDE * fibres, (k) =>
      Math.cos((Math.floor(k / SIDE) % SIDE) * Math.acos(nodes[k % SIDE])),
    ),
    patch: filled(SIDE * SIDE, (k) => smooth(nodes[k % SIDE], nodes[Math.floor(k / SIDE)])),
    weights: filled(SIDE, (k) => (k & 1 ? -1 : 1) * (k % (SIDE - 1) === 0 ? 0.5 : 1)),
    entries: filled(ROW_LENGTH * rows, () => 1 / ROW_LENGTH),
  };
}

export type Work = ReturnType<typeof workFor>;

/** Entry by entry, so that neighbouring rows read neighbouring words. */
export const byEntries = (array: ArrayLike<number>): Float32Array<ArrayBuffer> => {
  const rows = array.length / ROW_LENGTH;
  return new Float32Array(array.length).map((_, k) => array[ROW_LENGTH * (k % rows) + Math.floor(k / rows)]);
};
