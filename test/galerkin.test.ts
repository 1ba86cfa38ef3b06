import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Task } from '../src/core/task.ts';
import { Dissection } from '../src/geometry/dissection.ts';
import { shardsOf } from '../src/geometry/shards.ts';
import { Solid } from '../src/geometry/solid.ts';
import {
  ball,
  box,
  difference,
  elasticity,
  generateNodes,
  intersection,
  prepare,
  solve,
  union,
} from '../src/index.ts';
import { BlockSolver } from '../src/linalg/blocks/blockSolver.ts';
import { SymmetricBlocks } from '../src/linalg/blocks/symmetricBlocks.ts';
import { largestDifference, nodalError, randomValues, solveDense } from './support/measures.ts';
import { CUBE, ELL } from './support/meshes.ts';
import { failure } from './support/refusal.ts';

const AXES = [0, 1, 2];
const FEW = { nodes: 1000 };
const slab = box([0, 0, 0], [1, 1, 0.5]);
const bracket = difference(slab, box([0.5, 0.5, -1], [2, 2, 2]));
const bar = box([0, 0, 0], [2, 1, 1]);
const clamp = { where: (x) => x === 0, value: [0, 0, 0] };
const steel = elasticity({ dimension: 3, young: 200e9, poisson: 0.3 });

function underWeight(domain, poisson = 0.3) {
  const { equation, traction } = elasticity({ dimension: 3, young: 1, poisson, force: [0, -1, 0] });
  return { domain, equation, boundary: [clamp, { residual: traction() }] };
}

/** A mesh, turned about z and then x, and then moved. */
function turned(corners, [first, second], shift = [0, 0, 0]) {
  const turn = (a, b, angle) => [
    a * Math.cos(angle) - b * Math.sin(angle),
    a * Math.sin(angle) + b * Math.cos(angle),
  ];
  const moved = [];
  for (let k = 0; k < corners.length; k += 3) {
    const [x, y] = turn(corners[k], corners[k + 1], first);
    moved.push(...[x, ...turn(y, corners[k + 2], second)].map((part, axis) => part + shift[axis]));
  }
  return Solid.fromCorners(Float64Array.from(moved));
}

const errorOf = (components, exact) =>
  Math.max(...components.map((u, i) => nodalError(u, (...point) => exact(...point)[i])));

describe('a dissection', () => {
  const volumeOf = async (region) => {
    const surface = await shardsOf(region, () => 0.08, new Task());
    const { pieces } = await Dissection.of(region, surface, 0, new Task());
    return pieces.reduce((sum, { volume }) => sum + volume, 0);
  };
  const angle = fc.double({ min: 0, max: 6, noNaN: true });

  test('has the volume of a body with a hole at any angle', () =>
    fc.assert(
      fc.asyncProperty(angle, angle, async (...angles) => {
        const body = difference(box([-4, -4, -4], [4, 4, 4]), turned(ELL, angles));
        expect(await volumeOf(body)).toBeCloseTo(512 - 3, 4);
      }),
      { seed: 1, numRuns: 10 },
    ));

  test('has that of round bodies, to far less than its planes stray', () =>
    fc.assert(
      fc.asyncProperty(fc.double({ min: -0.45, max: 0.45, noNaN: true }), async (depth) => {
        const cap = (Math.PI * (0.5 + depth) ** 2 * (1 - depth)) / 3;
        const [block, round] = [box([-1, -1, -1], [1, 1, 0]), ball([0.1, 0.2, -depth], 0.5)];
        expect(await volumeOf(difference(block, round))).toBeCloseTo(4 - cap, 3);
        expect(await volumeOf(union(block, round))).toBeCloseTo(4 + Math.PI / 6 - cap, 3);
      }),
      { seed: 1, numRuns: 5 },
    ));
});

test('a definite matrix of blocks is solved, from any coarse level', () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 1, max: 9 }),
      fc.constantFrom([1], [2, 5], [5]),
      fc.nat(),
      async (count, sides, seed) => {
        const groups = Array.from({ length: count }, (_, group) => group);
        const matrix = new SymmetricBlocks(
          groups.map((a) => groups.filter((b) => [0, 1, 3].includes(Math.abs(a - b)))),
          5,
        );
        const [size, random] = [5 * count, randomValues(25 * count * count, seed)];
        const dense = Array.from({ length: size }, () => Array(size).fill(0));
        for (let i = 0; i < size; i++) {
          for (let j = 0; j < size; j++) {
            const [a, b] = [Math.floor(i / 5), Math.floor(j / 5)];
            if (!matrix.neighbours[a].includes(b)) continue;
            const { entries, rowStep, columnStep } = matrix.block(a, b);
            dense[i][j] = i === j ? 25 : random[size * Math.min(i, j) + Math.max(i, j)];
            entries[(i % 5) * rowStep + (j % 5) * columnStep] = dense[i][j];
          }
        }
        const [rhs, task] = [randomValues(size, seed + 1), new Task()];
        const solver = await BlockSolver.of(
          matrix,
          { dimension: 1, points: Float64Array.from(groups) },
          sides,
          task,
        );
        const { x, report } = await solver.solve(matrix, rhs, 1e-13, task);
        expect(largestDifference(x, solveDense(dense, [...rhs]))).toBeLessThan(1e-12);
        expect(report.residual).toBeLessThan(1e-12);
      },
    ),
    { seed: 1, numRuns: 20 },
  ));

describe('exact solutions', () => {
  // Pure bending, with the stress y along x.
  const bent = (x, y, z) => [x * y, -(x * x + 0.3 * (y * y - z * z)) / 2, -0.3 * y * z];
  const unit = elasticity({ dimension: 3, young: 1, poisson: 0.3 });
  const free = unit.traction();
  const bending = (u, n, x, y, z) => free(u, n, x, y, z).map((part, i) => part - (i === 0 ? y * n[0] : 0));

  // A mesh is exact to its slack of 1e-6, and a round face to a fortieth of the spacing.
  test.each([
    ['a slanting pocket', difference(bar, turned(CUBE, [0.5, 0.3], [1, 0.3, 0.4])), 1e-5],
    ['a thin slot', difference(bar, box([0.9, 0.3, -1], [0.901, 2, 2])), 1e-7],
    ['a round pocket', difference(bar, ball([1, 1, 0.4], 0.5)), 3e-3],
  ])('a bar with %s bends', async (_, domain, tolerance) => {
    const boundary = [{ where: 'xmin', value: bent }, { residual: bending }];
    const { components, report } = await solve(
      { domain, equation: unit.equation, boundary },
      { ...FEW, method: 'galerkin' },
    );
    expect(errorOf(components, bent)).toBeLessThan(tolerance);
    expect(report.warnings).toEqual([]);
  });

  test('an anisotropic solid stretches, whatever the sign, order and units of its residuals', async () => {
    // Its stresses are these times the strains, with no coupling.
    const moduli = [
      [5, 1, 2],
      [1, 3, 0.5],
      [2, 0.5, 4],
    ];
    const names = ['x', 'y', 'z'];
    const stress = (u, i, a, b = '') => {
      const slope = (j, along) => u[j][[names[along], b].sort().join('')];
      return (moduli[i][a] * (slope(i, a) + slope(a, i))) / 2;
    };
    const traction = (u, n) => AXES.map((i) => AXES.reduce((sum, a) => sum + stress(u, i, a) * n[a], 0));
    const residual = (u) =>
      AXES.map((i) => -7 * AXES.reduce((sum, a) => sum + stress(u, i, a, names[a]), i === 0 ? 10 : 0));
    const exact = (x, y) => [-x * x + y, x, 0];
    const scrambled = (u, n, x) => {
      const [a, b, c] = traction(u, n).map((part, i) => part - [-10 * x * n[0] + n[1], n[0], 0][i]);
      return [1e6 * c, a + b, b];
    };
    const { components, report } = await solve(
      {
        domain: bracket,
        equation: { unknowns: 3, solid: true, residual },
        boundary: [{ ...clamp, value: exact }, { residual: scrambled }],
      },
      FEW,
    );
    expect(report.galerkin.unknowns).toBe(105 * report.galerkin.chunks);
    expect(errorOf(components, exact)).toBeLessThan(1e-8);
  });

  test('faces slide, and a spring gives way', async () => {
    const spring = (u, n, ...point) =>
      steel
        .traction()(u, n, ...point)
        .map((part, i) => part + (i === 0 ? 100e9 * (u[0].value - 1) : 0));
    const boundary = [
      { where: ['xmin', 'ymin', 'zmin'], residual: steel.sliding() },
      { where: 'xmax', residual: spring },
      { residual: steel.traction() },
    ];
    const { components } = await solve({ domain: bar, equation: steel.equation, boundary }, FEW);
    expect(errorOf(components, (x, y, z) => [x / 4, -0.075 * y, -0.075 * z])).toBeLessThan(1e-9);
  });

  test("Lamé's thin sphere swells under pressure", async () => {
    const [inner, outer] = [0.9, 1];
    const domain = intersection(
      difference(ball([0, 0, 0], outer), ball([0, 0, 0], inner)),
      box([0, 0, 0], [2, 2, 2]),
    );
    const boundary = [
      { where: 'part2', residual: unit.sliding() },
      { where: (...point) => Math.hypot(...point) < inner + 1e-12, residual: unit.pressure(1) },
      { residual: free },
    ];
    const { components } = await solve(
      { domain, equation: unit.equation, boundary },
      { nodes: 1500, method: 'galerkin' },
    );
    const swelling = (r) => (0.4 + (0.65 * outer ** 3) / r ** 3) / ((outer / inner) ** 3 - 1);
    const exact = (...point) => point.map((x) => x * swelling(Math.hypot(...point)));
    expect(errorOf(components, exact)).toBeLessThan(0.005 * swelling(inner));
  });
});

describe('engineering parts', () => {
  // The sags are of quadratic finite elements on three grids, extrapolated.
  test.each([
    ['bracket', 0.3, 3.237, bracket],
    ['bracket', 0.45, 3.224, bracket],
    ['frame', 0.3, 8.798, difference(slab, box([0.25, 0.25, -1], [0.75, 0.75, 2]))],
  ])('a %s with a Poisson ratio of %f sags by %f', async (_, poisson, sag, domain) => {
    const { components, report } = await solve(underWeight(domain, poisson));
    expect(Math.abs(-components[1].at(1, 0, 0) / sag - 1)).toBeLessThan(0.02);
    expect(components[1].at(0, 0, 0)).toBeCloseTo(0, 10);
    expect(report.warnings).toEqual([]);
  });

  test('a thin strip bends as a beam does', async () => {
    const { components } = await solve(underWeight(box([0, 0, 0], [1, 0.02, 0.3]), 0), { nodes: 3000 });
    expect(-components[1].at(1, 0.01, 0.15) / (1.5 / 0.02 ** 2)).toBeCloseTo(1, 2);
  });

  test('a fin far thinner than the spacing bends by itself', async () => {
    const domain = difference(box([0, 0, 0], [1.2, 0.6, 0.6]), box([1.1, 0.005, -1], [2, 2, 2]));
    const { components } = await solve(underWeight(domain, 0), {
      nodes: await generateNodes(domain, { count: 2000 }),
    });
    const [root, tip] = [1.1, 1.2].map((x) => -components[1].at(x, 0, 0));
    // A beam's own sag, to which the slope of its root adds.
    expect(tip - root).toBeGreaterThan((1.5 * 0.1 ** 4) / 0.005 ** 2);
    expect(tip - root).toBeLessThan((2 * 0.1 ** 4) / 0.005 ** 2);
  });

  test('a plate rests on two edges', async () => {
    const problem = underWeight(box([0, 0, 0], [1, 0.05, 0.3]), 0);
    // In the middle plane, where bending moves nothing along the plate.
    const domain = union(box([0, 0, 0], [1, 0.025, 0.3]), box([0, 0.025, 0], [1, 0.05, 0.3]));
    const edges = { where: (x, y) => (x === 0 || x === 1) && Math.abs(y - 0.025) < 1e-9, value: [0, 0, 0] };
    const { components } = await solve(
      { ...problem, domain, boundary: [edges, problem.boundary[1]] },
      { nodes: 3000 },
    );
    expect(-components[1].at(0.5, 0.025, 0.15) / (60 / 384 / 0.05 ** 2)).toBeCloseTo(1, 1);
  });

  test('a load on part of a face has its whole force', async () => {
    const patch = {
      where: (x, y, z) => x === 8 && Math.hypot(y - 0.5, z - 0.5) < 0.3,
      residual: steel.traction([200e9, 0, 0]),
    };
    const boundary = [clamp, patch, { residual: steel.traction() }];
    const { components } = await solve(
      { domain: box([0, 0, 0], [8, 1, 1]), equation: steel.equation, boundary },
      { nodes: 3000 },
    );
    const strain = components[0].derivative([1, 0, 0]).at(4, 0.5, 0.5);
    expect(Math.abs(strain / (Math.PI * 0.09) - 1)).toBeLessThan(0.01);
  });

  test('a hinge that few nodes cannot resolve is warned of, and a tolerance refines it', async () => {
    const problem = underWeight(difference(box([0, 0, 0], [2, 1, 0.6]), box([0.83, 0.17, -1], [0.87, 2, 2])));
    const rough = await solve(problem, { ...FEW, degree: 3 });
    expect(rough.report.warnings).toEqual([expect.stringContaining('do not resolve')]);
    const { report } = await solve(problem, { ...FEW, tolerance: 0.05 });
    expect(report.converged).toBe(true);
    expect(report.refinements.length).toBeGreaterThan(1);
  });
});

describe('load cases', () => {
  const pulled = (load, material = steel) => [
    { where: ['xmin', 'ymin', 'zmin'], residual: material.sliding() },
    { where: 'xmax', residual: typeof load === 'function' ? load : material.traction([load, 0, 0]) },
    { residual: material.traction() },
  ];

  test('share a matrix, get a new one for a new material, and go to stencils once they are nonlinear', async () => {
    const prepared = await prepare({ domain: bar, equation: steel.equation, boundary: pulled(0) }, FEW);
    const second = await prepared.solve({ boundary: pulled(200e9) });
    expect(second.components[0].at(2, 1, 1)).toBeCloseTo(2, 8);
    expect(second.report.stages.map(({ name }) => name)).not.toContain('assembly');
    const rubber = elasticity({ dimension: 3, young: 2, poisson: 0.499 });
    const third = await prepared.solve({ equation: rubber.equation, boundary: pulled(1, rubber) });
    expect(third.components[1].at(2, 1, 1)).toBeCloseTo(-0.499 / 2, 7);
    const cubic = (u, n, ...point) => steel.traction([200e9 * (1.5 - u[0].value ** 3), 0, 0])(u, n, ...point);
    const fourth = await prepared.solve({ boundary: pulled(cubic) });
    prepared.dispose();
    expect(fourth.components[0].at(2, 1, 1)).toBeCloseTo(1, 6);
    expect(fourth.report.galerkin).toBeUndefined();
  });
});

describe('what the method does not suit', () => {
  const plain = underWeight(bracket);
  const withEquation = (change) => ({
    ...plain,
    equation: {
      ...plain.equation,
      residual: (u, ...point) => change(plain.equation.residual(u, ...point), u, ...point),
    },
  });
  const withRest = (change) => ({
    ...plain,
    boundary: [clamp, { residual: (u, ...at) => change(plain.boundary[1].residual(u, ...at), u) }],
  });

  test.each([
    [
      'moduli that vary',
      withEquation((parts, _, x) => parts.map((part) => part * (1 + x))),
      {},
      'moduli that vary',
    ],
    [
      'a term that saturates',
      withEquation((parts, u) => parts.map((part) => part - Math.tanh(u[0].value))),
      {},
      'not linear',
    ],
    [
      'rows in other units',
      withEquation(([a, b, c]) => [a, 2 * b, c]),
      {},
      'not that of an elastic material',
    ],
    [
      'a contact',
      withRest((parts, u) => parts.map((part, i) => part + Math.min(0, u[i].value))),
      {},
      'boundary[1] is not linear',
    ],
    ['a skew spring', withRest(([a, b, c], u) => [a + u[1].value, b, c]), {}, 'as no spring does'],
    [
      'a spring that pushes',
      withRest((parts, u) => parts.map((part, i) => part - u[i].value)),
      {},
      'unstable',
    ],
    [
      'a normal derivative',
      { ...plain, boundary: [clamp, { normalDerivative: [0, 0, 0] }] },
      {},
      'boundary[1] is not linear',
    ],
    [
      'a loose body',
      { ...plain, domain: union(bracket, box([2, 0, 0], [2.5, 0.5, 0.5])) },
      {},
      'rigid motion',
    ],
    [
      'a body on a hinge',
      { ...plain, boundary: [{ ...clamp, where: (x, y) => x + y === 0 }, plain.boundary[1]] },
      {},
      'rigid motion',
    ],
    [
      'a scalar',
      { domain: bar, equation: { diffusion: 1 }, boundary: [{ value: 0 }] },
      {},
      'three displacements',
    ],
    ['an option for stencils', plain, { share: 4 }, 'share is for stencils'],
    ['a low degree', plain, { degree: 2 }, 'from 3 to 6'],
  ])('%s is refused by name', (_, problem, options, words) =>
    expect(solve(problem, { ...FEW, ...options, method: 'galerkin' })).rejects.toEqual(
      failure('unsupported', words),
    ),
  );

  test('goes to stencils unless the method was asked for, with a warning of their leak', async () => {
    const guarded = withEquation((parts, u) => {
      if (Math.abs(u[0].x) > 1e6) throw new Error('torn');
      return parts;
    });
    const { report } = await solve(guarded, { ...FEW, checks: false });
    expect(report.galerkin).toBeUndefined();
    expect(report.warnings).toEqual([expect.stringMatching(/Force leaks.*torn/)]);
  });

  test('an unknown method is refused', () =>
    expect(solve(plain, { method: 'elements' })).rejects.toEqual(failure('invalid-argument', "'galerkin'")));
});
