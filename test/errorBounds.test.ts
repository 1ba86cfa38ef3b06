import {
  ball,
  box,
  createEngine,
  discretize,
  generateNodes,
  nodesFrom,
  prepare,
  solve,
  solveLinear,
} from 'meshfree-gpu';
import {
  dmlpg5,
  errorBound,
  greedySelector,
  stencilError,
  systemBound,
  weightFamily,
  worstCase,
} from 'meshfree-gpu/analysis';
import { afterAll, describe, expect, test } from 'vitest';
import { failure } from './support/refusal.js';

const engine = await createEngine({ backend: 'cpu', threads: 1 });
afterAll(() => engine.dispose());

const DISC = ball([0, 0], 1);
const wave = (x, y) => Math.exp(x) * Math.sin(2 * y);
const WAVE = {
  domain: DISC,
  equation: { diffusion: 1, source: (x, y) => 3 * wave(x, y) },
  boundary: [{ value: wave }],
};
const beppoLevi = (order) => ({ type: 'beppo-levi', order });

const pointAt = ({ points, dimension }, k) => [...points.subarray(k * dimension, (k + 1) * dimension)];
const errorOf = ({ nodes, values }, exact) =>
  Math.max(...values.map((value, k) => Math.abs(value - exact(...pointAt(nodes, k)))));
const expectRelative = (found, expected, tolerance) =>
  expect(Math.abs(found / expected - 1)).toBeLessThan(tolerance);
const rowOf = ({ rowStart, columnIndex, values }, row) => ({
  columns: [...columnIndex.subarray(rowStart[row], rowStart[row + 1])],
  weights: [...values.subarray(rowStart[row], rowStart[row + 1])],
});
const times = (matrix, x) =>
  Array.from({ length: matrix.rows }, (_, row) => {
    const { columns, weights } = rowOf(matrix, row);
    return weights.reduce((sum, weight, k) => sum + weight * x[columns[k]], 0);
  });

/** −u″ on [0, 1] by three points, with `copies` of each interior row. */
function onLine(cells, copies = 1) {
  const interior = Array.from({ length: cells - 1 }, (_, k) => (k + 1) / cells);
  const nodeOf = (k) => (k === 0 ? cells - 1 : k === cells ? cells : k - 1);
  const rows = [
    ...Array(copies)
      .fill(
        interior.map((x, k) => [
          { at: [x], derivatives: { xx: -1 } },
          [k, k + 1, k + 2].map(nodeOf),
          [-1, 2, -1].map((w) => w * cells ** 2),
        ]),
      )
      .flat(),
    ...[0, 1].map((x) => [{ at: [x] }, [cells - 1 + x], [1]]),
  ];
  const rowStart = [0];
  for (const [, columns] of rows) rowStart.push(rowStart.at(-1) + columns.length);
  return {
    nodes: nodesFrom({ dimension: 1, interior, boundary: [0, 1] }),
    matrix: {
      rows: rows.length,
      columns: cells + 1,
      rowStart,
      columnIndex: rows.flatMap((row) => row[1]),
      values: rows.flatMap((row) => row[2]),
    },
    functionals: rows.map((row) => row[0]),
  };
}

describe('the bound of a discretisation', () => {
  test('has the known constants of three points on a line', async () => {
    const [reduced, whole] = await Promise.all(
      [true, false].map((reduce) => systemBound(onLine(300), { reduce, engine })),
    );
    expect(reduced).toMatchObject({ isEstimate: false, solverFactor: 0, space: beppoLevi(4) });
    expectRelative(reduced.stability, 1 / 8, 1e-8);
    expectRelative(whole.stability, 9 / 8, 1e-8);
    // The Peano kernel is h(1 − |t|)³/6.
    expectRelative(reduced.consistencyNorm, Math.sqrt(2 / 7) / 6 / 300 ** 1.5, 1e-7);
    expect([...reduced.consistency.slice(-2)]).toEqual([0, 0]);
    expectRelative(reduced.value, reduced.stability * reduced.consistencyNorm, 1e-14);
  });

  test.each([true, false])(
    'in the Euclidean norm is one over the least eigenvalue, exact: %s',
    async (exact) => {
      const found = await systemBound(onLine(20), { norm: 'euclidean', exact, engine });
      expect(found.isEstimate).toBe(!exact);
      expectRelative(found.stability, 1 / (40 * Math.sin(Math.PI / 40)) ** 2, exact ? 1e-9 : 1e-4);
      expectRelative(found.consistencyNorm, Math.sqrt(19) * found.consistency[0], 1e-7);
    },
  );

  test('of an overdetermined system uses its pseudoinverse, and allows for the residual', async () => {
    const [max, euclidean] = await Promise.all(
      ['max', 'euclidean'].map((norm) => systemBound(onLine(20, 2), { norm, reduce: true, engine })),
    );
    expectRelative(max.stability, 1 / 8, 1e-8);
    expectRelative(euclidean.stability, Math.SQRT1_2 / (40 * Math.sin(Math.PI / 40)) ** 2, 1e-8);
    expectRelative(max.value, 2 * max.stability * max.consistencyNorm, 1e-14);
    expectRelative((await systemBound(onLine(8, 2), { engine })).stability, 9 / 8, 1e-8);
  });

  test('is called an estimate where its stability constant is one, which lies just below the exact one', async () => {
    const [nodes, operator] = [
      await generateNodes(DISC, { count: 200 }),
      { diffusion: (x) => 2 + x, velocity: [3, 1] },
    ];
    const matrix = await discretize(operator, nodes, { engine });
    const [exact, estimate] = await Promise.all(
      [true, false].map((exact) => systemBound({ nodes, matrix, operator }, { exact, engine })),
    );
    expect([exact.isEstimate, estimate.isEstimate, exact.space.order]).toEqual([false, true, 5]);
    expect(estimate.stability / exact.stability).toBeLessThan(1 + 1e-5);
    expect(estimate.stability / exact.stability).toBeGreaterThan(0.9);
  });

  test.each([
    [1, {}, beppoLevi(5)],
    [2, {}, beppoLevi(5)],
    [3, { degree: 3 }, beppoLevi(4)],
    [1, {}, { type: 'sobolev', order: 7 }],
    [2, {}, { type: 'sobolev', order: 5, scale: 0.4 }],
    [2, { degree: 2 }, { type: 'sobolev', order: 4.5, normalisation: 'bare' }],
    [2, { kernel: { type: 'gaussian' }, degree: -1 }, { type: 'sobolev', order: 4 }],
    [3, { degree: 2 }, { type: 'sobolev', order: 4, scale: 2 }],
  ])("has each row's own error, in %iD with %o in %o", async (dimension, options, space) => {
    const nodes = await generateNodes(ball(Array(dimension).fill(0), 1), {
      count: [20, 150, 200][dimension - 1],
    });
    const derivatives = { xx: -1, x: 4, ...(dimension > 1 && { xy: 0.5, yy: -2 }) };
    const operator = { reaction: 30, derivatives: { ...derivatives, ...(dimension > 2 && { zz: -1 }) } };
    const matrix = await discretize(operator, nodes, { ...options, engine });
    const { consistency } = await systemBound({ nodes, matrix, operator }, { space, exact: false, engine });
    for (const row of [0, 7, matrix.rows - 1]) {
      const { columns, weights } = rowOf(matrix, row);
      const functional = { at: pointAt(nodes, row), value: 30, derivatives: operator.derivatives };
      const { bound } = stencilError(
        functional,
        { points: columns.flatMap((k) => pointAt(nodes, k)), weights },
        space,
      );
      expectRelative(consistency[row], bound, 1e-6);
    }
  });

  test('takes the order of its seminorm from the least exact row', async () => {
    const system = onLine(100);

    system.functionals[37] = { at: [0.383], derivatives: { xx: -1 } };
    expect((await systemBound(system, { engine })).space.order).toBe(3);
  });

  test('is nearly attained by the worst case, whose data are those of its solution', async () => {
    const [nodes, operator] = [await generateNodes(DISC, { count: 120 }), { diffusion: 1 }];
    const matrix = await discretize(operator, nodes, { boundaryRows: 'identity', engine });
    const { bound, exact, data, approximate, error, row } = await worstCase(
      { nodes, matrix, operator },
      { solverFactor: 3, engine },
    );
    const residualOf = (values) => times(matrix, values).map((value, k) => Math.abs(value - data[k]));
    expectRelative(residualOf(exact)[row], bound.consistencyNorm, 1e-6);
    expect(Math.max(...residualOf(approximate))).toBeLessThan((3 + 1e-5) * Math.max(...residualOf(exact)));
    expectRelative(error, bound.value / 2, 1e-6);
    const { x } = await solveLinear(matrix, data, { engine });
    expect(Math.max(...x.map((value, k) => Math.abs(value - exact[k])))).toBeLessThan(bound.value / 4);
  });
});

describe('solve', () => {
  const bell = (x, y) => Math.exp(-2 * (x * x + y * y));
  const source = (x, y) => (8 - 16 * (x * x + y * y)) * bell(x, y);
  // ∫|ω|¹⁰|û|² = π/4 · 2⁵ · 2·4·6·8·10
  const SEMINORM = Math.sqrt(8 * Math.PI * 3840);

  test.each([
    ['values', [{ value: bell }]],
    ['slopes too', [{ where: (x) => x > 0, value: bell }, { normalDerivative: -4 * Math.exp(-2) }]],
    ['a Robin condition', [{ robin: { a: 2, b: 1, value: -2 * Math.exp(-2) } }]],
  ])('reports a bound that holds for a solution of known seminorm, with %s', async (_, boundary) => {
    const problem = { domain: DISC, equation: { diffusion: 1, source }, boundary };
    const [u, plain] = await Promise.all(
      [errorBound({ exact: true }), undefined].map((bound) => solve(problem, { nodes: 250, bound, engine })),
    );
    const { value, isEstimate, space, consistency, solverError } = u.report.bound;
    expect([isEstimate, space.order, consistency.length, u.report.warnings]).toEqual([
      false,
      5,
      u.values.length,
      [],
    ]);
    expect(errorOf(u, bell)).toBeLessThan(value * SEMINORM);
    expect(errorOf(u, bell)).toBeGreaterThan(1e-3 * value * SEMINORM);
    expect(solverError).toBeLessThan(1e-8);
    expect(u.values).toEqual(plain.values);
  });

  test('has the bound and the map of the same matrix from discretize', async () => {
    const [nodes, operator] = [await generateNodes(DISC, { count: 300 }), { diffusion: 1 }];
    const { bound } = (await solve(WAVE, { nodes, bound: errorBound(), engine })).report;
    const matrix = await discretize(operator, nodes, { boundaryRows: 'identity', engine });
    const other = await systemBound({ nodes, matrix, operator }, { engine });
    expect(bound.isEstimate).toBe(true);
    expectRelative(bound.stability, 1 / 4, 0.01);
    for (const [node, value] of other.consistency.entries())
      expect(bound.consistency[node]).toBeCloseTo(value, 9);
  });

  test('falls back on a Sobolev space for stencils of degree 2', async () => {
    const { report } = await solve(WAVE, { nodes: 300, selector: 'oct-dist', bound: errorBound(), engine });
    expect(report.bound.space).toMatchObject({ type: 'sobolev', order: 4 });
  });

  test('warns of a stability constant that is large for the domain, in any units', async () => {
    for (const radius of [1e-3, 1e3]) {
      const warningsAt = async (reaction) => {
        const problem = {
          domain: ball([0, 0], radius),
          equation: { diffusion: 1, reaction: reaction / radius ** 2, source: 1 },
          boundary: [{ value: 0 }],
        };
        return (await solve(problem, { nodes: 300, checks: false, bound: errorBound(), engine })).report
          .warnings;
      };
      expect(await warningsAt(0)).toEqual([]);
      // The first eigenvalue is 5.78.
      expect(await warningsAt(-5.6)).toEqual([expect.stringContaining('The stability constant is')]);
    }
  });

  test('refines by the consistency map, which fills a sparse half first', async () => {
    const nodes = await generateNodes(DISC, { count: 400, spacing: (x) => 2 + 1.5 * x });
    const shareOnRight = ({ points }) =>
      points.filter((x, k) => k % 2 === 0 && x > 0).length / (points.length / 2);
    const u = await solve(WAVE, {
      nodes,
      bound: errorBound({ space: beppoLevi(5), tolerance: 1e-4 }),
      engine,
    });
    expect(u.report.converged).toBe(true);
    expect(u.report.refinements[0].errorEstimate).toBeGreaterThan(1e-4);
    expect(u.report.bound.value).toBeLessThan(1e-4);
    expect(shareOnRight(u.nodes)).toBeGreaterThan(1.5 * shareOnRight(nodes));
    const short = await solve(WAVE, {
      nodes: 200,
      maxNodes: 300,
      bound: errorBound({ space: beppoLevi(5), tolerance: 1e-9 }),
      engine,
    });
    expect([short.report.converged, short.report.warnings]).toEqual([
      false,
      [expect.stringContaining('The bound is still')],
    ]);
  });
});

describe('weight families', () => {
  const quartic = (x, y) => x ** 4 + x * y ** 3 + y;

  test.each(['basic', 'matching-pursuit', 'l1', 'weighted-l1', 'gmls', 'polyharmonic'])(
    '%s is exact in solve and discretize',
    async (name) => {
      const problem = {
        domain: DISC,
        equation: { diffusion: 1, source: (x, y) => -12 * x * x - 6 * x * y },
        boundary: [{ value: quartic }],
      };
      const u = await solve(problem, { nodes: 200, weights: weightFamily(name), checks: false, engine });
      expect(errorOf(u, quartic)).toBeLessThan(1e-7);
      expect(u.report.stencils.family).toBe(name);
      expect(u.report.stencils.size <= 16).toBe(!['gmls', 'polyharmonic'].includes(name));
      const matrices = await discretize([{ derivatives: { x: 1 } }, { derivatives: { yy: 1 } }], u.nodes, {
        weights: weightFamily(name),
        engine,
      });
      const values = u.values.map((_, k) => quartic(...pointAt(u.nodes, k)));
      const [x, y] = pointAt(u.nodes, 5);
      expect(times(matrices[0], values)[5]).toBeCloseTo(4 * x ** 3 + y ** 3, 8);
      expect(times(matrices[1], values)[5]).toBeCloseTo(6 * x * y, 8);
    },
  );

  test.each(['l1', 'weighted-l1', 'gmls', 'polyharmonic', 'kernel', 'band-limited'])(
    '%s converges at order 3 or more',
    async (name) => {
      const [coarse, fine] = await Promise.all(
        [150, 600].map((nodes) => solve(WAVE, { nodes, weights: weightFamily(name), engine })),
      );
      expect(errorOf(fine, wave)).toBeLessThan(errorOf(coarse, wave) / 8);
      expect(errorOf(fine, wave)).toBeLessThan(2e-4);
    },
  );

  test('serve a nonlinear problem', async () => {
    const equation = { residual: (u, x, y) => u.value ** 3 - u.xx - u.yy - wave(x, y) ** 3 - 3 * wave(x, y) };
    expect(
      errorOf(
        await solve({ ...WAVE, equation }, { nodes: 300, weights: weightFamily('gmls'), engine }),
        wave,
      ),
    ).toBeLessThan(2e-4);
  });

  test('the greedy selector gives stencils of its count', async () => {
    const u = await solve(WAVE, { nodes: 300, selector: greedySelector({ count: 24 }), engine });
    expect(u.report.stencils.size).toBeCloseTo(24, 0);
    expect(errorOf(u, wave)).toBeLessThan(3e-4);
  });
});

describe('DMLPG5', () => {
  test('converges at order 3 or more on scattered nodes, with all terms and a flux condition', async () => {
    const problem = {
      domain: DISC,
      equation: {
        diffusion: (x) => Math.exp(x),
        velocity: [2, 0],
        reaction: (x) => x * x,
        source: (x, y) => (2 * Math.exp(x) + 2 + x * x) * wave(x, y),
      },
      boundary: [
        { where: (x) => x < 0.5, value: wave },
        { normalDerivative: (x, y) => [wave(x, y), 2 * Math.exp(x) * Math.cos(2 * y)] },
      ],
    };
    const [coarse, fine] = await Promise.all(
      [300, 1200].map((nodes) => solve(problem, { nodes, method: dmlpg5(), engine })),
    );
    expect(errorOf(fine, wave)).toBeLessThan(Math.min(5e-5, errorOf(coarse, wave) / 8));
    expect(fine.report.stencils.family).toBe('dmlpg5');
  });

  test('is exact for a quartic in 3D with a matrix of diffusion, and asks for no source outside', async () => {
    const domain = box([0, 0, 0], [1, 1, 1]);
    const quartic = (x, y, z) => x ** 4 + x * y * z * z;
    const source = (x, y, z) => (domain.contains(x, y, z) ? -24 * x * x - z * z - 2 * x * y : NaN);
    const diffusion = [
      [2, 0.5, 0],
      [0.5, 1, 0],
      [0, 0, 1],
    ];
    const u = await solve(
      { domain, equation: { diffusion, source }, boundary: [{ value: quartic }] },
      { nodes: 500, method: dmlpg5({ side: 3 }), checks: false, engine },
    );
    expect(errorOf(u, quartic)).toBeLessThan(1e-8);
  });

  test('averages each new source of a prepared problem', async () => {
    const prepared = await prepare(
      { domain: box([0], [1]), equation: { diffusion: 1 }, boundary: [{ value: 0 }] },
      { nodes: 20, method: dmlpg5(), engine },
    );
    expect(errorOf(await prepared.solve({ source: (x) => 12 * x * x }), (x) => x - x ** 4)).toBeLessThan(
      1e-10,
    );
    prepared.dispose();
  });
});

const solveWith = (options, problem = WAVE) => solve(problem, { nodes: 100, engine, ...options });
const NONLINEAR = { ...WAVE, equation: { residual: (u) => u.xx + u.yy } };
const singular = () => {
  const system = onLine(4);
  system.matrix.values.fill(0, 0, 3);
  return system;
};

test.each([
  [() => solveWith({ bound: true }), 'invalid-argument', 'errorBound()'],
  [() => solveWith({ weights: 'l1' }), 'invalid-argument', 'weightFamily()'],
  [() => solveWith({ method: 'dmlpg5' }), 'invalid-argument', 'dmlpg5()'],
  [
    () => solveWith({ bound: errorBound({ space: beppoLevi(6) }) }),
    'invalid-argument',
    'exact only to degree 4',
  ],
  [() => solveWith({ bound: errorBound({ space: beppoLevi(3) }) }), 'invalid-argument', 'too rough'],
  [() => solveWith({ degree: 2, weights: weightFamily('polyharmonic') }), 'invalid-argument', 'too rough'],
  [
    () => solveWith({ weights: weightFamily('l1'), kernel: { type: 'gaussian' } }),
    'invalid-argument',
    'kernel must be left out',
  ],
  [() => solveWith({ bound: errorBound(), method: dmlpg5() }), 'invalid-argument', 'method must be left out'],
  [() => solveWith({ bound: errorBound() }, NONLINEAR), 'unsupported', 'linear'],
  [() => solveWith({ method: dmlpg5() }, NONLINEAR), 'unsupported', 'linear'],
  [
    () =>
      solveWith(
        { bound: errorBound() },
        { domain: DISC, equation: { diffusion: 1 }, boundary: [{ flux: 0 }] },
      ),
    'unsupported',
    'level',
  ],
  [() => errorBound({ tolerance: 1e-3 }), 'invalid-argument', 'space must be given'],
  [
    () => systemBound({ ...onLine(4), operator: { diffusion: 1 } }),
    'invalid-argument',
    'one of operator and functionals',
  ],
  [() => systemBound({ ...onLine(4), functionals: [] }), 'invalid-argument', 'each of the 5 rows'],
  [() => systemBound(singular(), { engine }), 'singular-system', 'may be infinite'],
  [() => worstCase(onLine(4), { solverFactor: 1 }), 'invalid-argument', 'above 1'],
])('refusal %#: %s', async (call, code, words) => {
  await expect(async () => call()).rejects.toEqual(failure(code, words));
});
