import { describe, expect, test } from 'vitest';
import { inlineExecutor } from '../src/backend/cpu/executor.ts';
import { createEngine, evolve, prepareLinear, solve } from '../src/index.ts';
import { convectionMatrix, squareProblem } from './support/gallery.ts';
import { DECAY, JOBS, runJob } from './support/jobs.ts';
import { eagerEngine, killWorkerAt } from './support/mishaps.ts';
import { failure } from './support/refusal.ts';

const NAMES = Object.keys(JOBS);
const [alone, pooled] = [await createEngine({ backend: 'cpu', threads: 1 }), await eagerEngine(2)];
const undisturbed = {};

/** Its values, and the counts of the first and the last progress event of each stage. */
function referenceOf(name) {
  const stages = [];
  const onProgress = ({ stage }) => stages.push(stage);
  undisturbed[name] ??= runJob(name, { engine: alone, onProgress }).then(({ outcome, values }) => {
    expect(outcome).toBe('right');
    const moments = stages.flatMap((stage) => [stages.indexOf(stage) + 1, stages.lastIndexOf(stage) + 1]);
    return { values, moments: [...new Set(moments)] };
  });
  return undisturbed[name];
}

function atEvent(at, act) {
  let count = 0;
  return () => ++count === at && act();
}

async function expectUsual(name, engine, lend) {
  const { outcome, values } = await runJob(name, { engine }, lend);
  expect({ name, outcome, values }).toEqual({
    name,
    outcome: 'right',
    values: (await referenceOf(name)).values,
  });
}

/** What the calling thread's kernels hold. They outlive every engine. */
const residents = () =>
  [...inlineExecutor().runners.values()].flatMap((runner) => [...runner.residents.keys()]);

describe.each(NAMES)('%s', (name) => {
  test('is cancelled in each stage, leaves nothing behind, and the engine works on', async () => {
    for (const at of (await referenceOf(name)).moments) {
      const [controller, held] = [new AbortController(), residents()];
      const onProgress = atEvent(at, () => controller.abort());
      const { outcome } = await runJob(name, { engine: alone, onProgress, signal: controller.signal });
      const left = residents().filter((id) => !held.includes(id));
      expect({ at, outcome, left }).toEqual({ at, outcome: 'aborted', left: [] });
    }
    await expectUsual(name, alone);
  });

  test('rejects when its engine is disposed, during the call and before it', async () => {
    const engine = await createEngine({ backend: 'cpu', threads: 1 });
    const onProgress = atEvent(1, () => engine.dispose());
    expect((await runJob(name, { engine, onProgress })).outcome).toBe('disposed');
    expect((await runJob(name, { engine })).outcome).toBe('disposed');
  });

  test('does not mind a caller who overwrites its arrays at once', () =>
    expectUsual(name, alone, (array) => {
      queueMicrotask(() => array.fill(NaN));
      return array;
    }));
});

test('jobs that run at once on workers give the bits that they give alone on one thread', async () => {
  await Promise.all(NAMES.map((name) => expectUsual(name, pooled)));
});

/** At this size, these need not reach a worker. */
const ON_CALLER = [
  'solveLinear',
  'materialInterface',
  'solveSpectral on a line',
  'eigenvalues',
  'evolveSpectral',
  'fit',
  'evolveCollocated',
  'collocate',
  'systemBound',
];

test.each(NAMES.filter((name) => !ON_CALLER.includes(name)))('a worker dies during %s', async (name) => {
  const counted = await killWorkerAt(pooled, Infinity);
  await expectUsual(name, pooled);

  await killWorkerAt(pooled, Math.ceil(counted.count / 2));
  expect((await runJob(name, { engine: pooled })).outcome).toBe('worker-failed');
  await expectUsual(name, pooled);
  expect(pooled.info.threads).toBe(2);
});

test('a run outlives a worker that held none of its state, and says so when one did', async () => {
  const engine = await eagerEngine(3);
  const run = await evolve(DECAY.problem, { nodes: 30, method: 'rk4', partitions: 2, engine });
  await run.advanceTo(0.01);
  const kill = (place) => engine.pool.members[place].stop(new Error('killed'));
  const before = await run.values();
  kill(2);
  expect(await run.values()).toEqual(before);
  kill(0);
  for (const call of [() => run.advanceTo(0.02), () => run.values()])
    await expect(call()).rejects.toEqual(failure('worker-failed', 'state'));
  engine.dispose();
});

test('a prepared matrix works on after a worker dies', async () => {
  const prepared = prepareLinear(convectionMatrix(12), { partitions: 2, engine: pooled });
  const rhs = new Float64Array(144).fill(1);
  const { x } = await prepared.solve(rhs);
  await killWorkerAt(pooled, 3);
  await expect(prepared.solve(rhs)).rejects.toEqual(failure('worker-failed'));
  expect((await prepared.solve(rhs)).x).toEqual(x);
});

test.each(['rk4', 'bdf'])(
  'every call of a run rejects after its engine or itself is disposed: %s',
  async (method) => {
    for (const isOwn of [true, false]) {
      const engine = await createEngine({ backend: 'cpu', threads: 1 });
      const run = await evolve(DECAY.problem, { nodes: 30, method, engine });
      (isOwn ? run : engine).dispose();
      for (const call of ['advanceTo', 'values', 'field', 'setValues', 'save'])
        await expect(run[call](call === 'advanceTo' ? 1 : 0), call).rejects.toEqual(failure('disposed'));
    }
  },
);

test("the arrays of a result are the caller's own", async () => {
  const { problem, exact } = squareProblem();
  const run = await evolve({ ...problem, initial: exact }, { nodes: 150, degree: 3 });
  for (const field of [await solve(problem, { nodes: 150, degree: 3 }), await run.field()]) {
    for (const array of [field.values, field.nodes.points, run.nodes.points]) array.fill(NaN);
    expect(field.at(0.4, 0.3)).toBeCloseTo(exact(0.4, 0.3), 2);
  }
  expect((await run.values()).every(Number.isFinite)).toBe(true);
});
