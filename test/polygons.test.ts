import fc from 'fast-check';
import { expect, test } from 'vitest';
import { approximate, polygon, solve } from '../src/index.ts';
import { seededRandom } from './support/measures.ts';

const onRays = (count, radiusAt) =>
  Array.from({ length: count }, (_, k) => {
    const angle = (2 * Math.PI * k) / count;
    const radius = radiusAt(angle);
    return [radius * Math.cos(angle), radius * Math.sin(angle)];
  });

/** ∫cos(kx + ly) within an anticlockwise ring, by Green's theorem. */
function waveIntegral(ring, k, l) {
  return ring.reduce((sum, [x, y], index) => {
    const [nextX, nextY] = ring[(index + 1) % ring.length];
    const half = (k * (nextX - x) + l * (nextY - y)) / 2;
    return sum - ((nextX - x) * Math.sin(k * x + l * y + half) * (half ? Math.sin(half) / half : 1)) / l;
  }, 0);
}

test('integrals are exact on any outline, also where its edges lie along those of patches', () =>
  fc.assert(
    fc.asyncProperty(
      fc.constantFrom(5, 8, 12),
      fc.constantFrom(8, 2 ** 40),
      fc.boolean(),
      fc.integer({ min: 1, max: 25 }),
      fc.nat(),
      async (count, grid, isClockwise, k, seed) => {
        const random = seededRandom(seed);
        const outline = onRays(count, () => 0.7 + 0.3 * random()).map((point) =>
          point.map((x) => Math.round(x * grid) / grid),
        );
        const hole = [
          [-0.25, -0.125],
          [0.125, -0.125],
          [0.125, 0.25],
          [0, 0],
        ];
        const domain = polygon(isClockwise ? [...outline].reverse() : outline, [hole]);
        const f = await approximate((x, y) => Math.cos(k * x + 7 * y), domain);
        expect(await f.integral()).toBeCloseTo(waveIntegral(outline, k, 7) - waveIntegral(hole, k, 7), 11);
      },
    ),
    { seed: 2, numRuns: 25 },
  ));

test('an outline of 30,000 vertices is a domain like any other', async () => {
  const outline = onRays(30_000, (angle) => 1 + 0.2 * Math.sin(7 * angle) + 0.01 * Math.sin(90 * angle));
  const wave = (x, y) => Math.cos(2 * x + y);
  const equation = { diffusion: 1, source: (x, y) => 5 * wave(x, y) };
  const u = await solve({ domain: polygon(outline), equation, boundary: [{ value: wave }] });
  expect(await u.integral()).toBeCloseTo(waveIntegral(outline, 2, 1), 5);
  expect(await u.flux()).toBeCloseTo(-5 * waveIntegral(outline, 2, 1), 3);
  expect(u.at(1.3, 0)).toBeNaN();
});
