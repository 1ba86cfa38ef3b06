import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  ball,
  box,
  discretize,
  generateNodes,
  nodesFrom,
  readMesh,
  solve,
  solveLinear,
} from '../src/index.ts';
import { encodeStl } from '../src/io/stl.ts';
import { partProblem, squareProblem } from './support/gallery.ts';
import { solveSquare, testFineSquare } from './support/headline.ts';
import {
  gridPoints,
  largestDifference,
  linspace,
  logSlope,
  multiply,
  nodalError,
  randomPointsIn,
  sampleAt,
} from './support/measures.ts';
import { ELL } from './support/meshes.ts';
import { BROWSER_CPU, CPU, DOUBLE, describeOn, SINGLE } from './support/targets.ts';

describeOn([CPU, BROWSER_CPU], 'solve', testFineSquare);

describeOn([CPU, ...DOUBLE], 'solve', ({ run, usesGpu }) => {
  test.each([2, 4, 6])('the error falls with the order of degree %i', async (degree) => {
    const runs = [];
    for (const nodes of usesGpu ? [200, 400, 800] : [500, 1000, 2000, 4000, 8000])
      runs.push(await run(solveSquare, nodes, degree));
    const order =
      -2 *
      logSlope(
        runs.map(({ count }) => count),
        runs.map(({ error }) => error),
      );
    expect(order).toBeGreaterThan(degree - 0.5);
    expect(order).toBeLessThan(degree + 1.5);
  });
});

describeOn(SINGLE, 'solve', ({ run }) => {
  test('f32 weights limit the error', async () => {
    const { error, report } = await run(solveSquare, 600, 6);
    expect(report).toMatchObject({ converged: true, backend: 'webgpu', precision: 'single' });
    expect(error).toBeLessThan(1e-4);
  });
});

function latticeNodes(counts, upper) {
  const points = gridPoints(counts.map((count, axis) => linspace(0, upper[axis], count)));
  const lists = { dimension: counts.length, interior: [], boundary: [] };
  for (let at = 0; at < points.length; at += counts.length) {
    const point = Array.from(points.slice(at, at + counts.length));
    lists[point.some((x, axis) => x === 0 || x === upper[axis]) ? 'boundary' : 'interior'].push(...point);
  }
  return lists;
}

describeOn([CPU, ...DOUBLE], 'rank-deficient stencils', ({ run }) => {
  const onLattice = async ({ solve, box, nodesFrom, nodalError, engine }, lists, upper, power) => {
    const exact = (x, y) => x ** power + y ** power + x * y;
    const source = (x, y) => -power * (power - 1) * (x ** (power - 2) + y ** (power - 2));
    const problem = {
      domain: box([0, 0], upper),
      equation: { diffusion: 1, source },
      boundary: [{ value: exact }],
    };
    const u = await solve(problem, { nodes: nodesFrom(lists), degree: 4, stencilSize: 18, engine });
    const between = Math.abs(u.at(0.43, 0.07) - exact(0.43, 0.07));
    return { error: Math.max(nodalError(u, exact), between), report: u.report };
  };

  test('are widened on a lattice, and stay exact for quartics', async () => {
    const { error, report } = await run(onLattice, latticeNodes([13, 13], [1, 1]), [1, 1], 4);
    expect(report.stencils.widened).toBeGreaterThan(0);
    expect(report.stencils.lowered).toBe(0);
    expect(error).toBeLessThan(1e-10);
  });

  test('are lowered in a strip of three rows, with a warning, and stay exact for quadratics', async () => {
    const { error, report } = await run(onLattice, latticeNodes([21, 3], [1, 0.1]), [1, 0.1], 2);
    expect(report).toMatchObject({
      stencils: { count: 19, lowered: 19 },
      warnings: [expect.stringContaining('degree below 4')],
    });
    expect(error).toBeLessThan(1e-10);
  });
});

describe('solve', () => {
  test('is exact for polynomials of its degree, with every term, in any dimension and place', () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 1, max: 3 }),
        fc.boolean(),
        fc.constantFrom(1e-6, 1, 1e4),
        fc.constantFrom(0, 1e3),
        fc.nat(),
        async (dimension, isBall, size, remoteness, seed) => {
          const centre = Array(dimension).fill(remoteness * size);
          const domain = isBall
            ? ball(centre, size)
            : box(
                centre.map((x) => x - size),
                centre.map((x) => x + size),
              );
          const sumOf = (point) => point.reduce((sum, x, axis) => sum + (x - centre[axis]) / size, 0);
          const exact = (...point) => sumOf(point) ** 3;
          // κ = 4 + s and b = 1 on each axis, in units of the size.
          const equation = {
            diffusion: (...point) => (4 + sumOf(point)) * size ** 2,
            velocity: Array(dimension).fill(size),
            reaction: 2,
            source: (...point) => -dimension * 6 * sumOf(point) * (4 + sumOf(point)) + 2 * exact(...point),
          };
          const u = await solve(
            { domain, equation, boundary: [{ value: exact }] },
            { nodes: [40, 300, 900][dimension - 1], degree: 3, seed },
          );
          const points = randomPointsIn(domain, 100);
          expect(nodalError(u, exact)).toBeLessThan(1e-8);
          expect(
            largestDifference(await u.evaluate(points), sampleAt(exact, points, dimension)),
          ).toBeLessThan(1e-8);
        },
      ),
      { seed: 5, numRuns: 20 },
    ));

  test('converges with variable diffusion, velocity and reaction', async () => {
    const exact = (x, y) => Math.exp(x) * Math.sin(2 * y);
    const diffusion = (x, y) => 2 + Math.sin(3 * x * y);
    const source = (x, y) => {
      const [u, uy] = [exact(x, y), 2 * Math.exp(x) * Math.cos(2 * y)];
      return (
        3 * diffusion(x, y) * u - 3 * Math.cos(3 * x * y) * (y * u + x * uy) + (-y * u + x * uy) + x * x * u
      );
    };
    const equation = { diffusion, velocity: (x, y) => [-y, x], reaction: (x) => x * x, source };
    const u = await solve(
      { domain: ball([0, 0], 1), equation, boundary: [{ value: exact }] },
      { nodes: 4000, degree: 6 },
    );
    expect(u.report.warnings).toEqual([]);
    expect(nodalError(u, exact)).toBeLessThan(1e-8);
  });

  test('a solution passes through its nodes, is accurate between them, and is NaN outside the part', async () => {
    const { problem, exact } = partProblem(readMesh(encodeStl(ELL)));
    const u = await solve(problem, { nodes: 5000 });
    expect(largestDifference(await u.evaluate(u.nodes.points), u.values)).toBeLessThan(1e-10);
    const axes = [linspace(0, 2, 21), linspace(0, 2, 21), linspace(0, 1, 7)];
    const expected = sampleAt((x, y, z) => (x > 1 && y > 1 ? NaN : exact(x, y, z)), gridPoints(axes), 3);
    const grid = await u.evaluateGrid(axes);
    expect(grid.map(Number.isNaN)).toEqual(expected.map(Number.isNaN));
    expect(largestDifference(grid.filter(Number.isFinite), expected.filter(Number.isFinite))).toBeLessThan(
      1e-5,
    );
    u.values.fill(0);
    expect(u.at(0.5, 1.5, 0.5)).toBeCloseTo(exact(0.5, 1.5, 0.5), 5);
  });

  test('the first condition that matches wins, on exact faces', async () => {
    const boundary = [
      { where: (x) => x === 0, value: 1 },
      { where: (x) => x < 0.5, value: 2 },
      { where: (x) => x > 7, value: 4 },
      { value: 3 },
    ];
    const { nodes, values, report } = await solve(
      { domain: box([0, 0, 0], [1, 1, 1]), equation: { diffusion: 1 }, boundary },
      { nodes: 600, degree: 2 },
    );
    const expected = sampleAt((x) => (x < 1e-9 ? 1 : x < 0.5 ? 2 : 3), nodes.points, 3);
    expect(values.slice(nodes.interiorCount)).toEqual(expected.slice(nodes.interiorCount));
    expect(report.warnings).toEqual([expect.stringContaining('boundary[2] applies to no node')]);
  });

  test('zero data give zero', async () => {
    const u = await solve(
      { domain: ball([0, 0], 1), equation: { diffusion: 1 }, boundary: [{ value: 0 }] },
      { nodes: 200 },
    );
    expect([u.report.converged, u.report.iterations, u.at(0.1, 0.2)]).toEqual([true, 0, 0]);
  });

  test('reports each stage in order, with rising progress', async () => {
    const seen = [];
    const { report } = await solve(squareProblem().problem, {
      onProgress: (progress) => seen.push(progress),
    });
    expect(report.stages.map(({ name }) => name)).toEqual([
      'nodes',
      'weights',
      'preconditioner',
      'linear solve',
    ]);
    for (const { name } of report.stages) {
      const fractions = seen.filter(({ stage }) => stage === name).map(({ fraction }) => fraction);
      expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
      expect([fractions[0], fractions.at(-1)]).toEqual([0, 1]);
    }
  });

  const { problem } = squareProblem();
  const withEquation = (equation) => ({ ...problem, equation: { diffusion: 1, ...equation } });

  test.each([
    ['convection that the nodes cannot resolve', { diffusion: 2e-3, velocity: [1, 0] }, 'Péclet'],
    [
      'diffusion that the nodes cannot resolve',
      { diffusion: (x) => 2 + Math.tanh(60 * (x - 0.5)) },
      'faster than the nodes',
    ],
  ])('warns of %s', async (_, equation, warning) => {
    expect((await solve(withEquation(equation), { nodes: 500 })).report.warnings).toContainEqual(
      expect.stringContaining(warning),
    );
  });

  const onLine = nodesFrom({
    dimension: 2,
    interior: Array.from({ length: 80 }, (_, k) => ((k >> 1) + 1) / 42),
    boundary: [0, 0, 1, 1],
  });

  test.each([
    ['no boundary', { ...problem, boundary: [] }, {}, 'missing-boundary-condition', 'has no condition'],
    [
      'a part of the boundary left out',
      { ...problem, boundary: [{ where: (x) => x < 1, value: 0 }] },
      {},
      'missing-boundary-condition',
      'the first at (1, 0)',
    ],
    [
      'a condition with no value',
      { ...problem, boundary: [{ where: () => true }] },
      {},
      'missing-boundary-condition',
      'boundary[0] has no value',
    ],
    [
      'a NaN on the boundary',
      { ...problem, boundary: [{ value: (x) => 0 / x }] },
      {},
      'non-finite-value',
      'boundary[0].value returned NaN at (0, 0)',
    ],
    [
      'a NaN source',
      withEquation({ source: (x) => Math.sqrt(x - 0.5) }),
      {},
      'non-finite-value',
      'source returned NaN at (0.',
    ],
    [
      'a NaN velocity',
      withEquation({ velocity: () => [0, NaN] }),
      {},
      'non-finite-value',
      'Component 1 of velocity',
    ],
    ['a short velocity', withEquation({ velocity: [1] }), {}, 'invalid-argument', '2 components'],
    [
      'no diffusion',
      { ...problem, equation: { source: 1 } },
      {},
      'invalid-argument',
      'diffusion must be positive',
    ],
    [
      'negative diffusion',
      withEquation({ diffusion: (x) => x - 0.5 }),
      {},
      'invalid-argument',
      'must be positive',
    ],
    [
      'diffusion that jumps',
      withEquation({ diffusion: (x) => (x < 0.5 ? 1 : 1.01) }),
      {},
      'unsupported',
      'at (0.5,',
    ],
    ['a misspelt term', withEquation({ sources: 1 }), {}, 'invalid-argument', 'Unknown key "sources"'],
    ['too few nodes', problem, { nodes: 20 }, 'invalid-argument', 'takes 33 nodes'],
    ['too many nodes', problem, { nodes: 1e9 }, 'limit-exceeded', 'exceed the limit'],
    [
      'a kernel with no second derivative',
      problem,
      { kernel: { type: 'polyharmonic', exponent: 2 } },
      'invalid-argument',
      'from 3',
    ],
    ['nodes on a line', problem, { nodes: onLine }, 'degenerate-nodes', 'one line'],
    [
      'nodes of another domain',
      { ...problem, domain: ball([5, 5], 1) },
      { nodes: onLine },
      'invalid-argument',
      'outside the domain',
    ],
    ['too few iterations', problem, { solver: { maxIterations: 2 } }, 'not-converged', 'after 2 iterations'],
  ])('refuses %s', async (_, bad, options, code, message) => {
    await expect(solve(bad, { nodes: 400, ...options })).rejects.toMatchObject({
      name: 'MeshfreeError',
      code,
      message: expect.stringContaining(message),
    });
  });
});

describe('the visible stages', () => {
  test('generateNodes, discretize and solveLinear give what solve gives', async () => {
    const { problem, exact } = squareProblem();
    const nodes = await generateNodes(problem.domain, { count: 1500, seed: 3 });
    const matrix = await discretize({ diffusion: 1 }, nodes, { boundaryRows: 'identity' });
    const rhs = sampleAt(exact, nodes.points, 2).map((value, node) =>
      node < nodes.interiorCount ? 13 * value : value,
    );
    const { x } = await solveLinear(matrix, rhs);
    const u = await solve(problem, { nodes: 1500, seed: 3 });
    expect(u.nodes).toEqual(nodes);
    expect(largestDifference(x, u.values)).toBeLessThan(1e-9);
  });

  test("discretize keeps the caller's order, and differentiates at every node when asked", async () => {
    const nodes = nodesFrom(latticeNodes([9, 9], [1, 1]));
    const values = sampleAt((x, y) => x * x * y, nodes.points, 2);
    const expected = sampleAt((x, y) => 2 * x * y + 3 * x * x, nodes.points, 2);
    const inside = await discretize({ velocity: [1, 3] }, nodes, { degree: 3 });
    const everywhere = await discretize({ velocity: [1, 3] }, nodes, { degree: 3, boundaryRows: 'operator' });
    expect([inside.rows, inside.columns, everywhere.rows]).toEqual([49, 81, 81]);
    expect(largestDifference(multiply(inside, values), expected.slice(0, 49))).toBeLessThan(1e-11);
    expect(largestDifference(multiply(everywhere, values), expected)).toBeLessThan(1e-11);
  });
});
