import { ball, box, createEngine } from 'meshfree-gpu';
import { evolveSpectral, solveSpectral } from 'meshfree-gpu/spectral';
import { describe, expect, test } from 'vitest';
import { gridError } from '../bench/papers/measures.ts';
import { failure } from './support/refusal.ts';

const { PI, sin, cos, exp, tanh } = Math;
const [unit, square] = [box([0], [1]), box([0, 0], [1, 1])];

describe('Schwarz methods', () => {
  const exact = [(x, y) => sin(2 * x + y), (x, y) => exp(x - y)];
  const system = {
    domain: square,
    equation: {
      unknowns: 2,
      residual([u, v], x, y) {
        const [a, b] = exact.map((f) => f(x, y));
        return [
          u.xx + u.yy - u.value * v.x + 5 * a + a * b,
          v.xx + v.yy - v.value * u.value ** 2 - 2 * b + b * a * a,
        ];
      },
    },
    boundary: [
      { where: 'xmax', normalDerivative: (x, y) => [2 * cos(2 * x + y), exp(x - y)] },
      { value: (x, y) => exact.map((f) => f(x, y)) },
    ],
  };

  test.each(['nks', 'snk', 'snk2'])('%s solves a nonlinear system to ten digits', async (method) => {
    const { components, report } = await solveSpectral(system, { method, patches: [2, 2], size: 13 });
    expect(report.converged).toBe(true);
    for (const [k, u] of components.entries()) expect(await gridError(u, exact[k], 31)).toBeLessThan(1e-10);
  });

  test('a coarse level that is too coarse does not change the solution', async () => {
    const slope = (x, y) => Math.atan(x * cos((3 * PI) / 16) + y * sin((3 * PI) / 16));
    const burgers = {
      domain: box([-1, -1], [1, 1]),
      equation: { residual: (u) => (u.xx + u.yy) / 200 - u.value * (u.x + u.y) },
      boundary: [{ value: slope }],
    };
    const settings = { patches: [3, 3], size: 17, initial: slope };
    const plain = await solveSpectral(burgers, { ...settings, method: 'nks' });
    const twoLevel = await solveSpectral(burgers, { ...settings, method: 'snk2', coarseSize: 6 });
    expect(await gridError(twoLevel, (x, y) => plain.at(x, y), 31)).toBeLessThan(1e-9);
  });

  // The large patches are factored by whichever worker is free.
  test.each([
    [[2, 2], 15],
    [[3, 1], 23],
  ])('two workers give the values of one: %j, %i', async (patches, size) => {
    const found = [];
    for (const threads of [1, 2]) {
      const engine = await createEngine({ backend: 'cpu', threads });
      const { components } = await solveSpectral(system, { patches, size, engine });
      found.push(await components[0].evaluate([0.3, 0.4, 0.9, 0.1]));
      engine.dispose();
    }
    expect(found[1]).toEqual(found[0]);
  });

  test.each(['alternating', 'raspen', 'nks', 'snk', 'snk2'])('%s solves a front in 1D', async (method) => {
    const front = (x) => tanh(8 * (x - 0.4));
    const residual = (u, x) => u.xx - u.value ** 3 + 128 * front(x) * (1 - front(x) ** 2) + front(x) ** 3;
    const u = await solveSpectral(
      { domain: unit, equation: { residual }, boundary: [{ value: front }] },
      { method, patches: [4] },
    );
    expect(await gridError(u, front, 201)).toBeLessThan(1e-10);
  });

  test('patches gather at a layer', async () => {
    const layer = (x, y) => exp(-200 * x) * cos(y);
    const u = await solveSpectral({
      domain: square,
      equation: { diffusion: 1, reaction: 200 ** 2 - 1 },
      boundary: [{ value: layer }],
    });
    expect(u.report.converged).toBe(true);
    const widthAt = (x) =>
      u
        .zones()
        .filter(({ lower, upper }) => lower[0] <= x && x <= upper[0])
        .map(({ lower, upper }) => upper[0] - lower[0]);
    expect(Math.min(...widthAt(1))).toBeGreaterThan(4 * Math.max(...widthAt(0)));
    expect(await gridError(u, layer, 301)).toBeLessThan(1e-10);
  });

  test('patches that are too few are reported', async () => {
    const { report } = await solveSpectral(system, { patches: [1, 1], size: 6 });
    expect(report.converged).toBe(false);
    expect(report.warnings.join()).toContain('Raise size');
  });

  const poisson = { domain: square, equation: { diffusion: 1, source: 1 }, boundary: [{ value: 0 }] };
  test.each([
    ['a side with no condition', { boundary: [{ where: 'xmin', value: 0 }] }, 'missing-boundary-condition'],
    [
      'a condition that applies nowhere',
      { boundary: [{ value: 0 }, { where: 'xmin', value: 1 }] },
      'invalid-argument',
    ],
    ['a free level', { boundary: [{ normalDerivative: 0 }] }, 'singular-system'],
    ['no solution', { equation: { residual: (u) => u.xx + u.yy + 8 * exp(u.value) } }, 'not-converged'],
    ['a disk', { domain: ball([0, 0], 1) }, 'unsupported'],
  ])('%s is refused', async (_, change, code) => {
    await expect(solveSpectral({ ...poisson, ...change }, { patches: [2, 1], size: 9 })).rejects.toEqual(
      failure(code),
    );
  });
});

describe('stiff steps', () => {
  test('the heat equation of evolve, on a square', async () => {
    const mode = (x, y) => sin(PI * x) * sin(PI * y);
    const run = await evolveSpectral(
      { domain: square, equation: { diffusion: 0.1 }, boundary: [{ value: 0 }], initial: mode },
      { patches: [2, 1], size: 13 },
    );
    await run.advanceTo(0.5);
    const decay = exp(-0.1 * PI * PI);
    expect(await gridError(await run.field(), (x, y) => decay * mode(x, y), 21)).toBeLessThan(1e-7);
    expect(await run.integral()).toBeCloseTo((4 * decay) / PI ** 2, 7);
    run.dispose();
    await expect(run.advanceTo(1)).rejects.toEqual(failure('disposed'));
  });

  test('an equation of fourth order, with an algebraic unknown', async () => {
    const run = await evolveSpectral(
      {
        domain: unit,
        equation: { unknowns: 2, algebraic: [false, true], rate: ([h, p]) => [p.xx, p.value + h.xx] },
        boundary: [{ value: [0, 0] }],
        initial: [(x) => sin(PI * x), 0],
      },
      { patches: [2], size: 17 },
    );
    await run.advanceTo(0.01);
    expect(
      await gridError(await run.field(1), (x) => PI * PI * exp(-0.01 * PI ** 4) * sin(PI * x), 51),
    ).toBeLessThan(1e-6);
    run.dispose();
  });

  test("Burgers's travelling front, on an interval that stretches", async () => {
    const [exact, length] = [(x, t) => 0.5 - tanh((x - 0.3 - t / 2) / 0.2) / 2, (t) => 1 + sin(t)];
    const run = await evolveSpectral(
      {
        domain: unit,
        map: (xi, t) => [xi * length(t)],
        equation: { rate: (u) => 0.05 * u.xx - u.value * u.x },
        boundary: [{ value: exact }],
        initial: (x) => exact(x, 0),
      },
      { patches: [3], size: 25 },
    );
    await run.advanceTo(1);
    expect(await gridError(await run.field(), (xi) => exact(xi * length(1), 1), 101)).toBeLessThan(1e-6);
    run.dispose();
  });

  test('a quarter annulus is a mapped square', async () => {
    const exact = (x, y, t) => exp(-2 * t) * sin(x) * cos(y);
    const run = await evolveSpectral(
      {
        domain: box([1, 0], [2, PI / 2]),
        map: (r, angle) => [r * cos(angle), r * sin(angle)],
        equation: { diffusion: 1 },
        boundary: [{ value: exact }],
        initial: (x, y) => exact(x, y, 0),
      },
      { patches: [1, 1], size: 17 },
    );
    await run.advanceTo(0.2);
    expect((await run.field()).at(1.5, 1)).toBeCloseTo(exact(1.5 * cos(1), 1.5 * sin(1), 0.2), 7);
    run.dispose();
  });

  test('a blow-up names its time', async () => {
    const run = await evolveSpectral(
      {
        domain: unit,
        equation: { rate: (u) => u.xx + u.value ** 2 },
        boundary: [{ normalDerivative: 0 }],
        initial: 1,
      },
      { patches: [1], size: 7, tolerance: 1e-6 },
    );
    const error = await run.advanceTo(2).catch((thrown) => thrown);
    expect(error).toEqual(failure('blow-up'));
    expect(error.value).toBeCloseTo(1, 3);
    run.dispose();
  });
});
