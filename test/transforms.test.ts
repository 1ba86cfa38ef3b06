import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CpuBackend } from '../src/backend/cpu/cpuBackend.ts';
import { inlineExecutor, runNow } from '../src/backend/cpu/executor.ts';
import { contractionWork, profileWork } from '../src/backend/cpu/jobs.ts';
import { chebyshevPoints, coefficientMatrix } from '../src/chebyshev/basis.ts';
import { chebyshevGrid, sampleGrid } from '../src/chebyshev/tensorPatch.ts';
import { testOnGrids } from '../src/field/gridTests.ts';
import { largestDifference, randomValues } from './support/measures.ts';

const polynomial = (k, x) => Math.cos(k * Math.acos(x));

test('the FFT gives the coefficients of a series, along any axis', () => {
  const sides = fc.integer({ min: 1, max: 6 });
  const sizes = fc.constantFrom(17, 33, 65, 129, 257);
  fc.assert(
    fc.property(sides, sizes, sides, fc.nat(), (before, size, after, seed) => {
      const coefficients = randomValues(before * size * after, seed);
      const values = coefficients.map((_, at) => {
        const j = Math.floor(at / before) % size;
        let sum = 0;
        for (let k = 0; k < size; k++) {
          const angle = (k * (size - 1 - j)) % (2 * size - 2);
          sum += coefficients[at + (k - j) * before] * Math.cos((Math.PI * angle) / (size - 1));
        }
        return sum;
      });
      const steps = [{ axis: 1, matrix: coefficientMatrix(size) }];
      const [found] = runNow(contractionWork([{ shape: [before, size, after], values, steps }]));
      expect(largestDifference(found, coefficients)).toBeLessThan(1e-14);
    }),
    { seed: 1, numRuns: 30 },
  );
});

test.each([1, 2, 3])('the profiles of a product of polynomials have one entry each, in %iD', (dimension) => {
  const [points, degrees] = [chebyshevPoints(33), [5, 32, 0]];
  const f = (...point) => point.reduce((value, x, axis) => value * polynomial(degrees[axis], x), -2);
  const values = sampleGrid(f, Array(dimension).fill(points));
  const [{ sums, largest }] = runNow(profileWork([{ values, side: 33, points }], dimension));
  expect(sums).toHaveLength(dimension);
  expect(largest).toBeCloseTo(2, 12);
  for (const [axis, sum] of sums.entries()) {
    const expected = points.map((_, k) => 2 * Number(k === degrees[axis]));
    expect(largestDifference(sum, expected)).toBeLessThan(1e-12);
  }
});

test('a patch is found to miss one spoilt sample, wherever in its box that lies', async () => {
  const cpu = new CpuBackend(inlineExecutor());
  const axes = fc.array(fc.tuple(fc.integer({ min: 3, max: 9 }), fc.integer({ min: 1, max: 12 })), {
    minLength: 1,
    maxLength: 3,
  });
  await fc.assert(
    fc.asyncProperty(axes, fc.nat(), fc.constantFrom(0.5, NaN), async (sizes, place, spoil) => {
      const box = { lower: sizes.map(() => 1), upper: sizes.map(() => 3) };
      const f = (...point) => point.reduce((value, x, axis) => value * (x * x - axis), 1);
      const ownAxes = chebyshevGrid(
        box,
        sizes.map(([size]) => size),
      );
      const own = { axes: ownAxes, values: sampleGrid(f, ownAxes) };
      const others = sizes.map(([, size]) =>
        new Float64Array(size + 2).map((_, k) => 0.999 + (2.002 * k) / (size + 1)),
      );
      const wildOutside = (...point) => (point.every((x) => x >= 1 && x <= 3) ? f(...point) : 1e9);
      const gridOf = () => ({ axes: others, values: sampleGrid(wildOutside, others) });
      const [spoilt, sound] = [0, 1].map(() => ({ own, box, grids: [gridOf(), gridOf()] }));
      const { values } = spoilt.grids[place % 2];
      const inside = [...values.keys()].filter((k) => values[k] !== 1e9);
      values[inside[(place >> 1) % inside.length]] += spoil;
      expect((await testOnGrids([spoilt, sound], cpu)).map(({ miss }) => miss)).toEqual([
        Number.isNaN(spoil) ? NaN : expect.closeTo(spoil, 10),
        expect.closeTo(0, 10),
      ]);
    }),
    { seed: 1, numRuns: 200 },
  );
});
