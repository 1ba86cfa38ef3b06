import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../core/random.ts';
import { cornersOf, pointInTriangle } from './boundaryParts.ts';
import { footOn } from './triangleFoot.ts';
import { TriangleTree } from './triangleTree.ts';
import { distanceBetween, dot, subtract } from './vector.ts';

function soup(count, seed) {
  const random = seededRandom(seed);
  const vertices = new Float64Array(9 * count);
  for (let k = 0; k < vertices.length; k++)
    vertices[k] = k % 9 < 3 ? random() : vertices[k - 3] + 0.3 * (random() - 0.5);
  return { vertices, triangles: Int32Array.from({ length: 3 * count }, (_, k) => k) };
}

const places = fc.tuple(...[0, 1, 2].map(() => fc.integer({ min: -20, max: 120 }).map((k) => k / 100)));

test('a search visits just the triangles whose boxes meet its own, each once', () =>
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 150 }), fc.nat(), places, places, (count, seed, a, b) => {
      const mesh = soup(count, seed);
      const [lower, upper] = [Math.min, Math.max].map((end) => a.map((x, axis) => end(x, b[axis])));
      const meets = (triangle) =>
        [0, 1, 2].every((axis) => {
          const along = cornersOf(mesh, triangle).map((corner) => corner[axis]);
          return Math.max(...along) >= lower[axis] && Math.min(...along) <= upper[axis];
        });
      const visited = [];
      new TriangleTree(mesh).some(lower, upper, (triangle) => visited.push(triangle) < 0);
      expect(visited.sort((p, q) => p - q)).toEqual([...Array(count).keys()].filter(meets));
    }),
    { seed: 1 },
  ));

test('a foot is the projection onto the triangle, and is missing only beyond the radius', () =>
  fc.assert(
    fc.property(fc.nat(), places, (seed, point) => {
      const mesh = soup(1, seed);
      const [corners, foot] = [cornersOf(mesh, 0), footOn(mesh, 0, point, 9).point];
      const distance = distanceBetween(point, foot);
      for (const corner of corners)
        expect(dot(subtract(point, foot), subtract(corner, foot))).toBeLessThan(1e-12);
      let nearest = Infinity;
      for (let v = 0; v <= 40; v++)
        for (let w = 0; v + w <= 40; w++)
          nearest = Math.min(nearest, distanceBetween(foot, pointInTriangle(corners, v / 40, w / 40)));
      expect(nearest).toBeLessThan(0.01);
      expect([0.999, 1.001].map((share) => Boolean(footOn(mesh, 0, point, share * distance)))).toEqual([
        false,
        true,
      ]);
    }),
    { seed: 2 },
  ));
