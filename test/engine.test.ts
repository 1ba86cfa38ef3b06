import { afterEach, describe, expect, test, vi } from 'vitest';
import { approximate, box, createEngine, solve } from '../src/index.ts';
import { squareProblem } from './support/gallery.ts';
import { largestDifference, nodalError } from './support/measures.ts';
import { BROWSER_CPU, CPU, DOUBLE, describeOn } from './support/targets.ts';

describe('createEngine without a GPU', () => {
  afterEach(() => vi.unstubAllGlobals());

  test("'auto' takes the CPU and says why", async () => {
    expect((await createEngine()).info).toMatchObject({
      backend: 'cpu',
      precision: 'double',
      reason: expect.stringContaining('no WebGPU'),
    });
  });

  test.each([undefined, { requestAdapter: async () => null }])("'webgpu' throws", async (gpu) => {
    vi.stubGlobal('navigator', { gpu });
    await expect(createEngine({ backend: 'webgpu' })).rejects.toMatchObject({
      name: 'MeshfreeError',
      code: 'no-adapter',
    });
  });

  test.each([
    { backend: 'cuda' },
    { precision: 'half' },
    { threads: 0 },
    { device: {} },
    { thread: 2 },
    { limits: { maxBufferSize: 10 } },
  ])('refuses %j', async (options) => {
    await expect(createEngine(options)).rejects.toMatchObject({ code: 'invalid-argument' });
  });

  test('after dispose, calls reject and at() still works', async () => {
    const engine = await createEngine({ backend: 'cpu' });
    const f = await approximate(Math.exp, box([0], [1]), { engine });
    engine.dispose();
    await expect(f.evaluate([0.5])).rejects.toMatchObject({ code: 'disposed' });
    expect(f.at(0.5)).toBeCloseTo(Math.exp(0.5), 11);
    expect((await f.evaluate([0.5], { engine: await createEngine() }))[0]).toBeCloseTo(Math.exp(0.5), 11);
  });

  test('dispose rejects a call under way', async () => {
    const engine = await createEngine({ backend: 'cpu', threads: 2 });
    const onProgress = ({ stage, fraction }) => stage === 'weights' && fraction > 0 && engine.dispose();
    await expect(
      solve(squareProblem().problem, { nodes: 8000, degree: 6, engine, onProgress }),
    ).rejects.toMatchObject({ code: 'disposed' });
  });

  test.each(['nodes', 'weights', 'linear solve'])(
    'a signal cancels during %s, and the engine works on',
    async (during) => {
      const engine = await createEngine({ backend: 'cpu', threads: 2 });
      const controller = new AbortController();
      const { problem, exact } = squareProblem();
      const onProgress = ({ stage, fraction }) =>
        stage === during && fraction > 0 && controller.abort('enough');
      const options = { nodes: 4000, degree: 6, engine };
      await expect(
        solve(problem, { ...options, onProgress, signal: controller.signal }),
      ).rejects.toMatchObject({ code: 'aborted', cause: 'enough' });
      expect(nodalError(await solve(problem, options), exact)).toBeLessThan(1e-8);
      engine.dispose();
    },
  );
});

describeOn([CPU, BROWSER_CPU], 'the worker pool', ({ run }) => {
  test('gives the same bits as one thread, also with two calls at once', async () => {
    const { pooled, alone, info } = await run(async ({ createEngine, solve, squareProblem, engine }) => {
      const valuesOn = async (engine) =>
        (await solve(squareProblem().problem, { nodes: 3000, degree: 6, engine })).values;
      const pooled = await Promise.all([valuesOn(engine), valuesOn(engine)]);
      return {
        pooled,
        alone: await valuesOn(await createEngine({ backend: 'cpu', threads: 1 })),
        info: engine.info,
      };
    });
    expect(info.threads).toBe(2);
    for (const values of pooled) expect(largestDifference(values, alone)).toBe(0);
  });
});

describeOn([BROWSER_CPU], 'a page', ({ run }) => {
  test("has its own adapter for 'webgpu', and 'auto' leaves a software one alone", async () => {
    const [automatic, asked] = await run(async ({ createEngine }) => {
      const engines = [await createEngine(), await createEngine({ backend: 'webgpu' })];
      for (const engine of engines) engine.dispose();
      return engines.map(({ info }) => info);
    });
    expect(automatic).toMatchObject({ backend: 'cpu', reason: expect.stringContaining('software') });
    expect(asked).toMatchObject({
      backend: 'webgpu',
      precision: 'double',
      adapter: expect.stringContaining('swiftshader'),
    });
  });

  test('that forbids workers still gets its answer, and is told', async () => {
    const { error, info } = await run(async ({ createEngine, solve, squareProblem, nodalError }) => {
      const original = globalThis.Worker;
      globalThis.Worker = class {
        constructor() {
          throw new Error('forbidden');
        }
      };
      const engine = await createEngine({ backend: 'cpu', threads: 2 });
      const { problem, exact } = squareProblem();
      const u = await solve(problem, { nodes: 16_000, degree: 6, engine });
      globalThis.Worker = original;
      return { error: nodalError(u, exact), info: engine.info };
    });
    expect(error).toBeLessThan(1e-8);
    expect(info).toMatchObject({ threads: 1, reason: expect.stringContaining('forbidden') });
  });
});

describeOn(DOUBLE, "the caller's device", ({ run }) => {
  test('where the compiler erases rounding errors, the probe sends the work to the CPU', async () => {
    const info = await run(async ({ createEngine, spyOn, device }) => {
      const editShader = (code) =>
        code.replace('return Real(sum, keep(b - keep(sum - a)));', 'return Real(sum, 0.0);');
      return (await createEngine({ device: spyOn(device, { editShader }).device })).info;
    });
    expect(info).toMatchObject({
      backend: 'cpu',
      precision: 'double',
      reason: expect.stringContaining('probe'),
    });
  });

  test("'auto' gives a hardware GPU only large work", async () => {
    const { info, small, large } = await run(
      async ({ createEngine, approximate, cube, device, asHardware, calibrations }) => {
        calibrations.set('fast, double, rates', { gpu: 1e12, core: 1e10, latency: 1e-3 });
        const engine = await createEngine({ backend: 'auto', device: asHardware(device, 'fast').device });
        const { report } = await approximate(Math.exp, cube(1), { engine });
        const large = engine.backendFor(1e11).name;
        engine.dispose();
        return { info: engine.info, small: report.backend, large };
      },
    );
    expect([info.backend, small, large]).toEqual(['webgpu', 'cpu', 'webgpu']);
  });

  test('buffers and pipelines are reused, and dispose frees the buffers and leaves the device', async () => {
    const { first, last, isAlive } = await run(async ({ createEngine, approximate, cube, spyOn, device }) => {
      const { device: spy, log } = spyOn(device);
      const engine = await createEngine({ device: spy });
      const job = async () => (await approximate(Math.exp, cube(1), { engine })).evaluate([0.1, 0.2]);
      await job();
      const first = { ...log };
      for (let round = 0; round < 5; round++) await job();
      engine.dispose();
      const again = await createEngine({ device });
      again.dispose();
      return { first, last: log, isAlive: again.info.backend === 'webgpu' };
    });
    expect(last).toMatchObject({
      buffers: first.buffers,
      pipelines: first.pipelines,
      destroyed: first.buffers,
    });
    expect(isAlive).toBe(true);
  });

  test('an error of the device is an exception, never zeros', async () => {
    const broken = run(async ({ createEngine, approximate, cube, spyOn, device }) => {
      const editShader = (code) =>
        code
          .replace(
            '@binding(2) var<storage, read> matrices',
            '@binding(2) var<storage, read> renamed: u32;\n@group(0) @binding(7) var<storage, read> matrices',
          )
          .replace('= matrices[row', '= real(f32(renamed)) + matrices[row');
      const engine = await createEngine({ device: spyOn(device, { editShader }).device });
      return approximate(Math.exp, cube(1), { engine }).finally(() => engine.dispose());
    });
    await expect(broken).rejects.toMatchObject({ code: 'device-failed' });
  });

  test('with the lowest limits, work is split and results do not change', async () => {
    const limits = {
      maxStorageBufferBindingSize: 2 ** 16,
      maxBufferSize: 2 ** 16,
      maxComputeWorkgroupsPerDimension: 7,
    };
    const { usual, limited, log, usualLog } = await run(async (kit, limits) => {
      const {
        createEngine,
        approximate,
        solve,
        squareProblem,
        cube,
        randomPointsIn,
        linspace,
        spyOn,
        device,
      } = kit;
      const cubic = await approximate((x, y, z) => Math.sin(9 * x + 8 * y + 7 * z), cube(3));
      const jobs = async (engine) => {
        const f = await approximate((x, y) => Math.atan(9 * (x + y * y)), cube(2), {
          tolerance: 1e-9,
          engine,
        });
        const u = await solve(squareProblem().problem, { nodes: 900, degree: 3, engine });
        const results = {
          scattered: await f.evaluate(randomPointsIn(f.domain, 2200)),
          grid: await f.evaluateGrid([linspace(-1, 1, 300), linspace(-1, 1, 40)]),
          slabs: await cubic.evaluate(randomPointsIn(cubic.domain, 30), { engine }),
          blocks: await cubic.evaluateGrid(
            [9, 40, 30].map((count) => linspace(-1, 1, count)),
            { engine },
          ),
          nodal: u.values,
          between: await u.evaluate(randomPointsIn(u.domain, 500)),
        };
        engine.dispose();
        return {
          results,
          where: [u.report.stencils.onCpu, u.report.attempts.map(({ backend }) => backend), f.report.points],
        };
      };
      const [plain, spy] = [spyOn(device), spyOn(device, { limits })];
      const usual = await jobs(await createEngine({ device: plain.device }));
      const limited = await jobs(
        await createEngine({ device: spy.device, limits: { maxWorkPerSubmit: 2e7 } }),
      );
      return { usual, limited, log: spy.log, usualLog: plain.log };
    }, limits);
    expect(limited.where).toEqual([0, ['webgpu'], usual.where[2]]);
    // Only the order of a few sums differs.
    for (const name of Object.keys(usual.results))
      expect(largestDifference(limited.results[name], usual.results[name]), name).toBeLessThan(1e-13);
    expect(usualLog.largestBuffer).toBeGreaterThan(2 ** 20);
    expect(log.largestBuffer).toBeLessThanOrEqual(2 ** 16);
    expect(log.largestDispatch).toBeLessThanOrEqual(7);
    expect(log.submits).toBeGreaterThan(5 * usualLog.submits);
  });

  test('losing the device rejects the call under way', async () => {
    const lost = run(async ({ solve, squareProblem, engine, device }) => {
      const onProgress = ({ stage }) => stage === 'weights' && device.destroy();
      return solve(squareProblem().problem, { nodes: 300, degree: 3, engine, onProgress });
    });
    await expect(lost).rejects.toMatchObject({ code: 'device-failed' });
  });
});
