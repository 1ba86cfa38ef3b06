import {
  discretize,
  evolve,
  generateNodes,
  nodesFrom,
  solve,
  solveStokesLike,
  sphere,
  surfaceOperators,
} from 'meshfree-gpu';
import { describe, expect, test } from 'vitest';
import {
  BELL,
  bell,
  errorAt,
  harmonic,
  manufacturedFlow,
  relativeError,
  surfaceGradient,
  TURN,
  VORTEX,
  vortex,
} from '../bench/papers/sphereProblems.ts';
import { largestDifference, largestOf, multiply, nodalError, sampleAt } from './support/measures.ts';
import { errorAfter } from './support/motions.ts';
import { failure } from './support/refusal.ts';

const nodes = await generateNodes(sphere(), { count: 1500 });
const at = (f, { points } = nodes) => sampleAt(f, points, 3);
const Y = harmonic(3, 2);

test.each([
  ['minimum-energy', 1000],
  ['centroidal-voronoi', 1000],
  ['icosahedral', 1002],
])('%s nodes are on the sphere and well spread', async (method, count) => {
  const { points, interiorCount } = await generateNodes(sphere([1, 2, 3], 2), { count: 1000, method });
  const all = Array.from({ length: count }, (_, k) =>
    [0, 1, 2].map((axis) => (points[3 * k + axis] - axis - 1) / 2),
  );
  const nearest = (to) =>
    all.reduce(
      (least, other) =>
        other === to
          ? least
          : Math.min(least, Math.hypot(to[0] - other[0], to[1] - other[1], to[2] - other[2])),
      2,
    );
  // The side of a hexagonal lattice of that density, whose holes are 0.58 of it deep.
  const side = Math.sqrt((8 * Math.PI) / (Math.sqrt(3) * count));
  expect(interiorCount).toBe(count);
  expect(largestOf(all.map((point) => Math.hypot(...point) - 1))).toBeLessThan(1e-15);
  expect(Math.min(...all.map(nearest))).toBeGreaterThan(0.8 * side);
  expect(largestOf(at((...point) => nearest(point)))).toBeLessThan(0.75 * side);
});

test('a sphere has the normals of its ball', () => {
  expect(sphere([1, 2, 3], 5).normalAt(4, 2, 7)).toEqual(
    [0.6, 0, 0.8].map((part) => expect.closeTo(part, 14)),
  );
});

describe('surface operators', () => {
  test.each([{ weights: 'direct' }, { weights: 'indirect' }, { degree: 8 }])(
    '%j differentiates a harmonic, on a sphere of any place and size',
    async (options) => {
      const moved = nodesFrom({
        dimension: 3,
        interior: nodes.points.map((x, k) => 6e6 * x + 1e6 * (k % 3)),
      });
      const { gradient, divergence, laplacian } = await surfaceOperators(moved, {
        domain: sphere([0, 1e6, 2e6], 6e6),
        ...options,
      });
      const slopes = [0, 1, 2].map((axis) => at((...point) => surfaceGradient(Y, ...point)[axis] / 6e6));
      const expected = at(Y).map((value) => (-12 * value) / 6e6 ** 2);
      for (const axis of [0, 1, 2])
        expect(largestDifference(multiply(gradient[axis], at(Y)), slopes[axis])).toBeLessThan(1e-5 / 6e6);
      expect(largestDifference(multiply(laplacian, at(Y)), expected)).toBeLessThan(
        1e-4 * largestOf(expected),
      );
      expect(
        largestDifference(
          multiply(
            divergence,
            nodes.points.map((_, k) => slopes[k % 3][Math.floor(k / 3)]),
          ),
          expected,
        ),
      ).toBeLessThan(1e-4 * largestOf(expected));
    },
  );

  test('nodes that crowd toward a pole get their own shape parameters', async () => {
    // A Möbius map, which keeps the cells' shapes.
    const crowd = (x, y, z) => [0.8 * x, 0.8 * y, z + 0.6].map((part) => part / (1 + 0.6 * z));
    const crowded = nodesFrom({
      dimension: 3,
      interior: Array.from({ length: 1500 }, (_, k) =>
        crowd(...nodes.points.subarray(3 * k, 3 * k + 3)),
      ).flat(),
    });
    const L = await discretize({ diffusion: 1, reaction: 1 }, crowded, { domain: sphere() });
    expect(
      relativeError(multiply(L, at(Y, crowded)), crowded.points, (...point) => 13 * Y(...point)),
    ).toBeLessThan(1e-3);
  });

  test.each([
    [{ degree: 4, weights: 'indirect' }, 'Leave one of them out'],
    [{ kernel: { type: 'wendland' } }, 'gaussian'],
    [{ domain: sphere([0, 0, 0], 2) }, 'outside the domain'],
  ])('refuse %j', (options, words) =>
    expect(surfaceOperators(nodes, options)).rejects.toEqual(failure('invalid-argument', words)),
  );
});

describe('steady problems', () => {
  test('a variable diffusion, a flow and a reaction', async () => {
    const equation = {
      diffusion: (_x, _y, z) => 2 + z,
      velocity: (x, y) => [-y, x, 0],
      reaction: 1,
      source: (x, y, z) => 5 * x + 3 * x * z - y,
    };
    const u = await solve({ domain: sphere(), equation }, { nodes });
    expect(nodalError(u, (x) => x)).toBeLessThan(1e-5);
    expect(u.at(0.6, 0, 0.8)).toBeCloseTo(0.6, 5);
  });

  test("Poisson's equation has the solution of zero mean, or incompatible data", async () => {
    const problem = (mean) => ({
      domain: sphere(),
      equation: { diffusion: 1, source: (...point) => 12 * Y(...point) + mean },
    });
    expect(nodalError(await solve(problem(0), { nodes }), Y)).toBeLessThan(1e-5);
    await expect(solve(problem(0.5), { nodes })).rejects.toEqual(failure('incompatible-data', '0.500'));
    expect((await solve(problem(0.05), { nodes })).report.warnings.join()).toMatch('about 0.0500');
  });

  test.each([3, 100])('a diffusion that jumps %i-fold keeps the flux continuous', async (high) => {
    // κ·∂u/∂z = 1 on both sides.
    const equation = { diffusion: (_x, _y, z) => (z > 0.1 ? high : 1), source: (_x, _y, z) => 2 * z };
    const run = await evolve({ domain: sphere(), equation, initial: 0 }, { nodes });
    await run.advanceTo(8);
    for (const u of [await solve({ domain: sphere(), equation }, { nodes }), await run.field()])
      expect(Math.abs((u.at(0, 0, 1) - u.at(0, 0, -1)) / (1.1 + 0.9 / high) - 1)).toBeLessThan(0.01);
  });

  const warningsOf = async (equation, options = {}) =>
    (
      await solve({ domain: sphere(), equation: { diffusion: 1, ...equation } }, { nodes: 600, ...options })
    ).report.warnings.join();

  test.each([{}, { degree: 4 }, { stencilSize: 17 }])(
    'a resonance is a warning, with %j',
    async (options) => {
      // −Δ has the eigenvalue 2, so any multiple of x, y or z may be added to the solution.
      const equation = { reaction: -2, source: (...point) => 10 * Y(...point) + Math.exp(point[0]) };
      expect(await warningsOf(equation, options)).toMatch(/nearly singular|do not resolve/);
      expect(await warningsOf(equation, { ...options, checks: false })).toBe('');
    },
  );

  test('a reaction too weak to fix the level is refused', () =>
    expect(warningsOf({ reaction: 1e-11, source: Y })).rejects.toMatchObject({
      code: expect.stringMatching(/singular-system|not-converged/),
    }));

  test('a layer that is thinner than the spacing is a warning', async () => {
    const spot = (_x, _y, z) => Math.exp(-400 * (1 - z));
    expect(
      await warningsOf({
        diffusion: 1e-3,
        reaction: 0.01,
        velocity: (x, y) => [-y, x, 0],
        source: (x, y, z) => spot(y, z, x),
      }),
    ).toMatch('do not resolve');
  });

  test.each([100, 600])('sound problems on %i nodes have no warning', async (count) => {
    for (const equation of [
      { source: Y },
      { reaction: 0.1, source: 1 },
      { reaction: -4, source: Y },
      { reaction: 1, velocity: (x, y) => [-5 * y, 5 * x, 0], source: (x) => Math.exp(x) },
    ])
      expect(await warningsOf(equation, { nodes: count })).toBe('');
  });

  test.each([
    [1, false],
    [1e6, true],
  ])('a flow beside a pressure of size %f is warned of just when it is wrong', async (size, isWrong) => {
    const pressure = harmonic(6, 2);
    const { velocity, force } = manufacturedFlow([[1, 3, 2]], (...point) => size * pressure(...point));
    const found = await solveStokesLike({ domain: sphere(), force }, { nodes: 600 });
    expect(nodalError(found.velocity[0], (...point) => velocity(...point)[0]) > 0.05).toBe(isWrong);
    expect(found.report.warnings.join().includes('do not resolve')).toBe(isWrong);
  });

  test('the Stokes-like system, on a larger sphere and with another viscosity', async () => {
    const pressure = harmonic(2, 1);
    const { velocity, force } = manufacturedFlow([[1, 3, 2]], pressure);
    const means = [0, 1, 2, 3].map(
      (k) =>
        at((...point) => [...velocity(...point), 1.5 * pressure(...point)][k]).reduce((a, b) => a + b) / 1500,
    );
    const problem = {
      domain: sphere([0, 0, 0], 2),
      viscosity: 3,
      means,
      force: (...point) => force(...point.map((x) => x / 2)).map((part) => 0.75 * part),
    };
    const flow = await solveStokesLike(problem, {
      nodes: nodesFrom({ dimension: 3, interior: nodes.points.map((x) => 2 * x) }),
    });
    for (const axis of [0, 1, 2])
      expect(
        relativeError(flow.velocity[axis].values, nodes.points, (...point) => velocity(...point)[axis]),
      ).toBeLessThan(1e-4);
    expect(
      relativeError(flow.pressure.values, nodes.points, (...point) => 1.5 * pressure(...point)),
    ).toBeLessThan(1e-2);
    expect(flow.report.warnings).toEqual([]);
    expect(flow.report.iterations).toBeLessThan(20);
  });

  test.each([
    ['a rough flow', [1 / 9, 9, 4], 1, {}, 1e-3],
    ['a large pressure', [1 / 4, 4, 1], 100, { stencilSize: 31 }, 1e-3],
    ['small Gaussian stencils', [1 / 3, 3, 1], 1, { stencilSize: 20 }, 1e-2],
  ])(
    'the pressure filter keeps iterations few and errors small with %s',
    async (_, part, size, options, most) => {
      const shape = harmonic(3, 1);
      const { velocity, force } = manufacturedFlow([part], (...point) => size * shape(...point));
      const flow = await solveStokesLike({ domain: sphere(), force }, { nodes: 800, ...options });
      expect(nodalError(flow.velocity[0], (...point) => velocity(...point)[0])).toBeLessThan(most);
      expect(nodalError(flow.pressure, (...point) => size * shape(...point)) / size).toBeLessThan(10 * most);
      expect(flow.report.iterations).toBeLessThan(25);
    },
  );

  test('an outward force leaves its multiplier, and a warning', async () => {
    const { multipliers, report } = await solveStokesLike(
      { domain: sphere(), force: (x, y, z) => [x, y, z] },
      { nodes },
    );
    expect(multipliers[3]).toBeCloseTo(-1, 3);
    expect(report.warnings[0]).toContain('outward');
  });
});

describe('in time', () => {
  test('the bell sits on the north pole after a quarter turn', async () => {
    const run = await evolve(BELL, { nodes: 4000 });
    expect(await errorAt(run, TURN / 4, bell)).toBeLessThan(0.03);
    expect((await run.field()).at(0, 0, 1)).toBeCloseTo(1, 2);
  });

  test('without hyperviscosity the vortex blows up, and the error says why', async () => {
    const run = await evolve(VORTEX, { nodes, hyperviscosity: false });
    await expect(run.advanceTo(300)).rejects.toEqual(failure('blow-up', 'without hyperviscosity'));
  });

  test("Bollig's constants diverge on a Fibonacci spiral, where the automatic setting holds", async () => {
    const spiral = Array.from({ length: 4096 }, (_, k) => {
      const [z, angle] = [1 - (2 * k + 1) / 4096, k * Math.PI * (3 - Math.sqrt(5))];
      return [Math.sqrt(1 - z * z) * Math.cos(angle), Math.sqrt(1 - z * z) * Math.sin(angle), z];
    });
    const start = (hyperviscosity) =>
      evolve(VORTEX, { nodes: nodesFrom({ dimension: 3, interior: spiral.flat() }), hyperviscosity });
    await expect((await start('vortex')).advanceTo(30)).rejects.toEqual(
      failure('blow-up', 'with this hyperviscosity'),
    );
    expect(await errorAt(await start('auto'), 10, vortex)).toBeLessThan(0.05);
  });

  test.each([
    [{ diffusion: 0.1 }, (t) => Math.exp(-1.2 * t)],
    [{ diffusion: (_x, _y, _z, t) => 0.1 + t / 5 }, (t) => Math.exp(-1.2 * (t + t * t))],
    [{ waveSpeed: 1 }, (t) => Math.cos(Math.sqrt(12) * t)],
  ])('a harmonic keeps its shape under %o', async (equation, size) => {
    const run = await evolve({ domain: sphere(), equation, initial: Y }, { nodes });
    expect(await errorAfter(run, 1, (x, y, z, t) => size(t) * Y(x, y, z))).toBeLessThan(5e-5);
  });
});
