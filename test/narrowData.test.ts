import {
  ball,
  box,
  createEngine,
  difference,
  evolve,
  generateNodes,
  prepare,
  solve,
  sphere,
} from 'meshfree-gpu';
import { solveSpectral } from 'meshfree-gpu/spectral';
import { describe, expect, test } from 'vitest';

const engine = await createEngine({ backend: 'cpu', threads: 1 });
const nodes = await generateNodes(box([0], [1]), { count: 51, method: 'cartesian' });
/** Its integral is 1. */
const spot = (at, width) => (x) => Math.exp(-(((x - at) / width) ** 2)) / (width * Math.sqrt(Math.PI));
const rod = (equation) => ({
  domain: box([0], [1]),
  equation: { diffusion: 1, ...equation },
  boundary: [{ value: 0 }],
});
const warningsOf = ({ report }) => report.warnings.join(' ');
/** For a unit source around `at`, the solution at 0.2. */
const tent = (at) => 0.2 * (1 - at);

describe('data that are narrower than the spacing', () => {
  test.each([0.5, 0.51])('a source at %f, on a node or between two, is a warning', async (at) => {
    const u = await solve(rod({ source: spot(at, 0.006) }), { nodes, engine });
    expect(Math.abs(u.at(0.2) / tent(at) - 1)).toBeGreaterThan(0.3);
    expect(warningsOf(u)).toMatch(/do not resolve.*near \(0\.5/);
  });

  test('a wider one is right, with no warning', async () => {
    const u = await solve(rod({ source: spot(0.51, 0.04) }), { nodes, engine });
    expect(u.at(0.2)).toBeCloseTo(tent(0.51), 4);
    expect(warningsOf(u)).toBe('');
  });

  test('a tolerance finds a source that is zero at every first node', async () => {
    const source = (x) => Math.max(0, 1 - ((x - 0.51) / 0.008) ** 2) ** 3 * (35 / 32 / 0.008);
    const u = await solve(rod({ source }), { nodes, tolerance: 1e-4, engine });
    expect(u.report.converged).toBe(true);
    expect(Math.abs(u.at(0.2) - tent(0.51))).toBeLessThan(1e-4);
  });

  test('so is a narrow sink, and a later load case', async () => {
    const sink = spot(0.51, 0.006);
    expect(
      warningsOf(await solve(rod({ source: 1, reaction: (x) => 10 * sink(x) }), { nodes, engine })),
    ).toMatch('do not resolve');
    const solver = await prepare(rod({ source: 1 }), { nodes, engine });
    expect(warningsOf(await solver.solve({ source: sink }))).toMatch('do not resolve');
    expect(warningsOf(await solver.solve())).toBe('');
    solver.dispose();
  });

  test.each([1e-6, 1e6])('in a residual, or beside one, in units of %f', async (unit) => {
    const problems = (source) => [
      { ...rod({}), equation: { residual: (u, x) => unit * (u.xx + source(x)) } },
      {
        ...rod({}),
        equation: { unknowns: 2, residual: ([u, v], x) => [u.xx + v.value, unit * (v.xx + source(x))] },
        boundary: [{ value: [0, 0] }],
      },
      {
        ...rod({ diffusion: unit, source: (x) => unit * source(x) }),
        boundary: [{ where: 'xmin', value: 0 }, { residual: (u) => u.x + u.value ** 4 }],
      },
    ];
    for (const problem of problems(spot(0.51, 0.006)))
      expect(warningsOf(await solve(problem, { nodes, engine }))).toMatch('do not resolve');
    for (const problem of problems(spot(0.51, 0.03)))
      expect(warningsOf(await solve(problem, { nodes, engine }))).toBe('');
  });

  test('on a sphere', async () => {
    const source = (_x, y) => Math.exp(-2000 * (1 - y));
    const u = await solve(
      { domain: sphere(), equation: { diffusion: 1, reaction: 1, source } },
      { nodes: 500, engine },
    );
    expect(warningsOf(u)).toMatch('do not resolve');
  });

  test('a source may fail, or be anything, outside the domain', async () => {
    for (const outside of [NaN, 1e9]) {
      const source = (x, y) => (Math.hypot(x, y) > 1 + 1e-9 ? outside : 4);
      const problem = {
        domain: ball([0, 0], 1),
        equation: { diffusion: 1, source },
        boundary: [{ flux: -2 }],
      };
      const u = await solve(problem, { nodes: 400, engine });
      expect(u.at(0, 0) - u.at(0.5, 0)).toBeCloseTo(0.25, 8);
      expect(warningsOf(u)).toBe('');
    }
  });

  test('a run warns of its source, and of its start until it gets another', async () => {
    const narrow = spot(0.51, 0.006);
    const heated = await evolve({ ...rod({ source: narrow }), initial: 0 }, { nodes, engine });
    expect(warningsOf(heated)).toMatch(/^source is too narrow.*\(0\.5/);
    const run = await evolve(
      { ...rod({ source: spot(0.51, 0.04) }), initial: (x) => 300 + narrow(x) },
      { nodes, engine },
    );
    expect(warningsOf(run)).toMatch(/^initial is too narrow/);
    await run.setValues(spot(0.51, 0.04));
    expect(warningsOf(run)).toBe('');
  });
});

describe('nodes on a line', () => {
  test.each([60, 200, 1000])(
    '%i are evenly spaced, also where the fronts from the ends meet',
    async (count) => {
      const points = (await generateNodes(box([0], [1]), { count })).points.sort();
      for (let k = 0; k < points.length; k++) expect(points[k]).toBeCloseTo(k / (points.length - 1), 10);
    },
  );

  test('graded ones follow their spacing', async () => {
    const spacing = (x) => 0.002 + 0.02 * x;
    const points = (await generateNodes(box([0], [1]), { spacing })).points.sort();
    for (let k = 1; k < points.length; k++)
      expect(Math.abs((points[k] - points[k - 1]) / spacing(points[k]) - 1)).toBeLessThan(0.05);
  });
});

describe('a spectral solve of a narrow peak', () => {
  test.each([0.03, 0.02, 0.0185])(
    'of width %f starts from boundary values that are its far tails',
    async (width) => {
      const exact = (x) => Math.exp(-(((x - 0.5) / width) ** 2));
      const source = (x) => (exact(x) * (2 - 4 * ((x - 0.5) / width) ** 2)) / width ** 2;
      const u = await solveSpectral({ ...rod({ source }), boundary: [{ value: exact }] });
      expect(u.at(0.51)).toBeCloseTo(exact(0.51), 9);
    },
  );

  test('with a level that is almost free, it refines until the level is right', async () => {
    const exact = (x, y) => Math.exp(-((x - 0.4) ** 2 + (y - 0.1) ** 2) / 0.02);
    const slope = (x, y) => [-100 * (x - 0.4) * exact(x, y), -100 * (y - 0.1) * exact(x, y)];
    const source = (x, y) => (200 - 1e4 * ((x - 0.4) ** 2 + (y - 0.1) ** 2) + 1e-5) * exact(x, y);
    const u = await solveSpectral(
      {
        domain: box([0, 0], [1, 1]),
        equation: { diffusion: 1, reaction: 1e-5, source },
        boundary: [{ normalDerivative: slope }],
      },
      { tolerance: 1e-6, engine },
    );
    expect(u.report.converged).toBe(true);
    expect(Math.abs(u.at(0.4, 0.1) - 1)).toBeLessThan(1e-5);
  });
});

describe('given values on a few nodes', () => {
  const cube = box([0, 0, 0], [1, 1, 1]);
  const isNamed = ({ report }) =>
    report.warnings.some((warning) => warning.includes('hold the given values'));
  const cooled = (domain, where) =>
    solve(
      { domain, equation: { diffusion: 1, source: 1 }, boundary: [{ where, value: 0 }, { flux: 0 }] },
      { nodes: 4000 },
    );
  const onDisc = (radius) => (x, y, z) => z === 0 && Math.hypot(x - 0.5, y - 0.5) < radius;

  test('are warned of where all the heat leaves through them', async () => {
    expect(isNamed(await cooled(cube, onDisc(0.07)))).toBe(true);
    expect(
      isNamed(await cooled(difference(cube, box([0.38, 0.38, -1], [0.62, 0.62, 0.3])), 'hole1.zmax')),
    ).toBe(true);
    expect(isNamed(await cooled(cube, onDisc(0.3)))).toBe(false);
  });

  test('are not where they only fix the level', async () => {
    const boundary = [{ where: (x, y) => x === 0 && y === 0, value: 0 }, { normalDerivative: [1, 2] }];
    const u = await solve(
      { domain: box([0, 0], [1, 1]), equation: { diffusion: 1 }, boundary },
      { nodes: 1000 },
    );
    expect(u.at(1, 1)).toBeCloseTo(3, 6);
    expect(isNamed(u)).toBe(false);
  });
});
