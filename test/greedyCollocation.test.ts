import fc from 'fast-check';
import loadHighs from 'highs';
import { ball, box, difference, loadField, polygon } from 'meshfree-gpu';
import { collocate, evolveCollocated, fit } from 'meshfree-gpu/collocation';
import { describe, expect, test } from 'vitest';
import {
  errorsOf,
  gridNodes,
  laplaceOn,
  lattice,
  logarithm,
  multiquadric,
  spikeAndRidge,
} from '../bench/papers/greedyProblems.ts';
import { cube, gridError } from '../bench/papers/measures.ts';
import { minimaxByHighs } from './support/linearProgram.ts';
import { failure } from './support/refusal.ts';

const SQUARE = cube(2);
const wave = (x, y) => Math.exp(x / 2) * Math.sin(2 * y);
const runge = (x) => 1 / (1 + 25 * x * x);

/** Convection and reaction, with a flux on the rim of a hole. */
const RING = {
  domain: difference(ball([0, 0], 1), ball([0.2, 0], 0.3)),
  equation: { diffusion: 1, velocity: [1, 0], reaction: 2, source: (x, y) => 6.25 * wave(x, y) },
  boundary: [
    { where: (x, y) => x * x + y * y > 0.8, value: wave },
    {
      normalDerivative: (x, y) =>
        -(((x - 0.2) * wave(x, y)) / 2 + 2 * y * Math.exp(x / 2) * Math.cos(2 * y)) / 0.3,
    },
  ],
};

describe('outside the papers, with the defaults', () => {
  test.each([
    ['LS2', { method: 'greedy' }, 1e-4],
    ['OG', { method: 'greedy', refit: 'square' }, 1e-4],
    ['LO', { method: 'greedy', refit: 'minimax' }, 1e-4],
    ['Eff', { method: 'greedy', selection: 'effective-condition' }, 1e-4],
    ['minimax', { method: 'minimax' }, 1e-4],

    ['double-double', { method: 'double-double' }, 1e-7],
  ])('%s solves a mixed problem on a ring', async (_, options, error) => {
    const u = await collocate(RING, options);
    expect(u.report).toMatchObject({ converged: true, method: options.method, warnings: [] });
    expect(await gridError(u, wave, 41)).toBeLessThan(error);
    expect(u.report.history.at(-1).centres.length).toBe(2 * u.report.nodes);
  });

  test.each(['greedy', 'minimax'])('%s narrows its kernel until it meets the tolerance', async (method) => {
    const f = await fit(runge, cube(1), { method, tolerance: 1e-7 });
    expect(f.report).toMatchObject({ converged: true, stop: 'tolerance' });
    expect(f.report.details.epsilon).toBeGreaterThan(1);
    expect(await gridError(f, runge, 2001)).toBeLessThan(2e-7);
    expect(await f.integral()).toBeCloseTo(0.4 * Math.atan(5), 6);
  });

  test('greedy solves in three dimensions', async () => {
    const exact = (x, y, z) => 1 / Math.hypot(x - 3, y, z);
    const u = await collocate(
      { domain: ball([0, 0, 0], 1), equation: { diffusion: 1 }, boundary: [{ value: exact }] },
      { method: 'greedy', tolerance: 1e-4 },
    );
    expect(u.report.converged).toBe(true);
    expect(await gridError(u, exact, 13)).toBeLessThan(2e-4);
  });

  test('the hybrid follows a front across a triangle, and samples only inside it', async () => {
    const triangle = polygon([
      [0, 0],
      [300, 0],
      [100, 200],
    ]);
    const front = (x, y) => (triangle.contains(x, y) ? 1e4 * Math.atan((x + y - 200) / 15) : NaN);
    const f = await fit(front, triangle, { method: 'hybrid' });
    expect(f.report).toMatchObject({ converged: true, stop: 'tolerance' });
    expect(f.report.details.localCentres).toBeGreaterThan(0);
    expect(await gridError(f, front, 101)).toBeLessThan(2e-3);
    expect(f.derivative([1, 0]).at(120, 80) / (1e4 / 15)).toBeCloseTo(1, 1);
    expect(loadField(f.save()).at(120, 75)).toBe(f.at(120, 75));
  });

  test('units do not matter', () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: -6, max: 6 }),
        fc.integer({ min: -30, max: 30 }),
        async (lengthPower, valuePower) => {
          const [length, size] = [10 ** lengthPower, 10 ** valuePower];
          const exact = (x) => size * Math.sin((3 * x) / length);
          const problem = {
            domain: box([length], [2 * length]),
            equation: { diffusion: length ** 2, source: (x) => 9 * exact(x) },
            boundary: [{ value: exact }],
          };
          for (const method of ['greedy', 'minimax']) {
            const u = await collocate(problem, { method });
            expect(u.report.converged).toBe(true);
            expect(await gridError(u, exact, 101)).toBeLessThan(1e-4);
          }
        },
      ),
      { seed: 3, numRuns: 6 },
    ));

  test.each(['greedy', 'minimax', 'hybrid', 'double-double'])('%s fits zero', async (method) => {
    const f = await fit(() => 0, SQUARE, { method, nodes: 50 });
    expect([f.at(0.1, 0.2), f.report.converged]).toEqual([0, true]);
  });
});

describe('minimax', () => {
  const nodes = gridNodes(SQUARE, 13);
  const pools = { nodes, centres: lattice(-2, 2, 15), kernel: multiquadric(1) };
  const points = Array.from({ length: nodes.points.length / 2 }, (_, k) => [
    ...nodes.points.subarray(2 * k, 2 * k + 2),
  ]);

  test.each([
    ['a growing space', { method: 'minimax', tolerance: 3e-3 }],
    ['the greedy centres', { method: 'greedy', refit: 'minimax', maxNodes: 30 }],
    ['double-double', { method: 'double-double', refit: 'minimax', centres: lattice(-1.5, 1.5, 5) }],
  ])('on %s has the optimum of HiGHS', async (_, options) => {
    const u = await collocate(laplaceOn(SQUARE), { ...pools, ...options });
    const { centres } = u.report.history.at(-1);
    const columns = Array.from({ length: u.report.nodes }, (_, k) =>
      points.map(([x, y], row) => {
        const squared = (x - centres[2 * k]) ** 2 + (y - centres[2 * k + 1]) ** 2;
        return row < nodes.interiorCount ? (2 + squared) / (1 + squared) ** 1.5 : Math.sqrt(1 + squared);
      }),
    );
    const rhs = points.map((point, row) => (row < nodes.interiorCount ? 0 : logarithm(...point)));
    const optimum = minimaxByHighs(await loadHighs(), columns, rhs);
    const [xx, yy] = [u.derivative([2, 0]), u.derivative([0, 2])];
    const residuals = points.map((point, row) =>
      Math.abs(row < nodes.interiorCount ? xx.at(...point) + yy.at(...point) : u.at(...point) - rhs[row]),
    );
    expect(Math.max(...residuals) / optimum).toBeCloseTo(1, 5);
    expect(u.report.details.lowerBound / optimum).toBeCloseTo(1, 5);
  });

  test('grows its space, and meets a tolerance on fewer centres than the greedy loop alone', async () => {
    const run = async (method) => (await collocate(laplaceOn(SQUARE), { method, tolerance: 1e-4 })).report;
    const [grown, plain] = [await run('minimax'), await run('greedy')];
    expect(grown.converged).toBe(true);
    expect(grown.details.added).toBeGreaterThan(0);
    expect(grown.nodes).toBeLessThan(plain.nodes);
  });
});

test("the hybrid has the sites and the error of Ling's example", async () => {
  const f = await fit(spikeAndRidge, SQUARE, { method: 'hybrid', cellArea: 1 / 36, valueScale: 1 });
  expect(f.report).toMatchObject({ sites: 484, stop: 'fixed' });
  expect((await errorsOf(f, spikeAndRidge)).relative).toBeLessThan(2 * 9.01e-3);
});

describe('the hybrid in time', () => {
  test('takes the steps of backward Euler on a disc, with data that change', async () => {
    // Backward Euler is exact for a solution that is linear in time.
    const exact = (x, y, t) => (1 + t) * wave(x, y);
    const problem = {
      domain: ball([0, 0], 1),
      equation: { diffusion: 0.1, source: (x, y, t) => wave(x, y) + 0.375 * exact(x, y, t) },
      boundary: [{ value: exact }],
      initial: wave,
    };
    const run = await evolveCollocated(problem, { method: 'hybrid', step: 0.1 });
    await run.advanceTo(0.15);
    const u = await run.field();
    expect([run.time, run.steps, u.report.converged]).toEqual([0.15, 2, true]);
    expect(u.report.history.map(({ time }) => time)).toEqual([0, 0.075, 0.15]);
    expect(await gridError(u, (x, y) => exact(x, y, 0.15), 41)).toBeLessThan(1e-4);
  });

  test('linearises a rate', async () => {
    // The slope s of this solution obeys s′ = −2s², and a step's error of about 4s³·step² adds up to under 1e-2.
    const exact = (x, y, t) => (x + y) / (1 + 2 * t);
    const problem = {
      domain: SQUARE,
      equation: { rate: (u) => 0.1 * (u.xx + u.yy) - u.value * (u.x + u.y) },
      boundary: [{ value: exact }],
      initial: (x, y) => x + y,
    };
    const run = await evolveCollocated(problem, {
      method: 'hybrid',
      step: 0.02,
      nodes: 200,
      kernel: multiquadric(1),
    });
    await run.advanceTo(0.1);
    expect(await gridError(await run.field(), (x, y) => exact(x, y, 0.1), 41)).toBeLessThan(1e-2);
    await expect(evolveCollocated(problem, { method: 'hybrid' })).rejects.toEqual(
      failure('invalid-argument', 'step'),
    );
  });
});

test('double-double reaches the flat limit, which is the polynomial through the points', async () => {
  const quintic = (x) => x ** 5 - x;
  const options = { method: 'double-double', refit: 'square', nodes: 6, kernel: multiquadric(300) };
  const f = await fit(quintic, cube(1), options);
  expect(f.report.details.condition).toBeGreaterThan(1e20);
  // The gap to the limit is of the order ε².
  expect(await gridError(f, quintic, 101)).toBeLessThan(30 / 300 ** 2);
});

describe('a result that falls short says why', () => {
  const flat = { kernel: multiquadric(10), tolerance: 1e-10, nodes: 300 };

  test.each([
    ['maxNodes', { method: 'greedy', maxNodes: 20 }],
    ['maxNodes', { method: 'minimax', maxNodes: 20 }],
    ['maxNodes', { method: 'hybrid', maxNodes: 200, tolerance: 1e-12 }],
    ['maxNodes', { method: 'double-double', maxNodes: 20, nodes: 200 }],
    ['maxIterations', { method: 'hybrid', maxIterations: 1, nodes: 50, tolerance: 1e-12 }],
    ['conditioning', { method: 'greedy', ...flat }],
    ['conditioning', { method: 'minimax', ...flat }],
    ['stalled', { method: 'greedy', centres: lattice(-1, 1, 3), nodes: 100 }],
    ['stalled', { method: 'minimax', centres: lattice(-1, 1, 3), nodes: 100 }],
  ])('%s: %j', async (stop, options) => {
    const { report } = await fit(wave, SQUARE, options);
    expect(report).toMatchObject({ converged: false, stop });
    expect(report.warnings.join()).toContain('tolerance is not met');
    expect(report.nodes).toBeLessThanOrEqual(options.maxNodes ?? Infinity);
  });

  test.each(['greedy', 'minimax'])(
    '%s is not deceived by a residual that is zero on too few nodes',
    async (method) => {
      const { report } = await fit(runge, cube(1), { method, nodes: 9 });
      expect(report.converged).toBe(false);
      expect(report.indicator).toBeGreaterThan(1e-3);
      expect(report.warnings.join()).toContain('more nodes');
    },
  );

  test('a jump ends the hybrid at its budget', async () => {
    const { report } = await fit((x) => Number(x > 0.3), SQUARE, {
      method: 'hybrid',
      maxNodes: 600,
      curvatureWeight: 0.5,
    });
    expect(report).toMatchObject({ converged: false, stop: 'maxNodes' });
    expect(report.nodes).toBeLessThanOrEqual(600);
  });

  test('double-double says which centres even it cannot tell apart', async () => {
    const { report } = await fit(Math.sin, cube(1), { method: 'double-double', kernel: multiquadric(100) });
    expect(report.warnings.join()).toContain('condition number passes 1e30');
    expect(report.nodes).toBeLessThan(report.details.offered);
  });

  test('the selection keeps to maxCondition', async () => {
    const { report } = await fit(wave, SQUARE, { method: 'greedy', ...flat, maxCondition: 1e8 });
    expect(report.condition).toBeLessThanOrEqual(1e8);
    expect(report.condition).toBeGreaterThan(1e5);
  });
});

describe('refusals', () => {
  test.each([
    [{ method: 'greedy', refit: 'qr' }, 'invalid-argument', 'refit'],
    [{ method: 'greedy', refit: 'square', passes: 2 }, 'invalid-argument', 'passes'],
    [{ method: 'greedy', selection: 'best' }, 'invalid-argument', 'selection'],
    [{ method: 'greedy', centres: [0, 0, 1] }, 'invalid-argument', 'centres'],
    [{ method: 'greedy', centres: [0, NaN] }, 'non-finite-value', 'centres[1]'],
    [{ method: 'greedy', maxCondition: 0.5 }, 'invalid-argument', 'maxCondition'],
    [{ method: 'minimax', cellArea: 0.1 }, 'invalid-argument', 'cellArea'],
    [{ method: 'hybrid', cellArea: 0.1, nodes: 100 }, 'invalid-argument', 'nodes'],
    [{ method: 'hybrid', curvatureWeight: -1 }, 'invalid-argument', 'curvatureWeight'],
    [{ method: 'double-double', kernel: { type: 'gaussian' } }, 'unsupported', 'multiquadric'],
    [{ method: 'double-double', refit: 'square', nodes: 30, centres: [0, 0] }, 'invalid-argument', 'centres'],
    [{ method: 'greedy', nodes: 1e6 }, 'limit-exceeded', 'solve or interpolate'],
    [{ method: 'double-double', nodes: 1e5 }, 'limit-exceeded', 'solve or interpolate'],
  ])('%j', (options, code, words) =>
    expect(fit(wave, SQUARE, options)).rejects.toEqual(failure(code, words)),
  );

  test.each(['greedy', 'minimax', 'double-double'])(
    '%s refuses nonlinear and floating problems, and can be cancelled',
    async (method) => {
      const nonlinear = { ...laplaceOn(SQUARE), equation: { residual: (u) => u.xx + u.yy - u.value ** 2 } };
      await expect(collocate(nonlinear, { method })).rejects.toEqual(failure('unsupported', 'linear'));
      const floating = { ...laplaceOn(SQUARE), boundary: [{ normalDerivative: 0 }] };
      await expect(collocate(floating, { method, nodes: 50 })).rejects.toEqual(failure('singular-system'));
      const controller = new AbortController();
      const cancelling = (x, y) => {
        controller.abort();
        return wave(x, y);
      };
      await expect(fit(cancelling, SQUARE, { method, signal: controller.signal })).rejects.toEqual(
        failure('aborted'),
      );
    },
  );

  test('the hybrid is for functions in the plane', async () => {
    await expect(fit(runge, cube(1), { method: 'hybrid' })).rejects.toEqual(
      failure('unsupported', 'two dimensions'),
    );
    await expect(collocate(RING, { method: 'hybrid' })).rejects.toEqual(failure('unsupported', 'functions'));
  });
});
