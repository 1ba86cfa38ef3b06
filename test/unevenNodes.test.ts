// On clumped nodes a solve may fail or warn, but must not be far off in silence.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  box,
  createEngine,
  evolve,
  generateNodes,
  MeshfreeError,
  nodesFrom,
  prepare,
  solve,
} from '../src/index.ts';
import { largestDifference, sampleAt, seededRandom } from './support/measures.ts';

const engine = await createEngine({ backend: 'cpu', threads: 1 });
const exact = (x, y = 0) => Math.sin(3 * x + 0.3) * Math.cos(y);
const problemIn = (dimension) => ({
  domain: box(Array(dimension).fill(0), Array(dimension).fill(1)),
  equation: { diffusion: 1, source: (...point) => (8 + dimension) * exact(...point) },
  boundary: [{ value: exact }],
});

async function randomNodes(dimension, count, seed) {
  const [random, even] = [seededRandom(seed), await generateNodes(problemIn(dimension).domain, { count })];
  return nodesFrom({
    dimension,
    interior: Array.from({ length: dimension * count }, () => random()),
    boundary: even.points.subarray(dimension * even.interiorCount),
  });
}

const ROUTES = {
  solve,
  async prepare(problem, options) {
    const prepared = await prepare(problem, options);
    return prepared.solve().finally(() => prepared.dispose());
  },
};

test.each([
  ['solve', 1, 20, 4],
  ['prepare', 1, 20, 4],
  ['solve', 2, 40, 2],
  ['solve', 2, 40, 4],
])(
  '%s in %iD on %i random nodes at degree %i is near, or says that it is not',
  async (route, dimension, count, degree) => {
    let unwarned = 0;
    await fc.assert(
      fc.asyncProperty(fc.nat(), async (seed) => {
        const nodes = await randomNodes(dimension, count, seed);
        const u = await ROUTES[route](problemIn(dimension), { nodes, degree, engine }).catch((error) => {
          if (!(error instanceof MeshfreeError)) throw error;
        });
        if (!u || u.report.warnings.length > 0) return;
        unwarned++;
        // The check warns of an estimate above 5% of the range, which is over 1. An estimate may be some times too low.
        expect(largestDifference(u.values, sampleAt(exact, nodes.points, dimension))).toBeLessThan(0.25);
      }),
      { seed: 1, numRuns: 300 },
    );
    expect(unwarned).toBeGreaterThan(150);
  },
);

test.each([
  [1, 30],
  [2, 100],
  [2, 2000],
])('even nodes in %iD, %i of them, are spared the checks', async (dimension, nodes) => {
  const { report } = await solve(problemIn(dimension), { nodes, engine });
  expect(report.stages.map(({ name }) => name)).not.toContain('stability');
});

test.each([
  ['heat', { diffusion: 1 }, (t) => Math.exp(-10 * t)],
  ['waves', { waveSpeed: 1 }, (t) => Math.cos(Math.sqrt(10) * t)],
])('a run of %s warns of clumped nodes, and of no others', async (_, equation, factor) => {
  const { domain } = problemIn(2);
  const problem = {
    domain,
    equation,
    boundary: [{ value: (x, y, t) => factor(t) * exact(x, y) }],
    initial: exact,
  };
  const warningsOn = async (nodes) => {
    const run = await evolve(problem, { nodes, engine });
    run.dispose();
    return run.report.warnings;
  };
  expect(await warningsOn(await randomNodes(2, 400, 1))).toContainEqual(
    expect.stringContaining('too clumped'),
  );
  for (const method of ['poisson-disk', 'cartesian', 'halton'])
    expect(await warningsOn(await generateNodes(domain, { count: 400, method }))).toEqual([]);
});

test('a solution is kept, with a warning, where the stencils that would check it do not work', async () => {
  const warnings = [];
  for (let seed = 1; seed <= 200; seed++) {
    const options = { nodes: await randomNodes(1, 50, seed), engine };
    const unchecked = await solve(problemIn(1), { ...options, checks: false }).catch(() => undefined);
    if (!unchecked) continue;
    const checked = await solve(problemIn(1), options).catch((error) => {
      expect(error.code).not.toBe('degenerate-nodes');
    });
    if (!checked) continue;
    expect(checked.values).toEqual(unchecked.values);
    warnings.push(...checked.report.warnings);
  }
  expect(warnings).toContainEqual(expect.stringContaining('could not be checked'));
});
