import { describe, expect, test } from 'vitest';
import { box, evolve, loadField, readMesh } from '../src/index.ts';
import { encodeStl } from '../src/io/stl.ts';
import { evolveSpectral } from '../src/spectral/index.ts';
import { ELL } from './support/meshes.ts';
import { errorAfter, MOTIONS, SQUARE } from './support/motions.ts';
import { failure } from './support/refusal.ts';

const { PI, sin, cos, exp, sqrt } = Math;
const LINE = box([0], [1]);
const METHODS = ['rk4', 'bdf'];

function remembering(f) {
  const known = new Map();
  return (...args) => known.get(args.join()) ?? known.set(args.join(), f(...args)).get(args.join());
}

describe('diffusion', () => {
  test.each(METHODS)(
    'far slower than a pulse brings a warning, unless a step follows that: %s',
    async (method) => {
      const equation = { diffusion: 1e-12, source: (_x, t) => exp(-(((t - 3) / 0.1) ** 2)) };
      const problem = { domain: LINE, equation, boundary: [{ flux: 0 }], initial: 1 };
      const runs = [
        await evolve(problem, { nodes: 20, method }),
        await evolve(problem, { nodes: 20, method, step: 0.02 }),
      ];
      for (const run of runs) await run.advanceTo(10);
      expect(runs.map(({ report }) => report.warnings)).toEqual([
        [expect.stringContaining('give a step')],
        [],
      ]);
      expect((await runs[1].values())[0]).toBeCloseTo(1 + 0.1 * sqrt(PI), 4);
    },
  );

  test.each(METHODS.flatMap((method) => [2, 3].map((dimension) => [method, dimension])))(
    'a flux into a cold body, which heats its corners fastest, is no blow-up: %s in %iD',
    async (method, dimension) => {
      // The sum of one series an axis, for a slab with a unit flux into both faces.
      const slab = (x, t) =>
        [1, 2, 3, 4, 5].reduce(
          (sum, n) => sum - (cos(2 * PI * n * x) * exp(-4 * (PI * n) ** 2 * t)) / (PI * n) ** 2,
          2 * t + x * x - x + 1 / 6,
        );
      const exact = (...at) => at.slice(0, dimension).reduce((sum, x) => sum + slab(x, 0.05), 0);
      const domain = box(Array(dimension).fill(0), Array(dimension).fill(1));
      const run = await evolve(
        { domain, equation: { diffusion: 1 }, boundary: [{ flux: 1 }], initial: 0 },
        { nodes: 1000, method },
      );
      expect(await errorAfter(run, 0.05, exact)).toBeLessThan(0.02);
    },
  );

  test('the insulated square decays as it must, by implicit steps that keep their preconditioner, and nothing grows', async () => {
    const { problem, exact } = MOTIONS.insulated;
    const run = await evolve(problem, { nodes: 1500 });
    expect(await errorAfter(run, 0.1, exact)).toBeLessThan(1e-5);
    expect(await errorAfter(run, 10, exact)).toBeLessThan(1e-6);
    expect(run.report).toMatchObject({ method: 'bdf', warnings: [] });
    expect(run.report.preconditioners).toBeLessThan(run.report.steps / 10);
  });

  const u = (x, y, t) => cos(3 * t) * exp(x) * sin(y + 1);
  const gradient = (x, y, t) => [u(x, y, t), cos(3 * t) * exp(x) * cos(y + 1)];
  const rate = (x, y, t) => -3 * sin(3 * t) * exp(x) * sin(y + 1);
  const conditions = (diffusion) => [
    { where: 'xmin', value: u },
    { where: 'xmax', robin: { a: 2, b: 1, value: (x, y, t) => 3 * u(x, y, t) } },
    { where: 'ymin', flux: (x, y, t) => -diffusion(t) * gradient(x, y, t)[1] },
    { normalDerivative: gradient },
  ];

  test.each(METHODS)(
    'every linear condition, a flow, a reaction and a source may depend on the time: %s',
    async (method) => {
      const equation = {
        diffusion: 0.05,
        velocity: (_x, _y, t) => [t, 0],
        reaction: (_x, _y, t) => t,
        source: (x, y, t) => rate(x, y, t) + 2 * t * u(x, y, t),
      };
      const run = await evolve(
        { domain: SQUARE, equation, boundary: conditions(() => 0.05), initial: u },
        { nodes: 400, method },
      );
      expect(await errorAfter(run, 1, u)).toBeLessThan(5e-5);
    },
  );

  test('so may the diffusion itself, by implicit steps alone', async () => {
    const problem = {
      domain: SQUARE,
      equation: { diffusion: (_x, _y, t) => 1 + 9 * t, source: rate },
      boundary: conditions((t) => 1 + 9 * t),
      initial: u,
    };
    expect(await errorAfter(await evolve(problem, { nodes: 200 }), 0.5, u)).toBeLessThan(1e-4);
    await expect(evolve(problem, { nodes: 200, method: 'rk4' })).rejects.toEqual(
      failure('unsupported', "'bdf'"),
    );
  });

  test('a clock that counts from 1970 does not swallow the short first steps', async () => {
    const { problem, exact } = MOTIONS.insulated;
    const run = await evolve(
      { ...problem, initial: (x, y) => exact(x, y, 0) },
      { nodes: 800, startTime: 2 ** 31, method: 'bdf' },
    );
    expect(await errorAfter(run, 2 ** 31 + 0.125, (x, y) => exact(x, y, 0.125))).toBeLessThan(2e-5);
  });

  test('a face radiates', async () => {
    const radiation = {
      where: 'xmax',
      residual: (v, n, x, y, t) => n[0] * v.x + v.value ** 4 - u(x, y, t) - u(x, y, t) ** 4,
    };
    const run = await evolve(
      {
        domain: SQUARE,
        equation: { diffusion: 2, source: rate },
        boundary: [radiation, { value: u }],
        initial: u,
      },
      { nodes: 400 },
    );
    expect(await errorAfter(run, 0.4, u)).toBeLessThan(2e-5);
  });

  test('an insulated part keeps its heat, and its field can be read and saved', async () => {
    const run = await evolve(
      {
        domain: readMesh(encodeStl(ELL)),
        equation: { diffusion: 1, source: 2 },
        boundary: [{ flux: 0 }],
        initial: (_x, _y, z) => cos(PI * z),
      },
      { nodes: 1500 },
    );
    const exact = (_x, _y, z, t) => 2 * t + exp(-PI * PI * t) * cos(PI * z);
    expect(await errorAfter(run, 0.2, exact)).toBeLessThan(2e-3);
    const field = loadField((await run.field()).save());
    expect(field.at(0.5, 1.5, 0.3)).toBeCloseTo(exact(0, 0, 0.3, 0.2), 2);
    expect(field.values).toEqual(await run.values());
  });

  test.each(METHODS)(
    'a short pulse after a long calm is not missed, nor a jump at the wall: %s',
    async (method) => {
      const calm = { domain: LINE, equation: { diffusion: 0.01 }, initial: 0 };
      const pulse = await evolve(
        {
          ...calm,
          equation: { diffusion: 0.01, source: (_x, t) => Number(t > 3 && t < 3.3) },
          boundary: [{ flux: 0 }],
        },
        { nodes: 40, method },
      );
      expect(await errorAfter(pulse, 10, () => 0.3)).toBeLessThan(3e-4);
      const jump = await evolve(
        { ...calm, boundary: [{ value: (_x, t) => Number(t > 1) }] },
        { nodes: 40, method },
      );
      expect(
        await errorAfter(jump, 51, (x) => 1 - (4 / PI) * exp((-PI * PI) / 2) * sin(PI * x)),
      ).toBeLessThan(1e-5);
    },
  );

  test.each([
    ['rest parameters', (...args) => args[1]],
    ['a default', (_x, t = 0) => t],
    ['rest parameters and arithmetic', (...args) => 0.75 * args[1] ** 2],
    ['a default and arithmetic', (_x, t = 0) => 2 - t],
    ['a default and a test of its type', (_x, t = 0) => Number(t.toFixed(12))],
    ['a memory of its results', remembering((_x, t) => t)],
    ['a default that becomes text', (_x, t = 0) => Number(`${t}`)],
  ])('the time reaches a function with %s', async (_, source) => {
    const run = await evolve({ domain: LINE, equation: { source }, initial: 1 }, { nodes: 20 });
    expect(await errorAfter(run, 2, () => 3)).toBeLessThan(1e-4);
  });

  test.each(METHODS)('a pulse of kinetics whose time has a default is not missed: %s', async (method) => {
    const kinetics = (_u, _x, t = 0) => Number(t > 3 && t < 3.3);
    const problem = {
      domain: LINE,
      equation: { diffusion: 0.01, kinetics },
      boundary: [{ flux: 0 }],
      initial: 1,
    };
    expect(await errorAfter(await evolve(problem, { nodes: 40, method }), 10, () => 1.3)).toBeLessThan(3e-4);
  });

  describe.each([
    ['evolve', (problem) => evolve(problem, { nodes: 20, method: 'bdf' })],
    ['evolveSpectral', (problem) => evolveSpectral(problem, { patches: [1], size: 9 })],
  ])('%s follows a source that is far faster than diffusion', (_, start) => {
    test.each([1e-3, 1e3, 1e9])('with frequency %s', async (frequency) => {
      const source = (_x, t) => frequency * cos(frequency * t);
      const run = await start({
        domain: LINE,
        equation: { diffusion: 1e-9, source },
        boundary: [{ flux: 0 }],
        initial: 0,
      });
      await run.advanceTo(3 / frequency);
      expect((await run.field()).at(0.5)).toBeCloseTo(sin(3), 4);
      run.dispose();
    });
  });

  test.each([1e-4, 1, 1e4])(
    'a flow that starts from rest and swings with frequency %s',
    async (frequency) => {
      for (const reach of [0.005, 0.3]) {
        const exact = (x, t) => sin(3 * (x - reach * (1 - cos(frequency * t))));
        const run = await evolve(
          {
            domain: LINE,
            equation: { velocity: (_x, t) => [reach * frequency * sin(frequency * t)] },
            boundary: [{ value: exact }],
            initial: (x) => exact(x, 0),
          },
          { nodes: 60 },
        );
        for (const phase of [1.5, 9])
          expect(await errorAfter(run, phase / frequency, exact)).toBeLessThan(3e-4);
      }
    },
  );

  test.each([1, 3, 7])('a source that starts as time to the power %i', async (power) => {
    const equation = { diffusion: 1, source: (_x, t) => (power + 1) * t ** power };
    const run = await evolve(
      { domain: LINE, equation, boundary: [{ flux: 0 }], initial: 0 },
      { nodes: 20, method: 'bdf' },
    );
    expect(await errorAfter(run, 1, () => 1)).toBeLessThan(1e-4);
  });

  test('the time reaches a condition and a diffusion that are wrapped', async () => {
    const wrapped =
      (f) =>
      (...args) =>
        f(...args);
    const exact = (x, t) => x * x + t * t + 2 * t;
    const run = await evolve(
      {
        domain: LINE,
        equation: { diffusion: wrapped((_x, t) => 1 + t) },
        boundary: [{ value: wrapped(exact) }],
        initial: (x) => x * x,
      },
      { nodes: 20 },
    );
    expect(await errorAfter(run, 1, exact)).toBeLessThan(1e-4);
  });
});
