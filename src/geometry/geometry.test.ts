import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { randomPointsIn, randomValues, seededRandom } from '../../test/support/measures.ts';
import { CUBE, ELL, voxelCorners } from '../../test/support/meshes.ts';
import { runNow } from '../backend/cpu/executor.ts';
import { ball, box, difference, generateNodes, nodesFrom, union } from '../index.ts';
import { KdTree } from './kdTree.ts';
import { Solid } from './solid.ts';

const solidOf = (corners, tolerance) => Solid.fromCorners(Float64Array.from(corners), tolerance);
const listOf = ({ points, dimension }) =>
  Array.from({ length: points.length / dimension }, (_, i) =>
    Array.from(points.slice(i * dimension, (i + 1) * dimension)),
  );
const distance = (a, b) => Math.sqrt(a.reduce((sum, x, axis) => sum + (x - b[axis]) ** 2, 0));

test('the kd-tree finds exactly the nearest points, among ties and clusters too', () => {
  const layouts = fc.constantFrom(
    (x) => x,
    (x) => Math.round(3 * x),
    (x) => x ** 15,
  );
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 3 }),
      fc.integer({ min: 1, max: 700 }),
      fc.nat(90),
      layouts,
      fc.nat(),
      (dimension, count, wanted, layout, seed) => {
        const tree = new KdTree(randomValues(count * dimension, seed).map(layout), dimension);
        const k = 1 + (wanted % count);
        const queries = randomValues(12 * dimension, seed + 1).map((x) => 1.3 * layout(x));
        const found = runNow(tree.nearest(queries, k));
        const points = listOf(tree);
        for (const [q, query] of listOf({ points: queries, dimension }).entries()) {
          const squared = points.map((point) =>
            point.reduce((sum, x, axis) => sum + (x - query[axis]) ** 2, 0),
          );
          const nearest = points
            .map((_, position) => position)
            .sort((a, b) => squared[a] - squared[b] || a - b)
            .slice(0, k);
          expect([...found.slice(q * k, (q + 1) * k)]).toEqual(nearest.sort((a, b) => a - b));
        }
      },
    ),
    { seed: 6, numRuns: 60 },
  );
});

describe('a solid', () => {
  test('has the right inside and volume when every ray grazes edges, faces and vertices', () =>
    fc.assert(
      fc.property(fc.nat(), (seed) => {
        const random = seededRandom(seed);
        const all = Array.from({ length: 27 }, (_, k) => [k % 3, Math.floor(k / 3) % 3, Math.floor(k / 9)]);
        const cells = all.filter((_, k) => k === seed % 27 || random() < 0.6);
        const corners = voxelCorners(cells);
        // Orientation must not matter.
        for (let k = 0; k < corners.length; k += 9)
          if (random() < 0.5) corners.splice(k, 0, ...corners.splice(k + 3, 3));
        const solid = solidOf(corners);
        expect(solid.volume).toBeCloseTo(cells.length, 10);
        for (let k = 0; k < 9 ** 3; k++) {
          const point = [k % 9, Math.floor(k / 9) % 9, Math.floor(k / 81)].map((i) => i / 2 - 0.5);
          const isInside = cells.some((cell) =>
            cell.every((low, axis) => point[axis] >= low && point[axis] <= low + 1),
          );
          if (solid.contains(...point) !== isInside) throw new Error(`Wrong at ${point}`);
        }
      }),
      { seed: 7, numRuns: 25 },
    ));

  test('may have a cavity', () => {
    const solid = solidOf([...CUBE.map((x) => 3 * x), ...CUBE.map((x) => x + 1)]);
    expect([solid.contains(1.5, 1.5, 1.5), solid.contains(1.5, 1.5, 0.5)]).toEqual([false, true]);
    expect(solid.volume).toBeCloseTo(26, 12);
  });

  test('is welded across rounding errors, and across cracks on request', () => {
    const jittered = (size) => CUBE.map((x, k) => x + size * randomValues(CUBE.length, 1)[k]);
    expect(solidOf(jittered(2e-7)).volume).toBeCloseTo(1, 5);
    expect(() => solidOf(jittered(1e-4))).toThrow('36 edges are open');
    expect(solidOf(jittered(1e-4), 1e-3).volume).toBeCloseTo(1, 2);
  });

  test('drops collapsed and repeated triangles', () => {
    expect(solidOf([...CUBE, ...CUBE.slice(0, 18), 0, 0, 0, 0, 0, 0, 1, 1, 1]).volume).toBeCloseTo(1, 12);
  });

  test('that is open, crosses itself or is empty is refused', () => {
    expect(() => solidOf(CUBE.slice(9))).toThrow(expect.objectContaining({ code: 'open-mesh', value: 3 }));
    expect(() => solidOf([...CUBE, ...CUBE.map((x) => x + 0.4)])).toThrow('cross');
    expect(() => solidOf([])).toThrow('encloses nothing');
  });
});

describe('generateNodes', () => {
  const onBox = (point) => point.some((x) => x === 0 || x === 1);
  const onSphere = (point) => Math.abs(Math.hypot(...point) - 1) < 1e-15;
  const onEll = ([x, y, z]) =>
    [x, y, z].includes(0) || x === 2 || y === 2 || z === 1 || (Math.min(x, y) === 1 && Math.max(x, y) >= 1);

  test.each([
    ['square', box([0, 0], [1, 1]), onBox, 0.04],
    ['cube', box([0, 0, 0], [1, 1, 1]), onBox, 0.1],
    ['disk', ball([0, 0], 1), onSphere, 0.07],
    ['ball', ball([0, 0, 0], 1), onSphere, 0.16],
    ['mesh', solidOf(ELL), onEll, 0.15],
  ])(
    'in a %s they keep apart, leave no hole, and lie inside or exactly on the boundary',
    async (_, domain, isOnBoundary, spacing) => {
      const nodes = await generateNodes(domain, { spacing });
      const points = listOf(nodes);
      expect(points.map(isOnBoundary)).toEqual(points.map((_, node) => node >= nodes.interiorCount));
      expect(points.every((point) => domain.contains(...point))).toBe(true);
      const gapAt = (point) =>
        points.reduce(
          (least, other) => (other === point ? least : Math.min(least, distance(point, other))),
          Infinity,
        );
      const gaps = points.map(gapAt);
      expect(Math.min(...gaps.slice(0, nodes.interiorCount))).toBeGreaterThan(0.99 * spacing);
      expect(Math.min(...gaps)).toBeGreaterThan(0.8 * spacing);
      const probes = listOf({ points: randomPointsIn(domain, 1000), dimension: domain.dimension });
      expect(Math.max(...probes.map(gapAt))).toBeLessThan(1.3 * spacing);
    },
  );

  test('corners are kept, and sharp edges are divided evenly', async () => {
    const points = listOf(await generateNodes(solidOf(ELL), { spacing: 0.2 }));
    for (let k = 0; k < 6; k++) expect(points).toContainEqual([1, 1, expect.closeTo(k / 5, 14)]);
    for (const corner of [
      [0, 0, 0],
      [2, 0, 1],
      [2, 1, 0],
      [0, 2, 1],
    ])
      expect(points).toContainEqual(corner);
  });

  test('the count is met, and a seed repeats', async () => {
    const domain = solidOf(ELL);
    const [first, again, other] = await Promise.all(
      [1, 1, 2].map((seed) => generateNodes(domain, { count: 3000, seed })),
    );
    for (const { points } of [first, other])
      expect(Math.abs(points.length / 3 - 3000)).toBeLessThanOrEqual(60);
    expect(again).toEqual(first);
    expect(other.points).not.toEqual(first.points);
  });

  test('a part thinner than the spacing is refused', async () => {
    await expect(generateNodes(box([0, 0, 0], [1, 1, 0.001]), { count: 500 })).rejects.toThrow(
      'thinner than their spacing',
    );
  });
});

test('nodesFrom keeps the order, and names nodes that coincide', () => {
  expect(nodesFrom({ dimension: 2, interior: [3, 4, 1, 2], boundary: [0, 0] })).toEqual({
    dimension: 2,
    points: Float64Array.of(3, 4, 1, 2, 0, 0),
    interiorCount: 2,
  });
  expect(() => nodesFrom({ dimension: 2, interior: [3, 4, 1, 2], boundary: [0, 0, 1, 2] })).toThrow(
    'interior node 1 and boundary node 1',
  );
  expect(() => nodesFrom({ dimension: 3, interior: [1, 2] })).toThrow('multiple of the dimension');
});

test.each([union, difference])(
  'a mesh that is taken away keeps its walls in a further combination',
  async (combine) => {
    const hollow = difference(box([-1, -1, -1], [2, 2, 2]), solidOf(CUBE));
    const domain = combine(hollow, box([1.5, 1.5, 1.5], [3, 3, 3]));
    expect(domain.normalAt(1, 0.3, 0.4)).toEqual([-1, 0, 0].map((part) => expect.closeTo(part, 12)));
    const nodes = await generateNodes(domain, { spacing: 0.25 });
    const onHole = listOf(nodes)
      .slice(nodes.interiorCount)
      .filter((point) => point.every((x) => Math.abs(x - 0.5) < 0.501));
    // Its area is 96 squared spacings.
    expect(onHole.length).toBeGreaterThan(50);
  },
);
