import { expect, test } from 'vitest';
import { ball, box, solve } from '../src/index.ts';
import { nodalError } from './support/measures.ts';
import { failure } from './support/refusal.ts';

const [disk, square] = [ball([0, 0], 1), box([0, 0], [1, 1])];
const heated = (source) => ({
  domain: disk,
  equation: { residual: (u) => u.xx + u.yy + source(u.value) },
  boundary: [{ value: 0 }],
});
const ignited = heated((u) => 3 * Math.exp(u / (1 + 0.2 * u)));

test('a reactor past its ignition point is found on the hot branch', async () => {
  const u = await solve(ignited, { nodes: 2000 });
  // The only radial solution, by shooting with SciPy's DOP853.
  expect(u.at(0, 0) / 66.36239).toBeCloseTo(1, 3);
  expect(u.report.pseudoTimeSteps).toBeLessThan(50);
  expect(u.report.warnings).toEqual([]);
});

test.each([{}, { tolerance: 1e-5, maxNodes: 1200 }])(
  'leaving the branch of a given first guess is a warning, with %o',
  async (options) => {
    const { report } = await solve(ignited, { nodes: 400, initial: 1, ...options });
    expect(report.warnings.join()).toContain('another branch');
  },
);

test('a source that refuses values far from any solution does not stop it', async () => {
  const tabulated = (u) => {
    if (Math.abs(u) > 1e5) throw new RangeError('Outside the table');
    return 3 * Math.exp(u / (1 + 0.2 * Math.abs(u)));
  };
  const u = await solve(heated(tabulated), { nodes: 500 });
  expect(u.at(0, 0) / 66.36239).toBeCloseTo(1, 1);
});

test('without pseudo-time the failure comes at once', async () => {
  const error = await solve(ignited, { nodes: 400, pseudoTime: false }).catch((thrown) => thrown);
  expect(error).toEqual(failure('not-converged', 'may have no solution'));
  expect(error.report.pseudoTimeSteps).toBeUndefined();
});

test('a thermal runaway is an error that says so', () =>
  expect(
    solve(
      heated((u) => 2.5 * Math.exp(u)),
      { nodes: 300 },
    ),
  ).rejects.toEqual(failure('not-converged', 'pseudo-time blew up')));

test('a body that only radiates needs no first guess, though its Jacobian at zero is singular', async () => {
  const [source, emission] = [1000, 5.67e-8];
  const u = await solve(
    {
      domain: disk,
      equation: { diffusion: 2, source },
      boundary: [{ residual: (u, [nx, ny]) => 2 * (u.x * nx + u.y * ny) + emission * u.value ** 4 }],
    },
    { nodes: 400 },
  );
  const exact = (x, y) => (source / 2 / emission) ** 0.25 + (source / 8) * (1 - x * x - y * y);
  expect(nodalError(u, exact)).toBeLessThan(1e-5);
});

test('an insulated pair of fields with a cubic sink', async () => {
  const exact = (x, y) => 2 + Math.cos(Math.PI * x) * Math.cos(Math.PI * y);
  const load = (x, y) => 2 * Math.PI ** 2 * (exact(x, y) - 2) + exact(x, y) ** 3;
  const residual = ([a, b], x, y) => [
    a.xx + a.yy - a.value ** 3 + load(x, y),
    -(b.xx + b.yy) + b.value - a.value - 2 * Math.PI ** 2 * (exact(x, y) - 2),
  ];
  const { components, report } = await solve(
    { domain: square, equation: { unknowns: 2, residual }, boundary: [{ normalDerivative: [0, 0] }] },
    { nodes: 600 },
  );
  for (const component of components) expect(nodalError(component, exact)).toBeLessThan(2e-3);
  expect(report.pseudoTimeSteps).toBeGreaterThan(0);
});

test.each([
  ['linear', (u, x) => u.xx + u.yy + x],
  ['nonlinear', (u, x) => (1 + u.x ** 2) * u.xx + u.yy + x],
  ['balanced', (u, x) => (1 + u.x ** 2) * u.xx + u.yy + Math.cos(Math.PI * x)],
])('a %s problem that leaves the level free is still refused', async (_, residual) => {
  const problem = { domain: square, equation: { residual }, boundary: [{ normalDerivative: 0 }] };
  await expect(solve(problem, { nodes: 300 })).rejects.toThrow(/singular|no solution/);
});
