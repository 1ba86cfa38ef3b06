// What a device's steps lack beside the CPU's: an exact fit of the ghosts, and the range of f64.
import { expect, test } from 'vitest';
import { largestDifference } from './support/measures.ts';
import { DOUBLE, describeOn, SINGLE } from './support/targets.ts';

describeOn(DOUBLE, 'ghosts on a device', ({ run }) => {
  test.each([
    [1e-6, 1e-6],
    [1e-12, 1e-9],
  ])('at a tolerance of %f, an insulated disc has the values of the CPU to %f', async (tolerance, gap) => {
    const { values, report } = await run(async ({ evolve, ball, createEngine, engine }, tolerance) => {
      const problem = {
        domain: ball([0, 0], 1),
        equation: { waveSpeed: 1 },
        boundary: [{ flux: 0 }],
        initial: (x, y) => Math.cos(2 * x) * Math.cos(y),
      };
      const options = { nodes: 482, degree: 4, stencilSize: 40, method: 'rk4', tolerance, checks: false };
      const runs = [
        await evolve(problem, { ...options, engine }),
        await evolve(problem, { ...options, engine: await createEngine({ backend: 'cpu' }) }),
      ];
      for (const run of runs) await run.advanceTo(0.3);
      return { values: await Promise.all(runs.map((run) => run.values())), report: runs[0].report };
    }, tolerance);
    expect(report).toMatchObject({ backend: 'webgpu', warnings: [] });
    expect(largestDifference(...values)).toBeLessThan(gap);
  });
});

describeOn([...DOUBLE, ...SINGLE], 'the range of a device', ({ run, precision }) => {
  /** Gives the last species at x = 0. Values are the same everywhere, unless `mode` makes them a cosine. */
  const finish = (settings) =>
    run(async ({ evolve, box, engine }, { equation, initial, mode, later, source, startTime = 0, span }) => {
      const run = await evolve(
        {
          domain: box([0], [1]),
          equation: source ? { ...equation, source: (_x, t) => source * t } : equation,
          boundary: [{ flux: 0 }],
          initial: mode ? (x) => initial * Math.cos(Math.PI * x) : initial,
        },
        { nodes: 40, method: 'rk4', startTime, engine },
      );
      if (later) await run.setValues(later);
      const failure = await run.advanceTo(startTime + span).catch((error) => error);
      const field = failure ? undefined : await run.field(Array.isArray(initial) ? initial.length - 1 : 0);
      run.dispose();
      return { value: field?.at(0), message: failure?.message, ...run.report };
    }, settings);
  const diffusion = 0.01;

  test.each([
    [
      'a slow and faint wave',
      { equation: { waveSpeed: 1e-16 }, initial: 1e-12, mode: true, span: 1e16 / 3 },
      0.5e-12,
      'range of f32',
    ],
    [
      'a species that the other dwarfs',
      { equation: [{ diffusion }, { diffusion, kinetics: '-v' }], initial: [1, 1e-42], span: 1 },
      1e-42 / Math.E,
      'range of f32',
    ],
    [
      'kinetics whose product underflows',
      { equation: { diffusion, kinetics: '-u*u*u*1e28' }, initial: 1e-14, span: 1.5 },
      0.5e-14,
      'kinetics',
    ],
    [
      'kinetics whose product overflows',
      { equation: { diffusion, kinetics: '-u*u*u*1e-28' }, initial: 1e14, span: 1.5 },
      0.5e14,
      'kinetics',
    ],
  ])('%s goes to the CPU', async (_, settings, exact, reason) => {
    const { value, backend, warnings } = await finish(settings);
    expect(value / exact).toBeCloseTo(1, 3);
    expect({ backend, warnings }).toEqual({ backend: 'cpu', warnings: [expect.stringContaining(reason)] });
  });

  test('kinetics in a time that is far from zero go where they keep their digits', async () => {
    const equation = { diffusion, kinetics: 't - 1e7' };
    const { value, backend } = await finish({ equation, initial: 1, startTime: 1e7, span: 1 });
    expect(value).toBeCloseTo(1.5, 5);
    expect(backend).toBe(precision === 'single' ? 'cpu' : 'webgpu');
  });

  test('a wave at rest on a level takes steps of the usual length', async () => {
    const { value, steps } = await finish({ equation: { waveSpeed: 1 }, initial: 300, source: 6, span: 1 });
    expect(value).toBeCloseTo(301, 1);
    expect(steps).toBeLessThan(300);
  });

  test('large values that fit stay there', async () => {
    const { value, ...report } = await finish({
      equation: { diffusion, kinetics: '-u' },
      initial: 1e19,
      span: 1,
    });
    expect(value / 1e19).toBeCloseTo(1 / Math.E, 3);
    expect(report).toMatchObject({ backend: 'webgpu', warnings: [] });
  });

  test.each([
    ['tiny values that are set later', { initial: 1, later: 1e-42 }],
    ['a tiny source that grows from zero', { initial: 0, source: 1e-46 }],
  ])('there is a warning for %s', async (_, settings) => {
    const { warnings } = await finish({ equation: { diffusion }, span: 0.1, ...settings });
    expect(warnings).toEqual([expect.stringContaining('range of f32')]);
  });

  test('an overflow is named as a possible cause of a blow-up', async () => {
    const { message } = await finish({ equation: { diffusion }, initial: 1, later: 1e42, span: 0.1 });
    expect(message).toMatch(/blew up.*range of f32/);
  });
});
