import { box, createEngine, prepare, solve } from 'meshfree-gpu';
import { expect, test } from 'vitest';

// u = x
const problemWith = (velocity) => ({
  domain: box([0, 0], [1, 1]),
  equation: { diffusion: 1, velocity, source: 2 },
  boundary: [{ value: (x) => x }],
});

test.each([
  ['a refining solve', (problem) => solve(problem, { nodes: 100, tolerance: 1e-6 })],
  [
    'a prepared problem',
    (problem) => prepare(problem, { nodes: 100 }).then((own) => own.solve().finally(own.dispose)),
  ],
])('%s does not see a later change to its arrays', async (_, start) => {
  const velocity = [2, 0];
  const pending = start(problemWith(velocity));
  velocity.fill(NaN);
  expect((await pending).at(0.3, 0.6)).toBeCloseTo(0.3, 9);
});

test("a solution's boundary integrals run on another engine once its own is disposed", async () => {
  const [own, engine] = await Promise.all([0, 1].map(() => createEngine({ backend: 'cpu', threads: 1 })));
  const u = await solve(problemWith([2, 0]), { nodes: 100, engine: own });
  own.dispose();
  expect(await u.flux((x) => x > 1 - 1e-9, { engine })).toBeCloseTo(1, 7);
  expect(await u.boundaryIntegral(undefined, { engine })).toBeCloseTo(2, 7);
  engine.dispose();
});
