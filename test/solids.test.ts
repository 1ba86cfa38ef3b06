import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ball, box, difference, elasticity, polygon, solve } from '../src/index.ts';
import { modeDerivatives, solidModes } from '../src/pde/solidWedges.ts';
import { nodalError } from './support/measures.ts';
import { failure } from './support/refusal.ts';

const square = box([0, 0], [1, 1]);
const BODIES = {
  bracket: difference(square, box([0.5, 0.5], [2, 2])),
  frame: difference(square, box([0.25, 0.25], [0.75, 0.75])),
  cube: box([0, 0, 0], [1, 1, 1]),
  'thick frame': difference(box([0, 0, 0], [1, 1, 0.5]), box([0.25, 0.25, -1], [0.75, 0.75, 2])),
};

/** Clamped at x = 0, under its weight: how far the corner on the x axis sinks. */
async function sagOf(name, poisson, options) {
  const domain = BODIES[name];
  const { dimension } = domain;
  const cut = (vector) => vector.slice(0, dimension);
  const { equation, traction } = elasticity({ dimension, young: 1, poisson, force: cut([0, -1, 0]) });
  const boundary = [{ where: (x) => x === 0, value: cut([0, 0, 0]) }, { residual: traction() }];
  const { components, report } = await solve({ domain, equation, boundary }, options);
  return { sag: -components[1].at(...cut([1, 0, 0])), warnings: report.warnings };
}

// The sags are of quadratic finite elements on three grids, extrapolated.
test.each([
  ['bracket', 0.3, 3.0585, 0.01],
  ['bracket', 0.45, 2.8021, 0.01],
  ['frame', 0.3, 8.3807, 0.01],
  ['frame', 0.45, 7.5187, 0.01],
  ['cube', 0.3, 2.924, 0.02],
  ['cube', 0.45, 2.929, 0.04],
])('a %s with a Poisson ratio of %f sags by %f', async (name, poisson, expected, tolerance) => {
  const { sag, warnings } = await sagOf(name, poisson, {
    nodes: name === 'cube' ? 2500 : 4000,
    method: 'rbf-fd',
  });
  expect(Math.abs(sag / expected - 1)).toBeLessThan(tolerance);
  expect(warnings).toEqual([]);
});

test('in 3D, what stencils leak through re-entrant edges is warned of', async () => {
  const { warnings } = await sagOf('thick frame', 0.3, { nodes: 4000, seed: 2, method: 'rbf-fd' });
  expect(warnings).toEqual([
    expect.stringContaining('Force leaks'),
    expect.stringContaining('do not resolve'),
  ]);
});

test('sliding on an oblique face holds exactly, and springs give way', () =>
  fc.assert(
    fc.asyncProperty(fc.double({ min: 0, max: 6, noNaN: true }), async (angle) => {
      const [c, s] = [Math.cos(angle), Math.sin(angle)];
      const domain = polygon([
        [0, 0],
        [2 * c, 2 * s],
        [2 * c - s, 2 * s + c],
        [-s, c],
      ]);
      const [along, across] = [(x, y) => c * x + s * y, (x, y) => c * y - s * x];
      const plate = elasticity({ dimension: 2, young: 10, poisson: 0.4, plane: 'stress' });
      const free = plate.traction();
      // The end is pulled by a spring of stiffness 5, whose other end has moved by 1.
      const spring = (u, n, x, y) =>
        free(u, n, x, y).map((part, i) => part + 5 * n[i] * (along(u[0].value, u[1].value) - 1));
      const boundary = [
        { where: (x, y) => Math.min(along(x, y), across(x, y)) < 1e-9, residual: plate.sliding() },
        { where: (x, y) => along(x, y) > 2 - 1e-9, residual: spring },
        { residual: free },
      ];
      const { components } = await solve({ domain, equation: plate.equation, boundary }, { nodes: 300 });
      const exact = (x, y) => 0.25 * (c * along(x, y) + 0.4 * s * across(x, y));
      expect(nodalError(components[0], exact)).toBeLessThan(1e-8);
    }),
    { seed: 1, numRuns: 6 },
  ));

test("a user's own solid may write its conditions in any order and units", async () => {
  const { equation, traction } = elasticity({ dimension: 2, young: 1, poisson: 0.45, force: [0, -1] });
  const free = traction();
  const scrambled = (...at) => {
    const [first, second] = free(...at);
    return [1e3 * second, second - first];
  };
  const [plain, other] = await Promise.all(
    [free, scrambled].map((residual) =>
      solve(
        {
          domain: ball([0, 0], 1),
          equation: { unknowns: 2, residual: equation.residual, solid: true },
          boundary: [{ where: (x) => x < -0.5, value: [0, 0] }, { residual }],
        },
        { nodes: 500, checks: false },
      ),
    ),
  );
  expect(nodalError(other.components[1], (x, y) => plain.components[1].at(x, y))).toBeLessThan(1e-6);
});

test('solid must be true or false', () =>
  expect(
    solve({
      domain: square,
      equation: { unknowns: 2, residual: () => [0, 0], solid: 1 },
      boundary: [{ value: [0, 0] }],
    }),
  ).rejects.toEqual(failure('invalid-argument', 'equation.solid')));

test("Williams' powers, and the derivatives of their modes", () => {
  expect([1.5, 2].map((turns) => solidModes({ angle: turns * Math.PI })[0].power)).toEqual([
    expect.closeTo(0.54448, 5),
    expect.closeTo(0.5, 8),
  ]);
  const [along, across] = [
    [0.6, 0.8, 0],
    [-0.8, 0.6, 0],
  ];
  const wedge = {
    origin: [0, 0, 0],
    along,
    across,
    angle: 5,
    tangent: [0, 0, 1],
    inward: along,
    curvature: 0,
  };
  // r³ cos θ is s·(x² + y²), with s = 0.6x + 0.8y. Here s = 2.2.
  expect(modeDerivatives(wedge, { power: 3, frequency: 1, phase: 0 }, [1, 2, 0], 0)).toEqual(
    [7.4, 12.8, 6.8, 4, 10.8].map((value) => expect.closeTo(value, 12)),
  );
});
