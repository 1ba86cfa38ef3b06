import { describe, expect, test } from 'vitest';
import {
  ball,
  box,
  difference,
  generateNodes,
  intersection,
  loadField,
  measureNodes,
  polygon,
  readMesh,
  solve,
  union,
} from '../src/index.ts';
import { encodeStl } from '../src/io/stl.ts';
import { largestDifference, nodalError, randomPointsIn, sampleAt } from './support/measures.ts';
import { CUBE, ELL } from './support/meshes.ts';

const LAPLACE = { diffusion: 1 };

describe('corners and gaps', () => {
  function notch(opening) {
    const angle = ((360 - opening) * Math.PI) / 180;
    const domain = polygon([
      0,
      0,
      1,
      0,
      1,
      1,
      -1,
      1,
      -1,
      -1,
      ...(opening < 45 ? [1, -1, 1, Math.tan(angle)] : [-1 / Math.tan(angle), -1]),
    ]);
    const thetaOf = (x, y) => (y < 0 ? 2 * Math.PI : 0) + Math.atan2(y, x);
    return { domain, angle, thetaOf, sides: ['outline.edge1', domain.faces.at(-1)] };
  }

  test.each([90, 50, 20, 2])('an insulated notch of %i° has its singular solution', async (opening) => {
    const { domain, angle, thetaOf, sides } = notch(opening);
    const exact = (x, y) =>
      Math.hypot(x, y) ** (Math.PI / angle) * Math.cos((Math.PI / angle) * thetaOf(x, y));
    const u = await solve(
      { domain, equation: LAPLACE, boundary: [{ where: sides, normalDerivative: 0 }, { value: exact }] },
      { nodes: 2000 },
    );
    expect(nodalError(u, exact)).toBeLessThan(5e-3);
  });

  test('so has a corner with a value on one face only', async () => {
    const { domain, thetaOf, sides } = notch(90);
    const exact = (x, y) => Math.cbrt(Math.hypot(x, y)) * Math.sin(thetaOf(x, y) / 3);
    const u = await solve(
      { domain, equation: LAPLACE, boundary: [{ where: sides[1], flux: 0 }, { value: exact }] },
      { nodes: 2000 },
    );
    expect(nodalError(u, exact)).toBeLessThan(2e-3);
  });

  test('so has a re-entrant edge in 3D', async () => {
    const exact = (x, y) =>
      Math.hypot(x - 1, y - 1) ** (2 / 3) *
      Math.cos((2 / 3) * ((Math.atan2(y - 1, x - 1) + 1.5 * Math.PI + 1e-9) % (2 * Math.PI)));
    const outer = (x, y) => Math.min(x, y) === 0 || Math.max(x, y) === 2;
    const u = await solve(
      {
        domain: readMesh(encodeStl(ELL)),
        equation: LAPLACE,
        boundary: [{ where: outer, value: exact }, { flux: 0 }],
      },
      { nodes: 5000 },
    );
    expect(nodalError(u, exact)).toBeLessThan(5e-3);
  });

  test.each([
    ['along an axis, a hundredth of the spacing', 0, 4e-4],
    ['slanting, half of the spacing', 0.3, 0.02],
  ])('two bodies with a gap between them stay apart: %s', async (_, slant, gap) => {
    const left = polygon([0, 0, 1, 0, 1 + slant, 1, 0, 1]);
    const domain = union(left, polygon([1 + gap, 0, 2, 0, 2, 1, 1 + slant + gap, 1]));
    const exact = (x, y) => (left.contains(x, y) ? y : 5 - 2 * y);
    const u = await solve(
      {
        domain,
        equation: LAPLACE,
        boundary: [
          { where: (_, y) => y === 0 || y === 1, value: exact },
          { normalDerivative: (x, y) => [0, left.contains(x - gap / 4, y) ? 1 : -2] },
        ],
      },
      { nodes: 1500 },
    );
    const points = [...randomPointsIn(domain, 3000), ...u.nodes.points];
    expect(u.report.stencils.besideGaps).toBeGreaterThan(0);
    expect(nodalError(u, exact)).toBeLessThan(1e-8);
    expect(largestDifference(await u.evaluate(points), sampleAt(exact, points, 2))).toBeLessThan(1e-7);
    expect(loadField(u.save()).at(1 + gap, 0)).toBeCloseTo(5, 7);
  });

  test('a thin slot in a mesh keeps its two sides apart', async () => {
    const corners = [...CUBE, ...CUBE.map((x, k) => (k % 3 === 0 ? x + 1.001 : x))];
    const exact = (x, _, z) => (x < 1.0005 ? z : -z);
    const u = await solve(
      {
        domain: readMesh(encodeStl(corners)),
        equation: LAPLACE,
        boundary: [{ where: (_x, _y, z) => z === 0 || z === 1, value: exact }, { flux: 0 }],
      },
      { nodes: 3000 },
    );
    expect(nodalError(u, exact)).toBeLessThan(1e-8);
    expect([u.at(0.9999, 0.4, 0.5), u.at(1.0011, 0.4, 0.5)]).toEqual([
      expect.closeTo(0.5, 7),
      expect.closeTo(-0.5, 7),
    ]);
  });
});

describe('edges of combined domains', () => {
  const cube = box([0, 0, 0], [1, 1, 1]);
  // The ball leaves each side at 25°.
  const hollow = difference(cube, ball([0.5, 0.5, 0.5], 0.55));

  test.each([1, 2, 3])("nodes keep apart along a knife's edge, with seed %i", async (seed) => {
    const nodes = await generateNodes(hollow, { spacing: 0.08, seed });
    expect(measureNodes(nodes, hollow).separationDistance).toBeGreaterThan(0.1 * 0.08);
  });

  test("a part with knife's edges can be solved with given slopes", async () => {
    const exact = (x, y, z) => Math.exp(x + 0.5 * y - z);
    const u = await solve(
      {
        domain: hollow,
        equation: { diffusion: 1, reaction: 2.25 },
        boundary: [{ normalDerivative: (...point) => [1, 0.5, -1].map((k) => k * exact(...point)) }],
      },
      { nodes: 2500 },
    );
    expect(nodalError(u, exact)).toBeLessThan(1e-3);
  });

  test('the area of a surface with a curved crease', async () => {
    const domain = difference(cube, ball([1, 1, 0.5], 0.4), box([-1, -1, 0.7], [0.4, 2, 2]));
    const problem = { domain, equation: { diffusion: 1, reaction: 1, source: 1 }, boundary: [{ flux: 0 }] };
    // The ball takes two half discs and leaves a quarter of a sphere, which is as much. The step takes two rectangles.
    expect(await (await solve(problem, { nodes: 5000 })).boundaryIntegral()).toBeCloseTo(
      6 - 2 * 0.4 * 0.3,
      2,
    );
  });

  test('the perimeter of a domain whose parts also touch along a line', async () => {
    const withFlap = union(ball([0, 0], 0.5), box([-0.75, 0], [-0.25, 1]));
    const domain = intersection(withFlap, box([-1.25, -0.5], [0.25, 0]));
    const u = await solve({ domain, equation: LAPLACE, boundary: [{ value: 1 }] }, { nodes: 1000 });
    expect(await u.boundaryIntegral()).toBeCloseTo(0.75 + Math.sqrt(3) / 4 + Math.PI / 3, 6);
  });
});
