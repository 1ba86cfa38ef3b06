// At many points, one kernel blends splines and their derivatives. It must agree with exact polynomials, and with `at`, which
// goes by the formulas of form.ts and the general radial terms.
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { blendsOf } from '../src/field/form.ts';
import { ball, box, createEngine, difference, interpolate, loadField, solve, sphere } from '../src/index.ts';
import { cube } from './support/gallery.ts';
import { largestDifference, largestOf, randomPointsIn, randomValues, sampleAt } from './support/measures.ts';

const [inline, pooled] = await Promise.all(
  [1, 2].map((threads) => createEngine({ backend: 'cpu', threads })),
);
pooled.cpuFor(Infinity).warmUp();
await pooled.pool.started;
afterAll(() => [inline, pooled].map((engine) => engine.dispose()));

const COMPARED = 300;
const fit = (f, dimension, points, options) =>
  interpolate({ dimension, points, values: sampleAt(f, points, dimension) }, { engine: inline, ...options });

/** Of the largest value, at the first of the points. */
async function missOfAt(field, points) {
  const found = (await field.evaluate(points)).subarray(0, COMPARED);
  const expected = sampleAt(
    field.at.bind(field),
    points.subarray(0, COMPARED * field.dimension),
    field.dimension,
  );
  expect(found.map(Number.isNaN)).toEqual(expected.map(Number.isNaN));
  const [a, b] = [found, expected].map((values) => values.map((value) => value || 0));
  return largestDifference(a, b) / largestOf(b);
}

const orders = (dimension) =>
  fc
    .array(fc.nat(dimension - 1), { minLength: 1, maxLength: 3 })
    .map((axes) => Array.from({ length: dimension }, (_, axis) => axes.filter((own) => own === axis).length));

test.each([1, 2, 3])('derivatives of a fit to noise, whose patches disagree, in %iD', (dimension) =>
  fc.assert(
    fc.asyncProperty(
      fc.constantFrom(3, 5),
      orders(dimension),
      fc.constantFrom(1, 1e-6, 1e5),
      fc.nat(),
      async (exponent, order, size, seed) => {
        const count = [70, 500, 900][dimension - 1];
        const place = (x, k) => (dimension === 1 ? (2 * k + x / 2) / count - 1 : x);
        const sites = randomValues(dimension * count, seed).map((x, k) => size * place(x, k));
        const u = await interpolate(
          { dimension, points: sites, values: randomValues(count, seed + 1) },
          { kernel: { type: 'polyharmonic', exponent }, engine: inline },
        );
        // Some lie outside, and some at sites.
        const points = randomValues(dimension * 2001, seed + 2).map((x) => 1.1 * size * x);
        points.set(sites.subarray(0, 30 * dimension));
        expect(u.report.patches).toBeGreaterThan(2);
        expect(await missOfAt(u.derivative(order), points)).toBeLessThan(1e-7);
      },
    ),
    { seed: 3, numRuns: 12 },
  ),
);

test('a Laplacian takes one pass for each axis, and gives that of a quadratic on any number of threads', async () => {
  const u = await fit(
    (x, y, z) => x * x - 3 * y * y + 4 * z * z + 5 * x * y,
    3,
    randomPointsIn(cube(3), 3000),
  );
  const [points, laplacian] = [randomPointsIn(cube(3), 40_000, 2), u.laplacian()];
  expect(blendsOf(u.form.patchwork.shorten(laplacian.form))).toHaveLength(3);
  const values = await laplacian.evaluate(points);
  expect(largestOf(values.map((value) => value - 4))).toBeLessThan(1e-8);
  expect(await laplacian.evaluate(points, { engine: pooled })).toEqual(values);
  expect(await (await u.plan(points)).evaluate(laplacian)).toEqual(values);
  const mixed = await u.gradient()[1].gradient()[0].evaluate(points);
  expect(largestOf(mixed.map((value) => value - 5))).toBeLessThan(1e-8);
});

test('derivatives within formulas, on a disk and a sphere, and of kernels without the fast way', async () => {
  const [f, disk] = [(x, y, z = 0) => Math.sin(5 * x + y) + z, ball([0, 0], 1)];
  const [sites, points] = [randomPointsIn(disk, 900), randomValues(8000, 1)];
  const u = await fit(f, 2, sites, { domain: disk });
  const v = await fit((x, y) => Math.cos(x - 4 * y), 2, sites.slice(600), { domain: disk });
  const fields = [
    (await u.multiply(v)).laplacian(),
    await u.gradient()[0].map(Math.atan),
    (await fit(f, 2, sites, { kernel: { type: 'polyharmonic', exponent: 1 } })).gradient()[1],
    (await fit(f, 2, sites, { kernel: { type: 'polyharmonic', exponent: 4 } })).laplacian(),
  ];
  for (const field of fields) expect(await missOfAt(field, points)).toBeLessThan(1e-8);
  const onSphere = (count, seed) =>
    randomValues(3 * count, seed).map(
      (x, k, all) => x / Math.hypot(...all.subarray(k - (k % 3), k - (k % 3) + 3)),
    );
  const w = await fit(f, 3, onSphere(900, 2), { domain: sphere() });
  expect(await missOfAt(w.laplacian(), onSphere(3000, 3))).toBeLessThan(1e-8);
});

test('the integral and the largest value of a fitted derivative, over several batches', async () => {
  const u = await fit((x, y) => x * x + 3 * x * y, 2, randomPointsIn(cube(2), 40_000), {
    domain: box([-0.5, -1], [1, 1]),
    engine: pooled,
  });
  const [slope] = u.gradient();
  expect(await slope.integral()).toBeCloseTo(1.5, 9);
  expect((await slope.maximum()).value).toBeCloseTo(5, 8);
  expect((await slope.minimum()).value).toBeCloseTo(-4, 8);
});

const cubic = (x, y, z = 0) => x ** 3 - 3 * x * y * y + x * z;
const harmonic = (domain, nodes) =>
  solve({ domain, equation: { diffusion: 1 }, boundary: [{ value: cubic }] }, { nodes, engine: inline });

test.each([2, 3])('a solution and its derivatives, in %iD', async (dimension) => {
  const u = await harmonic(ball(Array(dimension).fill(0), 1), 1500);
  const points = randomPointsIn(u.domain, 5000);
  expect(u.derivative([1, 1, 0].slice(0, dimension)).form.patchwork.suits(5000)).toBe(true);
  for (const [order, exact] of [
    [[0, 0, 0], cubic],
    [[0, 1, 0], (x, y) => -6 * x * y],
    [[1, 1, 0], (_, y) => -6 * y],
    [[2, 0, 0], (x) => 6 * x],
    [[1, 2, 0], () => -6],
  ]) {
    const values = await u.derivative(order.slice(0, dimension)).evaluate(points, { engine: pooled });
    expect(largestDifference(values, sampleAt(exact, points, dimension))).toBeLessThan(1e-5);
  }
});

const bent = (domain, nodes) =>
  solve(
    {
      domain,
      equation: { diffusion: 1, source: (x, y) => 50 * Math.sin(9 * x + 7 * y) },
      boundary: [{ value: 0 }],
    },
    { nodes, engine: inline },
  );

test('a line through a solution fits only the patches on its way', async () => {
  const u = await bent(ball([0, 0], 1), 3000);
  const { patchwork } = u.form;
  const line = randomValues(140_000, 1).map((x, k, all) => 0.7 * (k & 1 ? all[k - 1] : x));
  // The last batch alone reaches this place.
  line.set([0.6, -0.6], line.length - 2);
  expect((await u.evaluate(line)).at(-1)).toBeCloseTo(u.at(0.6, -0.6), 11);
  expect(patchwork.patches.filter(Boolean).length).toBeLessThan(patchwork.tree.filled.length / 3);
  for (const field of [u, u.gradient()[0], u.laplacian()])
    expect(await missOfAt(field, randomValues(9000, 2))).toBeLessThan(1e-9);
});

test('beside a hairline slot, many points get the values of single ones', async () => {
  const u = await bent(difference(cube(2), box([-0.5, 0.1], [2, 0.1001])), 1500);
  const points = randomValues(9000, 2).map((x, k) => (k & 1 ? 0.10005 + 1e-4 * x : 0.15 * x - 0.6));
  expect(await missOfAt(u, points)).toBeLessThan(1e-10);
});

test('saved derivatives come back exact to the bit at many points, and take no more room', async () => {
  const points = randomPointsIn(ball([0, 0], 1), 3000);
  for (const u of [await bent(ball([0, 0], 1), 800), await fit((x, y) => Math.sin(5 * x * y), 2, points)]) {
    for (const field of [u, u.gradient()[1].gradient()[0], u.laplacian()]) {
      const loaded = loadField(field.save(), { engine: inline });
      expect(await loaded.evaluate(points)).toEqual(await field.evaluate(points));
      expect(loaded.at(0.1, 0.2)).toBe(field.at(0.1, 0.2));
      expect(field.save().length).toBeLessThan(1.1 * u.save().length);
    }
  }
});
