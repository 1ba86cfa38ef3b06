import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { ball, box, generateNodes, polygon } from 'meshfree-gpu';
import {
  bestPoint,
  compareStencils,
  greedyStencil,
  kernelValue,
  stencilError,
  stencilWeights,
} from 'meshfree-gpu/analysis';
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../src/core/random.js';
import { failure } from './support/refusal.js';

const PRECISE = JSON.parse(readFileSync('test/fixtures/highPrecision.json', 'utf8'));
const EXACT_FAMILIES = ['basic', 'matching-pursuit', 'l1', 'weighted-l1', 'gmls', 'polyharmonic'];
const LAPLACIAN = { at: [0, 0], derivatives: { xx: 1, yy: 1 } };
const STAR = { points: [0, 0, 1, 0, -1, 0, 0, 1, 0, -1], weights: [-4, 1, 1, 1, 1] };
const sobolev = (order, more = {}) => ({ type: 'sobolev', order, ...more });

const expectRelative = (found, expected, tolerance) =>
  expect(Math.abs(found / expected - 1)).toBeLessThan(tolerance);
const cloudOf = (random, dimension, count, h = 1) =>
  Array.from({ length: dimension * count }, () => h * (2 * random() - 1));
const pointAt = (points, dimension, k) => [...points.slice(k * dimension, (k + 1) * dimension)];
const applied = ({ points, weights }, f) =>
  [...weights].reduce(
    (sum, weight, k) => sum + weight * f(pointAt(points, points.length / weights.length, k)),
    0,
  );
const sumOf = (parts) => parts.reduce((sum, part) => sum + part, 0);
const forSeeds = (numRuns, ...rest) =>
  fc.assert(fc.property(fc.nat().map(seededRandom), ...rest), { seed: 1, numRuns });

describe('beside mpmath', () => {
  test.each(PRECISE.kernels)(
    'the kernel of $space in $dimension dimensions',
    ({ space, dimension, distances, values }) => {
      for (const [k, distance] of distances.entries())
        expectRelative(kernelValue(space, dimension, distance), values[k], 1e-14);
    },
  );

  test.each(PRECISE.stencils)('$name', ({ functional, stencil, space, bound }) => {
    expectRelative(stencilError(functional, stencil, space).bound, bound, 1e-9);
  });

  test.each(PRECISE.optimal)(
    'the optimal weights in $space on a tiny stencil',
    ({ functional, points, space, weights }) => {
      const family = space.type === 'sobolev' ? 'kernel' : space.type;
      for (const [k, found] of stencilWeights(functional, points, { family, space }).entries())
        expectRelative(found, weights[k], 1e-7);
    },
  );

  test.each([
    ['trapezoid', box([0], [1]), { points: [0, 0.5, 1], weights: [0.25, 0.5, 0.25] }, 2],
    ['disc', ball([0, 0], 1), { points: [0, 0], weights: [Math.PI] }, 3],
  ])(
    'a quadrature bound is above the true one by at most twice its rule error: %s',
    (name, integral, stencil, order) => {
      const { bound, ruleError } = stencilError(
        { integral },
        stencil,
        sobolev(order, { normalisation: 'bare' }),
      );
      expect(bound).toBeGreaterThanOrEqual(PRECISE[name]);
      expect(bound).toBeLessThan(PRECISE[name] + 2 * ruleError);
      expect(ruleError).toBeLessThan(0.01 * bound);
    },
  );
});

describe('the bound', () => {
  /** ∫|ω|^2k |û|² for u = exp(−a|x|²). */
  function squaredSeminorm(a, dimension, k) {
    let square = (Math.PI / (2 * a)) ** (dimension / 2);
    for (let j = 0; j < k; j++) square *= a * (dimension + 2 * j);
    return square;
  }
  const binomial = (n, k) => (k === 0 ? 1 : (binomial(n, k - 1) * (n - k + 1)) / k);

  test('is never exceeded by a bell of known norm, and some come within a small factor', () => {
    let nearest = 0;
    forSeeds(
      60,
      fc.integer({ min: 1, max: 3 }),
      fc.constantFrom(...EXACT_FAMILIES, 'kernel'),
      fc.boolean(),
      (random, dimension, family, isSeminorm) => {
        const [h, scale, mix] = [0.05 + random(), 0.3 + random(), cloudOf(random, 1, 3)];
        const functional = {
          at: Array(dimension).fill(0),
          value: mix[0],
          derivatives: { x: mix[1], xx: mix[2] },
        };
        const points = cloudOf(random, dimension, [7, 14, 26][dimension - 1], h);
        const stencil = { points, weights: stencilWeights(functional, points, { family, degree: 3 }) };
        const space =
          isSeminorm && family !== 'kernel' ? { type: 'beppo-levi', order: 4 } : sobolev(4, { scale });
        const { bound } = stencilError(functional, stencil, space);
        for (let trial = 0; trial < 40; trial++) {
          const [a, centre] = [(0.1 + 3 * random()) / h ** 2, cloudOf(random, dimension, 1, h)];
          const u = (point) => Math.exp(-a * sumOf(point.map((x, axis) => (x - centre[axis]) ** 2)));
          const exact =
            u(functional.at) *
            (mix[0] + mix[1] * 2 * a * centre[0] + mix[2] * (4 * a * a * centre[0] ** 2 - 2 * a));
          const square = space.scale
            ? sumOf(
                [0, 1, 2, 3, 4].map(
                  (k) => binomial(4, k) * scale ** (2 * k) * squaredSeminorm(a, dimension, k),
                ),
              )
            : squaredSeminorm(a, dimension, 4);
          const share = Math.abs(exact - applied(stencil, u)) / (bound * Math.sqrt(square));
          expect(share).toBeLessThanOrEqual(1);
          nearest = Math.max(nearest, share);
        }
      },
    );
    expect(nearest).toBeGreaterThan(0.6);
  });

  test('is attained by the extremal function', () => {
    forSeeds(
      20,
      fc.integer({ min: 1, max: 3 }),
      fc.constantFrom('sobolev', 'beppo-levi'),
      (random, dimension, type) => {
        const functional = { at: Array(dimension).fill(0.1), derivatives: { x: random(), xx: 1 } };
        const points = cloudOf(random, dimension, [6, 13, 24][dimension - 1]);
        const stencil = {
          points,
          weights: stencilWeights(functional, points, { family: 'gmls', degree: 3 }),
        };
        const { bound, extremal } = stencilError(functional, stencil, { type, order: 4 });
        expectRelative(extremal(functional) - applied(stencil, (at) => extremal({ at })), bound, 1e-7);
      },
    );
  });

  test('has an extremal function whose squares integrate to 1', () => {
    const stencil = { points: [-1, 1], weights: [0.4, 0.5] };
    const { extremal } = stencilError({ at: [0] }, stencil, sobolev(3, { scale: 0.5 }));
    // The third derivative is that of the second, across each cell.
    const step = 0.02;
    let square = 0;
    for (let k = -600; k < 600; k++) {
      const at = (shift, derivatives) => extremal({ at: [(k + shift) * step], derivatives });
      const third = (at(1, { xx: 1 }) - at(0, { xx: 1 })) / step;
      square +=
        step *
        (at(0.5) ** 2 +
          (3 / 4) * at(0.5, { x: 1 }) ** 2 +
          (3 / 16) * at(0.5, { xx: 1 }) ** 2 +
          third ** 2 / 64);
    }
    expect(square).toBeCloseTo(1, 2);
  });

  test("says its normalisation, and has Schaback's values in each", () => {
    const boundIn = (type, normalisation) => stencilError(LAPLACIAN, STAR, { type, order: 4, normalisation });
    expect(boundIn('sobolev').space).toEqual({
      type: 'sobolev',
      order: 4,
      scale: 1,
      normalisation: 'integral',
    });
    expect(boundIn('sobolev', 'bare').bound).toBeCloseTo(1.2290606, 7);
    expect(boundIn('sobolev', 'fourier').bound).toBeCloseTo(0.1773996, 7);
    expect(boundIn('beppo-levi', 'bare').bound).toBeCloseTo(10.179705, 6);
    expect(boundIn('beppo-levi').bound).toBeCloseTo(0.0846066, 7);
    expectRelative(kernelValue({ type: 'beppo-levi', order: 2 }, 3, 2), -2 / (8 * Math.PI), 1e-14);
  });

  test.each(['sobolev', 'beppo-levi'])('is zero in a %s space for a value that is a node', (type) => {
    expect(
      stencilError({ at: [1, 0] }, { ...STAR, weights: [0, 1, 0, 0, 0] }, { type, order: 3 }).bound,
    ).toBe(0);
  });
});

describe('the families', () => {
  test('each wins in its own measure', () => {
    forSeeds(12, fc.integer({ min: 1, max: 3 }), (random, dimension) => {
      const functional = { at: Array(dimension).fill(0), derivatives: { x: random(), xx: 1 } };
      const points = cloudOf(random, dimension, [8, 20, 30][dimension - 1]);
      const all = compareStencils(functional, points, { degree: 3, width: 0.6 });
      const exact = all.filter(({ family }) => EXACT_FAMILIES.includes(family));
      const expectWinner = (name, among, measure) => {
        const own = measure(among.find(({ family }) => family === name));
        for (const other of among) expect(own).toBeLessThanOrEqual((1 + 1e-8) * measure(other));
      };
      const distanceOf = (k) => Math.hypot(...pointAt(points, dimension, k));
      expectWinner('l1', exact, ({ sum }) => sum);
      expectWinner('weighted-l1', exact, ({ weightedSum }) => weightedSum);
      expectWinner('gmls', exact, ({ weights }) =>
        sumOf(weights.map((w, k) => w * w * Math.exp((distanceOf(k) / 0.6) ** 2))),
      );
      expectWinner('polyharmonic', exact, ({ seminormBound }) => seminormBound);
      expectWinner('kernel', all, ({ bound }) => bound);
      expectWinner(
        'band-limited',
        all,
        ({ weights }) => stencilError(functional, { points, weights }, { type: 'band-limited' }).bound,
      );
      for (const { nonzeros } of exact.slice(0, 4))
        expect(nonzeros).toBeLessThanOrEqual([4, 10, 20][dimension - 1]);
    });
  });

  test('the least sum is that of the best of all small supports', () => {
    forSeeds(10, (random) => {
      const [points, slope] = [cloudOf(random, 1, 8), { at: [0.1], derivatives: { x: 1 } }];
      const sums = [];
      for (const a of points)
        for (const b of points.filter((x) => x > a))
          for (const c of points.filter((x) => x > b))
            sums.push(
              sumOf(
                [
                  [a, b, c],
                  [b, c, a],
                  [c, a, b],
                ].map(([x, y, z]) => Math.abs((0.2 - y - z) / ((x - y) * (x - z)))),
              ),
            );
      expectRelative(
        sumOf(stencilWeights(slope, points, { family: 'l1', degree: 2 }).map(Math.abs)),
        Math.min(...sums),
        1e-9,
      );
    });
  });

  test.each(EXACT_FAMILIES)('%s finds the five-point star, whose ten conditions lack rank', (family) => {
    const weights = stencilWeights(LAPLACIAN, STAR.points, { family, degree: 3 });
    for (const [k, weight] of weights.entries()) expect(weight).toBeCloseTo(STAR.weights[k], 12);
  });

  const cubic = ([x, y, z = 0]) => 1 + x * x * y + y * y + x * z;
  const cube = box([0, 0, 0], [1, 2, 1]);
  test.each([
    ['a value', { at: [0.5, 0.25] }, 1.125],
    [
      'a sum of terms',
      [
        { at: [0, 0], value: 2 },
        { at: [1, 1], derivatives: { xy: 1 } },
      ],
      4,
    ],
    ['an integral over a box', { integral: cube }, 2 + 2 / 3 + 8 / 3 + 0.5],
    ['a mean over a disc', { integral: ball([0, 0], 1), factor: 1 / Math.PI }, 1.25],
    ['an integral over a triangle', { integral: polygon([0, 0, 1, 0, 0, 1]) }, 0.5 + 1 / 60 + 1 / 12],
    ['the flux out of a box', { flux: cube }, 8],
    ['the flux through a named face', { flux: cube, where: cube.faces[1] }, 5],
    ['the flux out of a disc', { flux: ball([0, 1], 1) }, 4 * Math.PI],
    [
      'the flux through a side of a triangle',
      { flux: polygon([0, 0, 1, 0, 0, 1]), where: (_, y) => y === 0 },
      -1 / 3,
    ],
  ])('all exact ones give %s of a cubic', (_, functional, expected) => {
    const [term] = [functional].flat();
    const dimension = term.at?.length ?? (term.integral ?? term.flux).dimension;
    const points = cloudOf(seededRandom(2), dimension, 15 * dimension, 2);
    for (const family of EXACT_FAMILIES)
      expect(
        applied({ points, weights: stencilWeights(functional, points, { family, degree: 3 }) }, cubic),
      ).toBeCloseTo(expected, 7);
  });
});

describe('the greedy choice', () => {
  const points = cloudOf(seededRandom(3), 2, 40);

  test('takes the best node at each step, and its running bound is that of the optimal weights', async () => {
    const space = sobolev(5);
    const { indices, bounds, bound } = await greedyStencil(LAPLACIAN, points, { space, count: 6 });
    const boundOn = (chosen) => {
      const own = chosen.flatMap((k) => pointAt(points, 2, k));
      return stencilError(
        LAPLACIAN,
        { points: own, weights: stencilWeights(LAPLACIAN, own, { family: 'kernel', space }) },
        space,
      ).bound;
    };
    for (const step of [0, 2, 5]) {
      const before = indices.slice(0, step);
      const others = [...Array(40).keys()].filter((k) => !before.includes(k));
      expectRelative(bounds[step], Math.min(...others.map((k) => boundOn([...before, k]))), 1e-9);
    }
    expectRelative(bound, bounds[5], 1e-9);
  });

  test('makes a quadrature rule to a tolerance, and says when it cannot', async () => {
    const domain = ball([0, 0], 1);
    const nodes = await generateNodes(domain, { count: 150 });
    const [functional, space] = [{ integral: domain, quadrature: 12 }, sobolev(5, { normalisation: 'bare' })];
    const rule = await greedyStencil(functional, nodes.points, { space, tolerance: 1e-3 });
    expect(rule.converged).toBe(true);
    expect(rule.bounds.at(-2)).toBeGreaterThan(1e-3);
    expect(rule.indices.length).toBeLessThan(50);
    // The kernel r⁴K₄ has the norm √48, and its integral over the disc is 2π (384 − K₅(1)).
    const error =
      applied(rule, (point) => kernelValue(space, 2, Math.hypot(...point))) -
      2 * Math.PI * (384 - 360.9605896012407);
    expect(Math.abs(error)).toBeLessThan(rule.bound * Math.sqrt(48));
    expect(
      (await greedyStencil(functional, nodes.points, { space, tolerance: 1e-3, count: 3 })).converged,
    ).toBe(false);
  });

  test('integrates its own kernel over all space exactly, without a bound', async () => {
    const found = await greedyStencil({ integralOverSpace: 2 }, points, {
      space: { type: 'gaussian', scale: 0.5 },
      count: 8,
    });
    const [x0, y0] = found.points;
    expect(applied(found, ([x, y]) => Math.exp(-4 * ((x - x0) ** 2 + (y - y0) ** 2)))).toBeCloseTo(
      Math.PI / 4,
      10,
    );
    expect([found.bound, found.bounds]).toEqual([undefined, []]);
  });

  test('stops at once for a value at a node', async () => {
    const found = await greedyStencil({ at: pointAt(points, 2, 7) }, points, { space: sobolev(3), count: 5 });
    expect([found.indices, [...found.weights], found.bounds, found.bound]).toEqual([[7], [1], [0], 0]);
  });

  test('finds that two values give the slope best between them', async () => {
    const candidates = Array.from({ length: 21 }, (_, k) => k / 2000);
    const best = await bestPoint(
      { derivatives: { x: 1 } },
      { dimension: 1, points: [0, 0.01], candidates },
      { space: sobolev(4) },
    );
    expect(best.point).toEqual([0.005]);
    expectRelative(best.weights[1], 100, 1e-4);
    expectRelative(
      best.bound,
      stencilError(
        { at: best.point, derivatives: { x: 1 } },
        { points: [0, 0.01], weights: best.weights },
        sobolev(4),
      ).bound,
      1e-6,
    );
  });
});

test.each([
  [() => stencilError(LAPLACIAN, STAR, sobolev(3)), 'invalid-argument', 'too rough: in 2D'],
  [() => stencilError(LAPLACIAN, STAR, { type: 'wendland', order: 2 }), 'invalid-argument', 'at least 4'],
  [
    () => stencilError(LAPLACIAN, STAR, { type: 'beppo-levi', order: 5 }),
    'invalid-argument',
    'exact only to degree 3',
  ],
  [
    () => stencilError(LAPLACIAN, { ...STAR, weights: [1, 1, 1, 1, 1] }, { type: 'beppo-levi', order: 4 }),
    'invalid-argument',
    'even for constants',
  ],
  [
    () => stencilError(LAPLACIAN, STAR, sobolev(4)).extremal({ at: [0, 0], derivatives: { xxx: 1 } }),
    'invalid-argument',
    'too rough',
  ],
  [
    () => stencilError(LAPLACIAN, { ...STAR, weights: [1] }, sobolev(4)),
    'invalid-argument',
    'number of weights',
  ],
  [() => stencilError(LAPLACIAN, { ...STAR, weights: [NaN] }, sobolev(4)), 'non-finite-value', 'weights[0]'],
  [
    () => stencilError(LAPLACIAN, STAR, { type: 'beppo-levi', order: 4, scale: 2 }),
    'invalid-argument',
    'scale',
  ],
  [
    () => stencilError({ at: [0, 0], derivatives: { z: 1 } }, STAR, sobolev(4)),
    'invalid-argument',
    'letters xy',
  ],
  [() => stencilError([LAPLACIAN, { at: [0] }], STAR, sobolev(4)), 'invalid-argument', 'dimension'],
  [
    () => stencilError(LAPLACIAN, STAR, { type: 'band-limited', scale: 1e-12 }),
    'invalid-argument',
    'at most 900',
  ],
  [
    () =>
      stencilError(
        { at: [0] },
        { points: [-1e-100, 1e-100], weights: [0.5, 0.5] },
        { type: 'beppo-levi', order: 2 },
      ),
    'invalid-argument',
    'range of f64',
  ],
  [() => stencilError(null, STAR, sobolev(4)), 'invalid-argument', 'A functional'],
  [() => stencilError(LAPLACIAN, STAR), 'invalid-argument', 'space'],
  [() => stencilWeights(LAPLACIAN, STAR.points, { degree: 4 }), 'degenerate-nodes', 'exact to degree 4'],
  [() => stencilWeights(LAPLACIAN, [0, 0, 1, 1, 0, 0]), 'degenerate-nodes', 'coincide'],
  [() => stencilWeights(LAPLACIAN, STAR.points, { family: 'l1', width: 1 }), 'invalid-argument', 'width'],
  [() => stencilWeights(LAPLACIAN, STAR.points, { space: sobolev(4) }), 'invalid-argument', 'beppo-levi'],
  [
    () => greedyStencil(LAPLACIAN, STAR.points, { space: { type: 'beppo-levi', order: 4 }, count: 3 }),
    'invalid-argument',
    'positive definite',
  ],
  [() => greedyStencil(LAPLACIAN, STAR.points, { space: sobolev(4) }), 'invalid-argument', 'count'],
  [
    () => greedyStencil(LAPLACIAN, STAR.points, { space: sobolev(4), count: 3, signal: AbortSignal.abort() }),
    'aborted',
    '',
  ],
])('refusal %#: %s', async (call, code, words) => {
  await expect(async () => call()).rejects.toEqual(failure(code, words));
});
