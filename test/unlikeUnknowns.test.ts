// Coupled unknowns in units that make one far larger than the other.
import { describe, expect, test } from 'vitest';
import { box, elasticity, solve } from '../src/index.ts';
import { solveSpectral } from '../src/spectral/index.ts';

const small = (x) => (x + 0.5) ** -2;
const problemWith = (size, dimension) => ({
  domain: box(Array(dimension).fill(0), Array(dimension).fill(1)),
  equation: {
    unknowns: 2,
    residual: ([a, b], x) => [
      a.xx + (a.yy ?? 0) + size * Math.sin(x),
      b.xx + (b.yy ?? 0) - 6 * b.value ** 2 * (1 + a.value / size - Math.sin(x)),
    ],
  },
  boundary: [{ value: (x) => [size * Math.sin(x), small(x)] }],
});

describe.each([
  ['solve', 1, (problem) => solve(problem, { nodes: 400 }), 1e-6],
  ['solveSpectral', 1, solveSpectral, 1e-9],
  ['solveSpectral', 2, (problem) => solveSpectral(problem, { tolerance: 1e-7 }), 1e-6],
])('%s in %iD', (_, dimension, solver, tolerance) => {
  test.each([1, 1e5, 2e9])('finds an unknown of 4 beside one of %s', async (size) => {
    const { components, report } = await solver(problemWith(size, dimension));
    expect(Math.abs(components[1].at(...Array(dimension).fill(0.3)) - small(0.3))).toBeLessThan(tolerance);
    expect(report.warnings).toEqual([]);
  });

  test.each([1e11, 1e22])('warns of it beside one of %s', async (size) => {
    const { report } = await solver(problemWith(size, dimension));
    expect(report.warnings).toContainEqual(expect.stringContaining('Unknown 1 is only'));
  });
});

test('a displacement that is zero but for rounding brings no warning', async () => {
  const material = elasticity({ dimension: 2, young: 1e9, poisson: 0.3 });
  const { components, report } = await solve(
    { domain: box([0, 0], [1, 1]), equation: material.equation, boundary: [{ value: (x) => [x, 0] }] },
    { nodes: 300 },
  );
  expect(await components[1].norm(Infinity)).toBeLessThan(1e-9);
  expect(report.warnings).toEqual([]);
});
