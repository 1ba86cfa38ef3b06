import fc from 'fast-check';
import { expect, test } from 'vitest';
import { largestDifference, multiply, randomValues, seededRandom } from '../../test/support/measures.ts';
import { indexRange } from '../core/arrays.ts';
import { Task } from '../core/task.ts';
import { blockLu } from './blockLu.ts';
import { RowWriter, transpose } from './sparse.ts';

/** Each row's largest entry belongs to the node's next unknown, and its diagonal is zero, so a node must pivot. */
function coupledMatrix(nodes, width, isLinked, seed) {
  const [random, writer] = [seededRandom(seed), new RowWriter(nodes * width, 1)];
  for (let row = 0; row < nodes * width; row++) {
    const node = Math.floor(row / width);
    let sum = 1;
    for (let other = 0; other < nodes; other++) {
      for (let field = 0; other !== node && field < width && isLinked(node, other, random); field++) {
        const value = random() - 0.5;
        writer.push(other * width + field, value);
        sum += 2 * Math.abs(value);
      }
    }
    writer.push(node * width + ((row + 1) % width), sum);
    writer.endRow();
  }
  return writer.finish(nodes * width);
}

/** How far the factors are from giving x back from A·x, and from Aᵀ·x. They are f32. */
async function missOf(matrix, width, order, thresholds) {
  const { rows } = matrix;
  const factors = await blockLu(matrix, new Float64Array(rows).fill(1), order, width, thresholds, new Task());
  const [x, found] = [randomValues(rows, rows), new Float64Array(rows)];
  return Math.max(
    ...[true, false, true].map((isTransposed) => {
      factors.solve(
        found,
        Float64Array.from(multiply(isTransposed ? transpose(matrix) : matrix, x)),
        isTransposed,
      );
      return largestDifference(found, x);
    }),
  );
}

test('with nothing dropped, the factors are exact in any order', () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 1, max: 40 }),
      fc.constantFrom(2, 3, 4),
      fc.nat(),
      async (nodes, width, seed) => {
        const matrix = coupledMatrix(nodes, width, (_node, _other, random) => random() < 0.3, seed);
        const keys = randomValues(matrix.rows, seed);
        const order = indexRange(matrix.rows).sort((a, b) => keys[a] - keys[b]);
        expect(await missOf(matrix, width, order, { dropTolerance: 0, fill: 1000 })).toBeLessThan(1e-6);
      },
    ),
    { seed: 5, numRuns: 60 },
  ));

test.each([2, 3, 4])(
  'a band of width %i fills its room over several batches, and less room leaves a miss',
  async (width) => {
    const matrix = coupledMatrix(700, width, (node, other) => Math.abs(node - other) <= 4, width);
    const missWith = (fill) => missOf(matrix, width, indexRange(matrix.rows), { dropTolerance: 0, fill });
    expect(await missWith(0.9)).toBeLessThan(1e-6);
    expect(await missWith(0.4)).toBeGreaterThan(1e-3);
    expect(await missWith(0.4)).toBeLessThan(0.5);
  },
);
