// Overlapped RBF-FD: several rows from one factorisation.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { dmlpg5, weightFamily } from '../src/analysis/index.ts';
import {
  ball,
  box,
  createEngine,
  discretize,
  generateNodes,
  nodesFrom,
  polygon,
  solve,
} from '../src/index.ts';
import {
  gridPoints,
  largestDifference,
  largestOf,
  linspace,
  multiply,
  nodalError,
  randomValues,
  sampleAt,
  solveDense,
} from './support/measures.ts';
import { failure } from './support/refusal.ts';
import { CPU, DOUBLE, describeOn } from './support/targets.ts';

const square = box([0, 0], [1, 1]);
const columnsOf = ({ rowStart, columnIndex }, row) => [
  ...columnIndex.slice(rowStart[row], rowStart[row + 1]),
];

test('shared weights are exact for polynomials, with several operators of varying coefficients', () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 2, max: 3 }),
      fc.integer({ min: 2, max: 5 }),
      fc.integer({ min: 2, max: 8 }),
      fc.nat(),
      async (dimension, degree, share, seed) => {
        const nodes = await generateNodes(ball(Array(dimension).fill(0), 1), {
          count: 300 * dimension,
          seed,
        });
        const slopes = randomValues(3, seed).fill(0, dimension);
        const base = (x, y, z = 0) => 0.5 + slopes[0] * x + slopes[1] * y + slopes[2] * z;
        const names = ['x', 'y', 'xx', 'xy', 'yy', ...(dimension > 2 ? ['z', 'xz', 'yz', 'zz'] : [])];
        const factors = randomValues(2 * names.length, seed + 1);
        const operators = [0, 1].map((own) => ({
          reaction: (x) => own + x,
          derivatives: Object.fromEntries(names.map((name, k) => [name, (_, y) => factors[2 * k + own] + y])),
        }));
        const matrices = await discretize(operators, nodes, { degree, share });
        const values = sampleAt((...point) => base(...point) ** degree, nodes.points, dimension);
        for (const [own, matrix] of matrices.entries()) {
          const derivative = (name, point) =>
            [...name].reduce(
              (product, axis, k) => product * (degree - k) * slopes['xyz'.indexOf(axis)],
              base(...point) ** (degree - name.length),
            );
          const image = (...point) =>
            names.reduce(
              (sum, name, k) => sum + (factors[2 * k + own] + point[1]) * derivative(name, point),
              (own + point[0]) * derivative('', point),
            );
          const expected = sampleAt(image, nodes.points.slice(0, dimension * matrix.rows), dimension);
          expect(largestDifference(multiply(matrix, values), expected)).toBeLessThan(1e-9);
          expect(matrix.report.stencils.shared).toBeGreaterThan(matrix.rows / 4);
        }
      },
    ),
    { seed: 7, numRuns: 25 },
  ));

test('each row solves the saddle-point system of its nodes, and up to `share` rows have the same', async () => {
  const nodes = await generateNodes(square, { count: 300 });
  const matrix = await discretize({ derivatives: { xx: 1, yy: 1, x: 2 } }, nodes, { degree: 2, share: 4 });
  const rowsOfSet = new Map();
  for (let row = 0; row < matrix.rows; row++) {
    const columns = columnsOf(matrix, row);
    rowsOfSet.set(`${columns}`, 1 + (rowsOfSet.get(`${columns}`) ?? 0));
    const offsets = columns.map((node) =>
      [0, 1].map((axis) => nodes.points[2 * node + axis] - nodes.points[2 * row + axis]),
    );
    const monomials = offsets.map(([x, y]) => [1, x, y, x * x, x * y, y * y]);
    const system = [
      ...offsets.map(([x, y], k) => [
        ...offsets.map(([p, q]) => Math.hypot(x - p, y - q) ** 5),
        ...monomials[k],
      ]),
      ...monomials[0].map((_, k) => [...monomials.map((own) => own[k]), 0, 0, 0, 0, 0, 0]),
    ];
    const images = [...offsets.map(([x, y]) => (25 - 10 * x) * Math.hypot(x, y) ** 3), 0, 2, 0, 2, 0, 2];
    const expected = solveDense(system, images).slice(0, columns.length);
    const weights = matrix.values.slice(matrix.rowStart[row], matrix.rowStart[row + 1]);
    expect(largestDifference(weights, expected)).toBeLessThan(1e-9 * largestOf(expected));
  }
  expect(Math.max(...rowsOfSet.values())).toBe(4);
  expect(rowsOfSet.size).toBeLessThan(matrix.rows / 2);
  expect(matrix.report.stencils.size).toBe(matrix.values.length / matrix.rows);
});

test('the matrix is the same on any number of threads, and by either search', async () => {
  const nodes = await generateNodes(ball([0, 0, 0], 1), { count: 12_000 });
  const matrices = [];
  for (const [threads, search] of [
    [1, 'cell-grid'],
    [2, 'kd-tree'],
  ]) {
    const engine = await createEngine({ backend: 'cpu', threads });
    matrices.push(await discretize({ diffusion: 1 }, nodes, { share: 5, search, engine }));
    engine.dispose();
  }
  expect(largestDifference(matrices[0].columnIndex, matrices[1].columnIndex)).toBe(0);
  expect(largestDifference(matrices[0].values, matrices[1].values)).toBe(0);
});

test('where shared nodes do not determine the polynomials, rows get stencils of their own', async () => {
  const nodes = nodesFrom({ dimension: 2, interior: gridPoints([linspace(0, 1, 60), [0, 0.01]]) });
  const matrix = await discretize({ derivatives: { xx: 1 } }, nodes, { degree: 2, share: 4 });
  expect(matrix.report.stencils.shared).toBe(0);
  const found = multiply(
    matrix,
    sampleAt((x, y) => x * x + x * y, nodes.points, 2),
  );
  expect(largestDifference(found, new Float64Array(120).fill(2))).toBeLessThan(1e-9);
});

test('no shared stencil reaches across a slit', async () => {
  const domain = polygon([
    [0, 0],
    [1, 0],
    [1, 0.495],
    [0.2, 0.495],
    [0.2, 0.505],
    [1, 0.505],
    [1, 1],
    [0, 1],
  ]);
  const nodes = await generateNodes(domain, { count: 2000 });
  const matrix = await discretize({ diffusion: 1 }, nodes, { share: 8, domain });
  const sidesOf = (row) => new Set(columnsOf(matrix, row).map((node) => nodes.points[2 * node + 1] > 0.5));
  const beside = Array.from({ length: matrix.rows }, (_, row) => row).filter(
    (row) => nodes.points[2 * row] > 0.4,
  );
  expect(beside.filter((row) => sidesOf(row).size > 1)).toEqual([]);
  expect(matrix.report.stencils.shared).toBeGreaterThan(matrix.rows / 2);
});

describeOn([CPU, ...DOUBLE], 'a solve with shared stencils', ({ run }) => {
  test.each([2, 8])('of %i rows is about as accurate as with one each', async (share) => {
    const [own, shared] = await run(async ({ box, solve, engine }, share) => {
      const exact = (x, y) => Math.sin(2 * x) * Math.cos(3 * y);
      const problem = {
        domain: box([0, 0], [1, 1]),
        equation: { diffusion: 1, source: (x, y) => 13 * exact(x, y) },
        boundary: [{ where: 'ymin', normalDerivative: 0 }, { value: exact }],
      };
      const outcomes = [];
      for (const options of [{ engine: undefined }, { share, engine }]) {
        const { values, nodes, report } = await solve(problem, { nodes: 600, ...options });
        const misses = values.map((value, k) =>
          Math.abs(value - exact(nodes.points[2 * k], nodes.points[2 * k + 1])),
        );
        outcomes.push({ error: Math.max(...misses), stencils: report.stencils, warnings: report.warnings });
      }
      return outcomes;
    }, share);
    expect(own.error).toBeLessThan(1e-4);
    expect(shared.error).toBeLessThan(3 * own.error);
    expect(shared.stencils.shared).toBeGreaterThan(400);
    expect(shared).toMatchObject({ warnings: [], stencils: { onDevice: 0 } });
  });
});

test("Liouville's nonlinear equation is solved with shared stencils", async () => {
  const u = await solve(
    {
      domain: ball([0, 0], 1),
      equation: { residual: (u) => u.xx + u.yy + Math.exp(u.value) },
      boundary: [{ value: 0 }],
    },
    { nodes: 2000, share: 4 },
  );
  const b = 3 - Math.sqrt(8);
  expect(nodalError(u, (x, y) => Math.log((8 * b) / (1 + b * (x * x + y * y)) ** 2))).toBeLessThan(1e-6);
  expect(u.report.stencils.shared).toBeGreaterThan(1500);
});

test.each([
  [square, { share: 9 }, 'from 1 to 8'],
  [square, { share: 2.5 }, 'from 1 to 8'],
  [square, { share: 2, selector: 'oct' }, 'With a selector'],
  [square, { share: 2, star: true }, 'With star'],
  [square, { share: 2, kernel: { type: 'gaussian' } }, 'not polyharmonic'],
  [square, { share: 2, weights: weightFamily('gmls') }, 'family'],
  [square, { share: 2, method: dmlpg5() }, 'With a method'],
  [box([0], [1]), { share: 2 }, 'one dimension'],
])('sharing is refused where it does not apply: %#', async (domain, options, words) => {
  await expect(
    solve({ domain, equation: { diffusion: 1 }, boundary: [{ value: 0 }] }, options),
  ).rejects.toEqual(failure('invalid-argument', words));
});

test('and for an operator above the second order', async () => {
  const nodes = await generateNodes(square, { count: 200 });
  await expect(discretize({ derivatives: { xxx: 1 } }, nodes, { share: 2 })).rejects.toEqual(
    failure('invalid-argument', 'second order'),
  );
});
