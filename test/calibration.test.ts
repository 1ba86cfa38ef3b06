// No test here depends on a time: a software adapter is passed off as hardware, and its clock or its rates are given.
import { expect, test } from 'vitest';
import { DOUBLE, describeOn, SINGLE } from './support/targets.ts';

describeOn(DOUBLE, "'auto'", ({ run }) => {
  test.each([
    // 0.04 s of overhead, and 1 / (2 · 5e9) − 1 / 2e10 seconds saved on each flop: even at 8e8 flops.
    [{ gpu: 2e10, core: 5e9, latency: 1e-3 }, ['cpu', 'webgpu', 'webgpu'], '8e+8 flops or more'],
    [{ gpu: 2e10, core: 5e9, latency: 0.1 }, ['cpu', 'cpu', 'webgpu'], '4e+10 flops or more'],
    [{ gpu: 9e9, core: 5e9, latency: 1e-3 }, ['cpu', 'cpu', 'cpu'], 'slower than the CPU'],
  ])('gives a GPU the jobs that it finishes first: %o', async (rates, places, reason) => {
    const found = await run(async ({ createEngine, device, asHardware, calibrations }, rates) => {
      calibrations.set('given, double, rates', rates);
      const engine = await createEngine({
        backend: 'auto',
        device: asHardware(device, 'given').device,
        threads: 2,
      });
      const places = [7.9e8, 8.1e8, 1e15].map((flops) => engine.backendFor(flops).name);
      engine.dispose();
      return { places, reason: engine.info.reason };
    }, rates);
    expect(found).toEqual({ places, reason: expect.stringContaining(reason) });
  });

  test('keeps on the CPU the jobs that the host would slow, however fast the GPU is', async () => {
    const submits = await run(
      async ({
        createEngine,
        approximate,
        interpolate,
        cube,
        randomValues,
        linspace,
        device,
        asHardware,
        calibrations,
      }) => {
        // Jobs of 2e6 flops or more go to this one.
        calibrations.set('instant, double, rates', { gpu: Infinity, core: 1e8, latency: 0 });
        const { device: hardware, log } = asHardware(device, 'instant');
        const engine = await createEngine({ backend: 'auto', device: hardware, threads: 1 });
        const [points, axis, submits] = [randomValues(40_000, 1), linspace(-1, 1, 200), {}];
        const count = async (name, work) => {
          const before = log.submits;
          const result = await work();
          submits[name] = log.submits - before;
          return result;
        };
        const u = await count('build', () =>
          approximate((x, y) => Math.sin(40 * x + 30 * y), cube(2), { engine }),
        );
        const data = { dimension: 2, points: points.subarray(0, 2000), values: points.subarray(0, 1000) };
        const fit = await interpolate(data, { engine });
        await count('crowd', () => u.evaluate(points));
        await count('grid', () => u.evaluateGrid([axis, axis]));
        await count('splines', () => fit.evaluate(points));
        await count('few', () => u.evaluate(points.subarray(0, 400)));
        engine.dispose();
        return submits;
      },
    );
    expect(submits).toMatchObject({ build: 0, crowd: 0, grid: 0, splines: 0 });
    expect(submits.few).toBeGreaterThan(0);
  });

  test("measures once, with the probe's kernel, and frees what it used", async () => {
    const { logs, rates } = await run(async ({ createEngine, device, asHardware, calibrations }) => {
      const logs = [];
      for (const backend of ['webgpu', 'auto', 'auto']) {
        const { device: hardware, log } = asHardware(device, 'measured');
        (await createEngine({ backend, device: hardware })).dispose();
        logs.push(log);
      }
      return { logs, rates: calibrations.get('measured, double, rates') };
    });
    const [probeAlone, first, second] = logs;
    expect(first.submits).toBeGreaterThan(probeAlone.submits);
    expect(first).toMatchObject({ pipelines: probeAlone.pipelines, destroyed: first.buffers });
    expect(second).toEqual(probeAlone);
    expect(Object.values(rates).map((rate) => rate > 0 && rate < Infinity)).toEqual([true, true, true]);
  });
});

describeOn([...DOUBLE, ...SINGLE], 'the row products', ({ run, name, precision, roundoff }) => {
  /** `costs` are the seconds that the clock gives to a lane a row, a team with barriers, and a team with shuffles. */
  const stepWith = (vendor, costs, { product, breaksShuffles } = {}) =>
    run(
      async (kit, precision, vendor, costs, product, breaksShuffles) => {
        const real = await kit.newDevice(['subgroups', 'timestamp-query']);
        const editShader = (code) => (breaksShuffles ? code.replace('Xor(sum, half)', 'Xor(sum, 1u)') : code);
        const { device } = kit.asHardware(real, vendor, { editShader });
        const engine = await kit.createEngine({ device, precision });
        const { Recorder, chooseShape } = await kit.calibrating();
        const { time } = Recorder.prototype;
        const [trials, stamps] = [[], []];
        Recorder.prototype.time = async function (work) {
          if (!trials.includes(this)) trials.push(this);
          stamps.push((await time.call(this, work)).onDevice);
          return { onHost: 0, onDevice: costs[trials.indexOf(this)] };
        };
        try {
          // Row r is the mean of the 64 entries from r on, so its product with 0, 1, 2… is r + 31.5.
          const [count, width] = [4096, 64];
          const rows = Int32Array.from({ length: count }, (_, row) => row);
          const matrix = {
            rows: count,
            columns: count + width,
            rowStart: Int32Array.from({ length: count + 1 }, (_, row) => row * width),
            columnIndex: Int32Array.from(
              { length: count * width },
              (_, k) => Math.floor(k / width) + (k % width),
            ),
            values: new Float64Array(count * width).fill(1 / width),
          };
          const length = matrix.columns;
          const system = {
            length,
            nodeCount: length,
            blockCount: 1,
            vectorCount: 4,
            matrices: [{ rows, matrix }],
            product,
          };
          const shape = await chooseShape(engine.gpu.context, system);
          const space = await engine.backendFor(0).openSteppingSpace(system, 0);
          space.write(
            2,
            Float64Array.from({ length }, (_, k) => k),
          );
          space.multiply(0, { out: 3, input: 2 });
          const error = (await space.read(3, count)).reduce(
            (most, sum, row) => Math.max(most, Math.abs(sum / (row + 31.5) - 1)),
            0,
          );
          space.close();
          return { shape, error, trials: trials.length, stamp: stamps.at(-1), features: [...real.features] };
        } finally {
          Recorder.prototype.time = time;
          engine.dispose();
          real.destroy();
        }
      },
      precision,
      vendor,
      costs,
      product,
      breaksShuffles,
    );
  // Dawn's OpenGL ES adapter has neither feature, and shows that they are optional.
  const hasFeatures = name.startsWith('Chromium');
  const team = (isShuffled) => ({ form: 'group-per-row', shuffled: isShuffled ? 4 : 1 });

  test.each([
    ['a lane a row', [1, 2, 3], {}, { form: 'thread-per-row', shuffled: 1 }],
    ['barriers', [3, 1, 2], {}, team(false)],
    ['shuffles', [3, 2, 1], {}, team(hasFeatures)],
    ['the faster team, if a team is asked for', [1, 3, 2], { product: 'group-per-row' }, team(hasFeatures)],
    ['barriers, if shuffles give other sums', [3, 2, 1], { breaksShuffles: true }, team(false)],
  ])('are timed once, and the fastest is taken: %s', async (vendor, costs, options, shape) => {
    const found = await stepWith(vendor, costs, options);
    expect(found).toMatchObject({ shape, trials: hasFeatures ? 3 : 2 });
    expect(found.error).toBeLessThan(8 * roundoff);
    expect(found.stamp > 0).toBe(found.features.includes('timestamp-query'));
    expect(found.features.includes('subgroups')).toBe(hasFeatures);
  });

  test('are not timed on a software adapter', async () => {
    expect(await stepWith('llvmpipe', [3, 2, 1])).toMatchObject({
      shape: { form: 'thread-per-row' },
      trials: 0,
    });
  });

  test('keep their form when a run is resumed', async () => {
    const [saved, resumed] = await run(async ({ evolve, MOTIONS, engine }) => {
      const { problem } = MOTIONS.turning;
      const first = await evolve(problem, { nodes: 150, product: 'group-per-row', engine });
      const second = await evolve(problem, { resume: await first.save(), engine });
      for (const own of [first, second]) own.dispose();
      return [first.report.product, second.report.product];
    });
    expect([saved, resumed]).toEqual(['group-per-row', 'group-per-row']);
  });
});

describeOn(SINGLE, 'the shapes of contraction and of patches', ({ run, name, roundoff }) => {
  test.each([
    ['shared', 2],
    ['alone', 2],
    ['alone', 3],
    ['square', 3],
  ])('%s of %i is kept when the clock favours it, and is timed once', async (faster, count) => {
    const found = await run(
      async ({ createEngine, device, asHardware, calibrations, calibrating }, faster, count) => {
        const engine = await createEngine({
          device: asHardware(device, faster).device,
          precision: 'single',
        });
        const { inBestShape } = await calibrating();
        const [shapes, { now }] = [[], performance];
        let clock = 0;
        performance.now = () => clock;
        const work = async (shape) => {
          clock += shape === faster ? 1 : 2;
          return shapes.push(shape) && shape;
        };
        const job = (flops) => inBestShape(engine.gpu.context, 'example', flops, work, count === 3);
        try {
          const chosen = await Promise.all([job(1e9), job(1e9), job(1e3)]);
          const kept = calibrations.get(`${faster}, single, example, ${count} shapes, 9`);
          return { chosen, runs: shapes.length, kept };
        } finally {
          performance.now = now;
          engine.dispose();
        }
      },
      faster,
      count,
    );
    expect(found).toEqual({ chosen: [faster, faster, 'shared'], runs: 3 * count + 3, kept: faster });
  });

  test.each([false, true])(
    'a large contraction is right, with squares of the wrong lanes: %s',
    async (isAstray) => {
      const { error, shapes } = await run(async ({ createEngine, newDevice, spyOn }, isAstray) => {
        const [real, shapes] = [await newDevice(['subgroups']), []];
        const editShader = (code) => {
          if (code.includes('contract_in_registers'))
            shapes.push(code.includes('quadSwapY') ? 'square' : 'alone');
          return isAstray ? code.replaceAll('quadSwapY', 'quadSwapDiagonal') : code;
        };
        const engine = await createEngine({
          device: spyOn(real, { editShader }).device,
          precision: 'single',
        });
        // The matrix reverses each fibre.
        const [side, fibres] = [64, 4000];
        const values = new Float64Array(side * fibres).map((_, k) => k % 1009);
        const reversal = new Float64Array(side * side).map(
          (_, k) => (k % side) + Math.floor(k / side) === side - 1,
        );
        const steps = [{ axis: 0, matrix: { inputs: side, outputs: side, values: reversal } }];
        const [result] = await engine.backendFor(0).contract([{ shape: [side, fibres], values, steps }]);
        engine.dispose();
        real.destroy();
        return {
          shapes,
          error: result.reduce((sum, value, k) => sum + Math.abs(value - values[k ^ (side - 1)]), 0),
        };
      }, isAstray);
      expect(error).toBe(0);
      const tried = isAstray ? ['square', 'alone'] : ['square'];
      expect(shapes).toEqual(name.startsWith('Chromium') ? tried : ['alone']);
    },
  );

  test.each(['shared', 'alone'])('%s takes the largest patch, whole and in slabs', async (shape) => {
    const errors = await run(async ({ createEngine, device, inShape, randomValues }, shape) => {
      const axis = Float64Array.from({ length: 65 }, (_, j) => -Math.cos((Math.PI * j) / 64));
      const f = (x, y, z) => Math.sin(x + 2 * y * z + z);
      const values = new Float64Array(65 ** 3).map((_, k) =>
        f(axis[k % 65], axis[Math.floor(k / 65) % 65], axis[Math.floor(k / 65 ** 2)]),
      );
      const local = Float64Array.of(-1, 1, axis[7], ...randomValues(12, 1));
      const each = Int32Array.of(0, 1, 2, 3, 4, 5);
      const batch = {
        dimension: 3,
        patches: [{ kind: 'tensor', axes: [axis, axis, axis], values }],
        patchStart: Int32Array.of(0, 5),
        local,
        bumps: new Float64Array(5).fill(1),
        pointStart: each,
        pointEntries: each.subarray(0, 5),
      };
      const errors = [];
      for (const limits of [{}, { maxStorageBufferBindingSize: 2 ** 18 }]) {
        const engine = await createEngine({ device, precision: 'single', limits });
        const results = await inShape(shape, () => engine.backendFor(0).evaluatePatches(batch), engine);
        errors.push(...results.map((value, k) => Math.abs(value - f(...local.subarray(3 * k, 3 * k + 3)))));
        engine.dispose();
      }
      return errors;
    }, shape);
    expect(Math.max(...errors)).toBeLessThan(64 * roundoff);
  });
});
