import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../core/random.ts';
import { box } from '../geometry/box.ts';
import { onBothArguments, radialImage } from '../rbf/profiles.ts';
import { checkBasis } from './kernels.ts';
import { TrialSpace, VALUE } from './space.ts';

const KERNELS = [
  { type: 'gaussian' },
  { type: 'multiquadric' },
  { type: 'inverse-multiquadric' },
  { type: 'matern', smoothness: 6 },
  { type: 'wendland', smoothness: 4 },
  { type: 'polyharmonic', exponent: 3 },
  { type: 'polyharmonic', exponent: 4 },
];
const [X, Y, Z] = [1, 1 << 8, 1 << 16];

// The closed forms use the runtime's own exp and ln, and none of the terms' algebra.
test.each(KERNELS)('rows of %o agree with the closed forms', (kernel) =>
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 3 }),
      fc.constantFrom(1, 7, 131),
      fc.nat(),
      (dimension, count, seed) => {
        const random = seededRandom(seed);
        const axes = [X, Y, Z].slice(0, dimension);
        const centres = Array.from({ length: count }, () => ({
          point: [0, 1, 2].map((axis) => (axis < dimension ? random() : 0)),
          epsilon: 0.5 + 3 * random(),
        }));
        const region = box(Array(dimension).fill(0), Array(dimension).fill(1));
        const space = new TrialSpace(region, checkBasis(kernel), centres, -1);
        const operators = [
          [[0, 1]],
          [[0, 3], [X, -2], ...axes.map((axis) => [2 * axis, -1.5])],
          axes.map((axis, k) => [2 * axis, k + 1]),
          [[X + axes.at(-1), 1]],
        ];
        for (const operator of operators) {
          const row = { point: centres[0].point, derivatives: new Map(operator) };
          const expected = centres.map((_, k) => space.functional(row)(k));
          const size = Math.max(1, ...expected.map(Math.abs));
          for (const [k, entry] of space.row(row).entries())
            expect(Math.abs(entry - expected[k])).toBeLessThan(1e-12 * size);
        }
      },
    ),
    { seed: 1, numRuns: 12 },
  ),
);

const SMOOTH = [
  ...KERNELS.slice(0, 5),
  { type: 'polyharmonic', exponent: 6 },
  { type: 'polyharmonic', exponent: 7 },
];

test.each(SMOOTH)('so do rows of %o with operators on the centres, few or many', (kernel) => {
  const [basis, random] = [checkBasis(kernel), seededRandom(1)];
  const operatorOf = (size, drift) =>
    new Map([
      [X, size * drift],
      [2 * X, size],
      [2 * Y, size],
    ]);
  for (const varies of [false, true]) {
    const centres = Array.from({ length: 9 }, (_, k) => ({
      point: [random(), random(), 0],
      epsilon: 1.5,
      derivatives: k % 3 === 0 ? VALUE : operatorOf(1 + random(), varies ? random() : 2),
    }));
    const space = new TrialSpace(box([0, 0], [1, 1]), basis, centres, -1);
    for (const row of centres) {
      const expected = centres.map((centre) =>
        radialImage(basis.profile, onBothArguments(row.derivatives, centre.derivatives))(
          ...row.point.map((x, axis) => x - centre.point[axis]),
          space.epsilonOf(centre),
        ),
      );
      const size = Math.max(...expected.map(Math.abs));
      for (const [k, entry] of space.row(row).entries())
        expect(Math.abs(entry - expected[k])).toBeLessThan(1e-11 * size);
    }
  }
});
