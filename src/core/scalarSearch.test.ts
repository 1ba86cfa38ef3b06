import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../../test/support/measures.ts';
import { findPeak } from './scalarSearch.ts';

test('a peak is found to rounding, wherever it lies and however flat it is', () =>
  fc.assert(
    fc.property(
      fc.double({ min: 0, max: 1, noNaN: true }),
      fc.double({ min: 0, max: 1, noNaN: true }),
      fc.integer({ min: -16, max: 2 }),
      (top, start, power) => {
        const { value } = findPeak((x) => 1 + 10 ** power * (Math.cos(2 * (x - top)) - 1), 0, 1, start, 1e-9);
        expect(1 - value).toBeLessThan(1e-12 * 10 ** power + 4e-15);
      },
    ),
    { seed: 1, numRuns: 500 },
  ));

test('a level with the noise of rounding ends the search at once', () => {
  const random = seededRandom(1);
  let calls = 0;
  const level = () => {
    calls++;
    return 1 + 4e-16 * random();
  };
  for (let search = 0; search < 100; search++) findPeak(level, 0, 1, 0.5, 1e-9);
  expect(calls / 100).toBeLessThan(10);
});
