// The kernels that look at scattered sites before a fit, against plain searches.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inlineExecutor, runNow } from '../src/backend/cpu/executor.ts';
import { Resident } from '../src/backend/cpu/job.ts';
import { possibleRepeats, siteCellWork } from '../src/backend/cpu/siteJobs.ts';
import { createEngine } from '../src/backend/engine.ts';
import { indexRange } from '../src/core/arrays.ts';
import { productGrid } from '../src/core/grids.ts';
import { Task } from '../src/core/task.ts';
import { distinctSites } from '../src/field/scattered/sites.ts';
import { supplySites } from '../src/field/scattered/supplier.ts';
import { Cell } from '../src/field/tree.ts';
import { splitAtMedians } from '../src/geometry/medianSplit.ts';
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
      expect(possibleRepeats(points, lower, tolerance)).toHaveLength(0);
      pair.forEach(([place, gap], axis) => {
        points[axis] = (64_000 + place) * tolerance;
        points[points.length - pair.length + axis] = (64_000 + place + gap) * tolerance;
      });
      expect([...possibleRepeats(points, lower, tolerance)]).toEqual([0, 49]);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('a lattice is taken for distinct, and one on all the walls does not overrun the table', () => {
  const lattice = (shift) =>
    productGrid([0, 1, 2].map(() => new Float64Array(20).map((_, k) => 640 * k + shift)));
  expect(possibleRepeats(lattice(0), [0, 0, 0], 1)).toHaveLength(0);
  expect(possibleRepeats(lattice(31.5), [0, 0, 0], 1)).toHaveLength(20 ** 3);
});

test('a leaf has the sites around it or around its parent, and too little room is reported', () => {
  const [margin, overlap, patchSize] = [0.25, 0.125, 60];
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
        overlap,
        patchSize,
      };
      const room = runNow(siteCellWork(halving, [1, 1]));
      const { links, cuts, supports, memberStart, members } = runNow(siteCellWork(halving, room));
      inlineExecutor().evict(resident);
      const endsOf = ({ lower, upper }) => lower.map((low, axis) => [low, upper[axis]]);
      let leaves = 0;
      const visit = (cell, place, parent) => {
        const [own, axis, link] = [endsOf(cell.zone), links[2 * place], links[2 * place + 1]];
        const near = around(own);
        expect(axis >= 0).toBe(near.length > patchSize);
        if (axis < 0) {
          expect(link).toBe(leaves++);
          const found = [...members.subarray(memberStart[link], memberStart[link + 1])];
          expect(found).toEqual(found.length === near.length ? near : around(parent));
          expect([...supports.subarray(2 * dimension * link, 2 * dimension * leaves)]).toEqual(
            endsOf(cell.support).flat(),
          );
          return;
        }
        expect(own[axis][1] - own[axis][0]).toBe(Math.max(...own.map(([from, to]) => to - from)));
        const [below, above] = cell.split(axis, overlap);
        expect([...cuts.subarray(3 * place, 3 * place + 3)]).toEqual([
          cell.middle,
          below.support.upper[axis],
          above.support.lower[axis],
        ]);
        visit(below, place + 1, own);
        visit(above, link, own);
      };
      visit(new Cell({ lower: root.map(([low]) => low), upper: root.map(([, high]) => high) }), 0);
      expect([leaves, members.length]).toEqual(room);
    }),
    { seed: 1, numRuns: 40 },
  );
});

test('a cell on one of two distant lines keeps its sites, and gets its nearest and some of the other line, once each', async () => {
  const engine = await createEngine({ backend: 'cpu', threads: 1 });
  const centres = fc.array(fc.double({ min: -0.9, max: 0.9, noNaN: true }), { minLength: 1, maxLength: 90 });
  await fc.assert(
    fc.asyncProperty(centres, fc.constantFrom(0, 1e6), fc.nat(), async (xs, shift, seed) => {
      const points = randomValues(4000, seed).map((x, k) => shift + (k & 1 ? (k & 2) / 8 : x));
      const sites = distinctSites({ dimension: 2, points: points.slice(), columns: [] }, [1, 1]);
      const cells = xs.map((x, k) => {
        const zone = [x - 0.01, x + 0.01, -0.01, 0.01].map((end) => shift + end);
        return { boxes: [...zone, ...zone], nearby: Int32Array.of(2 * k + 4, 2 * k) };
      });
      const lists = await supplySites(sites, false, cells, indexRange(2000), engine, new Task());
      expect(lists).toHaveLength(cells.length);
      for (const [k, list] of lists.entries()) {
        const gap = (site) => Math.hypot(points[2 * site] - shift - xs[k], points[2 * site + 1] - shift);
        const nearest = Array.from({ length: 2000 }, (_, site) => site).sort((a, b) => gap(a) - gap(b));
        expect([...list.subarray(0, 2)]).toEqual([2 * k + 4, 2 * k]);
        expect(new Set(list).size).toBe(list.length);
        expect([...list]).toEqual(expect.arrayContaining(nearest.slice(0, 19)));
        expect(list.some((site) => site & 1)).toBe(true);
      }
    }),
    { seed: 1, numRuns: 8 },
  );
});

test('a median split halves each node along its longest side, and boxes it tightly, on lattices too', () => {
  const levels = fc.constantFrom(1, 3, 1e9);
  fc.assert(
    fc.property(
      dimensions,
      fc.integer({ min: 1, max: 300 }),
      levels,
      fc.nat(),
      (dimension, count, steps, seed) => {
        const points = randomValues(dimension * count, seed).map((x) => 1 + Math.round(steps * x) / steps);
        const { order, branchCount, coordinates, boxes } = splitAtMedians(points, dimension, 4);
        expect([...order].sort((a, b) => a - b)).toEqual([...order.keys()]);
        const along = [0, 1, 2].map((axis) =>
          Array.from(order, (i) => (axis < dimension ? points[dimension * i + axis] : 0)),
        );
        expect([...coordinates]).toEqual(along.flat());
        const visit = (node, start, end) => {
          const [lower, upper] = [Math.min, Math.max].map((extreme) =>
            along.map((xs) => extreme(...xs.slice(start, end))),
          );
          expect([...boxes.subarray(6 * node, 6 * node + 6)]).toEqual([...lower, ...upper]);
          if (node >= branchCount) return expect(end - start).toBeLessThanOrEqual(4);
          const [widths, middle] = [lower.map((low, axis) => upper[axis] - low), (start + end) >> 1];
          const xs = along[widths.indexOf(Math.max(...widths))];
          expect(Math.max(...xs.slice(start, middle))).toBeLessThanOrEqual(
            Math.min(...xs.slice(middle, end)),
          );
          visit(2 * node + 1, start, middle);
          visit(2 * node + 2, middle, end);
        };
        visit(0, 0, count);
      },
    ),
    { seed: 1, numRuns: 100 },
  );
});
