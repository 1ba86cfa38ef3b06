import { describe, expect, test } from 'vitest';
import { box, evolve } from '../src/index.ts';
import { errorAfter } from './support/motions.ts';
import { failure } from './support/refusal.ts';

const { PI, sin, cos, exp } = Math;
const LINE = box([0], [1]);
const METHODS = ['rk4', 'bdf'];

describe('kinetics', () => {
  test.each(METHODS)('two species turn into each other while they spread: %s', async (method) => {
    const mode = (x, t) => exp(-0.01 * PI * PI * t) * cos(PI * x);
    const uniform = await evolve(
      {
        domain: LINE,
        equation: [
          { diffusion: 0.01, kinetics: '-v*(u^2 + v^2)' },
          { diffusion: 0.01, kinetics: ([u, v]) => u * (u * u + v * v) },
        ],
        boundary: [{ flux: 0 }],
        initial: [2, 0],
      },
      { nodes: 30, method },
    );
    expect(await errorAfter(uniform, 1, () => 2 * sin(4), 1)).toBeLessThan(1e-3);
    const linear = await evolve(
      {
        domain: LINE,
        equation: [
          { diffusion: 0.01, kinetics: '-u2' },
          { diffusion: 0.01, kinetics: ([u]) => u },
        ],
        boundary: [{ flux: 0 }],
        initial: [mode, 0],
      },
      { nodes: 60, method },
    );
    expect(await errorAfter(linear, 2, (x, t) => mode(x, t) * sin(t), 1)).toBeLessThan(1e-4);
  });

  test('each species may have its own conditions, or none', async () => {
    const equation = [{ diffusion: 1, boundary: [{ value: 0 }] }, { diffusion: 1 }, { kinetics: 'u' }];
    const run = await evolve(
      {
        domain: LINE,
        equation,
        boundary: [{ flux: 0 }],
        initial: [(x) => sin(PI * x), (x) => cos(PI * x), 0],
      },
      { nodes: 60 },
    );
    const decay = exp(-0.1 * PI * PI);
    const exact = [
      (x) => decay * sin(PI * x),
      (x) => decay * cos(PI * x),
      (x) => ((1 - decay) * sin(PI * x)) / PI ** 2,
    ];
    for (const [species, f] of exact.entries())
      expect(await errorAfter(run, 0.1, f, species)).toBeLessThan(2e-5);
  });

  test("Robertson's stiff kinetics reach the values of Hairer and Wanner's tests", async () => {
    const equation = ['-0.04*u + 1e4*v*w', '0.04*u - 1e4*v*w - 3e7*v^2', '3e7*v^2'].map((kinetics) => ({
      kinetics,
    }));
    const run = await evolve({ domain: LINE, equation, initial: [1, 0, 0] }, { nodes: 20, tolerance: 1e-8 });
    expect(await errorAfter(run, 40, () => 0.7158270687)).toBeLessThan(1e-6);
    expect(run.report.method).toBe('bdf');
    expect(run.report.steps).toBeLessThan(1000);
  });

  test.each(METHODS)('u′ = u² blows up at t = 1, and the error says so: %s', async (method) => {
    const run = await evolve(
      { domain: LINE, equation: { kinetics: 'u^2' }, initial: 1 },
      { nodes: 20, method },
    );
    const error = await run.advanceTo(2).catch((error) => error);
    expect(error).toEqual(failure('blow-up', 'kinetics'));
    expect(error.value).toBeCloseTo(1, 3);
    expect((await run.values()).every(Number.isFinite)).toBe(true);
  });

  test.each(METHODS)('growth that the equation calls for is no blow-up: %s', async (method) => {
    const run = await evolve(
      { domain: LINE, equation: { diffusion: 0.001, reaction: -1 }, boundary: [{ flux: 0 }], initial: 1 },
      { nodes: 20, method },
    );
    expect((await errorAfter(run, 30, () => exp(30))) / exp(30)).toBeLessThan(1e-3);
  });
});
