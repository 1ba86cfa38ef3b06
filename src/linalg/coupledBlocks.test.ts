import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../../test/support/measures.ts';
import { growBlocks } from './coupledBlocks.ts';
import { RowWriter } from './sparse.ts';

function sparseOf(dense) {
  const writer = new RowWriter(dense.length, 1);
  for (const row of dense) {
    for (const [column, value] of row.entries()) if (value !== 0) writer.push(column, value);
    writer.endRow();
  }
  return writer.finish(dense.length);
}

test('blocks own each row once, take the most strongly tied unknown next, and hold their scaled square', () =>
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 50 }),
      fc.constantFrom(0.03, 0.3, 1),
      fc.nat(),
      (rows, density, seed) => {
        const random = seededRandom(seed);
        const all = Array.from({ length: rows }, (_, k) => k);
        const dense = all.map(() => all.map(() => (random() < density ? random() - 0.5 : 0)));
        const scale = Float64Array.from(all, () => 1 + random());
        const owned = [];
        for (const { members, wanted, values } of growBlocks(sparseOf(dense), scale, {
          owned: 4,
          overlapping: 9,
        })) {
          expect([...values]).toEqual(
            members.flatMap((row) => members.map((column) => dense[row][column] * scale[row])),
          );
          for (let k = 1; k < members.length; k++) {
            const earlier = members.slice(0, k);
            const pullOn = (column) =>
              earlier.reduce((sum, row) => sum + Math.abs(dense[row][column] * scale[row]), 0);
            const open = all.filter(
              (column) => !earlier.includes(column) && (k >= wanted || !owned.includes(column)),
            );
            expect(open).toContain(members[k]);
            expect(pullOn(members[k])).toBe(Math.max(...open.map(pullOn)));
          }
          owned.push(...members.slice(0, wanted));
        }
        expect(owned.toSorted((a, b) => a - b)).toEqual(all);
      },
    ),
    { seed: 6, numRuns: 40 },
  ));
