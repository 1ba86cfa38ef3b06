import fc from 'fast-check';
import { expect, test } from 'vitest';
import { largestDifference, randomValues, seededRandom } from '../../test/support/measures.ts';
import { indexRange } from '../core/arrays.ts';
import { Task } from '../core/task.ts';
import { incompleteLu, NO_THINNING } from './incompleteLu.ts';

/** Negative entries of many sizes, and a diagonal that outweighs them, so that no pivot collapses. */
function dominantMatrix(rows, density, seed) {
  const random = seededRandom(seed);
  const [rowStart, columnIndex, values] = [[0], [], []];
  for (let row = 0; row < rows; row++) {
    const columns = [...indexRange(rows)].filter((column) => column === row || random() < density);
    const own = columns.map(() => -(random() ** 4));
    own[columns.indexOf(row)] = 1 - 2 * own.reduce((sum, value) => sum + value);
    columnIndex.push(...columns);
    values.push(...own);
    rowStart.push(values.length);
  }
  return {
    rows,
    columns: rows,
    rowStart: Int32Array.from(rowStart),
    columnIndex: Int32Array.from(columnIndex),
    values: Float64Array.from(values),
  };
}

/** How far the factors are from giving x back from A·x. They are f32. */
async function missOf(matrix, thinning, x) {
  const { rows, rowStart, columnIndex, values } = matrix;
  const [product, found] = [new Float64Array(rows), new Float64Array(rows)];
  for (let row = 0; row < rows; row++)
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++) product[row] += values[k] * x[columnIndex[k]];
  const ones = new Float64Array(rows).fill(1);
  (await incompleteLu(matrix, ones, indexRange(rows).reverse(), thinning, new Task())).solve(
    found,
    product,
    false,
  );
  return largestDifference(found, x);
}

const [sizes, seeds] = [fc.integer({ min: 1, max: 60 }), fc.nat()];

test('ILU(0) of a full matrix is its LU', () =>
  fc.assert(
    fc.asyncProperty(sizes, seeds, async (rows, seed) => {
      expect(await missOf(dominantMatrix(rows, 1, seed), NO_THINNING, randomValues(rows, seed))).toBeLessThan(
        1e-6,
      );
    }),
    { seed: 3, numRuns: 40 },
  ));

test('fully relaxed factors are exact on constants, whatever they leave out', async () => {
  await fc.assert(
    fc.asyncProperty(sizes, seeds, fc.constantFrom(0, 0.25, 2), async (rows, seed, leastShare) => {
      const ones = new Float64Array(rows).fill(1);
      expect(await missOf(dominantMatrix(rows, 0.3, seed), { leastShare, relaxation: 1 }, ones)).toBeLessThan(
        1e-6,
      );
    }),
    { seed: 4, numRuns: 40 },
  );
  expect(await missOf(dominantMatrix(60, 0.3, 1), NO_THINNING, new Float64Array(60).fill(1))).toBeGreaterThan(
    1e-2,
  );
});

test.each([
  ['ILU(0)', { leastShare: 0.25, relaxation: 0.6 }],
  ['ILUT', { dropTolerance: 0.01, fill: 2 }],
])('the transposed solve with %s is the adjoint of the plain one', (_, rule) =>
  fc.assert(
    fc.asyncProperty(sizes, seeds, fc.boolean(), async (rows, seed, isShifted) => {
      const matrix = dominantMatrix(rows, 0.3, seed);
      // That makes ILUT exchange columns.
      if (isShifted && 'fill' in rule)
        matrix.columnIndex = matrix.columnIndex.map((column) => (column + 1) % rows);
      const [ones, order] = [new Float64Array(rows).fill(1), indexRange(rows).reverse()];
      const factors = await incompleteLu(matrix, ones, order, rule, new Task());
      const [x, y] = [randomValues(rows, seed), randomValues(rows, seed + 1)];
      const [forward, backward] = [new Float64Array(rows), new Float64Array(rows)];
      factors.solve(forward, x, false);
      factors.solve(backward, y, true);
      const gap = y.reduce((sum, _, k) => sum + y[k] * forward[k] - x[k] * backward[k], 0);
      expect(Math.abs(gap)).toBeLessThan(1e-12 * Math.hypot(...forward, ...backward));
    }),
    { seed: 5, numRuns: 40 },
  ),
);
