import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Task } from '../src/core/task.ts';
import {
  ball,
  box,
  difference,
  elasticity,
  generateNodes,
  solve,
  solveLinear,
  sphere,
} from '../src/index.ts';
import { patchesOf } from '../src/linalg/coarse/patches.ts';
import { coarseLevel } from '../src/linalg/coarse/twoLevel.ts';
import { equilibratingScale } from '../src/linalg/sparse.ts';
import { largestDifference, nodalError, seededRandom } from './support/measures.ts';

const square = box([0, 0], [1, 1]);
const namesOf = ({ attempts }) => attempts.map(({ preconditioner }) => preconditioner);

/** Random points, each tied to a few that follow it, with a dominant diagonal and rows of unlike sizes. */
function randomSystem(seed, dimension, fieldCount, nodes, flatten = (point) => point) {
  const random = seededRandom(seed);
  const places = Array.from({ length: nodes }, () => flatten(Array.from({ length: dimension }, random)));
  const rows = nodes * fieldCount;
  const entries = Array.from({ length: rows }, (_, row) => {
    const size = 0.5 + random();
    return [...new Set([0, 1, 2, 5].map((step) => (row + step) % rows))]
      .sort((a, b) => a - b)
      .map((column) => [column, size * (column === row ? 9 : random() - 0.5)]);
  });
  const matrix = {
    rows,
    columns: rows,
    rowStart: Int32Array.from({ length: rows + 1 }, (_, row) => entries.slice(0, row).flat().length),
    columnIndex: Int32Array.from(entries.flat(), ([column]) => column),
    values: Float64Array.from(entries.flat(), ([, value]) => value),
  };
  const rowScale = equilibratingScale(matrix);
  const points = Float64Array.from(places.flatMap((place) => Array(fieldCount).fill(place).flat()));
  return {
    fine: { matrix, rowScale, fieldCount, positions: { dimension, points } },
    places,
    times: (x) =>
      Float64Array.from(entries, (row, i) => rowScale[i] * row.reduce((sum, [j, a]) => sum + a * x[j], 0)),
  };
}

/** Neither exact nor symmetric. */
const shift = {
  solve: (out, input, isTransposed) =>
    out.set(input.map((_, k) => 0.3 * input.at((k + (isTransposed ? -1 : 1)) % input.length))),
};
const applied = (factors, input, isTransposed = false) => {
  const out = new Float64Array(input.length);
  factors.solve(out, input, isTransposed);
  return out;
};
const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);

test('a polynomial is found exactly, and the transposed solve is the adjoint', async () => {
  const flattenings = [(p) => p, (p) => p.map(() => p[0]), (p) => p.map((x) => x / Math.hypot(...p))];
  await fc.assert(
    fc.asyncProperty(
      fc.record({
        seed: fc.integer({ min: 1, max: 1e6 }),
        dimension: fc.integer({ min: 1, max: 3 }),
        fieldCount: fc.integer({ min: 1, max: 5 }),
        nodes: fc.integer({ min: 8, max: 90 }),
        degree: fc.integer({ min: 2, max: 7 }),
        patchCount: fc.constantFrom(1, 2, 4),
        flatten: fc.constantFrom(...flattenings),
      }),
      async ({ seed, dimension, fieldCount, nodes, flatten, ...coarsening }) => {
        const { fine, places, times } = randomSystem(seed, dimension, fieldCount, nodes, flatten);
        const factors = (await coarseLevel(fine, { ...coarsening, variables: dimension }, new Task()))(shift);
        const exact = Float64Array.from(
          places.flatMap(([x, y = 0, z = 0]) =>
            Array.from({ length: fieldCount }, (_, field) => field + x * (x - field * y) + z),
          ),
        );
        // The basis is in f32, and leaves out what is nearly dependent.
        expect(largestDifference(applied(factors, times(exact)), exact)).toBeLessThan(1e-3);
        const [a, b] = [1, 2].map((k) => exact.map(seededRandom(seed + k)));
        expect(dot(a, applied(factors, b)) / dot(applied(factors, a, true), b)).toBeCloseTo(1, 9);
      },
    ),
    { seed: 1, numRuns: 60 },
  );
});

test('no patch spans a gap', () => {
  // Two rows of nodes side by side, each tied only along itself.
  const rows = 400;
  const neighbours = Array.from({ length: rows }, (_, row) => [
    row,
    (row + 2) % rows,
    (row + rows - 2) % rows,
  ]);
  const matrix = {
    rows,
    rowStart: Int32Array.from({ length: rows + 1 }, (_, row) => 3 * row),
    columnIndex: Int32Array.from(neighbours.flat()),
  };
  const points = Float64Array.from(neighbours.flatMap(([row]) => [row >> 1, row % 2]));
  const patches = patchesOf(matrix, { dimension: 2, points }, 1, 2);
  expect(patches.map((nodes) => [nodes[0], nodes.at(-1), nodes.length])).toEqual([
    [0, 198, 100],
    [1, 199, 100],
    [200, 398, 100],
    [201, 399, 100],
  ]);
});

const harmonic = (x, y) => x * x - y * y + 1;
const mixed = [{ where: 'xmin', value: harmonic }, { where: 'xmax', flux: 2 }, { flux: (_, y) => -2 * y }];

// ILU(0) alone takes about 50 and 100.
test.each([12_000, 48_000])('iterations stay level, here on %i nodes', async (nodes) => {
  const u = await solve({ domain: square, equation: { diffusion: 1 }, boundary: mixed }, { nodes });
  expect(nodalError(u, harmonic)).toBeLessThan(1e-7);
  expect(namesOf(u.report)).toEqual(['two-level']);
  expect(u.report.iterations).toBeLessThan(20);
});

test('uneven nodes get ILUT for a fine level', async () => {
  const nodes = await generateNodes(square, { count: 100_000, method: 'halton' });
  const u = await solve(
    { domain: square, equation: { diffusion: 1 }, boundary: mixed },
    { nodes, checks: false },
  );
  expect(nodalError(u, harmonic)).toBeLessThan(1e-7);
  expect(namesOf(u.report)).toEqual(['two-level', 'two-level']);
  expect(u.report.attempts[1].iterations).toBeLessThan(20);
});

test('a slender beam bends in few iterations', async () => {
  const { equation, traction } = elasticity({ dimension: 3, young: 1, poisson: 0.3 });
  // Pure bending, with the stress y along the beam.
  const bent = (x, y, z) => [x * y, -(x * x + 0.3 * (y * y - z * z)) / 2, -0.3 * y * z];
  const { components, report } = await solve(
    {
      domain: box([0, -0.5, -0.5], [10, 0.5, 0.5]),
      equation,
      boundary: [
        { where: 'xmin', value: bent },
        { where: 'xmax', residual: traction((_, y) => [y, 0, 0]) },
        { residual: traction() },
      ],
    },
    { nodes: 4000, checks: false, method: 'rbf-fd' },
  );
  expect(nodalError(components[1], (...point) => bent(...point)[1])).toBeLessThan(1e-6);
  expect(new Set(namesOf(report))).toEqual(new Set(['two-level']));
  expect(report.attempts[0].iterations).toBeLessThan(60);
});

test.each([
  ['the plane', square, 30],
  ['a slit plate', difference(square, box([0.2, 0.495], [2, 0.505])), 20],
  ['a ball', ball([0, 0, 0], 1), 8.66],
])('waves in %s need no exact factors', async (_, domain, k) => {
  const wave = (x, y) => Math.sin(k * (0.6 * x + 0.8 * y));
  const u = await solve(
    { domain, equation: { diffusion: 1, reaction: -k * k }, boundary: [{ value: wave }] },
    { nodes: 25_000, checks: false },
  );
  expect(nodalError(u, wave)).toBeLessThan(0.05);
  expect(namesOf(u.report)).toEqual(['two-level']);
  expect(u.report.iterations).toBeLessThan(40);
});

test.each([1, -63])(
  'a sphere takes polynomials in two variables, with a reaction of %i',
  async (reaction) => {
    const u = await solve(
      { domain: sphere(), equation: { diffusion: 1, reaction, source: (x, y) => (6 + reaction) * x * y } },
      { nodes: 12_000 },
    );
    expect(nodalError(u, (x, y) => x * y)).toBeLessThan(1e-5);
    expect(namesOf(u.report)).toEqual(['two-level']);
    expect(u.report.iterations).toBeLessThan(30);
  },
);

test.each([1, 2, 3])(
  'by name it serves few nodes in %i dimensions, and the norm of the inverse',
  async (dimension) => {
    const domain = dimension === 1 ? box([-1], [1]) : ball(Array(dimension).fill(0), 1);
    const u = await solve(
      { domain, equation: { diffusion: 1, source: 2 * dimension }, boundary: [{ value: 0 }] },
      { nodes: 300 * dimension, inverseNorm: true, solver: { preconditioner: 'two-level' } },
    );
    expect(nodalError(u, (...point) => 1 - Math.hypot(...point) ** 2)).toBeLessThan(1e-9);
    expect(2 * dimension * u.report.inverseNorm).toBeCloseTo(1, 0);
  },
);

test('without places it is refused', async () => {
  const matrix = { rows: 1, columns: 1, rowStart: [0, 1], columnIndex: [0], values: [2] };
  await expect(solveLinear(matrix, [1], { preconditioner: 'two-level' })).rejects.toThrow(
    /Without the places of the unknowns, preconditioner/,
  );
});
