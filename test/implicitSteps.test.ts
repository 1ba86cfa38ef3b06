// Newton's method where its Jacobian misleads: one from a stiffer state, or from differences that dwarf the unknown.
import { describe, expect, test } from 'vitest';
import { collocate, evolveCollocated } from '../src/collocation/index.ts';
import { box, evolve, solve } from '../src/index.ts';
import { evolveSpectral, solveSpectral } from '../src/spectral/index.ts';

const { sin, cos, exp, tanh } = Math;
const domain = box([0], [1]);
const boundary = [{ flux: 0 }];
const RUNS = {
  evolve: (problem) => evolve(problem, { method: 'bdf', nodes: 20 }),
  evolveSpectral,
  evolveCollocated,
};

async function valueAfter(starting, time) {
  const run = await starting;
  await run.advanceTo(time);
  const value = (await run.field()).at(0.3);
  run.dispose?.();
  return value;
}

describe.each(Object.keys(RUNS))('%s', (name) => {
  const start = (equation, initial) =>
    RUNS[name]({ domain, equation: { diffusion: 1, ...equation }, boundary, initial });

  test.each([1e6, 1e12])('follows u = sin t after a pull of %d toward it has ended', async (pull) => {
    const kinetics = (u, _x, t) => (t < 1 ? -pull * (u - sin(t)) : 0) + cos(t);
    expect(await valueAfter(start({ kinetics }, 0), 5)).toBeCloseTo(sin(5), 3);
  });

  test('and while one fades', async () => {
    const reaction = (_x, t) => 1e12 * exp(-((t / 0.3) ** 2));
    const source = (x, t) => reaction(x, t) * sin(t) + cos(t);
    expect(await valueAfter(start({ reaction, source }, 0), 5)).toBeCloseTo(sin(5), 3);
  });

  test.each([1e-9, 1e-30])('follows kinetics from zero in units of %d', async (unit) => {
    // u = unit·tanh t, since the last term is zero there.
    const kinetics = (u, _x, t) => unit * (1 - (u / unit) ** 2 + tanh(t) ** 3 - (u / unit) ** 3);
    expect((await valueAfter(start({ kinetics }, 0), 1)) / unit).toBeCloseTo(tanh(1), 4);
  });
});

test('steps keep their tolerance up to a blow-up', async () => {
  const run = await RUNS.evolve({ domain, equation: { kinetics: 'u^2' }, initial: 1 });
  // u = 1 / (1 − t), so the reciprocal shows the error in the time of the blow-up.
  expect(1 / (await valueAfter(run, 0.999))).toBeCloseTo(0.001, 4);
});

test('a decay to nothing does not hold up the steps', async () => {
  const run = await RUNS.evolve({
    domain,
    equation: { diffusion: 1, kinetics: (u, _x, t) => (t < 1 ? -1e6 * u : 0) + (t < 2 ? 0 : 1) },
    boundary,
    initial: 1,
  });
  expect(await valueAfter(run, 3)).toBeCloseTo(1, 5);
  expect(run.report.steps).toBeLessThan(1000);
});

// Each to its default tolerance.
describe.each([
  ['solve', solve, 1e-10],
  ['solveSpectral', solveSpectral, 1e-10],
  ['collocate', collocate, 1e-5],
])('%s', (_, solver, tolerance) => {
  test.each([0.3, 1e-6, 1e-15])(
    'finds the level %d of a cubic equation from a guess of zero',
    async (unit) => {
      const excess = ({ value }) => unit * ((value / unit) ** 3 - 1);
      const u = await solver({
        domain,
        equation: { residual: (u) => u.xx - (u.value - unit) - excess(u) },
        boundary: [{ residual: (u, [normal]) => u.x * normal + excess(u) }],
      });
      expect(Math.abs(u.at(0.3) / unit - 1)).toBeLessThan(tolerance);
    },
  );
});
