import { expect, test } from 'vitest';
import { approximate, box, createEngine, evolve, interpolate } from '../src/index.ts';
import { compositeGrid, solveSpectral } from '../src/spectral/index.ts';
import { storageBuffer, submitAndRead } from './support/application.ts';
import { testDeviceFaults } from './support/deviceFaults.ts';
import { DECAY, DEVICE_JOBS, runJob } from './support/jobs.ts';
import { largestDifference, linspace, sampleAt } from './support/measures.ts';
import { engineOn, failingDevice } from './support/mishaps.ts';
import { failure } from './support/refusal.ts';
import { DOUBLE, describeOn } from './support/targets.ts';

const errorOf = async (run, start = 0) =>
  largestDifference(await run.values(), sampleAt(DECAY.at(run.time - start), run.nodes.points, 1));

describeOn([DOUBLE[0]], 'a device that fails', (target) => {
  /** An engine whose device fails when `failAt` says. */
  const withEngine = (backend, kind, work) =>
    target.run(async ({ device: real }) => {
      const failing = failingDevice(real, kind);
      const engine = await engineOn(failing.device, backend);
      await work({ ...failing, engine, real }).finally(() => engine.dispose());
    });

  testDeviceFaults(target, Object.keys(DEVICE_JOBS), ['loss', 'memory'], [0.5]);
  testDeviceFaults(target, ['evaluate', 'solveLinear', 'explicit steps'], ['validation', 'silence'], [0.5]);

  test('a long run goes on from a late copy of its state, and fills its buffer', () =>
    withEngine('auto', 'validation', async ({ engine, failAt, real }) => {
      const settings = { nodes: 30, method: 'rk4', step: 2 ** -10 };
      const problem = { ...DECAY.problem, equation: { diffusion: 0.01, reaction: 1 } };
      const run = await evolve(problem, { ...settings, engine });
      await run.advanceTo(1);
      expect(run.report).toMatchObject({ backend: 'webgpu', warnings: [] });
      failAt(1);
      let checkpoints = 0;
      await run.advanceTo(1.125, { onProgress: () => checkpoints++ });
      // At most twice the 128 steps, and not the 1,024 before them.
      expect(checkpoints).toBeLessThanOrEqual(2 * 128 + 2);
      expect(run.report).toMatchObject({
        backend: 'cpu',
        steps: 1152,
        warnings: [expect.stringContaining('GPU failed')],
      });
      const usual = await evolve(problem, settings);
      await usual.advanceTo(1.125);
      expect(largestDifference(await run.values(), await usual.values())).toBeLessThan(1e-11);
      expect(
        largestDifference(await submitAndRead(real, run.buffer, () => {}), await run.values()),
      ).toBeLessThan(1e-7);
    }));

  test('a run that was resting is read and saved after the loss', () =>
    withEngine('auto', 'loss', async ({ engine, failAt }) => {
      const run = await evolve(DECAY.problem, { nodes: 30, method: 'rk4', engine });
      await run.advanceTo(0.1);
      failAt(1);
      const resumed = await evolve(DECAY.problem, { resume: await run.save(), engine });
      await resumed.advanceTo(0.2);
      expect([run.time, run.report.backend, resumed.buffer]).toEqual([0.1, 'cpu', undefined]);
      for (const each of [run, resumed]) expect(await errorOf(each)).toBeLessThan(1e-4);
    }));

  test('a run whose steps were dropped never returns its stale state', () =>
    withEngine('webgpu', 'validation', async ({ engine, failAt }) => {
      const run = await evolve(DECAY.problem, { nodes: 30, method: 'rk4', engine });
      failAt(1);
      for (const call of [
        () => run.advanceTo(0.1),
        () => run.values(),
        () => run.advanceTo(0.1),
        () => run.save(),
      ])
        await expect(call()).rejects.toEqual(failure('device-failed'));
    }));

  test.each(['auto', 'webgpu'])('jobs that share the device with one that fails: %s', (backend) =>
    withEngine(backend, 'memory', async ({ engine, failAt }) => {
      const names = ['approximate', 'evaluate', 'solve', 'solveLinear', 'explicit steps', 'interpolate'];
      const together = async () =>
        (await Promise.all(names.map((name) => runJob(name, { engine })))).map(({ outcome }) => outcome);
      failAt(9);
      const failures = new Set((await together()).filter((outcome) => outcome !== 'right'));
      expect([...failures]).toEqual(backend === 'auto' ? [] : ['device-failed']);
      expect(engine.info.backend).toBe(backend === 'auto' ? 'cpu' : 'webgpu');
      expect(await together()).toEqual(names.map(() => 'right'));
    }),
  );

  test.each(['approximate', 'solve', 'solveLinear in partitions', 'explicit steps'])(
    '%s is cancelled, and disposed, while the device works',
    (name) =>
      target.run(async ({ device: real, spyOn }) => {
        for (const ending of ['aborted', 'disposed']) {
          const controller = new AbortController();
          let at = Infinity;
          const { device, log } = spyOn(real, {
            submit(commands) {
              real.queue.submit(commands);
              if (log.submits === at)
                queueMicrotask(() => (ending === 'aborted' ? controller.abort() : engine.dispose()));
            },
          });
          const engine = await createEngine({ device });
          at = log.submits + 2;
          expect((await runJob(name, { engine, signal: controller.signal })).outcome).toBe(ending);
          expect((await runJob(name, { engine })).outcome).toBe(ending === 'aborted' ? 'right' : ending);
          engine.dispose();
          await real.queue.onSubmittedWorkDone();
          expect(log.destroyed).toBe(log.buffers);
        }
      }),
  );

  test('an idle engine notices that its device is destroyed, and toDevice refuses it', () =>
    target.run(async ({ newDevice }) => {
      const real = await newDevice();
      const engine = await engineOn(failingDevice(real, 'destroy').device, 'auto');
      const f = await approximate(Math.exp, box([0], [1]));
      real.destroy();
      await expect(f.toDevice({ device: real })).rejects.toEqual(failure('device-failed', 'lost'));
      expect(engine.info).toMatchObject({
        backend: 'cpu',
        adapter: undefined,
        reason: expect.stringContaining('lost'),
      });
    }));

  test('a device field is refused without memory, and after destroy', () =>
    withEngine('webgpu', 'memory', async ({ device, real, failAt, log }) => {
      const f = await approximate(Math.exp, box([0], [1]));
      const live = log.buffers - log.destroyed;
      failAt(1);
      await expect(f.toDevice({ device })).rejects.toEqual(failure('device-failed', 'memory'));
      expect(log.buffers - log.destroyed).toBe(live);
      const origin = [0];
      const uploading = f.toDevice({ device: real, origin });
      origin[0] = 5;
      const field = await uploading;
      const pass = { points: storageBuffer(real, [1]), values: storageBuffer(real, [0]), count: 1 };
      const [value] = await submitAndRead(real, pass.values, (encoder) => field.encodePoints(encoder, pass));
      expect(value).toBeCloseTo(Math.E, 5);
      field.destroy();
      expect(() => field.encodePoints(real.createCommandEncoder(), pass)).toThrow(failure('disposed'));
    }));

  test('patches that are too large for the shaders give right values', () =>
    target.run(async ({ engine, randomPointsIn }) => {
      const domain = box([0], [1]);
      const long = await solveSpectral(
        { domain, equation: { diffusion: 1, source: 2 }, boundary: [{ value: 0 }] },
        { grid: compositeGrid([0, 1], { size: 300 }) },
      );
      const xs = linspace(0, 1, 21);
      expect(
        largestDifference(
          await long.evaluate(xs, { engine }),
          xs.map((x) => x * (1 - x)),
        ),
      ).toBeLessThan(1e-9);

      const points = randomPointsIn(box([0, 0], [1, 1]), 700);
      const data = { dimension: 2, points, values: sampleAt((x, y) => Math.sin(x + y), points, 2) };
      const kernel = { type: 'wendland', epsilon: 3 };
      const wide = (await interpolate(data, { kernel, patchSize: 700 })).laplacian();
      const some = points.subarray(0, 20).map((x) => 0.1 + 0.8 * x);
      expect(
        largestDifference(await wide.evaluate(some, { engine }), await wide.evaluate(some)),
      ).toBeLessThan(1e-7);
    }));
});
