// Work of middling size, which the calling thread shares with workers as they start.
import { expect, test } from 'vitest';
import { createEngine, interpolate } from '../src/index.ts';
import { largestDifference, randomValues } from './support/measures.ts';
import { failure } from './support/refusal.ts';
import { BROWSER_CPU, CPU, describeOn } from './support/targets.ts';

const points = randomValues(120_000, 1);
const values = new Float64Array(60_000).map((_, k) => Math.sin(3 * points[2 * k] + points[2 * k + 1]));
const data = { dimension: 2, points, values };

describeOn([CPU, BROWSER_CPU], 'shared work', ({ run }) => {
  test('gives the bits of one thread, cold and warm, and starts one worker fewer', async () => {
    const { differences, workers } = await run(async (kit, sites) => {
      const resultsOn = async (engine) => {
        const f = await kit.approximate((x, y) => Math.atan(30 * (x + y * y)), kit.box([-1, -1], [1, 1]), {
          engine,
        });
        const axis = new Float64Array(1500).map((_, k) => k / 750 - 1);
        const fit = await kit.interpolate(sites, { engine });
        return [
          await f.evaluate(sites.points),
          await f.evaluateGrid([axis, axis]),
          await fit.evaluate(sites.points.toReversed()),
        ];
      };
      const [one, three] = await Promise.all(
        [1, 3].map((threads) => kit.createEngine({ backend: 'cpu', threads })),
      );
      const [alone, cold, warm] = [await resultsOn(one), await resultsOn(three), await resultsOn(three)];
      const used = three.pool.members.map(({ modules }) => modules.size > 0);
      three.dispose();
      return {
        differences: [cold, warm].flatMap((all) => all.map((own, k) => kit.largestDifference(own, alone[k]))),
        workers: used,
      };
    }, data);
    expect(differences).toEqual([0, 0, 0, 0, 0, 0]);
    expect(workers).toEqual([true, true]);
  });
});

describeOn([BROWSER_CPU], 'a page that forbids workers', ({ run }) => {
  test('does shared work itself, and is told once', async () => {
    const { miss, info } = await run(async (kit, sites) => {
      const original = globalThis.Worker;
      globalThis.Worker = class {
        constructor() {
          throw new Error('forbidden');
        }
      };
      const engine = await kit.createEngine({ backend: 'cpu', threads: 2 });
      const found = await (await kit.interpolate(sites, { engine })).evaluate(sites.points);
      engine.cpuFor(Infinity).warmUp();
      globalThis.Worker = original;
      return { miss: kit.largestDifference(found, sites.values), info: engine.info };
    }, data);
    expect(miss).toBeLessThan(1e-9);
    expect(info.threads).toBe(1);
    expect(info.reason.match(/forbidden/g)).toHaveLength(1);
  });
});

test('a helper that dies fails its call, and the next call starts another', async () => {
  const engine = await createEngine({ backend: 'cpu', threads: 2 });
  engine.pool.startHelpers();
  const [helper] = engine.pool.members;
  await helper.started;
  helper.thread.post = () => helper.thread.terminate();
  await expect(interpolate(data, { engine })).rejects.toEqual(failure('worker-failed'));
  const fit = await interpolate(data, { engine });
  expect(largestDifference(await fit.evaluate(points), values)).toBeLessThan(1e-9);
  expect(engine.pool.members[0]).not.toBe(helper);
  engine.dispose();
});

test.each(['aborted', 'disposed'])('shared work can be %s', async (code) => {
  const [engine, controller] = [await createEngine({ backend: 'cpu', threads: 2 }), new AbortController()];
  const stop = () => (code === 'aborted' ? controller.abort() : engine.dispose());
  const onProgress = ({ stage, fraction }) => stage === 'fit' && fraction > 0 && stop();
  await expect(interpolate(data, { engine, onProgress, signal: controller.signal })).rejects.toEqual(
    failure(code),
  );
  engine.dispose();
});
