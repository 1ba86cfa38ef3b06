import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  approximate,
  box,
  generateNodes,
  interpolate,
  materialInterface,
  sphere,
  transport,
} from '../src/index.ts';
import { largestDifference, randomPointsIn, sampleAt } from './support/measures.ts';
import { failure } from './support/refusal.ts';

const blob = (level) => (1 + Math.tanh(20 * level)) / 2;
const disk = (x, y) => blob(1 - x * x - y * y);
const field = await approximate(disk, box([-8, -8], [8, 8]));
const errorOf = async (moved, exact, points) =>
  largestDifference(await moved.evaluate(points), sampleAt(exact, points, 2));

test('any strain and translation carries the values as a density, and keeps the volume', async () => {
  const rate = fc.double({ min: -0.5, max: 0.5, noNaN: true });
  const volume = await field.integral();
  await fc.assert(
    fc.asyncProperty(rate, rate, rate, async (a, b, drift) => {
      const moved = transport(field, {
        velocity: (x, y, t) => [a * (x - drift * t) + drift, 2 * b * t * y],
        to: 1,
      });
      const exact = (x, y) => disk((x - drift) / Math.exp(a), y / Math.exp(b)) / Math.exp(a + b);
      expect(await errorOf(moved, exact, randomPointsIn(box([-2, -2], [2, 2]), 300))).toBeLessThan(1e-10);
      expect(await moved.integral()).toBeCloseTo(volume, 13);
    }),
    { seed: 5, numRuns: 8 },
  );
});

test('a strained disk has the points, normals and curvature of an ellipse', async () => {
  const [a, b] = [Math.exp(0.3), Math.exp(-0.3)];
  const found = await materialInterface(transport(field, { velocity: (x, y) => [x, -y], to: 0.3 }));
  expect(found.volume).toBeCloseTo(Math.PI, 10);
  expect(found.curvatures.length).toBeGreaterThanOrEqual(8);
  for (const fraction of found.fractions) expect(Math.abs(fraction - 0.5)).toBeLessThan(0.5 + 1e-9);
  found.curvatures.forEach((curvature, k) => {
    const [x, y] = found.points.subarray(2 * k);
    const slope = Math.hypot(x / a ** 2, y / b ** 2);
    expect(Math.hypot(x / a, y / b)).toBeCloseTo(1, 10);
    expect(found.normals[2 * k]).toBeCloseTo(x / a ** 2 / slope, 8);
    expect(curvature).toBeCloseTo(1 / (a * a * b * b * slope ** 3), 6);
  });
});

test('in polar coordinates a disk turns about the origin', async () => {
  const polar = await approximate(
    (r, angle) => disk(r * Math.cos(angle) - 3, r * Math.sin(angle)),
    box([0, -Math.PI], [6, Math.PI]),
  );
  const coordinates = 'polar';
  const found = await materialInterface(transport(polar, { velocity: () => [0, 1], to: 4, coordinates }), {
    coordinates,
  });
  expect(found.volume).toBeCloseTo(Math.PI, 10);
  expect(found.centre).toEqual([expect.closeTo(3 * Math.cos(4), 10), expect.closeTo(3 * Math.sin(4), 10)]);
  expect(
    largestDifference(
      found.curvatures,
      found.curvatures.map(() => 1),
    ),
  ).toBeLessThan(1e-6);
});

test('a flow that shears, and one through a pinned wall, are refused', () => {
  expect(() => transport(field, { velocity: (x, y) => [-y, x], to: 1 })).toThrow(
    failure('unsupported', 'shear'),
  );
  expect(() => transport(field, { velocity: (x) => [x * x, 0], to: 1 })).toThrow(
    failure('unsupported', 'shear'),
  );
  expect(() => transport(field, { velocity: () => [1, 0], to: 7.5, walls: 'pinned' })).toThrow(
    failure('unsupported', 'pinned wall'),
  );
});

test.each([
  ['28 periods', (t) => Math.sin(28 * Math.PI * t) ** 2, 0.5],
  ['256 periods', (t) => Math.cos(512 * Math.PI * t), 0],
  ['a short pulse', (t) => (Math.abs(t - 0.41) < 0.002 ? 250 : 0), 1],
  ['a jump', (t) => Number(t > 0.3), 0.7],
  ['a kink', (t) => Math.abs(t - 0.3), 0.29],
  ['a strong contraction', () => -8, -8],
])('a flow with %s is followed, there and back', (_, rate, integral) => {
  const velocity = (_x, y, t) => [rate(t), rate(t) * y];
  const moved = transport(field, { velocity, to: 1 });
  expect(moved.domain.upper[0]).toBeCloseTo(8 + integral, 11);
  expect(moved.domain.upper[1] / Math.exp(integral)).toBeCloseTo(8, 11);
  expect(transport(moved, { velocity, from: 1, to: 0 }).at(0.9, 0.4)).toBeCloseTo(disk(0.9, 0.4), 9);
});

test('a field on a sphere has no interface', async () => {
  const { points } = await generateNodes(sphere(), { count: 200 });
  const height = await interpolate(
    { dimension: 3, points, values: sampleAt((_x, _y, z) => blob(z), points, 3) },
    { domain: sphere() },
  );
  await expect(materialInterface(height)).rejects.toEqual(failure('unsupported', 'sphere'));
});

test('a velocity that is noise in time is refused', () => {
  const velocity = (_x, _y, t) => [Math.sin(1e18 * t), 0];
  expect(() => transport(field, { velocity, to: 1 })).toThrow('could not be integrated');
});
