// Scattered data whose axes are in different units. The same data in like units say what is right.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ball, box, interpolate, loadField, sphere } from '../src/index.ts';
import { cube } from './support/gallery.ts';
import {
  gridPoints,
  largestDifference,
  largestOf,
  linspace,
  randomPointsIn,
  sampleAt,
} from './support/measures.ts';
import { failure } from './support/refusal.ts';
import { describeOn, EVERYWHERE } from './support/targets.ts';

const wave = (x, y, z = 0) => Math.sin(1 + x + 0.8 * y - 0.5 * z);
const inUnits = (points, units) => points.map((x, k) => x * units[k % units.length]);
const lattice = (...sides) => gridPoints(sides.map((side) => linspace(-1, 1, side)));
const inner = (dimension, count = 500) => randomPointsIn(cube(dimension), count, 99).map((x) => 0.9 * x);

function fitInUnits(points, units, options, f = wave) {
  const dimension = units.length;
  const values = sampleAt(f, points, dimension);
  return interpolate({ dimension, points: inUnits(points, units), values }, options);
}

async function errorInUnits(field, units, f = wave) {
  const probes = inner(units.length);
  return largestDifference(await field.evaluate(inUnits(probes, units)), sampleAt(f, probes, units.length));
}

describe('by default', () => {
  test('the error does not depend on the units', () =>
    fc.assert(
      fc.asyncProperty(
        fc.constantFrom(2, 3),
        fc.boolean(),
        fc.integer({ min: 5, max: 10 }),
        fc.constantFrom(-9, -4, -2, 2, 3, 7),
        fc.nat(),
        async (dimension, isGrid, side, digits, seed) => {
          const like = Array(dimension).fill(1);
          const units = like.with(seed % dimension, 10 ** digits);
          const points = isGrid
            ? lattice(...like.map(() => side))
            : randomPointsIn(cube(dimension), 5 * side ** 2, seed);
          const [own, plain] = [
            await fitInUnits(points, units, {
              domain: box(
                units.map((x) => -x),
                units,
              ),
            }),
            await fitInUnits(points, like, { domain: cube(dimension), scale: like }),
          ];
          expect(own.report.warnings).toEqual([]);
          expect(await errorInUnits(own, units)).toBeLessThan(3 * (await errorInUnits(plain, like)));
        },
      ),
      { seed: 1, numRuns: 30 },
    ));

  test.each([
    [2, 30],
    [3, 18],
    [4, 3],
    [6, 200],
  ])('a table of %i by %i does as well as straight lines between its entries', async (...sides) => {
    const units = [5e4, 1];
    const bound = sides.reduce((sum, side) => sum + (2 / (side - 1)) ** 2 / 8, 0);
    expect(await errorInUnits(await fitInUnits(lattice(...sides), units), units)).toBeLessThan(bound);
  });

  test('three lines that are not quite straight do not make the fit swing', async () => {
    const points = lattice(3, 9).map((x, k) => (k & 1 ? x : x + 1e-7 * Math.sin(k)));
    expect(await errorInUnits(await fitInUnits(points, [1e4, 1]), [1e4, 1])).toBeLessThan(0.2);
  });

  test('a stray site far from the others does not spoil the trials, wherever it is listed', async () => {
    for (let place = 0; place < 12; place++) {
      const points = randomPointsIn(cube(2), 300).with(2 * place, 1.5);
      expect((await fitInUnits(points, [1e3, 1])).report.scale[1]).toBeLessThan(2e-3);
    }
  });

  test('a long strip keeps its coordinates for a column with fine detail, and not for another', async () => {
    const points = inUnits(randomPointsIn(cube(2), 3000), [30, 1]);
    const values = [wave, (x, y) => wave(x / 30, 2 * y)].map((f) => sampleAt(f, points, 2));
    const fields = await interpolate({ dimension: 2, points, values });
    expect(fields[0].report.scale).toEqual([1, 1]);
    expect(fields[1].report.scale[1]).toBeCloseTo(1 / 30, 2);
    for (const [k, field] of fields.entries())
      expect(largestDifference(await field.evaluate(points), values[k])).toBeLessThan(1e-9);
  });

  test.each([
    ['an even grid on a strip', inUnits(lattice(197, 21), [10, 1])],
    [
      'sites on a slanted line',
      Float64Array.from(Array.from(linspace(-1, 1, 99), (x) => [x, x / 50]).flat()),
    ],
    ['sites in a square', randomPointsIn(cube(2), 2000)],
  ])('%s keep their coordinates', async (_, points) => {
    const ripple = (x, y) => wave(5 * x, 5 * y);
    expect((await fitInUnits(points, [1, 1], {}, ripple)).report.scale).toEqual([1, 1]);
  });

  test.each([{ smoothing: 1e-3 }, { kernel: { type: 'wendland', epsilon: 1e-3 } }])(
    '%j keeps its units, with a warning',
    async (options) => {
      const [kept, chosen, given] = await Promise.all(
        [undefined, 'auto', [1, 1]].map((scale) =>
          fitInUnits(lattice(9, 9), [100, 1], { ...options, scale }),
        ),
      );
      expect(kept.report.scale).toEqual([1, 1]);
      expect(kept.report.warnings).toContainEqual(expect.stringContaining('scale [1, 0.01]'));
      expect(chosen.report.scale).toEqual([1, 0.01]);
      expect(given.report.warnings.join()).not.toContain('scale');
    },
  );

  test('the trials can be cancelled, and count as one stage', async () => {
    const { report } = await fitInUnits(lattice(9, 9), [100, 1]);
    expect(report.stages.map(({ name }) => name)).toEqual(['scale', 'partition', 'fit']);
    const controller = new AbortController();
    await expect(
      fitInUnits(lattice(9, 9), [100, 1], {
        signal: controller.signal,
        onProgress: () => controller.abort(),
      }),
    ).rejects.toThrow(failure('aborted', 'cancelled'));
  });
});

describe.each([
  [[1024, 0.125], {}],
  [[1024, 0.125], { smoothing: 1e-4, kernel: { type: 'gaussian', epsilon: 4 } }],
  [[2 ** -30, 2 ** 30, 1], {}],
])('with the scale %j and %j', (units, options) => {
  const [dimension, like] = [units.length, units.map(() => 1)];
  const points = randomPointsIn(cube(dimension), 600);
  const fitBoth = async () => [
    await fitInUnits(points, units, { ...options, scale: units }),
    await fitInUnits(points, like, { ...options, scale: like }),
  ];

  test.each([3, 3000])('derivatives follow the chain rule at %i points, also when saved', async (count) => {
    const [own, plain] = await fitBoth();
    const probes = inner(dimension, count);
    for (const pair of [
      [0, 0],
      [1, 0],
      [0, 1],
      [1, 1],
      [0, 2],
    ]) {
      const orders = units.map((_, axis) => pair[axis] ?? 0);
      const factor = units.reduce((all, unit, axis) => all * unit ** orders[axis], 1);
      const expected = await plain.derivative(orders).evaluate(probes);
      for (const field of [own, loadField(own.save())]) {
        const found = await field.derivative(orders).evaluate(inUnits(probes, units));
        expect(
          largestDifference(
            found.map((x) => x * factor),
            expected,
          ),
        ).toBeLessThan(1e-9 * largestOf(expected));
      }
    }
  });

  test('the integral is that in like units, times the volume of a unit', async () => {
    const [own, plain] = await fitBoth();
    expect((await own.integral()) / units.reduce((a, b) => a * b)).toBeCloseTo(await plain.integral(), 9);
  });
});

test('a domain and a conflict are in the given coordinates', async () => {
  const points = Float64Array.of(...lattice(30, 30), 1, 1);
  const values = sampleAt(wave, points, 2).with(900, 7);
  const domain = ball([0, 0], 0.9);
  const f = await interpolate({ dimension: 2, points, values }, { scale: [3, 2], domain });
  expect(f.report.warnings).toEqual([expect.stringContaining('(1, 1)')]);
  expect(f.at(0.6, -0.6)).toBeCloseTo(wave(0.6, -0.6), 4);
  expect(f.at(0.7, 0.7)).toBeNaN();
});

describeOn(EVERYWHERE, 'a table in different units', ({ run }) => {
  test('is fitted and evaluated', async () => {
    const error = await run(async ({ interpolate, box, engine, ...kit }) => {
      const rate = (kelvin, fraction) => Math.sin(kelvin / 500 + 1.5 * fraction);
      const points = kit.gridPoints([kit.linspace(300, 1300, 21), kit.linspace(0, 1, 21)]);
      const f = await interpolate(
        { dimension: 2, points, values: kit.sampleAt(rate, points, 2) },
        { engine },
      );
      const probes = kit.randomPointsIn(box([300, 0], [1300, 1]), 200);
      return kit.largestDifference(await f.evaluate(probes), kit.sampleAt(rate, probes, 2));
    });
    // The bound for bilinear interpolation.
    expect(error).toBeLessThan((0.1 ** 2 + 0.075 ** 2) / 8);
  });
});

test.each([
  [{ scale: [1, 1] }, 'each of the 3 axes'],
  [{ scale: 2 }, 'each of the 3 axes'],
  [{ scale: [1, 0, 1] }, 'scale[1]'],
  [{ scale: [1, NaN, 1] }, 'scale[1]'],
  [{ scale: [1e-320, 1, 1] }, 'over scale'],
  [{ scale: [1, 2, 1], domain: sphere() }, 'sphere'],
])('bad options %#', async (options, words) => {
  await expect(
    interpolate({ dimension: 3, points: [1, 0, 0, 0, 1, 0], values: [1, 2] }, options),
  ).rejects.toThrow(failure('invalid-argument', words));
});
