import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ball, fromLongitudeLatitude, interpolate, sphere } from '../src/index.ts';
import { cube } from './support/gallery.ts';
import {
  gridPoints,
  largestDifference,
  linspace,
  logSlope,
  randomPointsIn,
  randomValues,
  sampleAt,
  solveDense,
} from './support/measures.ts';
import { failure } from './support/refusal.ts';
import { describeOn, EVERYWHERE } from './support/targets.ts';

const wave = (x, y = 0, z = 0) => Math.sin(2 * x + 0.3) * Math.cos(y - z);
const fit = (f, points, dimension, options) =>
  interpolate({ dimension, points, values: sampleAt(f, points, dimension) }, options);
const errorAt = async (field, f, points) =>
  largestDifference(await field.evaluate(points), sampleAt(f, points, field.dimension));
const inner = (dimension, count = 2000) => randomPointsIn(cube(dimension), count, 99).map((x) => 0.85 * x);

test.each([1, 2, 3])(
  'in %iD it passes through the data, and converges at third order or better',
  async (dimension) => {
    const counts = [
      [100, 1600],
      [1000, 16_000],
      [1500, 12_000],
    ][dimension - 1];
    const errors = [];
    for (const count of counts) {
      // Multiples of irrational numbers leave no gap much wider than the mean.
      const points = Float64Array.from(
        { length: count * dimension },
        (_, k) => 2 * ((Math.floor(k / dimension) * Math.sqrt([2, 3, 7][k % dimension])) % 1) - 1,
      );
      const f = await fit(wave, points, dimension);
      expect(f.report).toMatchObject({ converged: true, sites: count, warnings: [] });
      expect(await errorAt(f, wave, points)).toBeLessThan(1e-10);
      errors.push(await errorAt(f, wave, inner(dimension)));
    }
    expect(-dimension * logSlope(counts, errors)).toBeGreaterThan(2.7);
  },
);

test('any quadratic is reproduced, on any sites', async () => {
  const coefficients = fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 4, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(
      coefficients,
      fc.nat(),
      fc.integer({ min: 30, max: 600 }),
      async ([a, b, c, d], seed, count) => {
        const quadratic = (x, y) => a + b * x + c * x * y + d * y * y;
        const f = await fit(quadratic, randomPointsIn(cube(2), count, seed), 2, { domain: cube(2) });
        expect(await errorAt(f, quadratic, inner(2, 100))).toBeLessThan(1e-8);
      },
    ),
    { seed: 4, numRuns: 25 },
  );
});

const KERNELS = [
  [{ type: 'polyharmonic', exponent: 3 }, (r) => r ** 3],
  [{ type: 'polyharmonic', exponent: 2 }, (r) => (r > 0 ? r * r * Math.log(r) : 0)],
  [{ type: 'gaussian', epsilon: 2 }, (r) => Math.exp(-4 * r * r)],
  [{ type: 'multiquadric', epsilon: 2 }, (r) => -Math.hypot(1, 2 * r)],
  [{ type: 'inverse-multiquadric', epsilon: 2 }, (r) => 1 / Math.hypot(1, 2 * r)],
  [{ type: 'inverse-quadratic', epsilon: 2 }, (r) => 1 / (1 + 4 * r * r)],
  [{ type: 'hybrid', epsilon: 2, gamma: 0.1 }, (r) => Math.exp(-4 * r * r) + 0.1 * r ** 3],
  [{ type: 'wendland', epsilon: 0.8 }, (r) => Math.max(1 - 0.8 * r, 0) ** 4 * (3.2 * r + 1)],
];

/** The global fit with a linear polynomial, by dense elimination. */
function globalFit(phi, points, values, smoothing) {
  const sites = Array.from(values, (_, i) => points.slice(2 * i, 2 * i + 2));
  const row = ([x, y]) => [...sites.map(([a, b]) => phi(Math.hypot(x - a, y - b))), 1, x, y];
  const top = sites.map((site, i) => row(site).map((entry, j) => entry + (i === j ? smoothing : 0)));
  const bottom = [0, 1, 2].map((k) => [...top.map((entries) => entries[sites.length + k]), 0, 0, 0]);
  const weights = solveDense([...top, ...bottom], [...values, 0, 0, 0]);
  return (x, y) => row([x, y]).reduce((sum, entry, j) => sum + entry * weights[j], 0);
}

describe.each([0, 0.05])('with smoothing %s', (smoothing) => {
  const points = randomPointsIn(cube(2), 25);
  const values = sampleAt(wave, points, 2);

  test.each(KERNELS)('one patch of %j is the global fit', async (kernel, phi) => {
    const f = await interpolate(
      { dimension: 2, points, values },
      { kernel, degree: 1, smoothing, domain: cube(2) },
    );
    expect(await errorAt(f, globalFit(phi, points, values, smoothing), inner(2, 50))).toBeLessThan(1e-10);
  });

  test('the leave-one-out error is that of really leaving each site out', async () => {
    const squares = Array.from(values, (value, i) => {
      const rest = globalFit(
        (r) => r ** 3,
        points.filter((_, k) => k >> 1 !== i),
        values.filter((_, k) => k !== i),
        smoothing,
      );
      return (rest(points[2 * i], points[2 * i + 1]) - value) ** 2;
    });
    const { report } = await interpolate({ dimension: 2, points, values }, { degree: 1, smoothing });
    expect(report.leaveOneOutError).toBeCloseTo(Math.sqrt(squares.reduce((a, b) => a + b) / 25), 9);
  });
});

test('cross-validation smooths a noisy column, and leaves a clean one alone', async () => {
  const points = randomPointsIn(cube(2), 4000);
  const clean = sampleAt(wave, points, 2);
  const noisy = randomValues(4000, 5).map((noise, i) => clean[i] + 0.1 * noise);
  const [exact, smoothed] = await interpolate(
    { dimension: 2, points, values: [clean, noisy] },
    { smoothing: 'auto' },
  );
  expect(await errorAt(exact, wave, inner(2))).toBeLessThan(1e-4);
  expect(await errorAt(smoothed, wave, inner(2))).toBeLessThan(0.06);
  // The noise has a standard deviation of 0.1/√3, which no fit can predict.
  expect(smoothed.report.leaveOneOutError / (0.1 / Math.sqrt(3))).toBeCloseTo(1.04, 1);
});

test('the slope has no jumps between patches', async () => {
  const points = randomPointsIn(cube(2), 2000);
  const f = await interpolate({ dimension: 2, points, values: randomValues(2000, 6) });
  const largestStep = async (count) => {
    const slopes = await f.derivative([1, 0]).evaluateGrid([linspace(-0.9, 0.9, count), [0.123]]);
    return largestDifference(slopes.subarray(1), slopes.subarray(0, -1));
  };
  expect(await largestStep(80_000)).toBeLessThan(0.3 * (await largestStep(20_000)));
});

describe('awkward sites', () => {
  test('repeats are merged, and conflicts averaged and reported', async () => {
    const f = await interpolate({ dimension: 1, points: [0, 1, 2, 1, 3, 3], values: [0, 1, 4, 3, 9, 9] });
    expect(f.at(1)).toBeCloseTo(2, 12);
    expect(f.report).toMatchObject({
      sites: 4,
      merged: 2,
      conflicts: 1,
      warnings: [expect.stringContaining('(1)')],
    });
  });

  test('any repeats give the mean of their values, and the first conflict is named', () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 1, max: 3 }),
        fc.integer({ min: 30, max: 3000 }),
        fc.nat(),
        async (dimension, count, seed) => {
          const side = Math.ceil(count ** (1 / dimension));
          const points = randomValues(dimension * count, seed).map((x) => Math.floor(side * Math.abs(x)));
          const values = randomValues(count, seed + 1);
          const groups = new Map();
          let firstConflict;
          for (const [site, value] of values.entries()) {
            const key = points.slice(dimension * site, dimension * (site + 1)).join(', ');
            if (groups.has(key)) firstConflict ??= key;
            groups.set(key, [...(groups.get(key) ?? []), value]);
          }
          const f = await interpolate({ dimension, points, values });
          expect(f.report).toMatchObject({
            sites: groups.size,
            merged: count - groups.size,
            conflicts: [...groups.values()].filter(({ length }) => length > 1).length,
            warnings: [expect.stringContaining(`(${firstConflict})`)],
          });
          const means = [...groups.values()].map((own) => own.reduce((a, b) => a + b) / own.length);
          const sites = [...groups.keys()].flatMap((key) => key.split(', ').map(Number));
          expect(largestDifference(await f.evaluate(sites), means)).toBeLessThan(1e-9);
        },
      ),
      { seed: 3, numRuns: 20 },
    ));

  test('one site, and two', async () => {
    expect((await interpolate({ dimension: 2, points: [1, 2], values: [7] })).at(1, 2)).toBeCloseTo(7, 12);
    expect(
      (await interpolate({ dimension: 2, points: [0, 0, 2, 2], values: [1, 3] })).at(0.5, 0.5),
    ).toBeCloseTo(1.5, 12);
  });

  test('on a slanted line, and on a slanted plane', async () => {
    const line = (count) =>
      Float64Array.from(Array.from(linspace(-1, 1, count), (t) => [t, 0.5 * t + 0.1]).flat());
    const f = await fit(wave, line(300), 2);
    expect(await errorAt(f, wave, line(77))).toBeLessThan(1e-5);
    expect(Math.abs(f.at(0.3, -0.2))).toBeLessThan(1.5);
    const plane = (points) =>
      points.map((x, k) => (k % 3 === 2 ? 0.3 * points[k - 2] - 0.2 * points[k - 1] : x));
    expect(
      await errorAt(await fit(wave, plane(randomPointsIn(cube(3), 3000)), 3), wave, plane(inner(3))),
    ).toBeLessThan(1e-4);
  });

  test('survey lines, a hundred times as dense along as across', async () => {
    const f = await fit(wave, gridPoints([linspace(-1, 1, 2001), linspace(-1, 1, 21)]), 2);
    expect(f.report.converged).toBe(true);
    // Joining the lines by straight segments would err by h²/8.
    expect(await errorAt(f, wave, inner(2))).toBeLessThan(0.1 ** 2 / 8);
  });

  test('clusters ten thousand times as fine as the rest', async () => {
    const sparse = randomPointsIn(cube(2), 500);
    const points = Float64Array.from([
      ...sparse,
      ...randomPointsIn(cube(2), 3000, 2).map((x) => 0.3 + 1e-4 * x),
    ]);
    const [f, plain] = [await fit(wave, points, 2), await fit(wave, sparse, 2)];
    expect(f.report.converged).toBe(true);
    expect(await errorAt(f, wave, inner(2))).toBeLessThan(3 * (await errorAt(plain, wave, inner(2))));
  });

  test('a kernel so flat that the fit is noise says so', async () => {
    const f = await fit(wave, randomPointsIn(cube(2), 1000), 2, {
      kernel: { type: 'gaussian', epsilon: 0.01 },
    });
    expect(f.report).toMatchObject({ converged: false, warnings: [expect.stringContaining('too flat')] });
  });

  test('a fit that says it converged passes through its data, however close two sites that disagree are', async () => {
    const kernels = fc.constantFrom(
      { type: 'polyharmonic' },
      { type: 'polyharmonic', exponent: 7 },
      { type: 'gaussian' },
      { type: 'wendland', epsilon: 8 },
    );
    const verdicts = new Set();
    await fc.assert(
      fc.asyncProperty(kernels, fc.integer({ min: 2, max: 10 }), fc.nat(), async (kernel, digits, seed) => {
        const points = randomPointsIn(cube(2), 300, seed);
        points.set([points[2] + 10 ** -digits, points[3]]);
        const values = sampleAt(wave, points, 2);
        values[0] += 0.1;
        const f = await interpolate({ dimension: 2, points, values }, { kernel });
        verdicts.add(f.report.converged);
        // The values span 2, and the terms are summed in another order here.
        if (f.report.converged)
          expect(largestDifference(await f.evaluate(points), values)).toBeLessThan(4e-6);
      }),
      { seed: 1, numRuns: 80 },
    );
    expect(verdicts.size).toBe(2);
  });

  test('among many sites on a line, the few off it count', async () => {
    const line = Array.from(linspace(-1, 1, 10_000), (x) => [x, 0]);
    const off = [
      [-0.5, 0.5],
      [0.5, 0.5],
      [0, -0.5],
    ];
    const tilted = (x, y) => 1 + x + 2 * y;
    const f = await fit(tilted, Float64Array.from([line[0], ...off, ...line.slice(1)].flat()), 2);
    expect(await errorAt(f, tilted, Float64Array.from(off.flat()))).toBeLessThan(1e-9);
  });

  test('the domain is the padded bounding box, unless one is given', async () => {
    const points = gridPoints([linspace(-1, 1, 11), linspace(-1, 1, 11)]);
    const [padded, round] = [
      await fit(wave, points, 2),
      await fit(wave, points, 2, { domain: ball([0, 0], 1) }),
    ];
    expect([padded.at(1.03, 0), padded.at(1.1, 0), round.at(0.9, 0.9)].map(Number.isNaN)).toEqual([
      false,
      true,
      true,
    ]);
  });
});

test.each([1e-200, 1e200])('values of %s are smoothed and validated as values of 1 are', async (size) => {
  const points = randomPointsIn(cube(2), 300);
  const noise = randomValues(300, 5);
  const values = sampleAt(wave, points, 2).map((value, k) => value + 0.05 * noise[k]);
  const [plain, sized] = await interpolate(
    { dimension: 2, points, values: [values, values.map((value) => size * value)] },
    { smoothing: 'auto' },
  );
  expect(sized.report.smoothing).toBe(plain.report.smoothing);
  expect(sized.report.leaveOneOutError / size).toBeCloseTo(plain.report.leaveOneOutError, 10);
});

describeOn(EVERYWHERE, 'scattered data', ({ run }) => {
  test('map coordinates keep their digits', async () => {
    const error = await run(async ({ interpolate, box, engine, ...kit }) => {
      const height = (x, y) => Math.sin((x - 5e5) / 10) * Math.cos((y - 5e6) / 15);
      const points = kit.randomPointsIn(box([5e5, 5e6], [5e5 + 20, 5e6 + 20]), 1500);
      const f = await interpolate(
        { dimension: 2, points, values: kit.sampleAt(height, points, 2) },
        { engine },
      );
      const probes = kit.randomPointsIn(box([5e5 + 2, 5e6 + 2], [5e5 + 18, 5e6 + 18]), 100, 2);
      return kit.largestDifference(await f.evaluate(probes), kit.sampleAt(height, probes, 2));
    });
    // Rounding a coordinate to f32 would move it by up to 0.25, and the value by 0.02.
    expect(error).toBeLessThan(2e-5);
  });
});

describe('on the sphere', () => {
  const harmonic = (x, y, z) => x * y * z + z ** 3 - 0.6 * z;
  const degrees = gridPoints([linspace(-180, 180, 73), linspace(-90, 90, 37)]);

  test('a grid of longitudes and latitudes, with its poles and its date line', async () => {
    const f = await fit(harmonic, fromLongitudeLatitude(degrees), 3, { domain: sphere() });
    expect(f.report).toMatchObject({ converged: true, sites: 72 * 35 + 2, conflicts: 0 });
    const probes = fromLongitudeLatitude([179.9, 11, -179.9, 11, 33, 89.9, -100, -88.7, 12, 34]);
    expect(await errorAt(f, harmonic, probes)).toBeLessThan(5e-5);
    // A spherical harmonic of degree 3.
    expect(await errorAt(f.laplacian(), (...point) => -12 * harmonic(...point), probes)).toBeLessThan(0.1);
    expect(await (await f.add(1)).integral()).toBeCloseTo(4 * Math.PI, 5);
    expect(f.at(0, 0, 0)).toBeNaN();
  });

  test('a site off the sphere is refused', async () => {
    await expect(fit(harmonic, [10, 50, 0], 3, { domain: sphere() })).rejects.toThrow(
      failure('invalid-argument', 'not on the sphere'),
    );
  });
});

test.each([
  [{ dimension: 2, points: [0, 0, 1], values: [1] }, 'invalid-argument', 'multiple of the dimension'],
  [{ dimension: 1, points: [0, 1], values: [1] }, 'invalid-argument', 'as long as'],
  [{ dimension: 1, points: [0, 1], values: [1, NaN] }, 'non-finite-value', 'values[1]'],
  [{ dimension: 1, points: [], values: [] }, 'invalid-argument', 'number of sites'],
  [Float64Array.of(0, 1), 'invalid-argument', 'an object with keys among dimension, points, values'],
])('bad data %j', async (data, code, words) => {
  await expect(interpolate(data)).rejects.toThrow(failure(code, words));
});
