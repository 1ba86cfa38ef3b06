// The kernels that look at scattered sites before a fit, against plain searches.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inlineExecutor, runNow } from '../src/backend/cpu/executor.ts';
import { Resident } from '../src/backend/cpu/job.ts';
import { mayRepeat, siteCellWork } from '../src/backend/cpu/siteJobs.ts';
import { productGrid } from '../src/core/grids.ts';
import { randomValues } from './support/measures.ts';

const dimensions = fc.integer({ min: 1, max: 3 });

test('two points within the tolerance are found, on whichever sides of the walls they lie', () => {
  const tolerance = 1e-12;
  // The hash's cells are 64 tolerances wide, and centred on the lower corner.
  const nearWall = fc.double({ min: 30, max: 34, noNaN: true });
  const step = fc.double({ min: -1, max: 1, noNaN: true });
  const axes = fc.array(fc.tuple(nearWall, step), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(axes, fc.nat(), (pair, seed) => {
      const points = randomValues(50 * pair.length, seed).map((x) => 2 + x);
      const lower = pair.map(() => 0);
      expect(mayRepeat(points, lower, tolerance)).toBe(false);
      pair.forEach(([place, gap], axis) => {
        points[axis] = (64_000 + place) * tolerance;
        points[points.length - pair.length + axis] = (64_000 + place + gap) * tolerance;
      });
      expect(mayRepeat(points, lower, tolerance)).toBe(true);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('a lattice is taken for distinct, and one on all the walls does not overrun the table', () => {
  const lattice = (shift) =>
    productGrid([0, 1, 2].map(() => new Float64Array(20).map((_, k) => 640 * k + shift)));
  expect(mayRepeat(lattice(0), [0, 0, 0], 1)).toBe(false);
  expect(mayRepeat(lattice(31.5), [0, 0, 0], 1)).toBe(true);
});

test('a leaf has the sites around it or around its parent, and too little room is reported', () => {
  const [margin, patchSize] = [0.25, 60];
  fc.assert(
    fc.property(dimensions, fc.integer({ min: 61, max: 900 }), fc.nat(), (dimension, count, seed) => {
      const points = randomValues(dimension * count, seed).map((x) => x ** 3);
      const root = Array.from({ length: dimension }, (_, axis) => [-1 - axis / 7, 1]);
      const around = (zone) =>
        Array.from({ length: count }, (_, site) => site).filter((site) =>
          zone.every(
            ([low, high], axis) =>
              Math.abs(points[site * dimension + axis] - (low + high) / 2) <= (0.5 + margin) * (high - low),
          ),
        );
      const [resident, zone] = [new Resident(), Float64Array.from(root.flat())];
      const halving = {
        resident,
        points: resident.add(points),
        count,
        bounds: zone,
        zone,
        margin,
        patchSize,
      };
      const room = runNow(siteCellWork(halving, [1, 1]));
      const { cells, members } = runNow(siteCellWork(halving, room));
      inlineExecutor().evict(resident);
      const read = [0, 0];
      const visit = (own, parent) => {
        const [code, near] = [cells[read[0]++], around(own)];
        expect(code < 0).toBe(near.length > patchSize);
        if (code >= 0) {
          const found = [...members.subarray(read[1], read[1] + (code >> 1))];
          read[1] += found.length;
          expect(found).toEqual(found.length === near.length ? near : around(parent));
          return;
        }
        const [low, high] = own[-1 - code];
        expect(high - low).toBe(Math.max(...own.map(([from, to]) => to - from)));
        visit(own.with(-1 - code, [low, (low + high) / 2]), own);
        visit(own.with(-1 - code, [(low + high) / 2, high]), own);
      };
      visit(root);
      expect(read).toEqual(room);
    }),
    { seed: 1, numRuns: 40 },
  );
});
