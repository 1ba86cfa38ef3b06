import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ball, box, evolve } from '../src/index.ts';
import { largestOf, nodalError } from './support/measures.ts';
import { DRUM_FREQUENCY, errorAfter, MOTIONS, SQUARE } from './support/motions.ts';
import { failure } from './support/refusal.ts';

const { PI, sin, cos, exp, sqrt } = Math;
const METHODS = ['rk4', 'bdf'];

describe('transport and waves', () => {
  test('the drum holds its energy over fifty periods', async () => {
    const run = await evolve(MOTIONS.drum.problem, { nodes: 600 });
    const energy = async () => {
      const [[ux, uy], rates] = [(await run.field()).gradient(), await run.rates()];
      const moving = await evolve(
        { domain: MOTIONS.drum.problem.domain, equation: {}, initial: rates },
        { nodes: run.nodes },
      );
      return (await Promise.all([ux, uy, await moving.field()].map((part) => part.norm()))).reduce(
        (sum, size) => sum + size ** 2,
        0,
      );
    };
    // π·k²·J₁(k)², at the first zero k of J₀.
    const exact = PI * (DRUM_FREQUENCY * 0.5191474972894669) ** 2;
    for (const periods of [0, 25.25, 50.1]) {
      await run.advanceTo((2 * PI * periods) / DRUM_FREQUENCY);
      expect(Math.abs((await energy()) / exact - 1)).toBeLessThan(1e-3);
    }
  });

  test.each(METHODS)(
    'a damped wave is driven at one wall and reflected at the others: %s',
    async (method) => {
      const exact = (x, _y, t) => exp(-t / 2) * cos(x) * sin(sqrt(3.75) * t);
      const problem = {
        domain: SQUARE,
        equation: { waveSpeed: 2, damping: 1 },
        boundary: [{ where: 'xmax', value: exact }, { normalDerivative: 0 }],
        initial: 0,
        initialRate: (x) => sqrt(3.75) * cos(x),
      };
      expect(await errorAfter(await evolve(problem, { nodes: 300, method }), 1.5, exact)).toBeLessThan(2e-5);
    },
  );

  test.each([1, 2, 3])(
    'a wave in an insulated cube keeps its size, with no viscosity, for seed %i',
    async (seed) => {
      const mode = (x) => cos(Math.PI * x);
      const problem = {
        domain: box([0, 0, 0], [1, 1, 1]),
        equation: { waveSpeed: 1 },
        boundary: [{ flux: 0 }],
        initial: mode,
      };
      const run = await evolve(problem, { nodes: 600, seed });
      await run.advanceTo(10);
      expect(run.report.warnings).toEqual([]);
      expect(nodalError(await run.field(), mode)).toBeLessThan(0.02);
    },
  );

  test.each([30, 40, 50, 60, 100])(
    'a string of %i nodes gets only the usual hyperviscosity, speed over spacing',
    async (nodes) => {
      for (const condition of [{ flux: 0 }, { value: 0 }]) {
        const problem = {
          domain: box([0], [1]),
          equation: { waveSpeed: 1 },
          boundary: [condition],
          initial: 0,
        };
        const run = await evolve(problem, { nodes });
        expect(run.report.hyperviscosity.rate).toBeCloseTo(run.nodes.points.length - 1, 6);
      }
    },
  );

  test.each([
    ['diffusion outweighs the flow', { diffusion: 1, velocity: [3] }, 'bdf'],
    ['a fast decay is soon over', { diffusion: 1, velocity: [0], reaction: 1e4 }, 'bdf'],
    ['the flow outweighs diffusion', { diffusion: 1e-3, velocity: [1] }, 'rk4'],
  ])("'auto' takes few steps where %s", async (_, equation, method) => {
    const {
      diffusion,
      velocity: [speed],
      reaction = 0,
    } = equation;
    const exact = (x, t) => exp(-(diffusion * 9 + reaction) * t) * sin(3 * (x - speed * t));
    const run = await evolve(
      { domain: box([0], [1]), equation, boundary: [{ value: exact }], initial: exact },
      { nodes: 200 },
    );
    await run.advanceTo(0.5);
    expect(run.report.method).toBe(method);
    expect(run.report.steps).toBeLessThan(2000);
    expect(nodalError(await run.field(), (x) => exact(x, 0.5))).toBeLessThan(1e-5);
  });

  test.each([65, 100, 200])(
    'a string of %i nodes at degree 2 does not grow over fifty periods',
    async (nodes) => {
      for (const condition of [{ flux: 0 }, { value: 0 }]) {
        const initial = (x) => exp(-30 * (x - 0.45) ** 2);
        const run = await evolve(
          { domain: box([0], [1]), equation: { waveSpeed: 1 }, boundary: [condition], initial },
          { nodes, degree: 2 },
        );
        await run.advanceTo(100);
        expect(largestOf(await run.values())).toBeLessThan(1.05);
      }
    },
  );

  test.each([
    [2, 6, 500],
    [3, 4, 1000],
  ])('waves in a ball of dimension %i are stable at degree %i', async (dimension, degree, nodes) => {
    const run = await evolve(
      {
        domain: ball(Array(dimension).fill(0), 1),
        equation: { waveSpeed: 1 },
        boundary: [{ value: 0 }],
        initial: (x, y) => cos(9 * x) * sin(7 * y),
      },
      { nodes, degree, checks: false },
    );
    await run.advanceTo(40);
    expect(run.report.warnings).toEqual([]);
    expect(largestOf(await run.values())).toBeLessThan(3);
  });

  test('a mode that hyperviscosity cannot stop gets a viscosity, and a warning', async () => {
    const run = await evolve(MOTIONS.drum.problem, { nodes: 500, degree: 8 });
    expect(run.report.warnings).toEqual([expect.stringContaining('A viscosity of low order stops it')]);
    expect(await errorAfter(run, 1, MOTIONS.drum.exact)).toBeLessThan(0.02);
    await run.advanceTo(30);
    expect(largestOf(await run.values())).toBeLessThan(1);
  });

  test('the default step is stable for any flow, diffusion and nodes', () =>
    fc.assert(
      fc.asyncProperty(
        fc.double({ min: 0, max: 2 * PI, noNaN: true }),
        fc.constantFrom(0, 1e-4, 0.02),
        fc.nat(),
        async (angle, diffusion, seed) => {
          const velocity = [cos(angle), sin(angle)];
          const exact = (x, y, t) =>
            exp(-5 * diffusion * t) * sin(2 * (x - velocity[0] * t) + y - velocity[1] * t);
          const run = await evolve(
            {
              domain: SQUARE,
              equation: { velocity, diffusion },
              boundary: [{ value: exact }],
              initial: exact,
            },
            { nodes: 300, seed, method: 'rk4' },
          );
          expect(await errorAfter(run, 4, exact)).toBeLessThan(2e-3);
        },
      ),
      { seed: 3, numRuns: 8 },
    ));

  test('a flow that starts from rest and turns back takes its conditions where it enters', async () => {
    const exact = (x, y, t) => sin(2 * (x + cos(t)) + y);
    const run = await evolve(
      {
        domain: SQUARE,
        equation: { velocity: (_x, _y, t) => [sin(t), 0] },
        boundary: [{ value: exact }],
        initial: exact,
      },
      { nodes: 300 },
    );
    expect(await errorAfter(run, 5, exact)).toBeLessThan(1e-3);
    expect(run.report.method).toBe('rk4');
  });

  test('a flow needs no condition where it leaves, or runs along the wall', async () => {
    const exact = (x, _y, t) => sin(3 * (x - t));
    const channel = { domain: SQUARE, equation: { velocity: [1, 0] }, initial: exact };
    for (const inflow of [{ value: exact }, { normalDerivative: (_x, _y, t) => -3 * cos(3 * t) }])
      expect(
        await errorAfter(
          await evolve({ ...channel, boundary: [{ where: 'xmin', ...inflow }] }, { nodes: 500 }),
          1.5,
          exact,
        ),
      ).toBeLessThan(2e-3);
    await expect(evolve(channel, { nodes: 300 })).rejects.toEqual(
      failure('missing-boundary-condition', 'enters at (0,'),
    );
  });
});
