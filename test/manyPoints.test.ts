// Evaluation at many points and on large grids takes paths of its own on the CPU. They must agree with the function, and
// with `at`, which uses the barycentric formula point by point.
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { halvingMatrix } from '../src/chebyshev/basis.ts';
import { productGrid } from '../src/core/grids.ts';
import { isCrowded } from '../src/field/crowding.ts';
import { approximate, ball, box, createEngine, difference, interpolate, union } from '../src/index.ts';
import { gridPoints, largestDifference, largestOf, linspace, randomValues } from './support/measures.ts';

const [inline, pooled] = await Promise.all(
  [1, 2].map((threads) => createEngine({ backend: 'cpu', threads })),
);
// Once they have started, the workers take all work that is not tiny.
pooled.cpuFor(Infinity).warmUp();
await pooled.pool.started;
afterAll(() => [inline, pooled].map((engine) => engine.dispose()));

const cube = (dimension) => box(Array(dimension).fill(-1), Array(dimension).fill(1));
const atEach = (f, points, dimension, step = 1) =>
  new Float64Array(Math.ceil(points.length / dimension / step)).map((_, k) =>
    f(...points.subarray(dimension * step * k, dimension * (step * k + 1))),
  );
const every = (values, step) => values.filter((_, k) => k % step === 0);

const FUNCTIONS = [
  ['a front on a line', (x) => Math.atan(300 * x - 70)],
  ['a wave on a line', (x) => Math.sin(70 * x)],
  ['a constant', (_x, _y) => 3],
  ['a function of y alone', (_x, y) => Math.sin(40 * y)],
  ['a curved front', (x, y) => Math.atan(15 * (x + y * y))],
  ['waves in a plane', (x, y) => Math.sin(60 * x) * Math.cos(50 * y + x)],
  ['a front in space', (x, y, z) => Math.atan(3 * x + y + z / 2)],
];

test('the halving matrix gives T_i on the upper half', () => {
  const [size, t] = [130, 0.3];
  const polynomial = (k, x) => Math.cos(k * Math.acos(x));
  for (let i = 0; i < size; i++) {
    const row = halvingMatrix(size).subarray(i * size, (i + 1) * size);
    const sum = row.reduce((total, part, k) => total + part * polynomial(k, t), 0);
    expect(sum).toBeCloseTo(polynomial(i, (t + 1) / 2), 12);
  }
});

test.each(FUNCTIONS)('%s at crowded points, on any number of threads', async (_, f) => {
  const u = await approximate(f, cube(f.length), { tolerance: 1e-14, engine: inline });
  const points = randomValues(f.length * 70_001, 1);
  // Walls and cuts, one point many times, and a tight cluster.
  points.set(randomValues(600, 2).map((x) => Math.round(4 * x) / 4));
  points.fill(0.123, 600, 9000);
  points.set(
    randomValues(9000, 3).map((x) => 1 - 1e-9 * x * x),
    9000,
  );
  expect(isCrowded(u.form.patchwork, 70_001)).toBe(true);
  const values = await u.evaluate(points);
  expect(largestDifference(values, atEach(f, points, f.length))).toBeLessThan(1e-13);
  expect(largestDifference(every(values, 37), atEach(u.at.bind(u), points, f.length, 37))).toBeLessThan(
    3e-14,
  );
  expect(largestDifference(await u.evaluate(points, { engine: pooled }), values)).toBe(0);
});

// As powers, T_30 has terms of 10¹⁰.
test.each([
  [1, [30], 4000],
  [2, [30, 3], 4000],
  [2, [12, 12], 4000],
  [3, [1, 9, 7], 4000],
  [3, [6, 0, 5], 50_000],
])(
  'a product of Chebyshev polynomials keeps its digits at crowded points: %iD, %j',
  async (dimension, degrees, count) => {
    const polynomial = (k, x) => {
      let [last, next] = [1, x];
      for (; k > 0; k--) [last, next] = [next, 2 * x * next - last];
      return last;
    };
    const f = (...point) => degrees.reduce((product, k, axis) => product * polynomial(k, point[axis]), 1);
    const u = await approximate(f, cube(dimension), { tolerance: 1e-14, engine: inline });
    const points = randomValues(dimension * count, 1);
    expect(isCrowded(u.form.patchwork, count)).toBe(true);
    expect(largestDifference(await u.evaluate(points), atEach(f, points, dimension))).toBeLessThan(1e-13);
  },
);

test('crowded points get the blend of patches that disagree, at any size and place', () =>
  fc.assert(
    fc.asyncProperty(
      fc.constantFrom(1, 1e-200, 1e200),
      fc.constantFrom(0, 1000),
      fc.constantFrom(0.02, 0.1, 0.5),
      fc.nat(),
      async (size, shift, overlap, seed) => {
        const f = (x, y) => size * Math.atan(90 * (x - shift + y / 9));
        const u = await approximate(f, box([shift - 1, -1], [shift + 1, 1]), {
          tolerance: 1e-4,
          overlap,
          engine: inline,
        });
        const points = randomValues(40_000, seed).map((x, k) => x + (k % 2 ? 0 : shift));
        expect(u.report.patches).toBeGreaterThan(1);
        expect(isCrowded(u.form.patchwork, 20_000)).toBe(true);
        for (const field of [u, u.derivative([1, 0])]) {
          const expected = atEach(field.at.bind(field), points, 2, 23);
          const difference = largestDifference(every(await field.evaluate(points), 23), expected);
          expect(difference).toBeLessThan(3e-14 * largestOf(expected));
        }
      },
    ),
    { seed: 1, numRuns: 6 },
  ));

test('in several passes, points outside are NaN and the others keep their places', async () => {
  const f = (x, y) => Math.exp(x - 2 * y);
  const u = await approximate(f, cube(2), { engine: pooled });
  const points = randomValues(2 * 1_200_000, 4).map((x) => 1.05 * x);
  points.set([NaN, 0, 0, Infinity]);
  const expected = atEach((x, y) => (Math.max(x * x, y * y) <= 1 ? f(x, y) : NaN), points, 2);
  const values = await (await u.plan(points)).evaluate();
  expect(
    values.filter((value, k) => !(Object.is(value, expected[k]) || Math.abs(value - expected[k]) < 1e-10)),
  ).toHaveLength(0);
});

test('points that are used again are not spoilt by their sorting', async () => {
  const [f, g] = [(x, y) => Math.atan(9 * x + y), (x, y) => Math.cos(x - 3 * y)];
  const [u, v] = await Promise.all([f, g].map((own) => approximate(own, cube(2), { engine: inline })));
  const points = randomValues(2 * 70_001, 6);
  const plan = await u.plan(points);
  for (const [field, exact] of [
    [u, f],
    [v, g],
    [u, f],
  ])
    expect(largestDifference(await plan.evaluate(field), atEach(exact, points, 2))).toBeLessThan(1e-11);
  const product = await (await u.multiply(v)).evaluate(points);
  expect(
    largestDifference(
      product,
      atEach((x, y) => f(x, y) * g(x, y), points, 2),
    ),
  ).toBeLessThan(1e-11);
  expect(points).toEqual(randomValues(2 * 70_001, 6));
});

test.each([
  [1, 3, undefined],
  [2, 3, undefined],
  [2, 5, ball([0, 0], 0.9)],
  [3, 3, undefined],
])('splines at many points, in %iD with r^%i', async (dimension, exponent, domain) => {
  const sites = randomValues(dimension * 3000, 7).map((x) => Math.sin(1.4 * x));
  const f = (x, y = 0, z = 0) => Math.sin(4 * x + y) + z * z;
  const u = await interpolate(
    { dimension, points: sites, values: atEach(f, sites, dimension) },
    { kernel: { type: 'polyharmonic', exponent }, domain, engine: inline },
  );
  const points = randomValues(dimension * 70_001, 8).map((x) => 1.1 * x);
  expect(u.form.patchwork.suits(30_000)).toBe(true);
  const found = every(await u.evaluate(points), 41);
  const expected = atEach(u.at.bind(u), points, dimension, 41);
  expect(found.map(Number.isNaN)).toEqual(expected.map(Number.isNaN));
  expect(largestDifference(...[found, expected].map((own) => own.map((x) => x || 0)))).toBeLessThan(1e-11);
});

test.each([
  ['a disc', ball([0, 0], 1)],
  ['a thin ring', difference(ball([0, 0], 1), ball([0.05, 0], 0.9))],
  ['two boxes far apart', union(box([-1, -1], [-0.9, 1]), box([0.6, 0.5], [1, 0.6]))],
])('patches that are shrunk about %s are right at many points too', async (_, domain) => {
  const f = (x, y) => Math.atan(8 * (x + y * y));
  const u = await approximate(f, domain, { tolerance: 1e-9, engine: inline });
  // Many lie on the unit circle.
  const points = randomValues(400_000, 5).map((x, k, all) => x / Math.max(1, Math.hypot(x, all[k ^ 1])));
  const exact = atEach((x, y) => (domain.contains(x, y) ? f(x, y) : NaN), points, 2);
  expect(u.report.patches).toBeGreaterThan(1);
  expect(isCrowded(u.form.patchwork, exact.filter(Number.isFinite).length)).toBe(true);
  const values = await u.evaluate(points);
  expect(values.every((value, k) => Number.isNaN(value) === Number.isNaN(exact[k]))).toBe(true);
  const gap = (...pair) => largestDifference(...pair.map((own) => own.map((x) => x || 0)));
  expect(gap(values, exact)).toBeLessThan(1e-8);
  expect(gap(every(values, 37), atEach(u.at.bind(u), points, 2, 37))).toBeLessThan(3e-14);
});

// A polynomial's short series is wrong beyond its own points, where what was dropped from it grows.
test('crowded points beyond a shrunk patch get its polynomial', async () => {
  const u = await approximate((x) => Math.sin(50 * x), cube(1), { engine: inline });
  const { patchwork } = u.form;
  for (const leaf of patchwork.tree.filled) {
    const patch = patchwork.patchOf(leaf);
    patch.scale = patch.scale.map((scale) => 1.02 * scale);
  }
  const points = randomValues(70_001, 9);
  expect(isCrowded(patchwork, 70_001)).toBe(true);
  expect(largestDifference(await u.evaluate(points), atEach(u.at.bind(u), points, 1))).toBeLessThan(3e-14);
});

test.each([
  [(x, y) => Math.atan(15 * (x + y * y)), [1031, 263]],
  [(x, y, z) => Math.atan(4 * x + y + z / 2), [259, 43, 81]],
])('a grid of several blocks, in any order and partly outside: %#', async (f, sides) => {
  const u = await approximate(f, cube(f.length), { tolerance: 1e-5, engine: inline });
  const even = sides.map((side) => new Float64Array(side).map((_, k) => (2 * k) / (side - 1) - 1));
  for (const axes of [even, sides.map((side, axis) => randomValues(side, axis).map((x) => 1.01 * x))]) {
    const [points, values] = [productGrid(axes), await u.evaluateGrid(axes, { engine: pooled })];
    const [exact, expected] = [atEach(f, points, f.length), atEach(u.at.bind(u), points, f.length, 401)];
    const isInside = atEach((...point) => Number(largestOf(point) <= 1), points, f.length);
    expect(
      values.every((value, k) => (isInside[k] ? Math.abs(value - exact[k]) < 1e-4 : Number.isNaN(value))),
    ).toBe(true);
    expect(
      largestDifference(...[every(values, 401), expected].map((own) => own.map((x) => x || 0))),
    ).toBeLessThan(3e-14);
  }
});

test.each([
  ['a ring', difference(ball([0, 0], 1), ball([0.1, 0], 0.6)), [203, 181]],
  ['two boxes far apart', union(box([-1, -1], [-0.9, 1]), box([0.6, 0.5], [1, 0.6])), [201, 201]],
  ['a ball', ball([0, 0, 0], 1), [23, 31, 27]],
])('a grid on %s is NaN outside it, and the function inside', async (_, domain, sides) => {
  const f = (x, y, z) => (z === undefined ? Math.atan(4 * x + y) : x * y + z);
  const u = await approximate(f, domain, { tolerance: 1e-9, engine: inline });
  const axes = sides.map((side) => linspace(-1, 1, side));
  const values = await u.evaluateGrid(axes, { engine: pooled });
  const exact = atEach(
    (...point) => (domain.contains(...point) ? f(...point) : NaN),
    gridPoints(axes),
    sides.length,
  );
  expect(values.map(Number.isNaN)).toEqual(exact.map(Number.isNaN));
  expect(largestDifference(...[values, exact].map((own) => own.map((x) => x || 0)))).toBeLessThan(1e-8);
});

test('any range of a product grid', () =>
  fc.assert(
    fc.property(fc.array(fc.nat(5), { minLength: 1, maxLength: 3 }), fc.nat(), fc.nat(), (sides, a, b) => {
      const axes = sides.map((side, axis) => randomValues(side, axis));
      const all = gridPoints(axes);
      const [first, last] = [a, b].map((end) => end % (all.length / sides.length + 1)).sort((x, y) => x - y);
      expect(productGrid(axes, first, last)).toEqual(all.slice(first * sides.length, last * sides.length));
    }),
    { seed: 2 },
  ));
