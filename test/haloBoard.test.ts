// Explicit steps whose workers exchange halos among themselves, and the same steps where they cannot.
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { indexRange } from '../src/core/arrays.ts';
import { evolve } from '../src/index.ts';
import { divide, PartitionedSpace, seated } from '../src/time/partitionedSpace.ts';
import { multiply, randomValues, seededRandom } from './support/measures.ts';
import { eagerEngine } from './support/mishaps.ts';
import { MOTIONS } from './support/motions.ts';
import { failure } from './support/refusal.ts';
import { BROWSER_CPU, CPU, describeOn, ISOLATED_CPU } from './support/targets.ts';

const pooled = await eagerEngine(4);
afterAll(() => pooled.dispose());

/** Each row is ± one entry of the vector, so that any power is exact. Rows read only within `reach` of themselves. */
function shuffling(length, reach, seed) {
  const random = seededRandom(seed);
  return {
    rows: length,
    columns: length,
    rowStart: indexRange(length + 1),
    columnIndex: indexRange(length).map((row) => Math.min(length - 1, row + Math.floor(reach * random()))),
    values: randomValues(length, seed).map(Math.sign),
  };
}

async function openOnBoard(engine, matrix, parts) {
  const { rows: length } = matrix;
  const matrices = [{ rows: indexRange(length), matrix }];
  const owners = indexRange(length).map((row) => (parts * row) / length);
  const division = seated(
    divide({ length, nodeCount: length, blockCount: 1, vectorCount: 2, matrices }, owners, parts),
  );
  const backend = engine.cpuFor(Infinity);
  const spaces = await Promise.all(division.systems.map((own, part) => backend.openSteppingSpace(own, part)));
  return new PartitionedSpace(division, spaces);
}

async function recordPower(space, power) {
  for (let k = 0; k < power; k++) await space.multiply(0, { input: k % 2, out: 1 - (k % 2) });
}

test('powers of a matrix are exact, also where parts read each other one way or not at all', () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 4, max: 3000 }),
      fc.integer({ min: 2, max: 4 }),
      fc.constantFrom(1, 3, 40),
      fc.nat(60),
      fc.nat(),
      async (length, parts, reach, power, seed) => {
        const matrix = shuffling(length, reach, seed);
        const space = await openOnBoard(pooled, matrix, parts);
        let expected = randomValues(length, 1);
        space.write(0, expected);
        await recordPower(space, power);
        for (let k = 0; k < power; k++) expected = multiply(matrix, expected);
        expect(await space.read(power % 2, length)).toEqual(expected);
        space.close();
      },
    ),
    { seed: 1, numRuns: 40 },
  ));

test.each([0, 1, 2])(
  'when worker %i stops amid a job, nothing is read, and the others are freed',
  async (place) => {
    const engine = await eagerEngine(3);
    const matrix = shuffling(300, 40, 1);
    const space = await openOnBoard(engine, matrix, 3);
    await space.read(0, 300);
    // It never gets the job, for which the others then wait.
    const { thread } = engine.pool.members[place];
    thread.post = () => setTimeout(thread.terminate, 50);
    await recordPower(space, 10);
    for (let attempt = 0; attempt < 2; attempt++)
      await expect(space.read(0, 300)).rejects.toEqual(failure('worker-failed'));
    const next = await openOnBoard(engine, matrix, 3);
    next.write(0, randomValues(300, 1));
    await recordPower(next, 1);
    expect(await next.read(1, 300)).toEqual(multiply(matrix, randomValues(300, 1)));
    engine.dispose();
  },
);

test('runs that share workers at once do not hold each other up', async () => {
  const valuesIn = async (partitions) => {
    const run = await evolve(MOTIONS.turning.problem, { nodes: 300, partitions, engine: pooled });
    for (let k = 1; k <= 20; k++) await run.advanceTo(k / 10);
    const values = await run.values();
    run.dispose();
    return values;
  };
  // Five parts are more than the workers, and pass their halos through the host.
  const [whole, ...split] = await Promise.all([1, 2, 3, 4, 4, 5].map(valuesIn));
  for (const values of split) expect(values).toEqual(whole);
});

describeOn([CPU, ISOLATED_CPU, BROWSER_CPU], 'steps on three workers', ({ run, name, isolated }) => {
  const mayShare = isolated || name === CPU.name;

  test.each(Object.keys(MOTIONS))('give the bits of one thread: %s', async (motion) => {
    const { whole, split, jobs } = await run(async ({ evolve, MOTIONS, mishaps }, motion) => {
      const { countJobs, eagerEngine } = await mishaps();
      const engine = await eagerEngine(3);
      const jobs = await countJobs(engine);
      const valuesIn = async (partitions) => {
        const run = await evolve(MOTIONS[motion].problem, { nodes: 300, method: 'rk4', partitions, engine });
        await run.advanceTo(12.5 * run.report.step);
        return run.values();
      };
      const [whole, split] = [await valuesIn(1), await valuesIn(3)];
      engine.dispose();
      return { whole, split, jobs };
    }, motion);
    expect(split).toEqual(whole);
    expect(jobs.onBoard > 0).toBe(mayShare);
  });

  test('are split by themselves in a large run, and need a message a stage only without a board', async () => {
    const { parts, jobs, difference } = await run(async ({ evolve, largestDifference, MOTIONS, mishaps }) => {
      const { countJobs, eagerEngine } = await mishaps();
      const engine = await eagerEngine(3);
      const options = { nodes: 20_000, step: 0.002, hyperviscosity: false, engine };
      const split = await evolve(MOTIONS.turning.problem, options);
      const whole = await evolve(MOTIONS.turning.problem, { ...options, nodes: split.nodes, partitions: 1 });
      const jobs = await countJobs(engine);
      for (const run of [split, whole]) await run.advanceTo(0.2);
      const difference = largestDifference(await split.values(), await whole.values());
      engine.dispose();
      return { parts: split.report.partitions.length, jobs, difference };
    });
    expect({ parts, difference }).toEqual({ parts: 3, difference: 0 });
    // There are 400 stages.
    expect(jobs.all < 400).toBe(mayShare);
  });
});
