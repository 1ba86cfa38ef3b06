import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { finiteElements } from '../../bench/finiteElements.ts';
import { elasticity, generateNodes, readMesh, solve, solveLinear } from '../../src/index.ts';
import { readMatrixMarket, writeMatrixMarket } from '../../src/io/index.ts';
import { runPython } from '../../tools/python.ts';
import { scratchFolder } from '../support/command.ts';
import {
  largestDifference,
  largestOf,
  logSlope,
  multiply,
  nodalError,
  randomValues,
} from '../support/measures.ts';
import { publicFile } from '../support/publicData.ts';

const folder = scratchFolder();

describe.each([
  'angle_block.STL',
  'plate_holes.STL',
  '7_8ths_cube.stl',
  'two_objects_mixed_case_names.stl',
  'HalfDonut-binary.stl',
  'HalfDonut-text.stl',
  'bifurcation.stl',
])('%s', (name) => {
  test('with derivatives on half of the surface converges for five seeds, at about fourth order', async () => {
    const domain = readMesh(publicFile(`meshes/${name}`));
    const widths = domain.lower.map((low, axis) => domain.upper[axis] - low);
    const k = [4, 3, 2].map((part) => part / Math.hypot(...widths));
    const phase = (point) => point.reduce((sum, x, axis) => sum + k[axis] * (x - domain.lower[axis]), 0);
    const exact = (...point) => Math.sin(phase(point));
    // Both of the two objects need a part that is held.
    const axis = name.startsWith('two') ? 2 : widths.indexOf(Math.max(...widths));
    const problem = {
      domain,
      equation: { diffusion: 1, source: (...point) => Math.hypot(...k) ** 2 * exact(...point) },
      boundary: [
        { where: (...point) => point[axis] < domain.lower[axis] + widths[axis] / 2, value: exact },
        { normalDerivative: (...point) => k.map((part) => part * Math.cos(phase(point))) },
      ],
    };
    const runs = [];
    for (const seed of [1, 2, 3, 4, 5]) runs.push(await solve(problem, { seed }));
    for (const u of runs) {
      expect(u.report.warnings).toEqual([]);
      // The stencils are of fourth order, and k·h is at most about 0.1.
      expect(nodalError(u, exact)).toBeLessThan(1e-4);
    }
    runs.push(await solve(problem, { nodes: 4 * runs[0].values.length }));
    const order =
      -3 *
      logSlope(
        runs.map(({ values }) => values.length),
        runs.map((u) => nodalError(u, exact)),
      );
    expect(order).toBeGreaterThan(3.3);
  });
});

// A uniform source, one face held at zero and the rest insulated: the solution is singular at every re-entrant edge.
test.each([
  ['7_8ths_cube.stl', 'face1', 0.02],
  ['HalfDonut-binary.stl', 'face2', 0.02],
  ['plate_holes.STL', 'face5', 0.05],
  ['angle_block.STL', 'face4', 0.05],
])('%s with one cold face agrees with quadratic finite elements', async (name, face, tolerance) => {
  const domain = readMesh(publicFile(`meshes/${name}`));
  const probes = await generateNodes(domain, { count: 3000, seed: 77 });
  const points = probes.points.subarray(0, 3 * probes.interiorCount);
  const { values } = finiteElements(domain, { source: 1, order: 2, cells: 6000, face, points });
  const u = await solve({
    domain,
    equation: { diffusion: 1, source: 1 },
    boundary: [{ where: face, value: 0 }, { flux: 0 }],
  });
  expect(largestDifference(await u.evaluate(points), values) / Math.max(...values)).toBeLessThan(tolerance);
});

test.each(['orsreg_1', 'e05r0500', 'west0479', 'recirc_flow'])(
  '%s solves with the defaults, and SciPy reads what we write',
  async (name) => {
    const matrix = readMatrixMarket(publicFile(`matrices/${name}.mtx`));
    for (const rhs of [
      new Float64Array(matrix.rows).fill(1),
      multiply(matrix, randomValues(matrix.rows, 1)),
    ]) {
      const { x } = await solveLinear(matrix, rhs);
      const files = Object.entries({ matrix, x, rhs }).map(([part, data]) => {
        writeFileSync(join(folder, `${part}.mtx`), writeMatrixMarket(data));
        return join(folder, `${part}.mtx`);
      });
      const script =
        'import sys, numpy as n, scipy.io as i; A, x, b = map(i.mmread, sys.argv[1:]); print(n.linalg.norm(b - A @ x) / n.linalg.norm(b))';
      expect(runPython(['-c', script, ...files])).toBeLessThan(1e-10);
    }
  },
);

// Quadratic tetrahedra of these sizes are themselves about 1% too stiff.
test.each([
  ['angle_block.STL', 'face4', 1000],
  ['7_8ths_cube.stl', 'face1', 3000],
  ['plate_holes.STL', 'face3', 1000],
])('%s sags under its weight as finite elements do', async (name, face, cells) => {
  const [domain, solid] = [
    readMesh(publicFile(`meshes/${name}`)),
    { young: 1, poisson: 0.3, force: [0, -1, -1] },
  ];
  const { equation, traction } = elasticity({ dimension: 3, ...solid });
  const boundary = [{ where: face, value: [0, 0, 0] }, { residual: traction() }];
  const { components, nodes, report } = await solve({ domain, equation, boundary });
  const { values } = finiteElements(domain, { solid, order: 2, cells, face, points: nodes.points });
  const ours = values.map((_, k) => components[k % 3].values[Math.floor(k / 3)]);
  expect(largestDifference(ours, values)).toBeLessThan(0.02 * largestOf(values));
  expect(report.warnings).toEqual([]);
});
