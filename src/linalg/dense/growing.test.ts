import fc from 'fast-check';
import loadHighs from 'highs';
import { expect, test } from 'vitest';
import { minimaxByHighs } from '../../../test/support/linearProgram.ts';
import { largestMagnitude } from '../../core/arrays.ts';
import { seededRandom } from '../../core/random.ts';
import { Task } from '../../core/task.ts';
import { RowWriter } from '../sparse.ts';
import { sparseLeastSquares } from '../sparseLeastSquares.ts';
import { GrowingLu } from './growingLu.ts';
import { Minimax } from './minimax.ts';
import { singularValues } from './svd.ts';
import { dotProduct, largestPlace } from './triangle.ts';

const vectorOf = (length, entry) => Float64Array.from({ length }, (_, k) => entry(k));

test('the simplex method reaches the optimum of HiGHS after each new column, also at degenerate vertices', async () => {
  const highs = await loadHighs();
  await fc.assert(
    fc.asyncProperty(
      fc.nat(),
      fc.integer({ min: 12, max: 70 }),
      fc.boolean(),
      async (seed, rows, hasTies) => {
        const random = seededRandom(seed);
        const entry = () => (hasTies ? Math.floor(3 * random()) - 1 : random() - 0.5);
        const [rhs, columns] = [vectorOf(rows, entry), []];
        const simplex = new Minimax(rhs);
        for (let k = 0; k < 5; k++) {
          // The first rows are triangular, which keeps the columns independent.
          columns.push(vectorOf(rows, (row) => (row > k ? entry() : Number(row === k))));
          simplex.addColumn(columns[k]);
          expect(await simplex.optimise(1e-12, new Task())).toBe(true);
          const optimum = minimaxByHighs(highs, columns, rhs);
          expect(simplex.bound).toBeCloseTo(optimum, 8);
          expect(largestMagnitude(simplex.residual())).toBeCloseTo(optimum, 8);
        }
      },
    ),
    { seed: 1, numRuns: 25 },
  );
});

test('the best polynomial below x^n misses it by 2^(1 − n)', async () => {
  const [degree, count] = [8, 401];
  const angles = vectorOf(count, (k) => (Math.PI * k) / (count - 1));
  const simplex = new Minimax(angles.map((angle) => Math.cos(angle) ** degree));
  for (let k = 0; k < degree; k++) simplex.addColumn(angles.map((angle) => Math.cos(k * angle)));
  await simplex.optimise(1e-12, new Task());
  expect(simplex.bound).toBeCloseTo(2 ** (1 - degree), 13);
});

test('a growing LU knows its residual, determinant and condition number', () => {
  const entry = (row, column) => Math.hypot(1, row / 20 - column / 25);
  const matrix = {
    rows: 40,
    columns: 50,
    row: (row) => vectorOf(50, (column) => entry(row, column)),
    column: (column) => vectorOf(40, (row) => entry(row, column)),
  };
  const rhs = vectorOf(40, (row) => Math.sin(row / 7));
  const lu = new GrowingLu(matrix, rhs);
  for (;;) {
    const offer = lu.offer(largestPlace(lu.residual));
    if (!lu.accept(offer, largestPlace(offer.pivots), 1e8)) break;
  }
  const values = singularValues(
    lu.columns.map((column) => Float64Array.from(lu.rows, (row) => entry(row, column))),
  ).map(({ value }) => value);
  expect(values.length).toBeGreaterThan(8);
  expect(lu.logDeterminant).toBeCloseTo(
    values.reduce((sum, value) => sum + Math.log(value), 0),
    6,
  );
  expect(Math.abs(Math.log(lu.condition / (values[0] / values.at(-1))))).toBeLessThan(Math.log(3));
  for (const [row, value] of rhs.entries())
    expect(lu.residual[row]).toBeCloseTo(
      value -
        dotProduct(
          lu.solution,
          lu.columns.map((column) => entry(row, column)),
        ),
      9,
    );
});

test('sparse least squares leaves a residual that is orthogonal to the columns, dense ones among them', async () => {
  const [rows, count, random] = [600, 300, seededRandom(2)];
  const columns = Array.from({ length: count }, (_, k) =>
    vectorOf(rows, (row) => (k % 100 === 0 || Math.abs(row - 2 * k) < 5 ? random() : 0)),
  );
  const writer = new RowWriter(rows, 0);
  for (let row = 0; row < rows; row++) {
    for (const [k, column] of columns.entries()) if (column[row]) writer.push(k, column[row]);
    writer.endRow();
  }
  const rhs = vectorOf(rows, random);
  const points = vectorOf(rows + count, (k) => (k < rows ? k : 2 * (k - rows)));
  const x = await sparseLeastSquares(writer.finish(count), rhs, 1e-7, { dimension: 1, points }, new Task());
  const residual = rhs.map(
    (value, row) =>
      value -
      dotProduct(
        x,
        columns.map((column) => column[row]),
      ),
  );
  expect(Math.max(...columns.map((column) => Math.abs(dotProduct(column, residual))))).toBeLessThan(1e-10);
});

test('an optimum far below the data is the same, and takes about as many pivots to find', async () => {
  const [rows, count, small, random] = [2000, 300, 5e-14, seededRandom(3)];
  const columns = Array.from({ length: count }, () => vectorOf(rows, () => (random() - 0.5) / 11));
  const rest = vectorOf(rows, () => random() - 0.5);
  const solved = async (rhs) => {
    const simplex = new Minimax(rhs);
    for (const column of columns) simplex.addColumn(column);
    expect(await simplex.optimise(1e-9, new Task())).toBe(true);
    return simplex;
  };
  const plain = await solved(rest);
  const buried = await solved(rest.map((part, row) => small * part + 22 * columns[0][row]));
  expect(buried.bound / small / plain.bound).toBeCloseTo(1, 1);
  expect(buried.pivots).toBeLessThan(1.3 * plain.pivots);
});
