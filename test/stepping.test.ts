// The kernels of explicit steps against plain formulas, and runs on every backend and in partitions.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { box, createEngine, evolve } from '../src/index.ts';
import { largestDifference, largestOf, multiply, randomValues, seededRandom } from './support/measures.ts';
import { CPU, DOUBLE, describeOn, EVERYWHERE, SINGLE } from './support/targets.ts';

function randomMatrix(rows, columns, widest, seed) {
  const random = seededRandom(seed);
  const rowStart = [0];
  for (let row = 0; row < rows; row++) rowStart.push(rowStart[row] + Math.floor(random() * (widest + 1)));
  const columnIndex = Int32Array.from({ length: rowStart[rows] }, () => random() * columns);
  return {
    rows,
    columns,
    rowStart: Int32Array.from(rowStart),
    columnIndex,
    values: randomValues(rowStart[rows], seed).map((value) => value / widest),
  };
}

const plus = (a, factor, b) => a.map((value, k) => value + factor * b[k]);
const sizes = fc.record({
  nodeCount: fc.integer({ min: 1, max: 150 }),
  blockCount: fc.integer({ min: 1, max: 3 }),
  widest: fc.integer({ min: 1, max: 110 }),
  seed: fc.nat(),
});
const check = (...property) => fc.assert(fc.asyncProperty(...property), { seed: 5, numRuns: 6 });

describeOn(EVERYWHERE, 'stepping kernels', ({ run, roundoff }) => {
  test.each(['thread-per-row', 'group-per-row'])('a step and a product, %s', (product) =>
    check(sizes, async ({ nodeCount, blockCount, widest, seed }) => {
      const length = nodeCount * blockCount;
      const all = {
        rows: Int32Array.from({ length }, (_, row) => row),
        matrix: randomMatrix(length, length, widest, seed),
      };
      const rows = all.rows.filter((row) => row % 3 === 0);
      const some = { rows, matrix: randomMatrix(rows.length, length, widest, seed + 1) };
      const [u, f] = [randomValues(length, seed), randomValues(length, seed + 2)];
      const system = { length, nodeCount, blockCount, vectorCount: 7, matrices: [all, some], product };
      const found = await run(
        async ({ backend }, system, u, f) => {
          const space = await backend.openSteppingSpace(system, 0);
          space.write(2, u);
          space.write(3, f);
          space.copy(6, 3);
          space.multiply(1, { out: 6, input: 2, base: 2, factor: 3 });
          const vectors = [2, 4, 5, 4, 2];
          for (const index of [0, 1, 2, 3])
            space.stage(0, {
              index,
              input: vectors[index],
              out: vectors[index + 1],
              state: 2,
              extra: 3,
              step: 0.3,
              slot: 5,
            });
          const results = [
            await space.read(2, system.length),
            await space.read(6, system.length),
            await space.readLog(),
            await space.readLog(),
          ];
          space.close();
          return results;
        },
        system,
        u,
        f,
      );
      const slope = (x) => plus(multiply(all.matrix, x), 1, f);
      const k = [slope(u)];
      for (const share of [0.15, 0.15, 0.3]) k.push(slope(plus(u, share, k.at(-1))));
      const next = u.map((value, i) => value + 0.05 * (k[0][i] + 2 * k[1][i] + 2 * k[2][i] + k[3][i]));
      const defect = u.map((_, i) => 0.3 * (k[0][i] - k[1][i] - k[2][i] + k[3][i]));
      const products = multiply(some.matrix, u);
      const log = new Float64Array(found[2].length);
      for (let block = 0; block < blockCount; block++)
        log.set(
          [next, defect].map((vector) =>
            largestOf(vector.subarray(block * nodeCount, (block + 1) * nodeCount)),
          ),
          2 * (5 * blockCount + block),
        );
      expect(largestDifference(found[0], next)).toBeLessThan(32 * roundoff);
      expect(
        largestDifference(
          found[1],
          f.map((value, i) => (i % 3 ? value : u[i] + value * products[i / 3])),
        ),
      ).toBeLessThan(32 * roundoff);
      expect(largestDifference(found[2], log)).toBeLessThan(1e-6);
      expect(largestOf(found[3])).toBe(0);
    }),
  );
});

describeOn([CPU, ...DOUBLE, ...SINGLE], 'explicit runs', ({ run, backend, precision, roundoff }) => {
  test.each([
    ['insulated', 0.004, 1e-4],
    ['carried', 0.2, 1e-3],
    ['drum', 0.5, 1e-3],
    ['front', 0.1, 1e-3],
    ['turning', 1, 1e-4],
  ])('%s follows its exact solution', async (name, time, tolerance) => {
    const { error, report } = await run(
      async ({ evolve, MOTIONS, errorAfter, engine }, name, time) => {
        const run = await evolve(MOTIONS[name].problem, {
          nodes: name === 'turning' ? 600 : 300,
          method: 'rk4',
          engine,
        });
        const error = await errorAfter(run, time, MOTIONS[name].exact);
        run.dispose();
        return { error, report: run.report };
      },
      name,
      time,
    );
    expect(report).toMatchObject({ backend, precision, warnings: [] });
    expect(error).toBeLessThan(tolerance);
  });

  test('formulas have the values of the same functions', async () => {
    const formula =
      'min(u, x) - max(u, -y)^-2 + abs(y - u)*sqrt(u) + exp(-u*t)/3.1 + log(u + 1)*tanh(x - u) - -u^3';
    const { values, report } = await run(async ({ evolve, createEngine, SQUARE, engine }, formula) => {
      const { min, max, abs, sqrt, exp, log, tanh } = Math;
      const same = (u, x, y, t) =>
        min(u, x) -
        max(u, -y) ** -2 +
        abs(y - u) * sqrt(u) +
        exp(-u * t) / 3.1 +
        log(u + 1) * tanh(x - u) +
        u ** 3;
      const start = (kinetics, engine) =>
        evolve(
          { domain: SQUARE, equation: { kinetics }, initial: (x, y) => 0.8 + x * y },
          { nodes: 100, method: 'rk4', step: 0.01, startTime: 1, engine },
        );
      const runs = [await start(formula, engine), await start(same, await createEngine({ backend: 'cpu' }))];
      for (const run of runs) await run.advanceTo(1.02);
      return { values: await Promise.all(runs.map((run) => run.values())), report: runs[0].report };
    }, formula);
    expect(report).toMatchObject({ backend, warnings: [] });
    expect(largestDifference(...values)).toBeLessThan(64 * roundoff);
  });

  test.each(['min(1, sqrt(0.1 - t))', 'max(-1, log(0.1 - t))', 'tanh(sqrt(0.1 - t))'])(
    '%s ends the run where it is no longer defined',
    async (kinetics) => {
      const {
        code,
        time,
        backend: used,
      } = await run(async ({ evolve, SQUARE, engine }, kinetics) => {
        const run = await evolve(
          { domain: SQUARE, equation: { kinetics }, initial: 1 },
          { nodes: 100, method: 'rk4', step: 0.03, engine },
        );
        const failure = await run.advanceTo(0.3).catch((error) => error);
        return { code: failure?.code, time: run.time, backend: run.report.backend };
      }, kinetics);
      expect({ code, used }).toEqual({ code: 'blow-up', used: backend });
      expect(time).toBeCloseTo(0.09, 12);
    },
  );

  test('a step that is too long is an error that says when, and leaves the run whole', async () => {
    const { error, time, values } = await run(async ({ evolve, MOTIONS, engine }) => {
      const run = await evolve(MOTIONS.turning.problem, { nodes: 300, step: 1, engine });
      const { code, message, value } = await run.advanceTo(100).catch((error) => error);
      return { error: { code, message, value }, time: run.time, values: await run.values() };
    });
    expect(error).toMatchObject({
      code: 'blow-up',
      value: time + 1,
      message: expect.stringMatching(/at t = \d+,.*step, 1, is probably too long/),
    });
    expect(largestOf(values)).toBeLessThan(10);
  });

  test('pausing, saving and resuming change no bit', async () => {
    const [straight, resumed] = await run(async ({ evolve, MOTIONS, engine }) => {
      const start = (options) => evolve(MOTIONS.front.problem, { engine, ...options });
      const [first, second] = [
        await start({ nodes: 150, method: 'rk4' }),
        await start({ nodes: 150, method: 'rk4' }),
      ];
      for (const time of [0.001, 0.0123]) await second.advanceTo(time);
      const third = await start({ resume: await second.save() });
      for (const run of [first, third]) await run.advanceTo(0.03);
      return [await first.values(), await third.values()];
    });
    expect(resumed).toEqual(straight);
  });
});

describeOn(DOUBLE, 'a run on a device', ({ run }) => {
  test('takes many steps in a submit, reads only its log, and offers its state for drawing', async () => {
    const { log, drawn, values, report } = await run(
      async ({ evolve, createEngine, MOTIONS, spyOn, submitAndRead, device }) => {
        const spy = spyOn(device);
        const engine = await createEngine({ device: spy.device });
        const run = await evolve(MOTIONS.drum.problem, { nodes: 150, step: 1 / 64, engine });
        Object.assign(spy.log, { submits: 0, readBacks: [] });
        await run.advanceTo(4);
        const log = structuredClone(spy.log);
        return {
          log,
          drawn: await submitAndRead(device, run.buffer, () => {}),
          values: [...(await run.values()), ...(await run.rates())],
          report: run.report,
        };
      },
    );
    expect(report.steps).toBe(256);
    expect(log.submits).toBeLessThan(10);
    expect(log.readBacks).toEqual([1024]);
    expect(largestDifference(drawn, values)).toBeLessThan(2e-7);
  });

  test('chooses its product by the stencil size, and low limits change nothing', async () => {
    const results = await run(async ({ evolve, createEngine, MOTIONS, device, engine }) => {
      const limits = {
        maxStorageBufferBindingSize: 2 ** 16,
        maxComputeWorkgroupsPerDimension: 7,
        maxWorkPerSubmit: 1e6,
      };
      const results = [];
      for (const stencilSize of [31, 101]) {
        for (const own of [
          engine,
          await createEngine({ device, limits: { ...limits, maxStorageBufferBindingSize: 2 ** 17 } }),
        ]) {
          const run = await evolve(MOTIONS.turning.problem, { nodes: 300, stencilSize, engine: own });
          await run.advanceTo(0.2);
          results.push({ product: run.report.product, values: await run.values() });
        }
      }
      return results;
    });
    expect(results.map(({ product }) => product)).toEqual([
      'thread-per-row',
      'thread-per-row',
      'group-per-row',
      'group-per-row',
    ]);
    for (const k of [0, 2]) expect(results[k + 1].values).toEqual(results[k].values);
  });

  test('takes implicit steps too, and says when kinetics keep it on the CPU', async () => {
    const { error, reports } = await run(async ({ evolve, MOTIONS, errorAfter, engine }) => {
      const implicit = await evolve(MOTIONS.insulated.problem, {
        nodes: 120,
        method: 'bdf',
        tolerance: 1e-4,
        engine,
      });
      const other = await evolve(
        { ...MOTIONS.drum.problem, equation: { waveSpeed: 1, kinetics: (u) => -Math.sin(u) } },
        { nodes: 120, engine },
      );
      return {
        error: await errorAfter(implicit, 0.01, MOTIONS.insulated.exact),
        reports: [implicit.report, other.report],
      };
    });
    expect(error).toBeLessThan(1e-3);
    expect(reports).toMatchObject([
      { backend: 'webgpu' },
      { backend: 'cpu', warnings: [expect.stringContaining('a formula')] },
    ]);
  });
});

describeOn([CPU, ...DOUBLE], 'one, two and four partitions', ({ run, backend, roundoff }) => {
  test('take the same steps, and solve the same system', async () => {
    const results = await run(
      async ({ evolve, solve, createEngine, generateNodes, MOTIONS, squareProblem, newDevice, engine }) => {
        const devices = newDevice ? [await newDevice(), await newDevice(), await newDevice()] : [];
        const engines = [engine];
        for (const device of devices) engines.push(await createEngine({ device }));
        const cpu = await createEngine({ backend: 'cpu', threads: 1 });
        const results = [];
        for (const [count, split] of [[1], [2, 'slabs'], [4, 'balanced']]) {
          const options = { partitions: { count, split, engines: engines.slice(0, count) }, engine: cpu };
          const runs = [
            await evolve(MOTIONS.turning.problem, { nodes: 300, ...options }),
            await evolve(MOTIONS.front.problem, { nodes: 200, method: 'rk4', step: 0.004, ...options }),
          ];
          for (const run of runs) await run.advanceTo(3 * run.report.step);
          const { problem } = squareProblem();
          const u = await solve(problem, {
            nodes: await generateNodes(problem.domain, { count: 300 }),
            degree: 2,
            ...options,
          });
          results.push({
            values: [await runs[0].values(), await runs[1].values(), u.values],
            parts: [runs[0].report.partitions, u.report.attempts.at(-1).partitions],
            warnings: [...runs[1].report.warnings, ...u.report.warnings],
          });
          for (const run of runs) run.dispose();
        }
        for (const device of devices) device.destroy();
        return results;
      },
    );
    for (const [k, { values, parts, warnings }] of results.slice(1).entries()) {
      expect(warnings).toEqual([]);
      for (const part of parts)
        expect(part).toEqual(
          Array(2 * k + 2).fill({ backend, owned: expect.any(Number), halo: expect.any(Number) }),
        );
      for (const run of [0, 1])
        expect(largestDifference(values[run], results[0].values[run])).toBeLessThan(32 * roundoff);
      expect(largestDifference(values[2], results[0].values[2])).toBeLessThan(1e-11);
    }
    expect(results[2].parts[0].map(({ owned }) => owned)).toEqual([75, 75, 75, 75]);
  });
});

test.each([
  ['given values', { diffusion: 1e-5 }, { value: 1 }, 2, 1],
  ['a flux', { diffusion: 1e-5 }, { flux: 0 }, undefined, 1],
  [
    'kinetics',
    { diffusion: 1e-5, kinetics: '2*t' },
    { value: (_x, _y, _z, t) => 1 + t * t },
    undefined,
    1.0004,
  ],
])(
  'threads share a large run only if the host has no part in its stages: %s',
  async (_, equation, condition, parts, value) => {
    const engine = await createEngine({ backend: 'cpu', threads: 2 });
    const problem = { domain: box([0, 0, 0], [1, 1, 1]), equation, boundary: [condition], initial: 1 };
    const run = await evolve(problem, { nodes: 13_000, method: 'rk4', step: 0.01, engine });
    await run.advanceTo(0.02);
    expect(run.report.partitions?.length).toBe(parts);
    expect(largestOf((await run.values()).map((found) => found - value))).toBeLessThan(1e-9);
    engine.dispose();
  },
);
