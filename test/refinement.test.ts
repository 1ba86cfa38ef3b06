import { describe, expect, test } from 'vitest';
import { box, polygon, prepare, solve } from '../src/index.ts';
import { nodalError } from './support/measures.ts';
import { failure } from './support/refusal.ts';

const LAPLACE = { diffusion: 1 };
const square = box([0, 0], [1, 1]);

describe('a prepared problem', () => {
  const problem = {
    domain: square,
    equation: LAPLACE,
    boundary: [{ where: 'xmin', value: 0 }, { where: 'xmax', flux: 1 }, { flux: 0 }],
  };

  test('solves for other data without weights or factors again, also when called at once', async () => {
    const prepared = await prepare(problem, { nodes: 800, solver: { method: 'direct' } });
    const [first, second] = await Promise.all([
      prepared.solve(),
      prepared.solve({
        source: 2,
        boundary: [{ where: 'xmin', value: 3 }, { where: 'xmax', flux: 0 }, { flux: 0 }],
      }),
    ]);
    expect(nodalError(first, (x) => x)).toBeLessThan(1e-9);
    expect(nodalError(second, (x) => 3 + 2 * x - x * x)).toBeLessThan(1e-9);
    expect(second.report.stages.map(({ name }) => name)).not.toContain('preconditioner');
    expect(second.report.stages.map(({ name }) => name)).not.toContain('weights');
    for (const boundary of [
      [{ value: 0 }],
      [problem.boundary[0], { where: 'xmax', robin: { a: 1, b: 1, value: 0 } }, { flux: 0 }],
    ])
      await expect(prepared.solve({ boundary })).rejects.toEqual(
        failure('invalid-argument', 'Prepare a new solver'),
      );
    prepared.dispose();
    await expect(prepared.solve()).rejects.toEqual(failure('disposed', 'disposed'));
  });
});

describe('a tolerance', () => {
  const peak = (x, y) => Math.exp(-300 * ((x - 0.3) ** 2 + (y - 0.6) ** 2));
  const problem = {
    domain: square,
    equation: {
      diffusion: 1,
      source: (x, y) => peak(x, y) * (1200 - 360_000 * ((x - 0.3) ** 2 + (y - 0.6) ** 2)),
    },
    boundary: [{ value: peak }],
  };

  test('is met by refining at a peak, with fewer nodes than even ones need', async () => {
    const u = await solve(problem, { tolerance: 2e-5 });
    const error = nodalError(u, peak);
    expect(u.report.converged).toBe(true);
    expect(error).toBeLessThan(2e-5);
    expect(u.report.errorEstimate / error).toBeGreaterThan(1);
    expect(u.report.errorEstimate / error).toBeLessThan(5);
    expect(nodalError(await solve(problem, { nodes: 2 * u.values.length }), peak)).toBeGreaterThan(2e-5);
  });

  test('is met at a re-entrant corner', async () => {
    const exact = (x, y) =>
      Math.hypot(x, y) ** (2 / 3) * Math.sin((2 / 3) * ((y < 0 ? 2 * Math.PI : 0) + Math.atan2(y, x))) +
      (Math.sin(3 * x) * Math.exp(3 * y)) / 20;
    const u = await solve(
      {
        domain: polygon([0, 0, 1, 0, 1, 1, -1, 1, -1, -1, 0, -1]),
        equation: LAPLACE,
        boundary: [{ value: exact }],
      },
      { tolerance: 1e-5 },
    );
    expect(u.report.converged).toBe(true);
    expect(nodalError(u, exact)).toBeLessThan(1e-5 * u.values.reduce((most, value) => Math.max(most, value)));
  });

  test('that the budget does not reach gives the best result, and says so', async () => {
    const { report, values } = await solve(problem, { tolerance: 1e-10, maxNodes: 3000 });
    expect(report).toMatchObject({ converged: false, warnings: [expect.stringContaining('maxNodes')] });
    expect(values.length).toBeLessThan(3100);
  });
});
