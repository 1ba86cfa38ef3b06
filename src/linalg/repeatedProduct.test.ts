import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../core/random.ts';
import { repeatedProduct } from './repeatedProduct.ts';

test('it equals the dense product, for any shape and with empty rows', () =>
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 40 }),
      fc.integer({ min: 1, max: 40 }),
      fc.constantFrom(0, 0.05, 0.5),
      fc.nat(),
      (rows, columns, density, seed) => {
        const random = seededRandom(seed);
        const whole = () => Math.floor(20 * random()) - 10;
        const dense = Array.from({ length: rows }, () =>
          Array.from({ length: columns }, () => (random() < density ? whole() : 0)),
        );
        const places = dense.map((row) => [...row.keys()].filter((column) => row[column] !== 0));
        const product = repeatedProduct({
          rows,
          columns,
          rowStart: Int32Array.from({ length: rows + 1 }, (_, row) => places.slice(0, row).flat().length),
          columnIndex: Int32Array.from(places.flat()),
          values: Float64Array.from(dense.flat().filter(Boolean)),
        });
        for (const x of [0, 1].map(() => Float64Array.from({ length: columns }, whole)))
          expect([...product(x)].map((sum) => sum + 0)).toEqual(
            dense.map((row) => row.reduce((sum, entry, column) => sum + entry * x[column], 0)),
          );
      },
    ),
    { seed: 1, numRuns: 40 },
  ));
