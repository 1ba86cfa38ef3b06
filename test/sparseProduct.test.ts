// The CPU's packed sparse product, against a plain loop.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inlineExecutor } from '../src/backend/cpu/executor.ts';
import { instantiateKernels } from '../src/backend/cpu/module.ts';
import { SlicedRows } from '../src/backend/cpu/slicedRows.ts';
import { SparseProducts } from '../src/backend/cpu/sparseProduct.ts';
import { randomValues, seededRandom } from './support/measures.ts';

/** Small integers, so that every order of summing gives the same bits. Columns lie within `reach` of the diagonal. */
function integerMatrix(rows, columns, lengthOf, reach, seed) {
  const random = seededRandom(seed);
  const [rowStart, columnIndex] = [[0], []];
  for (let row = 0; row < rows; row++) {
    const own = Array.from(
      { length: lengthOf(row, random) },
      () => (row + Math.floor(reach * random())) % columns,
    );
    for (const column of [...new Set(own)].sort((a, b) => a - b)) columnIndex.push(column);
    rowStart.push(columnIndex.length);
  }
  const values = randomValues(columnIndex.length, seed).map((value) => Math.round(9 * value));
  return {
    rows,
    columns,
    rowStart: Int32Array.from(rowStart),
    columnIndex: Int32Array.from(columnIndex),
    values,
  };
}

function plainProduct({ rows, rowStart, columnIndex, values }, scale, x) {
  const y = new Float64Array(rows);
  for (let row = 0; row < rows; row++)
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++)
      y[row] += scale[row] * values[k] * x[columnIndex[k]];
  return y;
}

async function packedProduct(matrix, scale, x, entriesAMemory) {
  const kernels = instantiateKernels();
  const multiply = new SparseProducts(kernels, inlineExecutor(), entriesAMemory).add(matrix, scale);
  const [input, out] = [kernels.store(x), kernels.store(new Float64Array(matrix.rows + 1).fill(7))];
  await multiply(out, input);
  expect(kernels.doubles(out, matrix.rows + 1)[matrix.rows]).toBe(7);
  return kernels.doubles(out, matrix.rows);
}

const expectRight = async (matrix) => {
  const x = randomValues(matrix.columns, 2).map((value) => Math.round(99 * value));
  const scale = new Float64Array(matrix.rows).map((_, row) => 2 ** (row % 3));
  expect(await packedProduct(matrix, scale, x)).toEqual(plainProduct(matrix, scale, x));
};

test('rows of any lengths are multiplied, whether their columns lie close or far', () =>
  fc.assert(
    fc.asyncProperty(
      fc.oneof(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1020, max: 4200 })),
      fc.constantFrom(1, 50, 70_000),
      fc.nat(40),
      fc.constantFrom(5, 200, 70_000),
      fc.nat(),
      (rows, columns, longest, reach, seed) =>
        expectRight(integerMatrix(rows, columns, (_, random) => Math.round(longest * random()), reach, seed)),
    ),
    { seed: 1, numRuns: 60 },
  ));

test.each([8190, 8191, 8192, 8193])(
  'a window may read %i numbers, about the most that it gathers',
  (columns) => {
    const rowStart = Int32Array.from({ length: 1025 }, (_, row) => 32 * row);
    const columnIndex = new Int32Array(32 * 1024).map((_, k) => k % columns);
    for (let row = 0; row < 1024; row++) columnIndex.subarray(32 * row, 32 * (row + 1)).sort();
    return expectRight({
      rows: 1024,
      columns,
      rowStart,
      columnIndex,
      values: new Float64Array(32 * 1024).fill(3),
    });
  },
);

test.each([
  ['neither half reads too much', 6000, 6000],
  ['the first half does', 20_000, 6000],
  ['the second half does', 6000, 20_000],
])('rows that read too much for one window make two, of which %s', (_, ...widths) => {
  const rows = 2048 + 2047;
  const rowStart = Int32Array.from({ length: rows + 1 }, (_, row) => 40 * row);
  const columnIndex = new Int32Array(40 * rows).map((_, k) => {
    const half = Math.floor(k / 40 / 1024);
    return 20_000 * half + (k % widths[half % 2]);
  });
  const values = randomValues(40 * rows, 1).map((value) => Math.round(9 * value));
  return expectRight({ rows, columns: 80_000, rowStart, columnIndex, values });
});

test('a few very long rows stay within the room that was foreseen', async () => {
  const matrix = integerMatrix(2050, 30_000, (row) => (row % 1024 === 1 ? 20_000 : row % 2), 30_000, 1);
  const [kernels, sliced] = [instantiateKernels(), new SlicedRows(matrix)];
  const room = kernels.store(new Float64Array(Math.ceil(sliced.byteLength / 8) + 64).fill(7));
  for (const window of sliced.windows) sliced.appendHere(kernels, room, window);
  expect(kernels.doubles(room + 8 * Math.ceil(sliced.byteLength / 8), 64)).toEqual(
    new Float64Array(64).fill(7),
  );
  await expectRight(matrix);
});

test('the bits of a product do not depend on how its rows are dealt out', async () => {
  const matrix = integerMatrix(3000, 3000, (_, random) => 60 * random(), 500, 1);
  matrix.values = randomValues(matrix.values.length, 3);
  const [x, scale] = [randomValues(3000, 4), new Float64Array(3000).fill(0.5)];
  expect(await packedProduct(matrix, scale, x, 5000)).toEqual(await packedProduct(matrix, scale, x));
});
