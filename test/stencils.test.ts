import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ball, box, discretize, generateNodes, nodesFrom, nodesFromMesh, solve } from '../src/index.ts';
import { largestDifference, multiply, nodalError, randomValues, sampleAt } from './support/measures.ts';
import { failure } from './support/refusal.ts';
import { CPU, DOUBLE, describeOn, SINGLE } from './support/targets.ts';

const square = box([0, 0], [1, 1]);
const weightsThere = ({ discretize, engine }, operator, nodes, options) =>
  discretize(operator, nodes, { ...options, engine });
const rowOf = ({ rowStart, values }, row) => values.slice(rowStart[row], rowStart[row + 1]);
const relativeGap = (a, b) => largestDifference(a, b) / Math.max(...b.map(Math.abs));

/** Each with its radial function, of ρ = εr for ε = 9. */
const KERNELS = [
  [{ type: 'gaussian', epsilon: 9 }, (rho) => Math.exp(-rho * rho)],
  [{ type: 'multiquadric', epsilon: 9 }, (rho) => Math.sqrt(1 + rho * rho)],
  [{ type: 'multiquadric', epsilon: 9, exponent: 3 }, (rho) => (1 + rho * rho) ** 1.5],
  [{ type: 'inverse-multiquadric', epsilon: 9 }, (rho) => (1 + rho * rho) ** -0.5],
  [{ type: 'inverse-quadratic', epsilon: 9 }, (rho) => 1 / (1 + rho * rho)],
  [{ type: 'hybrid', epsilon: 9, gamma: 0.5 }, (rho) => Math.exp(-rho * rho) + 0.5 * (rho / 9) ** 3],
];

describe('kernels', () => {
  test.each(KERNELS)(
    'without polynomials, a stencil is exact for its own kernel: %j',
    async (kernel, radial) => {
      const nodes = nodesFrom({
        dimension: 2,
        interior: [0, 0],
        boundary: randomValues(22, 3).map((x) => x / 4),
      });
      const matrix = await discretize({ derivatives: { x: 2, xy: 1, yy: -3 } }, nodes, {
        kernel,
        degree: -1,
        stencilSize: 12,
      });
      const f = (x, y) => radial(9 * Math.hypot(x - nodes.points[8], y - nodes.points[9]));
      const h = 1e-4;
      const expected =
        (f(h, 0) - f(-h, 0)) / h +
        (f(h, h) - f(h, -h) - f(-h, h) + f(-h, -h)) / (4 * h * h) -
        (3 * (f(0, h) - 2 * f(0, 0) + f(0, -h))) / (h * h);
      expect(multiply(matrix, sampleAt(f, nodes.points, 2))[0] / expected).toBeCloseTo(1, 4);
    },
  );

  test.each([
    ...['gaussian', 'multiquadric', 'inverse-multiquadric', 'inverse-quadratic', 'hybrid', 'wendland'].map(
      (type) => ({ type }),
    ),
    { type: 'hybrid', gamma: 1e-5 },
    ...['robust', 'accurate', 4, 6].map((exponent) => ({ type: 'polyharmonic', exponent })),
  ])('%j solves a problem with its defaults', async (kernel) => {
    const exact = (x, y) => Math.sin(2 * x) * Math.cos(3 * y);
    const u = await solve(
      {
        domain: square,
        equation: { diffusion: 1, source: (x, y) => 13 * exact(x, y) },
        boundary: [{ value: exact }],
      },
      { nodes: 1000, kernel },
    );
    expect(nodalError(u, exact)).toBeLessThan(2e-3);
    expect(u.report.warnings).toEqual([]);
  });

  test('every derivative up to the fourth is exact for polynomials, several from one call', () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 1, max: 3 }),
        fc.array(fc.array(fc.nat(2), { minLength: 1, maxLength: 4 }), { minLength: 1, maxLength: 3 }),
        fc.nat(),
        async (dimension, lists, seed) => {
          const nodes = await generateNodes(ball(Array(dimension).fill(0), 1), {
            count: [30, 120, 250][dimension - 1],
            seed,
          });
          const slopes = [1, -2, 0.5];
          const form = (point) => point.reduce((sum, x, axis) => sum + slopes[axis] * x, 0.3);
          const axes = lists.map((list) => list.map((axis) => axis % dimension));
          const matrices = await discretize(
            axes.map((list) => ({ derivatives: { [list.map((axis) => 'xyz'[axis]).join('')]: 1 } })),
            nodes,
            { degree: 4 },
          );
          axes.forEach((list, k) => {
            const expected = (...point) =>
              list.reduce(
                (product, axis, order) => product * (4 - order) * slopes[axis],
                form(point) ** (4 - list.length),
              );
            const computed = multiply(
              matrices[k],
              sampleAt((...point) => form(point) ** 4, nodes.points, dimension),
            );
            expect(
              largestDifference(
                computed,
                sampleAt(expected, nodes.points, dimension).slice(0, nodes.interiorCount),
              ),
            ).toBeLessThan(1e-7);
          });
        },
      ),
      { seed: 4, numRuns: 15 },
    ));

  test('the biharmonic of a wave converges', async () => {
    const errors = [];
    for (const count of [500, 2000]) {
      const nodes = await generateNodes(square, { count });
      const wave = sampleAt((x, y) => Math.sin(2 * x + y), nodes.points, 2);
      const matrix = await discretize({ derivatives: { xxxx: 1, xxyy: 2, yyyy: 1 } }, nodes);
      errors.push(
        largestDifference(
          multiply(matrix, wave),
          wave.slice(0, nodes.interiorCount).map((value) => 25 * value),
        ),
      );
    }
    expect(errors[1]).toBeLessThan(Math.min(0.02, errors[0] / 4));
  });
});

describeOn(DOUBLE, 'weights on the device', ({ run }) => {
  test.each([
    [
      'a Gaussian without polynomials',
      { diffusion: 1 },
      { kernel: { type: 'gaussian', epsilon: 9 }, degree: -1, stencilSize: 12 },
    ],
    [
      'a multiquadric',
      { diffusion: 1, velocity: [3, 1] },
      { kernel: { type: 'multiquadric', epsilon: 9 }, degree: 1, stencilSize: 12 },
    ],
    [
      'three operators of up to fourth order',
      [{ velocity: [1, 0] }, { diffusion: 2 }, { derivatives: { xxyy: 1 } }],
      { degree: 4, stencilSize: 26 },
    ],
    [
      'stencils of unequal size',
      { diffusion: 1 },
      {
        selector: (offsets, [x]) =>
          Array.from({ length: 10 + Math.floor(6 * x) }, (_, k) => k % offsets.length),
        degree: 2,
      },
    ],
  ])('%s agree with the CPU', async (name, operator, options) => {
    const nodes = await generateNodes(square, { count: 90 });
    const isUnequal = name.includes('unequal');
    const device = [
      await run(
        ({ discretize, engine }, operator, nodes, options, isUnequal) =>
          discretize(operator, nodes, {
            ...options,
            engine,
            ...(isUnequal && {
              selector: (offsets, [x]) =>
                Array.from({ length: 10 + Math.floor(6 * x) }, (_, k) => k % offsets.length),
            }),
          }),
        operator,
        nodes,
        { ...options, selector: 'nearest' },
        isUnequal,
      ),
    ].flat();
    const cpu = [await discretize(operator, nodes, options)].flat();
    expect(device[0].report.stencils.onDevice).toBeGreaterThan(0.9 * nodes.interiorCount);
    cpu.forEach((matrix, k) => {
      expect(device[k].rowStart).toEqual(matrix.rowStart);
      expect(relativeGap(device[k].values, matrix.values)).toBeLessThan(1e-7);
    });
  });
});

describeOn([CPU, ...DOUBLE, ...SINGLE], 'a flat kernel', ({ run }) => {
  test('is solved on the CPU, and the report says so', async () => {
    const nodes = await generateNodes(square, { count: 90 });
    const { report, ...matrix } = await run(weightsThere, { diffusion: 1 }, nodes, {
      kernel: { type: 'gaussian', epsilon: 0.4 },
      degree: -1,
      stencilSize: 12,
    });
    expect(report.stencils).toMatchObject({ onDevice: 0, onCpu: nodes.interiorCount });
    expect(
      multiply(
        matrix,
        sampleAt((x, y) => x * x + y * y, nodes.points, 2),
      )[40],
    ).toBeCloseTo(-4, 1);
  });
});

describe('selectors', () => {
  const cube = box([0, 0, 0], [1, 1, 1]);
  const quadratic = (x, y, z) => x * x + 2 * y * z - 3 * z * z + x;

  test.each([
    ['oct-dist', 17],
    [{ type: 'oct-dist', cones: 3, perOctant: 6, shrink: 0.7 }, 17],
    ['oct', 17],
    ['pQR3', 10],
    ['pQR4', 20],
    ['pQR4sel', 20],
  ])(
    '%j is exact for quadratics with at most %i nodes, on scattered nodes and on a lattice',
    async (selector, size) => {
      for (const method of ['halton', 'cartesian']) {
        const nodes = await generateNodes(cube, { method, count: 730 });
        const matrix = await discretize({ diffusion: 1 }, nodes, { selector });
        const { reselected, widened } = matrix.report.stencils;
        expect(
          largestDifference(
            multiply(matrix, sampleAt(quadratic, nodes.points, 3)),
            new Float64Array(matrix.rows).fill(4),
          ),
        ).toBeLessThan(1e-9);
        expect(
          Array.from({ length: matrix.rows }, (_, row) => rowOf(matrix, row).length).filter(
            (length) => length > size,
          ).length,
        ).toBeLessThanOrEqual(reselected + widened);
        expect(reselected + widened).toBeLessThan(0.05 * matrix.rows);
      }
    },
  );

  test('the star is the seven-point formula, where all of it is interior', async () => {
    const nodes = await generateNodes(cube, { method: 'cartesian', spacing: 1 / 6 });
    const matrix = await discretize({ diffusion: 1 }, nodes, { selector: 'oct-dist', star: true });
    const stars = Array.from({ length: matrix.rows }, (_, row) => rowOf(matrix, row)).filter(
      ({ length }) => length === 7,
    );
    expect(stars).toHaveLength(27);
    for (const star of stars)
      expect(largestDifference(star.sort(), [-36, -36, -36, -36, -36, -36, 216])).toBeLessThan(1e-10);
  });

  test("a mesh's edges give its stencils, and another selector mends those that have no exact weights", async () => {
    const side = 7;
    const jitter = randomValues(2 * side * side, 1);
    const vertices = Array.from(
      { length: 2 * side * side },
      (_, k) => (k % 2 ? Math.floor(k / 2 / side) : (k / 2) % side) + 0.15 * jitter[k],
    );
    // Alternating diagonals leave half of the vertices with four neighbours, too few for six conditions.
    const cells = Array.from({ length: (side - 1) ** 2 }, (_, k) => {
      const a = k + Math.floor(k / (side - 1));
      return a % 2
        ? [a, a + 1, a + side, a + 1, a + side + 1, a + side]
        : [a, a + 1, a + side + 1, a, a + side + 1, a + side];
    }).flat();
    const nodes = nodesFromMesh({ dimension: 2, vertices, cells });
    expect(nodes.interiorCount).toBe(25);
    expect(nodes.points.slice(0, 2)).toEqual(
      Float64Array.from(vertices.slice(2 * nodes.vertexOf[0], 2 * nodes.vertexOf[0] + 2)),
    );
    const matrix = await discretize({ diffusion: 1 }, nodes, { selector: 'tet' });
    expect(matrix.report.stencils.reselected).toBe(12);
    expect(rowOf(matrix, 0)).toHaveLength(9);
    expect(
      largestDifference(
        multiply(
          matrix,
          sampleAt((x, y) => x * y - y * y, nodes.points, 2),
        ),
        new Float64Array(25).fill(2),
      ),
    ).toBeLessThan(1e-10);
    await expect(discretize({ diffusion: 1 }, nodes, { selector: 'tet', fallback: false })).rejects.toEqual(
      failure('degenerate-nodes', 'fallback is off'),
    );
  });

  test.each([
    [2, 2e-2],
    [4, 1e-4],
    [6, 1e-6],
  ])('random nodes, of which some almost coincide, are thinned: degree %i', async (degree, largestError) => {
    const exact = (x, y) => Math.sin(5 * x + 4 * y);
    const { points, interiorCount } = await generateNodes(square, { count: 3000 });
    const interior = randomValues(2 * interiorCount, 1).map((x) => 0.5 + 0.49 * x);
    interior.set([0.3, 0.6, 0.3 + 1e-6, 0.6]);
    const u = await solve(
      {
        domain: square,
        equation: { diffusion: 1, source: (x, y) => 41 * exact(x, y) },
        boundary: [{ value: exact }],
      },
      { nodes: nodesFrom({ dimension: 2, interior, boundary: points.slice(2 * interiorCount) }), degree },
    );
    expect(nodalError(u, exact)).toBeLessThan(largestError);
    expect(u.report.stencils).toMatchObject({
      lowered: 0,
      reselected: expect.toSatisfy((count) => count >= 2),
    });
  });

  test('the cell grid finds the stencils that the kd-tree does', () =>
    fc.assert(
      fc.asyncProperty(fc.integer({ min: 1, max: 3 }), fc.nat(), async (dimension, seed) => {
        const nodes = nodesFrom({
          dimension,
          interior: randomValues(300 * dimension, seed).map((x) => x * Math.abs(x)),
        });
        const [byTree, byGrid] = await Promise.all(
          ['kd-tree', 'cell-grid'].map((search) =>
            discretize({ reaction: 1 }, nodes, { degree: 1, stencilSize: 15, search }),
          ),
        );
        expect(byGrid.columnIndex).toEqual(byTree.columnIndex);
      }),
      { seed: 6, numRuns: 10 },
    ));

  test.each([
    [{ diffusion: 1 }, { selector: 'tet' }, 'nodesFromMesh'],
    [{ diffusion: 1 }, { selector: 'pQR3', degree: 4 }, 'left out'],
    [{ diffusion: 1 }, { selector: () => [1e6] }, "selector's indices"],
    [{ derivatives: { xxxxx: 1 } }, {}, 'one to four'],
    [{ derivatives: { z: 1 } }, {}, 'letters xy'],
    [{ derivatives: { xxx: 1 } }, { degree: 2 }, 'from 3 to 10'],
    [{ derivatives: { xxx: 1 } }, { kernel: { type: 'wendland' } }, 'more than two derivatives'],
  ])('%j with %j is refused', async (operator, options, words) => {
    await expect(discretize(operator, await generateNodes(square, { count: 200 }), options)).rejects.toEqual(
      failure('invalid-argument', words),
    );
  });
});
