import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  approximate,
  ball,
  box,
  difference,
  implicit,
  intersection,
  polygon,
  readMesh,
  union,
} from '../src/index.ts';
import { encodeStl } from '../src/io/stl.ts';
import { cube } from './support/gallery.ts';
import { largestDifference, randomPointsIn, sampleAt } from './support/measures.ts';
import { ELL, textStl } from './support/meshes.ts';
import { failure } from './support/refusal.ts';
import { DOUBLE, describeOn } from './support/targets.ts';

const { PI } = Math;
const LENS = (2 * PI) / 3 - Math.sqrt(3) / 2;
const disks = [ball([0, 0], 1), ball([1, 0], 1)];

/** Each with its measure and the integral of x over it. */
const DOMAINS = {
  'a polygon with a hole': [polygon([0, 0, 3, 0, 3, 2, 0, 2], [[1, 0.5, 2, 0.5, 1, 1.5]]), 5.5, 9 - 2 / 3],
  'an implicit ellipse': [
    implicit((x, y) => (x - 0.1) ** 2 / 0.64 + (y * y) / 0.25 - 1, cube(2)),
    0.4 * PI,
    0.04 * PI,
  ],
  'a union': [union(...disks), 2 * PI - LENS, PI - LENS / 2],
  'an intersection': [intersection(...disks), LENS, LENS / 2],
  'a difference': [difference(...disks), PI - LENS, -LENS / 2],
  'a ball': [ball([1, 0, 0], 1), (4 * PI) / 3, (4 * PI) / 3],
  'a mesh': [readMesh(encodeStl(ELL)), 3, 2.5],
  'a cube with a cavity': [difference(cube(3), ball([0.2, 0, 0], 0.5)), 8 - PI / 6, -PI / 30],
};

test.each(Object.keys(DOMAINS))('on %s: values, integrals and arithmetic', async (name) => {
  const [domain, measure, moment] = DOMAINS[name];
  const exact = (x, y, z = 0) => Math.exp(x / 2) * Math.cos(y + z / 2);
  const guarded = (...point) => (domain.contains(...point) ? exact(...point) : NaN);
  const f = await approximate(guarded, domain, { tolerance: 1e-10 });
  expect(f.report).toMatchObject({ converged: true, warnings: [] });
  const points = randomPointsIn(domain, 2000);
  expect(largestDifference(await f.evaluate(points), sampleAt(exact, points, domain.dimension))).toBeLessThan(
    2e-9,
  );
  expect(f.at(...domain.upper.map((x) => x + 0.1))).toBeNaN();
  expect(domain.volume).toBeCloseTo(measure, 9);
  const x = await approximate((first) => first, domain);
  expect(await x.integral()).toBeCloseTo(moment, 9);
  expect(await (await (await x.add(f)).subtract(f)).integral()).toBeCloseTo(moment, 8);
});

test('a pole in a hole is never sampled, and is resolved around', async () => {
  const exact = (x, y) => Math.log(Math.hypot(x, y));
  const f = await approximate(exact, difference(ball([0, 0], 1), ball([0, 0], 0.1)), { tolerance: 1e-10 });
  expect(f.report.converged).toBe(true);
  expect(f.at(0, 0)).toBeNaN();
  expect(f.at(0.1, 0)).toBeCloseTo(Math.log(0.1), 8);
  expect(await f.integral()).toBeCloseTo(PI * (-0.495 - 0.01 * Math.log(0.1)), 9);
});

test.each(['basic', 'norm', 'gradient', 'laplacian'])('the regulariser %s', async (regulariser) => {
  const exact = (x, y) => Math.cos((x - 1) ** 2 + (y - 1) ** 2);
  const f = await approximate(exact, polygon([-1, 1, 1, -1, 1, 1]), {
    tolerance: 1e-10,
    cut: { regulariser },
  });
  const points = randomPointsIn(f.domain, 2000);
  expect(largestDifference(await f.evaluate(points), sampleAt(exact, points, 2))).toBeLessThan(1e-9);
});

test('any triangle has its area and its centroid', async () => {
  const vertices = fc.array(fc.integer({ min: -20, max: 20 }), { minLength: 6, maxLength: 6 });
  await fc.assert(
    fc.asyncProperty(vertices, async ([ax, ay, bx, by, cx, cy]) => {
      const area = Math.abs((bx - ax) * (cy - ay) - (cx - ax) * (by - ay)) / 2;
      fc.pre(area > 0);
      const f = await approximate((x, y) => 100 + x + 2 * y, polygon([ax, ay, bx, by, cx, cy]));
      expect((await f.integral()) / area).toBeCloseTo(100 + (ax + bx + cx + 2 * (ay + by + cy)) / 3, 8);
    }),
    { seed: 3, numRuns: 25 },
  );
});

describeOn(DOUBLE, 'a cut domain', ({ run }) => {
  test('is built and evaluated', async () => {
    const error = await run(async ({ approximate, ball, engine, ...kit }) => {
      const exact = (x, y) => Math.atan(x * x + y);
      const f = await approximate(exact, ball([0, 0], 1), { tolerance: 1e-10, engine });
      const points = kit.randomPointsIn(f.domain, 200);
      return kit.largestDifference(await f.evaluate(points), kit.sampleAt(exact, points, 2));
    });
    expect(error).toBeLessThan(1e-9);
  });
});

test('shapes that make no domain are refused', async () => {
  expect(() => polygon([0, 0, 1, 1, 1, 0, 0, 1])).toThrow(failure('invalid-argument', 'crosses'));
  expect(() => polygon([0, 0, 1, 0, 0, 1], [[2, 2, 3, 2, 2, 3]])).toThrow(
    failure('invalid-argument', 'holes[0]'),
  );
  expect(() => intersection(box([0], [1]), box([2], [3]))).toThrow(failure('invalid-argument', 'empty'));
  expect(() => union(cube(2), cube(3))).toThrow(failure('invalid-argument', 'same dimension'));
  await expect(
    approximate(
      Math.hypot,
      implicit(() => 1, cube(2)),
    ),
  ).rejects.toThrow(failure('invalid-argument', 'empty'));
});

test('a front that leaves slivers of patches at a curved wall has its integral and its maximum', () =>
  fc.assert(
    fc.asyncProperty(fc.integer({ min: 0, max: 359 }), fc.constantFrom(0.37, 0.5), async (degrees, hole) => {
      const front = (s) => Math.tanh(40 * (s - 0.1)) + s;
      const [c, s] = [Math.cos, Math.sin].map((part) => part((degrees * PI) / 180));
      // By strips across the front, and the midpoint rule in the angle, which converges geometrically.
      const overDisk = (radius) =>
        Array.from({ length: 2000 }, (_, k) => (PI * (k + 0.5)) / 2000).reduce(
          (sum, angle) =>
            sum + (front(radius * Math.cos(angle)) * PI * (radius * Math.sin(angle)) ** 2) / 1000,
          0,
        );
      const f = await approximate((x, y) => front(c * x + s * y), difference(disks[0], ball([0, 0], hole)), {
        tolerance: 1e-6,
      });
      expect(await f.integral()).toBeCloseTo(overDisk(1) - overDisk(hole), 6);
      expect((await f.maximum()).value).toBeCloseTo(front(1), 5);
    }),
    { seed: 4, numRuns: 5 },
  ));

test.each([
  ['a thin bar', (x, y) => Math.atan(4 * x + y), box([0.6, 0.5], [1, 0.6]), [box([-1, -1], [-0.9, 1])]],
  [
    'a speck',
    (x, y) => x + Math.exp(-90 * ((x - 0.7) ** 2 + (y - 0.613) ** 2)),
    ball([0.7, 0.613], 0.001),
    [box([-1, -1], [-0.7, 1]), box([-1, -1], [1, -0.95])],
  ],
])(
  '%s, which few lines of samples cross, is as accurate as the report says',
  async (_, exact, piece, rest) => {
    const f = await approximate(exact, union(...rest, piece), { tolerance: 1e-9 });
    const points = randomPointsIn(piece, 2000);
    expect(f.report.converged).toBe(true);
    expect(largestDifference(await f.evaluate(points), sampleAt(exact, points, 2))).toBeLessThan(1e-8);
  },
);

test('the space around a curved mesh has its volume and its integrals', async () => {
  const [around, across] = [24, 12];
  const vertex = (i, j) => {
    const [turn, roll] = [(2 * Math.PI * (i % around)) / around, (2 * Math.PI * (j % across)) / across];
    const radius = 1 + 0.4 * Math.cos(roll);
    return [radius * Math.cos(turn), radius * Math.sin(turn), 0.4 * Math.sin(roll)];
  };
  const corners = Array.from({ length: around * across }, (_, k) => {
    const [i, j] = [k % around, Math.floor(k / around)];
    return [
      vertex(i, j),
      vertex(i + 1, j),
      vertex(i + 1, j + 1),
      vertex(i, j),
      vertex(i + 1, j + 1),
      vertex(i, j + 1),
    ];
  }).flat(2);
  // Pappus's rule, for a polygon that is turned in steps.
  const ring =
    around * Math.sin((2 * Math.PI) / around) * (across / 2) * 0.16 * Math.sin((2 * Math.PI) / across);
  const domain = difference(box([-2, -2, -1], [2, 2, 1]), await readMesh(Buffer.from(textStl(corners))));
  expect(domain.volume / (32 - ring)).toBeCloseTo(1, 4);
  const f = await approximate((x, y, z) => 1 + x + y * z, domain, { tolerance: 1e-6 });
  expect((await f.integral()) / (32 - ring)).toBeCloseTo(1, 4);
});
