import { ball, box, polygon } from 'meshfree-gpu';
import { evolveCollocated } from 'meshfree-gpu/collocation';
import { describe, expect, test } from 'vitest';
import { gridError } from '../bench/papers/measures.ts';
import { failure } from './support/refusal.ts';

const { sin, cos, exp, tanh, abs, PI } = Math;
const errorOf = (field, exact) => gridError(field, exact, field.dimension === 1 ? 1001 : 41);
const [LINE, DISC] = [box([0], [1]), ball([0, 0], 1)];

describe('runs in time', () => {
  const reached = async (problem, options, ...times) => {
    const run = await evolveCollocated(problem, options);
    for (const time of times) await run.advanceTo(time);
    expect(run.time).toBe(times.at(-1));
    return run.field();
  };
  const front = (x, t) => 0.5 - 0.5 * tanh((x - 0.5 * t - 0.2) / 0.04);
  const FRONT = {
    domain: LINE,
    equation: { rate: (u) => 0.01 * u.xx - u.value * u.x },
    boundary: [{ value: front }],
    initial: front,
  };
  const ripple = (x, t) => exp(-0.1 * PI * PI * t) * cos(PI * x) + exp(-1.6 * PI * PI * t) * cos(4 * PI * x);
  const RIPPLE = {
    domain: LINE,
    equation: { diffusion: 0.1 },
    boundary: [{ normalDerivative: 0 }],
    initial: ripple,
  };

  test('the centres follow a front, and leave where it was', async () => {
    const field = await reached(FRONT, {}, 0.4, 1);
    expect(await errorOf(field, (x) => front(x, 1))).toBeLessThan(1e-3);
    const { centres, time } = field.report.history.at(-1);
    const near = (place) => centres.filter((x) => abs(x - place) < 0.1).length;
    expect(time).toBe(1);
    expect(near(0.7)).toBeGreaterThan(1.5 * near(0.2));
  });

  test.each([
    ['subsampling', 1e-3],
    ['slabs', 5e-3],
    ['rings', 1e-3],
  ])('%s keep insulated ends', async (method, limit) => {
    const field = await reached(RIPPLE, { method }, 0.1);
    expect(field.report.converged).toBe(true);
    expect(await errorOf(field, (x) => ripple(x, 0.1))).toBeLessThan(limit);
  });

  test.each(['subsampling', 'rings'])('%s spread heat in a disc', async (method) => {
    const spot = (x, y, t) => exp(-((x - 0.2) ** 2 + y * y) / (0.4 * (t + 0.2))) / (t + 0.2);
    const field = await reached(
      { domain: DISC, equation: { diffusion: 0.1 }, boundary: [{ value: spot }], initial: spot },
      { method },
      0.2,
    );
    expect(await errorOf(field, (x, y) => spot(x, y, 0.2))).toBeLessThan(3e-3);
  });

  test('rings carry a pulse, and a standing wave in a triangle', async () => {
    const pulse = (x, t) => exp(-40 * (x - t) ** 2);
    const problem = {
      domain: box([-1], [2]),
      equation: { waveSpeed: 1 },
      boundary: [{ value: pulse }],
      initial: pulse,
      initialRate: (x) => 80 * x * pulse(x, 0),
    };
    expect(await errorOf(await reached(problem, {}, 1), (x) => pulse(x, 1))).toBeLessThan(1e-3);
    const mode = (x, y, t) =>
      (sin(PI * x) * sin(2 * PI * y) + sin(2 * PI * x) * sin(PI * y)) * cos(PI * Math.sqrt(5) * t);
    const drum = {
      domain: polygon([0, 0, 1, 0, 0, 1]),
      equation: { waveSpeed: 1 },
      boundary: [{ value: 0 }],
      initial: mode,
    };
    expect(await errorOf(await reached(drum, {}, 0.4), (x, y) => mode(x, y, 0.4))).toBeLessThan(3e-3);
  });

  test.each([
    ['second-order', 2],
    ['first-order', 1],
  ])('the %s scheme has its order on a damped string', async (scheme, order) => {
    const pace = Math.sqrt(PI * PI - 0.25);
    const string = (x, t) => sin(PI * x) * exp(-t / 2) * cos(pace * t);
    const problem = {
      domain: LINE,
      equation: { waveSpeed: 1, damping: 1 },
      boundary: [{ value: 0 }],
      initial: string,
      initialRate: (x) => -sin(PI * x) / 2,
    };
    const fields = await Promise.all(
      [0.04, 0.02].map((step) => reached(problem, { scheme, step, frozen: true, tolerance: 1e-6 }, 1.2)),
    );
    const [coarse, fine] = fields.map((field) => abs(field.at(0.5) - string(0.5, 1.2)));
    expect(Math.log2(coarse / fine)).toBeCloseTo(order, 0.5);
    expect(fields[0].report.warnings.join()).toContain('shorter step');
  });

  test.each(['subsampling', 'slabs', 'rings'])('%s go on after a cancellation', async (method) => {
    const [run, controller] = [
      await evolveCollocated(RIPPLE, { method, tolerance: 0.01 }),
      new AbortController(),
    ];
    const onProgress = ({ fraction }) => fraction > 0.2 && controller.abort();
    await expect(run.advanceTo(0.1, { signal: controller.signal, onProgress })).rejects.toEqual(
      failure('aborted'),
    );
    const { time } = run;
    expect(time).toBeLessThan(0.1);
    expect(await errorOf(await run.field(), (x) => ripple(x, time))).toBeLessThan(0.05);
    await run.advanceTo(0.1);
    expect(await errorOf(await run.field(), (x) => ripple(x, 0.1))).toBeLessThan(0.05);
    run.dispose();
    await expect(run.field()).rejects.toEqual(failure('disposed'));
  });
});

test('a slab whose shock is too thin for its nodes says so, and is right away from the shock', async () => {
  const run = await evolveCollocated(
    {
      domain: box([0], [1]),
      equation: { rate: (u) => 1e-3 * u.xx - u.value * u.x },
      boundary: [{ value: 0 }],
      initial: (x) => Math.sin(2 * Math.PI * x),
    },
    {
      method: 'slabs',
      kernel: { type: 'polyharmonic', exponent: 3 },
      degree: 2,
      interval: 0.25,
      maxIterations: 2,
    },
  );
  await run.advanceTo(0.25);
  const u = await run.field();
  expect(u.report.converged).toBe(false);
  expect(u.report.warnings).toContainEqual(expect.stringContaining('diffusion was added'));
  // The characteristic that carries the value ½ starts at x = 1/12.
  expect(u.at(1 / 12 + 0.25 / 2)).toBeCloseTo(0.5, 1);
});
