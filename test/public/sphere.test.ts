import { evolve, generateNodes, sphere } from 'meshfree-gpu';
import { expect, test } from 'vitest';
import { maximalDeterminant } from '../../bench/papers/parts.ts';
import { BELL, bell, errorAt, TURN, VORTEX, vortex } from '../../bench/papers/sphereProblems.ts';

async function errorsOn(nodes, isTabulated) {
  const start = (problem, table, step) =>
    evolve(problem, { nodes, ...(isTabulated && { hyperviscosity: table, step }) });
  const [rolling, turning] = [await start(VORTEX, 'vortex', 0.05), await start(BELL, 'bell', TURN / 1000)];
  return [
    await errorAt(rolling, 3, vortex),
    await errorAt(rolling, 10, vortex),
    await errorAt(turning, 10 * TURN, bell),
  ];
}

test.each([
  [4000, 4096],
  [10_000, 10_201],
])(
  "on %i of our own nodes, the automatic setting errs at most twice as much as Bollig's does on his",
  async (count, his) => {
    const references = await errorsOn(maximalDeterminant(his), true);
    for (const method of ['minimum-energy', 'icosahedral', 'centroidal-voronoi']) {
      const errors = await errorsOn(await generateNodes(sphere(), { count, method }), false);
      for (const [k, error] of errors.entries())
        expect(error, `${method}, figure ${k}`).toBeLessThan(2 * references[k]);
    }
  },
);
