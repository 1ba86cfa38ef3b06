import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { approximate, ball, box, interpolate, solve } from '../src/index.ts';
import { cube } from './support/gallery.ts';
import { largestDifference, linspace, multiply, randomPointsIn, sampleAt } from './support/measures.ts';
import { failure } from './support/refusal.ts';
import { describeOn, EVERYWHERE } from './support/targets.ts';

const errorOf = async (field, f, points = randomPointsIn(field.domain, 500)) =>
  largestDifference(await field.evaluate(points), sampleAt(f, points, field.dimension));
const sech = (x) => 1 / Math.cosh(x);

describeOn(EVERYWHERE, 'derivatives and plans', ({ run, precision }) => {
  const single = precision === 'single';

  test('of Chebyshev patches', async () => {
    const errors = await run(async ({ approximate, cube, engine, ...kit }) => {
      const f = await approximate((x, y) => Math.sin(3 * x) * Math.exp(y), cube(2), { engine });
      const points = kit.randomPointsIn(f.domain, 100);
      const plan = await f.plan(points);
      const cases = [
        [f, (x, y) => Math.sin(3 * x) * Math.exp(y)],
        [f.derivative([1, 0]), (x, y) => 3 * Math.cos(3 * x) * Math.exp(y)],
        [f.laplacian(), (x, y) => -8 * Math.sin(3 * x) * Math.exp(y)],
      ];
      const found = [];
      for (const [field, exact] of cases) {
        const expected = kit.sampleAt(exact, points, 2);
        found.push(
          Math.max(
            kit.largestDifference(await field.evaluate(points), expected),
            kit.largestDifference(await plan.evaluate(field), expected),
          ),
        );
      }
      return found;
    });
    // Each derivative costs the square of the degree, which is about 20.
    for (const [order, error] of errors.entries())
      expect(error).toBeLessThan((single ? 1e-5 : 1e-11) * 100 ** order);
  });

  test.each([
    { type: 'polyharmonic' },
    { type: 'polyharmonic', exponent: 4 },
    { type: 'gaussian' },
    { type: 'multiquadric' },
    { type: 'wendland' },
  ])('of scattered data with %j are those of its own values', async (kernel) => {
    const [valueGap, slopeGap] = await run(async ({ interpolate, cube, engine, ...kit }, kernel) => {
      const points = kit.randomPointsIn(cube(2), 400);
      const values = kit.sampleAt((x, y) => Math.sin(2 * x + y), points, 2);
      const f = await interpolate({ dimension: 2, points, values }, { kernel, engine });
      const probes = kit.randomPointsIn(cube(2), 60, 2).map((x) => 0.9 * x);
      const slope = (x, y) => (f.at(x + 1e-5, y) - f.at(x - 1e-5, y)) / 2e-5;
      return [
        kit.largestDifference(
          await f.evaluate(probes),
          kit.sampleAt((x, y) => f.at(x, y), probes, 2),
        ),
        kit.largestDifference(await f.derivative([1, 0]).evaluate(probes), kit.sampleAt(slope, probes, 2)),
      ];
    }, kernel);
    expect(valueGap).toBeLessThan(single ? 1e-4 : 1e-9);
    expect(slopeGap).toBeLessThan(single ? 1e-2 : 1e-6);
  });
});

test('a mixed derivative of high order, and the gradient in 3D', async () => {
  const f = await approximate((x, y, z) => Math.exp(x + 2 * y - z), cube(3), { tolerance: 1e-16 });
  const exact = (factor) => (x, y, z) => factor * Math.exp(x + 2 * y - z);
  expect(await errorOf(f.derivative([1, 2, 1]), exact(-4))).toBeLessThan(1e-6);
  for (const [axis, slope] of f.gradient().entries())
    expect(await errorOf(slope, exact([1, 2, -1][axis]))).toBeLessThan(1e-10);
});

describe('integrals and norms', () => {
  test('three spikes of very different widths', async () => {
    const spikes = (x) =>
      sech(10 * (x - 0.2)) ** 2 + sech(100 * (x - 0.4)) ** 4 + sech(1000 * (x - 0.6)) ** 6;
    expect(await (await approximate(spikes, box([0], [1]))).integral()).toBeCloseTo(0.21080273550055, 13);
  });

  test('the norms of sin x', async () => {
    const f = await approximate(Math.sin, box([0], [3 * Math.PI]));
    expect(await f.norm(1)).toBeCloseTo(6, 11);
    expect(await f.norm()).toBeCloseTo(Math.sqrt(1.5 * Math.PI), 11);
    expect(await f.norm(Infinity)).toBeCloseTo(1, 11);
  });

  test.each([0, 1e-250, 1e250])(
    'the 2-norm of %s sin x, whose squares leave the range of f64',
    async (size) => {
      const f = await approximate((x) => size * Math.sin(x), box([0], [3 * Math.PI]));
      expect(Math.abs((await f.norm()) - size * Math.sqrt(1.5 * Math.PI))).toBeLessThanOrEqual(1e-11 * size);
    },
  );

  test('the integral of a derivative is the change, and integration is linear', async () => {
    const number = (min, max) => fc.double({ min, max, noNaN: true });
    await fc.assert(
      fc.asyncProperty(number(1, 300), number(-1, 1), number(-5, 5), async (steepness, place, factor) => {
        const exact = (x) => Math.tanh(steepness * (x - place));
        const f = await approximate(exact, cube(1));
        expect(await f.derivative([1]).integral()).toBeCloseTo(exact(1) - exact(-1), 9);
        expect(await (await f.multiply(factor)).integral()).toBeCloseTo(factor * (await f.integral()), 10);
      }),
      { seed: 1, numRuns: 20 },
    );
  });
});

describe('arithmetic', () => {
  const [first, second] = [(x, y) => Math.atan(20 * (x + y)), (x, y) => 2 + Math.tanh(15 * (x - 2 * y))];
  const OPERATIONS = {
    add: (a, b) => a + b,
    subtract: (a, b) => a - b,
    multiply: (a, b) => a * b,
    divide: (a, b) => a / b,
  };

  test.each(Object.keys(OPERATIONS))('%s merges two different trees', async (name) => {
    const [f, g] = [await approximate(first, cube(2)), await approximate(second, cube(2))];
    const result = await f[name](g);
    expect(result.report.converged).toBe(true);
    expect(await errorOf(result, (x, y) => OPERATIONS[name](first(x, y), second(x, y)))).toBeLessThan(2e-11);
  });

  test('composition refines where the result is sharper', async () => {
    const f = await approximate((x) => x, cube(1));
    const g = await f.map((value) => Math.atan(200 * value));
    expect(await errorOf(g, (x) => Math.atan(200 * x))).toBeLessThan(1e-11);
  });

  test('a field less itself is zero, and is not refined into its rounding', async () => {
    const f = await approximate(first, cube(2));
    const zero = await f.subtract(f);
    expect(zero.report.converged).toBe(true);
    expect(await zero.norm(Infinity)).toBeLessThan(1e-13);
  });

  test('a divisor that is zero somewhere, and another domain, are refused', async () => {
    const f = await approximate((x) => x, cube(1));
    await expect(f.divide(f)).rejects.toThrow(failure('non-finite-value', 'divisor is zero'));
    await expect(f.map(Math.log)).rejects.toThrow(failure('non-finite-value', 'operation'));
    const other = await approximate((x) => x, box([0], [1]));
    await expect(f.add(other)).rejects.toThrow(failure('invalid-argument', 'different domains'));
  });

  test('doubt about an operand stays in the result', async () => {
    const jump = await approximate((x) => Number(x > 0.3), cube(1));
    expect((await jump.add(1)).report.converged).toBe(false);
    expect(jump.derivative([1]).report.converged).toBe(false);
  });
});

describe('extrema, roots and contours', () => {
  test('every root of sin(kx), at the ends too', async () => {
    await fc.assert(
      fc.asyncProperty(fc.integer({ min: 1, max: 300 }), async (k) => {
        const f = await approximate((x) => Math.sin(k * Math.PI * x), box([0], [1]));
        expect(largestDifference(await f.roots(), linspace(0, 1, k + 1))).toBeLessThan(1e-11);
      }),
      { seed: 2, numRuns: 12 },
    );
  });

  test('a double root, two close roots, and none', async () => {
    const rootsOf = async (f) => Array.from(await (await approximate(f, cube(1))).roots());
    expect(await rootsOf((x) => (x - 0.3) ** 2)).toEqual([expect.closeTo(0.3, 7)]);
    expect(await rootsOf((x) => x * x - 1e-10)).toEqual([expect.closeTo(-1e-5, 9), expect.closeTo(1e-5, 9)]);
    expect(await rootsOf((x) => Math.exp(-400 * x * x))).toEqual([]);
  });

  test("the least of the many minima in Trefethen's hundred-digit challenge", async () => {
    const { sin, exp } = Math;
    const f = (x, y) =>
      exp(sin(50 * x)) +
      sin(60 * exp(y)) +
      sin(70 * sin(x)) +
      sin(sin(80 * y)) -
      sin(10 * (x + y)) +
      (x * x + y * y) / 4;
    expect(await (await approximate(f, cube(2))).minimum()).toEqual({
      value: expect.closeTo(-3.306868647475237, 10),
      point: [expect.closeTo(-0.0244030797, 7), expect.closeTo(0.2106124272, 7)],
    });
  });

  test('a maximum on a curved wall', async () => {
    const { value, point } = await (await approximate((x, y) => 3 * x + 4 * y, ball([0, 0], 1))).maximum();
    expect(value).toBeCloseTo(5, 10);
    expect(point).toEqual([expect.closeTo(0.6, 5), expect.closeTo(0.8, 5)]);
  });

  test('contours lie on their level, and close where they can', async () => {
    const f = await approximate((x, y) => x * x + y * y, cube(2));
    const lines = await f.contours([0.25, 1.44]);
    expect(lines.map(({ level, isClosed }) => [level, isClosed])).toEqual([
      [0.25, true],
      ...Array(4).fill([1.44, false]),
    ]);
    for (const { level, points } of lines)
      for (const radius of sampleAt(Math.hypot, points, 2)) expect(radius).toBeCloseTo(Math.sqrt(level), 11);
  });

  test('a method of another dimension is refused', async () => {
    await expect((await approximate(Math.hypot, box([1, 1], [2, 2]))).roots()).rejects.toThrow(
      failure('unsupported', '1D'),
    );
  });
});

describe('in one dimension', () => {
  const sharp = (x) => Math.atan((x - 0.25) / 0.01);

  test('merging leaves stores fewer points for the same accuracy', async () => {
    const [merged, plain] = [
      await approximate(sharp, cube(1)),
      await approximate(sharp, cube(1), { merge: false }),
    ];
    expect(merged.report.points).toBeLessThan(plain.report.points);
    expect(await errorOf(merged, sharp)).toBeLessThan(2e-12);
  });

  test('the differentiation matrices act on any values at the points', async () => {
    const { points, interpolation, first, second } = (
      await approximate(sharp, cube(1))
    ).differentiationMatrices();
    const values = points.map(Math.sin);
    expect(largestDifference(multiply(interpolation, values), values)).toBeLessThan(1e-14);
    expect(largestDifference(multiply(first, values), points.map(Math.cos))).toBeLessThan(1e-9);
    expect(
      largestDifference(
        multiply(second, values),
        values.map((value) => -value),
      ),
    ).toBeLessThan(1e-4);
    expect(first.values.length).toBeLessThan(0.5 * points.length ** 2);
  });
});

describe('splines have the same calculus', () => {
  test('a solution', async () => {
    const u = await solve(
      { domain: ball([0, 0], 1), equation: { diffusion: 1, source: 4 }, boundary: [{ value: 0 }] },
      { nodes: 600 },
    );
    expect(await u.integral()).toBeCloseTo(Math.PI / 2, 8);
    expect(await errorOf(u.laplacian(), () => -4)).toBeLessThan(1e-7);
    expect(await u.maximum()).toEqual({
      value: expect.closeTo(1, 9),
      point: Array(2).fill(expect.closeTo(0, 4)),
    });
    const square = await u.multiply(u);
    expect(await square.integral()).toBeCloseTo(Math.PI / 3, 8);
    expect(await errorOf(await u.map(Math.exp), (x, y) => Math.exp(1 - x * x - y * y))).toBeLessThan(1e-9);
  });

  test('scattered data, combined with a formula', async () => {
    const points = linspace(0, 10, 400);
    const domain = box([0], [10]);
    const f = await interpolate({ dimension: 1, points, values: points.map(Math.sin) }, { domain });
    const tangent = await f.divide(await approximate((x) => 2 + Math.cos(x), domain));
    expect(
      await errorOf(tangent.derivative([1]), (x) => (2 * Math.cos(x) + 1) / (2 + Math.cos(x)) ** 2),
    ).toBeLessThan(1e-3);
    expect(
      largestDifference(
        await f.roots(),
        [0, 1, 2, 3].map((k) => k * Math.PI),
      ),
    ).toBeLessThan(1e-7);
    expect(await f.integral()).toBeCloseTo(1 - Math.cos(10), 6);
  });
});

test('single points stay right over more patches than are kept for them', async () => {
  const f = (x, y, z) => Math.atan(24 * (x + y) + z);
  const field = await approximate(f, box([-1, -1, -1], [1, 1, 1]));
  expect(8 * field.report.points).toBeGreaterThan(2 ** 25);
  const points = randomPointsIn(field.domain, 3000);
  const found = sampleAt((x, y, z) => field.at(x, y, z), points, 3);
  expect(largestDifference(found, sampleAt(f, points, 3))).toBeLessThan(1e-11);
});

test('the roots and the maximum of a long series of measurements', async () => {
  const points = linspace(0, 1, 60_000);
  const f = await interpolate(
    { dimension: 1, points, values: points.map((x) => x * Math.sin(2000 * x + 1)) },
    { domain: box([0.01], [1]) },
  );
  const exact = Array.from({ length: 630 }, (_, k) => ((k + 7) * Math.PI - 1) / 2000);
  const roots = await f.roots();
  expect(roots).toHaveLength(exact.length);
  expect(largestDifference(roots, exact)).toBeLessThan(1e-9);
  expect((await f.maximum()).value).toBeCloseTo((636.5 * Math.PI - 1) / 2000, 6);
});
