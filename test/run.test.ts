import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { approximate, box, evolve, loadField, sphere } from '../src/index.ts';
import { largestDifference, sampleAt } from './support/measures.ts';
import { errorAfter, MOTIONS } from './support/motions.ts';
import { failure } from './support/refusal.ts';

const { PI, cos, exp } = Math;
const LINE = box([0], [1]);
const METHODS = ['rk4', 'bdf'];

describe('a run', () => {
  const { problem, exact } = MOTIONS.front;

  test.each(METHODS)(
    'that is cancelled, saved and resumed has the bits of one that was not: %s',
    async (method) => {
      const [straight, paused] = [
        await evolve(problem, { nodes: 300, method }),
        await evolve(problem, { nodes: 300, method }),
      ];
      const controller = new AbortController();
      const onProgress = ({ fraction }) => fraction > 0.3 && controller.abort();
      await expect(paused.advanceTo(0.3, { signal: controller.signal, onProgress })).rejects.toEqual(
        failure('aborted'),
      );
      expect(paused.time).toBeGreaterThan(0.08);
      expect(await errorAfter(paused, paused.time, exact)).toBeLessThan(1e-3);
      await paused.advanceTo(0.2);
      const resumed = await evolve(problem, { resume: await paused.save() });
      expect([resumed.time, await resumed.values()]).toEqual([0.2, await paused.values()]);
      for (const run of [straight, resumed]) await run.advanceTo(0.4);
      expect(await resumed.values()).toEqual(await straight.values());
    },
  );

  test.each(METHODS)('saved in version 1 goes on: %s', async (method) => {
    const run = await evolve(problem, { resume: readFileSync(`test/fixtures/version1/${method}.run`) });
    expect(run.time).toBe(0.1);
    expect(await errorAfter(run, 0.2, exact)).toBeLessThan(5e-3);
  });

  test('is resumed only from its own problem, settings and whole bytes', async () => {
    const run = await evolve(problem, { nodes: 200 });
    const resume = await run.save();
    for (const other of [
      { equation: { ...problem.equation, diffusion: 1.01 } },
      { equation: { diffusion: 1, kinetics: '5*u*(1 - u)' } },
      { boundary: [{ value: 0 }] },
    ])
      await expect(evolve({ ...problem, ...other }, { resume })).rejects.toEqual(
        failure('invalid-argument', 'another problem'),
      );
    await expect(evolve(problem, { resume, degree: 6 })).rejects.toEqual(
      failure('invalid-argument', 'degree'),
    );
    await expect(evolve(problem, { resume: resume.subarray(0, 900) })).rejects.toEqual(
      failure('truncated-file', 'saved run'),
    );
    await expect(evolve(problem, { resume: (await run.field()).save() })).rejects.toEqual(
      failure('invalid-file', 'loadField'),
    );
    expect(() => loadField(resume)).toThrow(failure('invalid-file', 'resume'));
  });

  test.each(METHODS)('starts from a field, and goes on from other values: %s', async (method) => {
    const initial = await approximate((x) => cos(PI * x), LINE);
    const run = await evolve(
      { domain: LINE, equation: { diffusion: 0.1 }, boundary: [{ flux: 0 }], initial },
      { nodes: 50, startTime: -1, method },
    );
    await run.advanceTo(0);
    await run.setValues((await run.values()).map((value) => 100 * value + 1));
    expect(await errorAfter(run, 1, (x) => 1 + 100 * exp(-0.2 * PI * PI) * cos(PI * x))).toBeLessThan(1e-3);
    await expect(run.advanceTo(0.5)).rejects.toEqual(
      failure('invalid-argument', 'at least that of the run, 1'),
    );
    await expect(run.rates()).rejects.toEqual(failure('invalid-argument', 'waveSpeed'));
    run.dispose();
    await expect(run.values()).rejects.toEqual(failure('disposed', 'run'));
  });

  test.each(METHODS)('survives a source that fails: %s', async (method) => {
    const run = await evolve(
      {
        domain: LINE,
        equation: { diffusion: 0.01, source: (_x, t) => (t < 1 ? 1 : NaN) },
        boundary: [{ flux: 0 }],
        initial: 0,
      },
      { nodes: 30, method },
    );
    await expect(run.advanceTo(2)).rejects.toEqual(failure('non-finite-value', 'source returned NaN'));
    expect(run.time).toBeGreaterThan(0.8);
    expect(
      largestDifference(
        await run.values(),
        sampleAt(() => run.time, run.nodes.points, 1),
      ),
    ).toBeLessThan(1e-6);
  });

  test.each([
    [{ equation: { difusion: 1 } }, {}, 'invalid-argument', 'difusion'],
    [{ equation: { diffusion: -1 } }, {}, 'invalid-argument', 'backward'],
    [{ equation: { diffusion: 1, waveSpeed: 1 } }, {}, 'invalid-argument', 'With waveSpeed'],
    [{ equation: { kinetics: 'u*(1 - q)' } }, {}, 'invalid-argument', 'unknown name "q"'],
    [{ equation: { kinetics: 'log(u - 9)' } }, {}, 'non-finite-value', 'kinetics is NaN'],
    [{ equation: [{}, {}] }, {}, 'invalid-argument', 'a list of 2'],
    [{ boundary: undefined }, {}, 'missing-boundary-condition', 'no condition'],
    [{ domain: sphere() }, {}, 'invalid-argument', 'On a sphere'],
    [{ initial: undefined }, {}, 'invalid-argument', 'initial'],
    [{ initial: [1, 2] }, {}, 'invalid-argument', 'one value for each'],
    [{ initial: (x) => 1 / x }, {}, 'non-finite-value', 'initial returned Infinity at (0,'],
    [{ initialRate: 1 }, {}, 'invalid-argument', 'initialRate'],
    [{}, { step: 0 }, 'invalid-argument', 'step'],
    [{}, { hyperviscosity: 'bell' }, 'invalid-argument', 'sphere'],
    [{}, { method: 'rk4', partitions: { count: 200, split: 'slabs' } }, 'invalid-argument', 'would be empty'],
  ])('refuses %j with %j', (changes, options, code, words) =>
    expect(evolve({ ...MOTIONS.insulated.problem, ...changes }, { nodes: 100, ...options })).rejects.toEqual(
      failure(code, words),
    ),
  );
});
