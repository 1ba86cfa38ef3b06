import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ball, box, createEngine, difference, polygon, solve } from '../src/index.ts';

const corner = polygon([-1, -1, 1, -1, 1, 0, 0, 0, 0, 1, -1, 1]);
const square = box([0, 0], [1, 1]);
const heated = { diffusion: 1, source: 1 };

/** √r·sin(θ/2), which is zero for x > 0 on the floor and insulated for x < 0. Through the first half, 1 flows out. */
const root = (x, y) => Math.sqrt((Math.hypot(x, y) - x) / 2);
function rootSlopes(x, y) {
  const [angle, size] = [Math.atan2(y, x) / 2, 0.5 / Math.sqrt(Math.hypot(x, y))];
  return [-size * Math.sin(angle), size * Math.cos(angle)];
}
const isOnRight = (x, y) => y === 0 && x >= 0;
const strip = box([-1, 0], [1, 1]);
const floor = [
  { where: isOnRight, value: 0 },
  { where: 'ymin', normalDerivative: 0 },
];

describe('the flux through given values beside an infinite slope', () => {
  test.each([
    ['all of an L', corner, undefined],
    ['a side of its notch', corner, 'outline.edge3'],
    ['a square hole', difference(square, box([0.4, 0.4], [0.6, 0.6])), 'holes'],
    [
      'a disc on a cube',
      box([0, 0, 0], [1, 1, 1]),
      (x, y, z) => z === 0 && Math.hypot(x - 0.5, y - 0.5) < 0.25,
    ],
  ])('takes all the heat through %s', async (_, domain, where) => {
    const boundary = where ? [{ where, value: 0 }, { flux: 0 }] : [{ value: 0 }];
    const u = await solve({ domain, equation: heated, boundary }, { nodes: 2000 });
    expect((await u.flux()) / domain.volume).toBeCloseTo(-1, 6);
  });

  test('is shared between the sides of a symmetric part', async () => {
    const boundary = [{ where: ['outline.edge3', 'outline.edge4'], value: 0 }, { flux: 0 }];
    const u = await solve({ domain: corner, equation: heated, boundary });
    expect(Math.abs((await u.flux('outline.edge3')) / -1.5 - 1)).toBeLessThan(0.03);
  });

  test('gives the capacitance of a square cable, which a conformal map puts at 10.2341', async () => {
    const domain = difference(box([-1, -1], [1, 1]), box([-0.5, -0.5], [0.5, 0.5]));
    const u = await solve({
      domain,
      equation: { diffusion: 1 },
      boundary: [{ where: 'holes', value: 1 }, { value: 0 }],
    });
    expect(Math.abs((await u.flux('holes')) / 10.2341 - 1)).toBeLessThan(0.005);
  });

  const far = [{ where: 'xmin', value: root }, { normalDerivative: rootSlopes }];
  const normalSlope = (x, y) => (y === 1 ? rootSlopes(x, y)[1] : Math.sign(x) * rootSlopes(x, y)[0]);
  test.each([
    ['another held face', { diffusion: 1 }, far],
    ['a reaction', { diffusion: 1, reaction: 5, source: (x, y) => 5 * root(x, y) }, far.slice(1)],
    ['a flow', { diffusion: 1, velocity: (x, y) => [x, y], source: (x, y) => root(x, y) / 2 }, far],
    [
      'cooling',
      { diffusion: 1 },
      [{ robin: { a: 2, b: 1, value: (x, y) => 2 * root(x, y) + normalSlope(x, y) } }],
    ],
    ['a residual', { residual: (u, x, y) => u.xx + u.yy - u.value ** 3 + root(x, y) ** 3 }, far],
  ])('holds with %s', async (_, equation, rest) => {
    const u = await solve({ domain: strip, equation, boundary: [...floor, ...rest] });
    expect(Math.abs((await u.flux(isOnRight)) + 1)).toBeLessThan(0.02);
  });

  test('holds for each of several unknowns', async () => {
    const residual = ([u, v]) => [u.xx + u.yy + 1, 3 * (v.xx + v.yy) + 6];
    const boundary = [{ where: 'outline.edge3', value: [0, 0] }, { normalDerivative: [0, 0] }];
    const { components } = await solve(
      { domain: corner, equation: { unknowns: 2, residual }, boundary },
      { nodes: 1000 },
    );
    expect(await components[0].flux()).toBeCloseTo(-3, 4);
    expect(await components[1].flux()).toBeCloseTo(-6, 4);
  });

  test('holds on any star-shaped polygon', () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.double({ min: 0.5, max: 1, noNaN: true }), { minLength: 8, maxLength: 40 }),
        async (radii) => {
          const domain = polygon(
            radii.map((r, k) =>
              [Math.cos, Math.sin].map((turn) => r * turn((2 * Math.PI * k) / radii.length)),
            ),
          );
          const u = await solve({ domain, equation: heated, boundary: [{ value: 0 }] }, { nodes: 600 });
          expect(Math.abs((await u.flux()) / domain.volume + 1)).toBeLessThan(0.01);
        },
      ),
      { seed: 1, numRuns: 12 },
    ));

  test('takes another engine once its own is gone', async () => {
    const [first, engine] = [await createEngine({ backend: 'cpu' }), await createEngine({ backend: 'cpu' })];
    const u = await solve(
      { domain: strip, equation: { diffusion: 1 }, boundary: [...floor, ...far] },
      { engine: first },
    );
    first.dispose();
    expect(Math.abs((await u.flux(isOnRight, { engine })) + 1)).toBeLessThan(0.02);
    engine.dispose();
  });

  test('keeps to the slopes where the source is not defined on the boundary', async () => {
    const source = (x, y) => (isOnRight(x, y) ? NaN : 0);
    const u = await solve({
      domain: strip,
      equation: { diffusion: 1, source },
      boundary: [...floor, ...far],
    });
    expect(Math.abs((await u.flux(isOnRight)) + 1)).toBeLessThan(0.15);
  });
});

test('a smooth flux keeps the digits of its slopes', async () => {
  const exact = (x, y) => Math.exp(x) * Math.cos(y);
  const u = await solve({ domain: square, equation: { diffusion: 1 }, boundary: [{ value: exact }] });
  expect(await u.flux('xmax')).toBeCloseTo(Math.E * Math.sin(1), 5);
  const bowl = await solve(
    { domain: ball([0, 0, 0], 1), equation: { diffusion: 1, source: 6 }, boundary: [{ value: 0 }] },
    { nodes: 1500 },
  );
  expect(await bowl.flux()).toBeCloseTo(-8 * Math.PI, 4);
});
