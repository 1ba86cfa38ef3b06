import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  ball,
  box,
  difference,
  generateNodes,
  implicit,
  intersection,
  nodesFrom,
  polygon,
  readMesh,
  solve,
  union,
} from '../src/index.ts';
import { encodeStl } from '../src/io/stl.ts';
import { largestDifference, logSlope, nodalError } from './support/measures.ts';
import { CUBE, ELL } from './support/meshes.ts';
import { failure } from './support/refusal.ts';
import { BROWSER_CPU, CPU, DOUBLE, describeOn } from './support/targets.ts';

const LAPLACE = { diffusion: 1 };
const square = box([0, 0], [1, 1]);
const disk = ball([0, 0], 1);

/** u = sin(k·x + 0.4), with its value left of `split` and its normal derivative on the rest. */
function wave(domain, split, k = [2, 1.5, 1].slice(0, domain.dimension)) {
  const phase = (point) => point.reduce((sum, x, axis) => sum + k[axis] * x, 0.4);
  const exact = (...point) => Math.sin(phase(point));
  const gradient = (...point) => k.map((part) => part * Math.cos(phase(point)));
  const equation = { diffusion: 1, source: (...point) => Math.hypot(...k) ** 2 * exact(...point) };
  return {
    exact,
    problem: {
      domain,
      equation,
      boundary: [{ where: (x) => x < split, value: exact }, { normalDerivative: gradient }],
    },
  };
}

describeOn([CPU, BROWSER_CPU, ...DOUBLE], 'derivative conditions', ({ run, backend, usesGpu }) => {
  test('Δu = 4 on the disk with ∂u/∂n = 2 gives r² − ½', async () => {
    const { error, report } = await run(async ({ solve, ball, nodalError, engine }) => {
      const u = await solve(
        {
          domain: ball([0, 0], 1),
          equation: { diffusion: 1, source: -4 },
          boundary: [{ normalDerivative: 2 }],
        },
        { nodes: 500, engine },
      );
      return { error: nodalError(u, (x, y) => x * x + y * y - 0.5), report: u.report };
    });
    expect(error).toBeLessThan(1e-8);
    expect(report).toMatchObject({ backend, warnings: [] });
    if (usesGpu) expect(report.attempts).toMatchObject([{ backend, preconditioner: 'multigrid' }]);
  });
});

describe('the annulus', () => {
  const domain = difference(ball([0, 0], 2), disk);
  const SPACING = Math.sqrt((3 * Math.PI) / 4000);
  const exact = (x, y) => Math.log(Math.hypot(x, y)) / Math.LN2;

  test('gives ln r / ln 2, with its gradient, flux and integrals', async () => {
    const u = await solve({
      domain,
      equation: LAPLACE,
      boundary: [{ where: 'hole1', value: 0 }, { value: 1 }],
    });
    expect(nodalError(u, exact)).toBeLessThan(3 * SPACING ** 4);
    expect(u.gradient()[0].at(1.5, 0)).toBeCloseTo(1 / 1.5 / Math.LN2, 4);
    expect(await u.flux('surface')).toBeCloseTo((2 * Math.PI) / Math.LN2, 3);
    expect(await u.flux('holes')).toBeCloseTo((-2 * Math.PI) / Math.LN2, 2);
    expect(await u.boundaryIntegral()).toBeCloseTo(4 * Math.PI, 5);
    expect(await u.integral()).toBeCloseTo(4 * Math.PI - (1.5 * Math.PI) / Math.LN2, 4);
  });

  test.each([
    ['normalDerivative', { normalDerivative: -1 / Math.LN2 }],
    ['flux', { flux: -3 / Math.LN2 }],
    ['robin', { robin: { a: 2, b: 0.5, value: -0.5 / Math.LN2 } }],
    ['robin with both signs changed', { robin: { a: -2e6, b: -0.5e6, value: 0.5e6 / Math.LN2 } }],
    ['robin with b = 0', { robin: { a: 2, b: 0, value: 0 } }],
    ['residual', { residual: (u, [nx, ny]) => u.x * nx + u.y * ny + 1 / Math.LN2 }],
  ])('is the same with %s on the hole', async (_, condition) => {
    const u = await solve({
      domain,
      equation: { diffusion: 3 },
      boundary: [{ where: 'hole1', ...condition }, { value: 1 }],
    });
    expect(nodalError(u, exact)).toBeLessThan(20 * SPACING ** 4);
    expect(await u.flux('hole1')).toBeCloseTo((-6 * Math.PI) / Math.LN2, 1);
    expect(u.report.warnings).toEqual([]);
  });
});

describe('every domain', () => {
  const blob = (x, y, z = 0) => x ** 4 + 2 * y * y + z * z - 1;
  test.each([
    ['an interval', box([0], [1]), 100, 1e-7],
    ['a square', square, 2000, 1e-5],
    [
      'a polygon with a hole',
      polygon([0, 0, 2, 0, 2, 1, 1, 1.3, 0, 1], [[0.5, 0.3, 1, 0.3, 0.8, 0.7]]),
      3000,
      1e-5,
    ],
    ['an implicit curve', implicit(blob, box([-1.1, -1], [1.1, 1])), 2000, 1e-4],
    ['an implicit curve that its box cuts', implicit(blob, box([-1.1, -0.4], [0.8, 1])), 2000, 1e-4],
    ['a union in 2D', union(disk, box([0, -0.3], [2, 0.3])), 3000, 1e-4],
    ['a cube', box([0, 0, 0], [1, 1, 1]), 3000, 1e-4],
    ['a ball', ball([0, 0, 0], 1), 3000, 1e-3],
    ['a mesh', readMesh(encodeStl(ELL)), 4000, 2e-3],
    [
      'a mesh with a cavity',
      readMesh(encodeStl([...CUBE.map((x) => 1.5 * x), ...CUBE.map((x) => 0.5 + x / 2)])),
      4000,
      2e-3,
    ],
    ['an implicit surface', implicit(blob, box([-1.1, -1, -1.1], [1.1, 1, 1.1])), 3000, 2e-3],
    ['a cube less a ball', difference(box([0, 0, 0], [1, 1, 1]), ball([1, 1, 0.5], 0.4)), 3000, 1e-3],
    ['a lens', intersection(ball([0, 0, 0], 1), ball([0.6, 0, 0], 1)), 3000, 1e-3],
    ['two boxes side by side', union(box([0, 0, 0], [1, 1, 1]), box([1, 0, 0], [1.5, 1, 1])), 3000, 1e-3],
  ])(
    '%s takes values on some of its boundary and derivatives on the rest',
    async (_, domain, nodes, tolerance) => {
      const { problem, exact } = wave(domain, 0.3);
      const u = await solve(problem, { nodes });
      expect(nodalError(u, exact)).toBeLessThan(tolerance);
      expect(largestDifference(await u.evaluate(u.nodes.points), u.values)).toBeLessThan(1e-8);
      expect(u.report.warnings).toEqual([]);
    },
  );

  test('the error falls with the order of the stencils', async () => {
    const { problem, exact } = wave(disk, 0);
    const counts = [500, 2000, 8000];
    const errors = [];
    for (const nodes of counts) errors.push(nodalError(await solve(problem, { nodes }), exact));
    expect(-2 * logSlope(counts, errors)).toBeGreaterThan(3.5);
  });

  test('polynomials are exact for any mix of conditions on the sides of a box', () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 1, max: 3 }),
        fc.array(fc.constantFrom('value', 'normalDerivative', 'flux', 'robin'), {
          minLength: 6,
          maxLength: 6,
        }),
        fc.constantFrom(1e-3, 1, 1e3),
        fc.nat(),
        async (dimension, kinds, size, seed) => {
          const domain = box(Array(dimension).fill(0), Array(dimension).fill(size));
          const sumOf = (point) => point.reduce((sum, x) => sum + x / size, 0);
          const exact = (...point) => sumOf(point) ** 3;
          const boundary = domain.faces.map((where, side) => {
            const slope = (...point) => ((side & 1 ? 3 : -3) * sumOf(point) ** 2) / size;
            const data = {
              value: exact,
              normalDerivative: slope,
              flux: (...point) => 2 * slope(...point),
              robin: { a: 1, b: size, value: (...point) => exact(...point) + size * slope(...point) },
            };
            return { where, [kinds[side]]: data[kinds[side]] };
          });
          const equation = {
            diffusion: 2,
            reaction: size ** -2,
            source: (...point) => (exact(...point) - 12 * dimension * sumOf(point)) / size ** 2,
          };
          expect(
            nodalError(
              await solve(
                { domain, equation, boundary },
                { nodes: [40, 300, 1000][dimension - 1], degree: 3, seed },
              ),
              exact,
            ),
          ).toBeLessThan(1e-6);
        },
      ),
      { seed: 11, numRuns: 20 },
    ));

  test('data that depend on the face are read inside each face at its edges', async () => {
    // u = x² − y², whose normal derivative jumps at every corner.
    const normalDerivative = (x, y) => (x > 1 - 1e-9 ? 2 : y > 1 - 1e-9 ? -2 : 0);
    const u = await solve(
      { domain: square, equation: LAPLACE, boundary: [{ normalDerivative }] },
      { nodes: 600 },
    );
    expect(nodalError(u, (x, y) => x * x - y * y)).toBeLessThan(1e-8);
  });

  test("the caller's own nodes get their normals from the domain", async () => {
    const { problem, exact } = wave(square, 0.3);
    const nodes = await generateNodes(square, { method: 'cartesian', spacing: 1 / 30 });
    expect(nodalError(await solve(problem, { nodes }), exact)).toBeLessThan(1e-5);
  });
});

describe('a matrix as diffusion', () => {
  const exact = (x, y) => x * x + 3 * x * y;
  const diffusion = (x, y) => [
    [2 + x, y / 2],
    [y / 2, 1],
  ];
  const flux = (x, y) => [(2 + x) * (2 * x + 3 * y) + 1.5 * x * y, (y / 2) * (2 * x + 3 * y) + 3 * x];
  const source = (x, y) => -(4 + 4 * x + 4.5 * y + x + 3 * y);

  test('is exact for a quadratic, with its flux as a condition and as a result', async () => {
    const u = await solve(
      {
        domain: square,
        equation: { diffusion, source },
        boundary: [{ where: 'xmax', value: exact }, { flux }],
      },
      { nodes: 600 },
    );
    expect(nodalError(u, exact)).toBeLessThan(1e-7);
    expect(await u.flux('xmax')).toBeCloseTo(11.25, 6);
  });

  test('is not asked for outside the domain', async () => {
    const inside = (x, y) => (square.contains(x, y) ? diffusion(x, y) : NaN);
    expect(
      nodalError(
        await solve(
          {
            domain: square,
            equation: { diffusion: inside, source },
            boundary: [{ where: 'ymin', value: exact }, { flux }],
          },
          { nodes: 600 },
        ),
        exact,
      ),
    ).toBeLessThan(1e-7);
  });

  test.each([
    [
      [
        [1, 2],
        [2, 1],
      ],
      'positive definite',
    ],
    [
      [
        [1, 0.2],
        [0, 1],
      ],
      'not symmetric',
    ],
    [
      [
        [1, 0, 0],
        [0, 1, 0],
      ],
      '2 rows of 2',
    ],
  ])('%j is refused', (bad, words) =>
    expect(
      solve({ domain: square, equation: { diffusion: bad }, boundary: [{ value: 0 }] }, { nodes: 200 }),
    ).rejects.toEqual(failure('invalid-argument', words)),
  );
});

describe('only derivatives given', () => {
  const on = (domain, source, normalDerivative, options) =>
    solve(
      { domain, equation: { diffusion: 1, source }, boundary: [{ normalDerivative }] },
      { nodes: 1000, ...options },
    );

  test('incompatible data are refused', () =>
    expect(on(disk, -4, 0)).rejects.toEqual(failure('incompatible-data', 'add up to -12.6')));

  test('a slight imbalance is reported', async () => {
    expect((await on(disk, -4, 2.02)).report.warnings).toEqual([
      expect.stringContaining('slightly incompatible'),
    ]);
  });

  test('the solution in a mesh has the integral zero', async () => {
    const u = await on(readMesh(encodeStl(ELL)), 0, [0, 0, 1], { nodes: 2000 });
    expect(nodalError(u, (_x, _y, z) => z - 0.5)).toBeLessThan(1e-7);
  });

  test('a body that floats beside one that is held gets the mean zero, and a warning', async () => {
    const domain = union(square, box([2, 0], [3, 1]));
    const u = await solve(
      {
        domain,
        equation: LAPLACE,
        boundary: [{ where: 'part1.xmin', value: 7 }, { normalDerivative: [1, 0] }],
      },
      { nodes: 1000 },
    );
    expect(nodalError(u, (x) => (x < 1.5 ? 7 + x : x - 2.5))).toBeLessThan(1e-7);
    expect(u.report.warnings).toEqual([expect.stringContaining('fixes the level')]);
  });
});

describe('doubtful systems', () => {
  const outcome = (pending) =>
    pending.then(
      ({ report }) => report.warnings.join(),
      ({ message }) => message,
    );

  test('a resonance is named', async () => {
    const equation = { diffusion: 1, reaction: -2 * Math.PI ** 2, source: 1 };
    expect(await outcome(solve({ domain: square, equation, boundary: [{ value: 0 }] }))).toMatch(/singular/);
  });

  test('a method that is too weak for the check does not make a system singular', async () => {
    const solver = { preconditioner: 'jacobi', method: 'gmres', restart: 3 };
    const [equation, boundary] = [{ diffusion: 1, reaction: -30 }, [{ value: 0 }]];
    expect(await outcome(solve({ domain: square, equation, boundary }, { solver }))).toBe('');
    const loose = {
      equation: { residual: (u) => u.xx + u.yy },
      boundary: [{ residual: (u, [nx, ny]) => u.x * nx + u.y * ny }],
    };
    expect(await outcome(solve({ domain: square, ...loose }, { solver }))).toMatch(/singular/);
  });

  test('the same equation off resonance draws no warning', async () => {
    expect(
      await outcome(
        solve({
          domain: square,
          equation: { diffusion: 1, reaction: -30, source: 1 },
          boundary: [{ value: 0 }],
        }),
      ),
    ).toBe('');
  });

  test('too few nodes for a boundary layer are named', async () => {
    expect(
      await outcome(
        solve(
          {
            domain: square,
            equation: { diffusion: 1, reaction: 1e5 },
            boundary: [{ where: 'xmin', flux: 1 }, { flux: 0 }],
          },
          { nodes: 500 },
        ),
      ),
    ).toContain('do not resolve');
  });

  test.each([
    [[{ where: 'left', value: 0 }], 'invalid-argument', 'xmin, xmax, ymin, ymax'],
    [[{ value: 0, flux: 1 }], 'invalid-argument', 'both value and flux'],
    [[{ robin: { a: 0, b: 0, value: 1 } }], 'invalid-argument', 'other than zero'],
    [[{ robin: { a: 1, value: 1 } }], 'invalid-argument', 'robin.b must be'],
    [[{ normalDerivative: [1, 2, 3] }], 'invalid-argument', 'vector of 2 components'],
    [[{ normalDerivative: () => NaN }], 'non-finite-value', 'normalDerivative returned NaN'],
  ])('the boundary %j is refused', (boundary, code, words) =>
    expect(solve({ domain: square, equation: LAPLACE, boundary }, { nodes: 200 })).rejects.toEqual(
      failure(code, words),
    ),
  );

  test('a boundary node in mid-domain has no normal', async () => {
    const { points, interiorCount } = await generateNodes(square, { count: 200 });
    const nodes = nodesFrom({
      dimension: 2,
      interior: points.slice(0, 2 * interiorCount),
      boundary: [...points.slice(2 * interiorCount), 0.5001, 0.5],
    });
    await expect(
      solve({ domain: square, equation: LAPLACE, boundary: [{ flux: 0 }] }, { nodes }),
    ).rejects.toEqual(failure('invalid-argument', 'has no normal'));
  });
});
