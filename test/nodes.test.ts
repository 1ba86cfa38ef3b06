import { describe, expect, test } from 'vitest';
import {
  ball,
  box,
  difference,
  generateNodes,
  implicit,
  measureNodes,
  nodesFrom,
  polygon,
  readMesh,
  sphere,
  union,
} from '../src/index.ts';
import { encodeStl } from '../src/io/stl.ts';
import { sampleAt } from './support/measures.ts';
import { ELL } from './support/meshes.ts';
import { failure } from './support/refusal.ts';

const square = box([0, 0], [1, 1]);
const listOf = ({ points, dimension }) =>
  Array.from({ length: points.length / dimension }, (_, k) => [
    ...points.subarray(k * dimension, (k + 1) * dimension),
  ]);

describe('faces', () => {
  test('have names and outward normals', () => {
    const plate = difference(polygon([0, 0, 0, 4, 4, 4, 4, 0], [[1, 1, 2, 1, 1, 2]]), ball([3, 3], 0.5));
    expect(plate.faces).toEqual([
      'outline.edge1',
      'outline.edge2',
      'outline.edge3',
      'outline.edge4',
      'hole1.edge1',
      'hole1.edge2',
      'hole1.edge3',
      'hole2.surface',
    ]);
    const close = (vector) => vector.map((part) => expect.closeTo(part, 9));
    expect([
      plate.normalAt(0, 2),
      plate.normalAt(1.5, 1),
      plate.normalAt(3.5, 3),
      plate.normalAt(4, 4),
    ]).toEqual(
      [
        [-1, 0],
        [0, 1],
        [-1, 0],
        [Math.SQRT1_2, Math.SQRT1_2],
      ].map(close),
    );
    expect(implicit((x, y) => x * x + 4 * y * y - 1, box([-2, -2], [2, 2])).normalAt(0, 0.5)).toEqual(
      close([0, 1]),
    );
    expect(() => plate.normalAt(3, 1)).toThrow('on the boundary');
  });

  test('of a mesh are split at sharp edges, and keep their numbers when triangles are reordered or flipped', () => {
    const triangles = Array.from({ length: ELL.length / 9 }, (_, k) => ELL.slice(9 * k, 9 * k + 9));
    const jumbled = triangles
      .toReversed()
      .flatMap((corners, k) =>
        k % 3 ? corners : [...corners.slice(3, 6), ...corners.slice(0, 3), ...corners.slice(6)],
      );
    const [plain, other] = [ELL, jumbled].map((corners) => readMesh(encodeStl(corners)));
    expect(plain.meshFaces.map(({ area }) => area)).toEqual([3, 3, 2, 2, 1, 1, 1, 1]);
    const described = ({ meshFaces }) =>
      meshFaces.map(({ centre, meanNormal }) =>
        [...centre, ...meanNormal].map((x) => Math.round(1e6 * x) + 0),
      );
    expect(described(other)).toEqual(described(plain));
    expect(other.normalAt(1, 1.5, 0.5).map((x) => x + 0)).toEqual([1, 0, 0]);
  });
});

describe('node sets', () => {
  test('a lattice in a square has its known fill and separation distances', async () => {
    const nodes = await generateNodes(square, { method: 'cartesian', spacing: 0.1 });
    expect([nodes.points.length / 2, nodes.interiorCount]).toEqual([121, 81]);
    expect(measureNodes(nodes, square)).toEqual({
      fillDistance: expect.closeTo(0.1 * Math.SQRT1_2, 4),
      separationDistance: expect.closeTo(0.05, 12),
    });
  });

  test('the fill distance is found on a sphere and in a thin ring, which few probes hit', async () => {
    const globe = sphere([1, 2, 3], 2);
    const icosahedron = await generateNodes(globe, { method: 'icosahedral', count: 12 });
    // The cosine of the angle between a face's centre and its corners.
    const cosine = Math.sqrt((5 + 2 * Math.sqrt(5)) / 15);
    expect(measureNodes(icosahedron, globe).fillDistance).toBeCloseTo(2 * Math.sqrt(2 - 2 * cosine), 2);
    const ring = difference(ball([0, 0], 1 + 1e-7), ball([0, 0], 1));
    const three = nodesFrom({ dimension: 2, interior: [1, 0, 0, 1, -1, 0] });
    expect(measureNodes(three, ring).fillDistance).toBeCloseTo(Math.SQRT2, 3);
  });

  test('the fill distance finds a hole, and a corner without a node', () => {
    expect(
      measureNodes(nodesFrom({ dimension: 2, interior: [0.25, 0.25, 0.5, 0.25] }), square).fillDistance,
    ).toBeCloseTo(Math.hypot(0.5, 0.75), 2);
  });

  test.each(
    ['poisson-disk', 'cartesian', 'halton', 'random'].flatMap((method) =>
      ['even', 'projected'].map((boundary) => ({ method, boundary })),
    ),
  )('$method nodes with an $boundary boundary lie in a mesh, and keep its corners', async (options) => {
    const domain = readMesh(encodeStl(ELL));
    const nodes = await generateNodes(domain, { ...options, count: 2000 });
    const points = listOf(nodes);
    expect(Math.abs(points.length / 2000 - 1)).toBeLessThan(options.method === 'cartesian' ? 0.2 : 0.03);
    expect(points.map((point) => domain.contains(...point) && domain.isDeepInside(...point, 1e-9))).toEqual(
      points.map((_, node) => node < nodes.interiorCount),
    );
    expect(points).toContainEqual([1, 1, 0]);
  });

  test('Halton nodes begin with the known points', async () => {
    expect(listOf(await generateNodes(square, { method: 'halton', spacing: 0.05 })).slice(0, 2)).toEqual([
      [1 / 2, 1 / 3],
      [1 / 4, 2 / 3],
    ]);
  });

  test.each([2, 3])(
    'a spacing that varies is followed inside and on the boundary, in %iD',
    async (dimension) => {
      const spacing = (x) => (dimension === 2 ? 0.004 : 0.04) + 0.1 * x;
      const nodes = await generateNodes(box(Array(dimension).fill(0), Array(dimension).fill(1)), { spacing });
      const points = listOf(nodes);
      const ratios = points
        .filter((_, k) => k % 7 === 0)
        .map(
          (point) =>
            Math.min(
              ...points.map((other) =>
                other === point ? 9 : Math.hypot(...point.map((x, axis) => x - other[axis])),
              ),
            ) / spacing(point[0]),
        );
      expect(Math.min(...ratios)).toBeGreaterThan(0.7);
      expect(Math.max(...ratios)).toBeLessThan(1.4);
    },
  );

  test("'features' resolves a hole that even nodes miss", async () => {
    const domain = difference(square, ball([0.5, 0.5], 0.02));
    const onHole = async (spacing) => {
      const { points } = await generateNodes(domain, { count: 1000, spacing });
      return sampleAt((x, y) => Math.hypot(x - 0.5, y - 0.5), points, 2).filter((r) => r < 0.0201).length;
    };
    expect(await onHole()).toBeLessThan(6);
    expect(await onHole('features')).toBeGreaterThan(11);
  });

  test('two balls get nodes on the circle where they meet, and none inside each other', async () => {
    const nodes = await generateNodes(union(ball([-0.6, 0, 0], 1), ball([0.6, 0, 0], 1)), { spacing: 0.2 });
    const surface = listOf(nodes).slice(nodes.interiorCount);
    expect(
      Math.max(...surface.map(([x, y, z]) => Math.abs(Math.hypot(Math.abs(x) - 0.6, y, z) - 1))),
    ).toBeLessThan(1e-8);
    expect(surface.filter(([x]) => Math.abs(x) < 1e-7).length).toBeGreaterThan((2 * Math.PI * 0.8) / 0.3);
  });

  test.each([
    [square, { spacing: (x) => x - 0.5 }, 'invalid-argument', 'must be positive'],
    [square, { spacing: () => 1e-6 }, 'limit-exceeded', 'exceed the limit'],
    [square, { spacing: () => 0.1, method: 'halton' }, 'invalid-argument', 'a number'],
    [ball([0, 0], 1), { boundary: 'grid' }, 'invalid-argument', 'is a box'],
    [implicit(() => 1, square), {}, 'degenerate-nodes', 'empty'],
    [sphere(), { method: 'halton' }, 'invalid-argument', 'icosahedral'],
  ])('bad options are refused: %#', (domain, options, code, words) =>
    expect(generateNodes(domain, options)).rejects.toEqual(failure(code, words)),
  );
});
