import { expect, test } from 'vitest';
import { ball, box, elasticity, generateNodes, solve } from '../src/index.ts';
import { nodalError } from './support/measures.ts';

const square = box([0, 0], [1, 1]);
const exact = (x, y) => x * x - y * y + 1;
const skewed = [
  [1, 0.9],
  [0.9, 1],
];

// An undamped smoother takes up to a thousand.
test.each([
  ['a lattice', { diffusion: 1 }, { method: 'cartesian' }, {}, 25],
  ['degree 6', { diffusion: 1 }, {}, { degree: 6 }, 25],
  ['skewed diffusion', { diffusion: skewed }, {}, {}, 35],
])('multigrid takes few iterations in the plane with %s', async (_, equation, layout, options, most) => {
  const nodes = await generateNodes(square, { count: 15_000, ...layout });
  const u = await solve(
    { domain: square, equation, boundary: [{ value: exact }] },
    { nodes, ...options, checks: false, solver: { preconditioner: 'multigrid', method: 'bicgstab' } },
  );
  expect(nodalError(u, exact)).toBeLessThan(1e-8);
  expect(u.report.iterations).toBeLessThan(most);
});

test('many rows of weakly coupled fields go to multigrid', async () => {
  // A plate in a disc, with Δ²w = 64.
  const deflection = (x, y) => (1 - x * x - y * y) * (3 - x * x - y * y);
  const { components, report } = await solve(
    {
      domain: ball([0, 0], 1),
      equation: { unknowns: 2, residual: ([w, m]) => [w.xx + w.yy - m.value, m.xx + m.yy - 64] },
      boundary: [{ value: [0, 0] }],
    },
    { nodes: 18_000, checks: false },
  );
  expect(nodalError(components[0], deflection)).toBeLessThan(1e-7);
  expect(new Set(report.attempts.map(({ preconditioner }) => preconditioner))).toEqual(
    new Set(['multigrid']),
  );
});

test('those of a solid do not', async () => {
  const { equation } = elasticity({ dimension: 2, young: 1, poisson: 0.3 });
  const { components, report } = await solve(
    { domain: square, equation, boundary: [{ value: (x, y) => [x + y, -y] }] },
    { nodes: 18_000, checks: false, initial: [0, 0] },
  );
  expect(nodalError(components[0], (x, y) => x + y)).toBeLessThan(1e-7);
  expect(report.attempts.map(({ preconditioner }) => preconditioner)).not.toContain('multigrid');
});
