import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../../core/random.ts';
import { Task } from '../../core/task.ts';
import { DenseLu } from './lu.ts';

const factor = (rows) => DenseLu.factor(rows.length, (out, row) => out.set(rows[row]), new Task());
const unit = (size, k) => new Float64Array(size).fill(1, k, k + 1);
const dot = (a, b) => a.reduce((sum, entry, k) => sum + entry * b[k], 0);

test('solves, transposed solves and the diagonal of the inverse agree with the matrix, whole or bordered', () =>
  fc.assert(
    fc.asyncProperty(fc.constantFrom(1, 2, 7, 33, 65, 130, 301), fc.nat(), async (size, seed) => {
      const random = seededRandom(seed);
      const rows = Array.from({ length: size }, (_, i) =>
        new Float64Array(size).map(() => (random() - 0.5) * 10 ** (i % 5)),
      );
      const [old, x] = [size >> 1, new Float64Array(size).map(random)];
      const corner =
        seed % 2 && old > 0 && (await factor(rows.slice(0, old).map((row) => row.slice(0, old))));
      if (corner) await corner.inverseDiagonal(new Task());
      const lu = await (corner
        ? corner.bordered(
            size,
            (out, k) => out.set(rows[k].slice(old)),
            (out, k) => out.set(rows[k]),
            new Task(),
          )
        : factor(rows));
      const columns = rows.map((_, j) => rows.map((row) => row[j]));
      for (const [matrix, isTransposed] of [
        [rows, false],
        [columns, true],
      ]) {
        const found = lu.solve(
          Float64Array.from(matrix, (row) => dot(row, x)),
          isTransposed,
        );
        expect(Math.max(...found.map((part, k) => Math.abs(part - x[k])))).toBeLessThan(1e-6);
      }
      for (const [k, entry] of (await lu.inverseDiagonal(new Task())).entries())
        expect(entry / lu.solve(unit(size, k))[k]).toBeCloseTo(1, 6);
    }),
    { seed: 1, numRuns: 20 },
  ));

test('the condition of second differences is (n + 1)²/2 − 1, and a singular matrix has no factors', async () => {
  const rows = Array.from({ length: 99 }, (_, i) =>
    Array.from({ length: 99 }, (_, j) => [2, -1][Math.abs(i - j)] ?? 0),
  );
  expect(await (await factor(rows)).condition()).toBeCloseTo(4999, 6);
  expect(
    await factor([
      [1, 2],
      [2, 4],
    ]),
  ).toBeUndefined();
});
