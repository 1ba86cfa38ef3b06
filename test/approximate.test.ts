import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { approximate, box } from '../src/index.ts';
import { cube } from './support/gallery.ts';
import { measureSharp, testSharpFunctions } from './support/headline.ts';
import {
  gridPoints,
  largestDifference,
  linspace,
  randomPointsIn,
  sampleAt,
  seededRandom,
} from './support/measures.ts';
import { BROWSER_CPU, CPU, DOUBLE, describeOn, SINGLE } from './support/targets.ts';

describeOn([CPU, BROWSER_CPU], 'approximate', (target) => testSharpFunctions(target, ['U3', 'U7b', 'U8f']));

describeOn([CPU, BROWSER_CPU, ...DOUBLE], 'a value that is not finite', (target) => {
  // In 2D the first grid has 129² points. The chopped grid follows, and then 25 probes.
  test.each([
    ['the first grid', 5000],
    ['the chopped grid', 129 ** 2 + 7],
    ['the probes', -3],
  ])('is refused, with its place, in %s', async (_, call) => {
    const outcomes = await target.run(async ({ approximate, cube, engine }, call) => {
      const f = (x, y) => Math.sin(x + 2 * y);
      const { evaluations } = (await approximate(f, cube(2), { engine })).report;
      const outcomes = [];
      for (const bad of [NaN, Infinity, -Infinity]) {
        let [count, place] = [call < 0 ? evaluations + call : call, undefined];
        const spoilt = (x, y) => {
          if (--count !== 0) return f(x, y);
          place = [x, y];
          return bad;
        };
        const { code, value } = await approximate(spoilt, cube(2), { engine }).catch((error) => error);
        outcomes.push({ code, value, place });
      }
      return outcomes;
    }, call);
    for (const { code, value, place } of outcomes)
      expect({ code, value }).toEqual({ code: 'non-finite-value', value: place });
  });
});

describeOn(DOUBLE, 'approximate', (target) => {
  testSharpFunctions(target, ['U3']);

  test.each([
    ['U7b', 1e-3],
    ['U8f', 1e-8],
  ])('%s to %s', async (name, tolerance) => {
    const { report, error } = await target.run(measureSharp, name, tolerance, 40, 200);
    expect(report).toMatchObject({ converged: true, backend: 'webgpu' });
    expect(error).toBeLessThan(tolerance);
  });
});

describeOn(SINGLE, 'single precision', ({ run }) => {
  test.each(['U3', 'U8f'])(
    '%s meets the default tolerance of 1e-6, within the rounding of its evaluation',
    async (name) => {
      const { report, error } = await run(measureSharp, name, undefined, 30, 200);
      expect(report).toMatchObject({ converged: true, backend: 'webgpu', precision: 'single' });
      expect(error).toBeLessThan(1e-5);
    },
  );

  test('a tolerance that f32 cannot reach is reported', async () => {
    const { report } = await run(measureSharp, 'U3', 1e-12, 30, 10);
    expect(report).toMatchObject({ converged: false, warnings: [expect.stringContaining("'single'")] });
  });

  test('a small box far from the origin keeps its digits', async () => {
    const error = await run(
      async ({ approximate, box, engine, randomPointsIn, sampleAt, largestDifference }) => {
        const f = (x, y) => 1e50 * Math.sin(x - 5e5) * Math.cos(y - 5e6);
        const field = await approximate(f, box([5e5, 5e6], [5e5 + 3, 5e6 + 3]), { engine });
        const points = randomPointsIn(field.domain, 50);
        return largestDifference(await field.evaluate(points), sampleAt(f, points, 2)) / 1e50;
      },
    );
    expect(error).toBeLessThan(1e-5);
  });
});

const errorOf = async (field, f, points = randomPointsIn(field.domain, 3000)) =>
  largestDifference(await field.evaluate(points), sampleAt(f, points, field.dimension));

describe('approximate', () => {
  test('meets the tolerance for ridges on any box', () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 1, max: 2 }),
        fc.integer({ min: 3, max: 12 }),
        fc.nat(),
        async (dimension, digits, seed) => {
          const random = seededRandom(seed);
          const lower = Array.from({ length: dimension }, () => 10 * random() - 5);
          const upper = lower.map((low) => low + 0.1 + 3 * random());
          const slopes = lower.map(() => 30 * random());
          const f = (...point) =>
            Math.tanh(
              point.reduce(
                (sum, x, axis) =>
                  sum + slopes[axis] * ((x - lower[axis]) / (upper[axis] - lower[axis]) - 0.4),
                0,
              ),
            );
          const field = await approximate(f, box(lower, upper), { tolerance: 10 ** -digits });
          expect(field.report.converged).toBe(true);
          expect(await errorOf(field, f)).toBeLessThan(10 ** -digits);
        },
      ),
      { seed: 4, numRuns: 20 },
    ));

  test.each([1e-3, 1e-6, 1e-9])(
    'slow decay is not taken for a plateau: |x − 0.1| to %s',
    async (tolerance) => {
      const f = (x) => Math.abs(x - 0.1);
      const field = await approximate(f, cube(1), { tolerance });
      const nearKink = Float64Array.from({ length: 400 }, (_, k) => 0.1 + (-0.9) ** (k + 3));
      expect(field.report.converged).toBe(true);
      expect(await errorOf(field, f, nearKink)).toBeLessThan(1.1 * tolerance);
    },
  );

  test.each([64, 128, 256])('T_%i is not mistaken for a lower mode', async (degree) => {
    const f = (x) => Math.cos(degree * Math.acos(x));
    expect(await errorOf(await approximate(f, cube(1), { tolerance: 1e-10 }), f)).toBeLessThan(1e-10);
  });

  test('a spike that only an ancestor sampled is kept', async () => {
    const centre = Math.sin((Math.PI * 10) / 128);
    const f = (x) => Math.exp(-(((x - centre) / 1e-4) ** 2));
    expect(
      await errorOf(await approximate(f, cube(1)), f, linspace(centre - 1e-3, centre + 1e-3, 501)),
    ).toBeLessThan(1e-11);
  });

  test('polynomials and zero keep only the points that they need', async () => {
    expect((await approximate((x, y) => (1 + 5 * x + 10 * y) ** 3, cube(2))).report.points).toBe(16);
    const zero = await approximate(() => 0, cube(3));
    expect([zero.report.converged, zero.report.points, zero.at(0.1, 1, -1)]).toEqual([true, 1, 0]);
  });

  test('flat tails do not split on rounding noise', async () => {
    const { report } = await approximate((x) => (1 + Math.tanh(100 * (1 - x * x))) / 2, box([-4], [4]), {
      tolerance: 1e-16,
    });
    expect(report.converged).toBe(true);
    expect(report.patches).toBeLessThan(30);
  });

  test('the function is called inside the box only, with one argument an axis', async () => {
    const f = (...point) =>
      point.length === 2 ? Math.sqrt(point[0] - 0.1) ** 2 + Math.sqrt(0.7 - point[1]) ** 2 : NaN;
    expect((await approximate(f, box([0.1, 0.3], [0.4, 0.7]))).at(0.2, 0.5)).toBeCloseTo(0.3, 12);
  });

  test('a grid may be unsorted, repeat itself and reach outside, where the value is NaN', async () => {
    const f = (x, y) => Math.atan(20 * (x - y));
    const field = await approximate(f, cube(2));
    const axes = [
      [0.5, -1, 2, 0.5, NaN, 1 + 2e-16],
      [1, -3, 0],
    ];
    const points = gridPoints(axes);
    const expected = sampleAt((x, y) => (Math.abs(x) < 1.1 && Math.abs(y) < 1.1 ? f(x, y) : NaN), points, 2);
    for (const values of [await field.evaluateGrid(axes), await field.evaluate(Array.from(points))]) {
      expect(Array.from(values)).toEqual(
        Array.from(expected, (value) => (Number.isNaN(value) ? NaN : expect.closeTo(value, 11))),
      );
    }
    expect(field.at(1.01, 0)).toBeNaN();
    expect(await field.evaluate([])).toHaveLength(0);
    expect(await field.evaluateGrid([[], [0]])).toHaveLength(0);
  });

  test.each([
    ['a jump', (x) => (x < 0.3 ? 0 : 1)],
    ['a pole', (x) => 1 / (x - 0.3 + 1e-17)],
  ])('%s stops, and the report says where', async (_, f) => {
    const { report } = await approximate(f, cube(1));
    expect(report.converged).toBe(false);
    expect(report.unresolved[0].lower[0]).toBeCloseTo(0.3, 8);
    expect(report.warnings[0]).toContain('near (0.3)');
  });

  test('noise stops within the budget, and small noise at once', async () => {
    const random = seededRandom(1);
    const { report } = await approximate(() => random(), cube(2), { maxPoints: 300_000 });
    expect(report).toMatchObject({ converged: false, warnings: [expect.stringContaining('maxPoints')] });
    expect(report.points).toBeLessThanOrEqual(300_000);
    const noisy = await approximate((x) => Math.sin(x) + 1e-10 * random(), cube(1));
    expect(noisy.report).toMatchObject({ converged: false, warnings: [expect.stringContaining('noisy')] });
    expect(noisy.report.patches).toBeLessThan(50);
    expect(await errorOf(noisy, Math.sin)).toBeLessThan(1e-9);
  });

  test('an absolute tolerance accepts a function that is all rounding error', async () => {
    const { report } = await approximate((x) => Math.sin(x) ** 2 + Math.cos(x) ** 2 - 1, cube(1), {
      absoluteTolerance: 1e-14,
    });
    expect(report).toMatchObject({ converged: true, patches: 1 });
  });

  test('a NaN from the function says where', async () => {
    await expect(approximate((x, y) => Math.sqrt(x) + y, cube(2))).rejects.toMatchObject({
      name: 'MeshfreeError',
      code: 'non-finite-value',
      value: [-1, -1],
      message: expect.stringContaining('NaN at (-1, -1)'),
    });
    await expect(approximate(async (x) => x, cube(1))).rejects.toThrow('returned a promise');
  });

  test('bad arguments are named', async () => {
    const field = await approximate((x, y) => x + y, cube(2));
    expect(() => field.at(0)).toThrow('2 numbers');
    expect(() => box([0, 1], [0, 1])).toThrow('two opposite corners');
    await expect(field.evaluate([0, 0, 0])).rejects.toThrow('a multiple of the dimension');
    await expect(field.evaluate([[0, 0]])).rejects.toThrow('the array is flat');
    await expect(field.evaluateGrid([[0]])).rejects.toThrow('2 arrays');
    await expect(approximate(Math.sin, cube(1), { tol: 1e-3 })).rejects.toThrow('Unknown key "tol"');
    await expect(approximate(Math.sin, cube(1), { tolerance: 0 })).rejects.toThrow('between 0 and 1');
    await expect(approximate(Math.sin, [0, 1])).rejects.toThrow('domain must be');
  });
});
