// States in balance, where some rates are nothing but rounding.
import { describe, expect, test } from 'vitest';
import { box, evolve } from '../src/index.ts';
import { evolveSpectral } from '../src/spectral/index.ts';
import { largestOf } from './support/measures.ts';
import { errorAfter, SQUARE } from './support/motions.ts';

const { PI, sin, cos } = Math;
const boundary = [{ flux: 0 }];

describe.each(['rk4', 'bdf'])('%s', (method) => {
  test('a faint wave on a high level is followed from rest', async () => {
    // u = level + t³·cos πx
    const source = (x, _y, t) => (6 * t + PI ** 2 * t ** 3) * cos(PI * x);
    const run = await evolve(
      { domain: SQUARE, equation: { waveSpeed: 1, source }, boundary, initial: 1e5 },
      { nodes: 400, method },
    );
    expect(await errorAfter(run, 0.5, (x, _y, t) => 1e5 + t ** 3 * cos(PI * x))).toBeLessThan(1e-5);
    expect(run.report.steps).toBeLessThan(300);
  });

  test('a wave that nothing stirs stays at rest', async () => {
    const run = await evolve(
      { domain: SQUARE, equation: { waveSpeed: 1 }, boundary, initial: 300 },
      { nodes: 300, method },
    );
    expect(await errorAfter(run, 1, () => 300)).toBeLessThan(1e-8);
    expect(run.report.steps).toBeLessThan(100);
  });

  test.each(['u - 20', 'max(0, u - 20)'])(
    'a species made at the rate %s stays zero while u is 20',
    async (kinetics) => {
      const equation = [{ diffusion: 0.01 }, { diffusion: 0.01, kinetics }];
      const run = await evolve(
        { domain: SQUARE, equation, boundary, initial: [20, 0] },
        { nodes: 300, method },
      );
      await run.advanceTo(1);
      expect(largestOf(await run.values(1))).toBeLessThan(1e-10);
      expect(run.report.steps).toBeLessThan(50);
    },
  );

  test('a switch right at the start is not taken for noise', async () => {
    // v′ = cos 20t once u has passed 20, which is at once.
    const kinetics = ([u], _x, t) => (u >= 20 ? cos(20 * t) : 0);
    const run = await evolve(
      { domain: box([0], [1]), equation: [{ source: 1 }, { kinetics }], initial: [20, 0] },
      { nodes: 20, method },
    );
    await run.advanceTo(1);
    expect((await run.values(1))[0]).toBeCloseTo(sin(20) / 20, 5);
  });
});

test('a level under a diffusion that changes in time starts with steps of the usual length', async () => {
  const equation = { diffusion: (_x, _y, t) => 1 + sin(3 * t) / 2 };
  const run = await evolve({ domain: SQUARE, equation, boundary, initial: 20 }, { nodes: 200 });
  expect(await errorAfter(run, 0.1, () => 20)).toBeLessThan(1e-9);
  expect(run.report.steps).toBeLessThan(100);
});

test('evolveSpectral leaves a field that is zero but for rounding alone', async () => {
  const run = await evolveSpectral({
    domain: box([0], [1]),
    equation: { unknowns: 2, rate: ([u, v]) => [u.xx, v.xx + u.value - 20] },
    boundary: [{ normalDerivative: [0, 0] }],
    initial: [20, 0],
  });
  await run.advanceTo(0.6);
  expect(await run.integral(1)).toBeCloseTo(0, 8);
  expect(run.report.steps).toBeLessThan(200);
  run.dispose();
});

test.each([
  ['a growing source', { source: (_x, t) => 6 * t }, { flux: 0 }, (_x, t) => t ** 3],
  // Until it reaches the far end, the wave from the wall is (t − x)⁴ / 4.
  ['a growing flux', {}, { flux: (x, t) => (x === 0 ? t ** 3 : 0) }, (x, t) => Math.max(0, t - x) ** 4 / 4],
  [
    'a flux that starts with a kink',
    {},
    { flux: (x, t) => (x === 0 ? t : 0) },
    (x, t) => Math.max(0, t - x) ** 2 / 2,
  ],
])('implicit steps start a wave from nothing, by %s', async (_, terms, condition, exact) => {
  const problem = {
    domain: box([0], [1]),
    equation: { waveSpeed: 1, ...terms },
    boundary: [condition],
    initial: 0,
  };
  const run = await evolve(problem, { nodes: 80, method: 'bdf' });
  await run.advanceTo(0.6);
  expect((await run.field()).at(0.2) / exact(0.2, 0.6)).toBeCloseTo(1, 2);
});

test('implicit steps start a chain of species from nothing', async () => {
  const equation = [
    { diffusion: 1, source: (_x, t) => 2 * t },
    { diffusion: 1, kinetics: '3*u' },
    { diffusion: 1, kinetics: '4*v' },
  ];
  const run = await evolve(
    { domain: box([0], [1]), equation, boundary: [{ flux: 0 }], initial: [0, 0, 0] },
    { nodes: 30, method: 'bdf' },
  );
  await run.advanceTo(2);
  expect((await run.values(2))[0]).toBeCloseTo(2 ** 4, 2);
});
