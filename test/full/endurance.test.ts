import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { inlineExecutor } from '../../src/backend/cpu/executor.ts';
import { evolveCollocated } from '../../src/collocation/index.ts';
import * as library from '../../src/index.ts';
import { solveSpectral } from '../../src/spectral/index.ts';
import { storageBuffer, submitAndRead } from '../support/application.ts';
import { cube, SHARP, squareProblem } from '../support/gallery.ts';
import { JOBS, runJob } from '../support/jobs.ts';
import { largestDifference, linspace, multiply, randomPointsIn, sampleAt } from '../support/measures.ts';
import { eagerEngine } from '../support/mishaps.ts';
import { BROWSER_CPU, CPU, DOUBLE, describeOn } from '../support/targets.ts';

const { approximate, createEngine, evolve, interpolate, solve, solveLinear } = library;
const DEFAULT_LIMITS = { maxStorageBufferBindingSize: 2 ** 27, maxBufferSize: 2 ** 28 };

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

/** Memory that a finalizer frees takes more than one collection. */
async function bytesHeld() {
  for (let round = 0; round < 3; round++) {
    collect();
    await new Promise(setImmediate);
  }
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

test.each([{ method: 'rings', step: 0.005 }, { method: 'subsampling' }])(
  'a long collocated run lets go of its past steps: %j',
  async (options) => {
    const source = (x, t) => Math.sin(9 * t) * Math.exp(-50 * (x - 0.5) ** 2);
    const problem = { equation: { diffusion: 0.01, source }, boundary: [{ value: 0 }], initial: 0 };
    const run = await evolveCollocated({ ...problem, domain: library.box([0], [1]) }, options);
    await run.advanceTo(1);
    const early = await bytesHeld();
    await run.advanceTo(6);
    expect((await bytesHeld()) - early).toBeLessThan(4e6);
    expect(run.time).toBe(6);
  },
);

describeOn([CPU, DOUBLE[0]], 'under default limits', ({ run, backend }) => {
  const withEngine = (work) =>
    run(async ({ device, spyOn }) => {
      const spy = device && spyOn(device, { limits: DEFAULT_LIMITS });
      const engine = await (spy ? createEngine({ device: spy.device }) : eagerEngine(2));
      await work(engine, spy?.log, device).finally(() => engine.dispose());
    });

  test('a thousand jobs in a row hold memory flat', () =>
    withEngine(async (engine, log) => {
      const all = Object.keys(JOBS);
      const quick = ['evaluate', 'evaluateGrid', 'plan', 'transport'];
      const batch = async (count) => {
        for (let k = 0; k < count; k++) {
          // Every kind in turn, with quick ones between.

          const name = k % 20 === 0 ? all[(k / 20) % all.length] : quick[k % quick.length];
          expect((await runJob(name, { engine })).outcome, name).toBe('right');
        }
        const bytes = await bytesHeld();
        const members = engine.pool?.members ?? [];
        const residents = [...inlineExecutor().runners.values(), ...members].map(
          ({ residents }) => residents.size,
        );
        return {
          bytes,
          residents,
          pipelines: log?.pipelines,
          buffers: log ? log.buffers - log.destroyed : 0,
        };
      };
      const { bytes, buffers, ...counts } = await batch(20 * all.length);
      const last = await batch(1000);
      expect(last).toMatchObject(counts);
      // Batches may overlap a little more than they did at first.
      expect(last.buffers).toBeLessThan(buffers + 30);

      // The JIT's code grows by some of this. A leak of 4 kB a job would exceed it.
      expect(last.bytes - bytes).toBeLessThan(4e6);
    }));

  test('five million points are right to the last', () =>
    withEngine(async (engine, _, device) => {
      const exact = (x) => x * x - x;
      const sites = linspace(-1, 1, 8);
      const f = await interpolate({ dimension: 1, points: sites, values: sites.map(exact) });
      const points = linspace(-1, 1, 5_000_001);
      const expected = points.map(exact);
      expect(largestDifference(await f.evaluate(points, { engine }), expected)).toBeLessThan(1e-12);

      const g = await approximate((x, y) => exact(x) + y, cube(2));
      const axes = [linspace(-1, 1, 2501), linspace(-1, 1, 2001)];
      const grid = await g.evaluateGrid(axes, { engine });
      const onGrid = grid.map((_, k) => exact(axes[0][k % 2501]) + axes[1][Math.floor(k / 2501)]);
      expect(largestDifference(grid, onGrid)).toBeLessThan(1e-12);
      if (!device) return;

      // These are more workgroups than one dimension of a dispatch holds.
      const field = await (await approximate(exact, cube(1))).toDevice({ device });
      const [given, values] = [points, points].map((floats) => storageBuffer(device, floats));
      const found = await submitAndRead(device, values, (encoder) =>
        field.encodePoints(encoder, { points: given, values, count: points.length }),
      );
      expect(largestDifference(found, expected)).toBeLessThan(1e-6);
    }));

  test('a matrix beyond 128 MiB is solved to the last entry', () =>
    withEngine(async (engine, log) => {
      const [rows, width] = [270_001, 64];
      const matrix = {
        rows,
        columns: rows,
        rowStart: new Int32Array(rows + 1).map((_, row) => row * width),
        columnIndex: new Int32Array(rows * width),
        values: new Float64Array(rows * width),
      };
      for (let row = 0, at = 0; row < rows; row++)
        for (let k = 0, first = Math.min(row, rows - width); k < width; k++, at++) {
          matrix.columnIndex[at] = first + k;
          matrix.values[at] = first + k === row ? 1 : (((row + 3 * k) % 7) - 2) / 4000;
        }
      expect(matrix.values.byteLength).toBeGreaterThan(2 ** 27);
      const exact = linspace(1, 2, rows);
      const options = { engine, preconditioner: 'jacobi', method: 'gmres', restart: 10 };
      const { x, report } = await solveLinear(matrix, multiply(matrix, exact), options);
      expect(report.attempts.map((attempt) => attempt.backend)).toEqual([backend]);
      expect(largestDifference(x, exact)).toBeLessThan(1e-9);
      if (log) expect(log.largestBuffer).toBe(2 ** 27);
    }));
});

test('results have the same bits on one thread and on three', async () => {
  const { problem, exact } = squareProblem();
  const points = randomPointsIn(problem.domain, 20_000);
  const equation = { diffusion: 1e-3, velocity: [1, 0.5] };
  const resultsOn = async (threads) => {
    const engine = await eagerEngine(threads);
    const u = await solve(problem, { nodes: 16_000, degree: 6, seed: 7, engine });
    const front = await approximate(SHARP.U7b.f, library.ball([0, 0], 1), { tolerance: 1e-3, engine });
    const scattered = await interpolate(
      { dimension: 2, points, values: sampleAt(exact, points, 2) },
      { engine },
    );
    // Steps are split over as many threads as there are.
    const run = await evolve(
      { ...problem, equation, initial: exact },
      { nodes: u.nodes, degree: 6, method: 'rk4', hyperviscosity: false, engine },
    );
    await run.advanceTo(20 * run.report.step);
    const patches = await solveSpectral(problem, { patches: [3, 2], size: 14, engine });
    const values = [u.values, await run.values()];
    for (const field of [front, scattered, patches])
      values.push(await field.evaluate(points.map((x) => 0.7 * x)));
    engine.dispose();
    return { values, partitions: run.report.partitions?.length ?? 1 };
  };
  const alone = await resultsOn(1);
  const { values, partitions } = await resultsOn(3);
  expect(partitions).toBe(3);
  expect(values.map((part, k) => largestDifference(part, alone.values[k]))).toEqual([0, 0, 0, 0, 0]);
});

describeOn([BROWSER_CPU], 'a worker that fails', ({ run }) => {
  test('rejects its job, and is replaced', async () => {
    const outcomes = await run(async ({ mishaps }) => {
      const { eagerEngine, killWorkerAt, runJob } = await mishaps();
      const engine = await eagerEngine(2);
      await killWorkerAt(engine, 2);
      return [(await runJob('solve', { engine })).outcome, (await runJob('solve', { engine })).outcome];
    });
    expect(outcomes).toEqual(['worker-failed', 'right']);
  });
});
