import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { approximate, evolve, implicit, loadField } from '../src/index.ts';
import { cube } from './support/gallery.ts';
import { largestDifference, sampleAt } from './support/measures.ts';
import { MOTIONS } from './support/motions.ts';
import { failure } from './support/refusal.ts';
import { KINDS, probesFor } from './support/savedKinds.ts';

const fixture = (kind, version = 1) =>
  new Uint8Array(readFileSync(`test/fixtures/version${version}/${kind}.field`));

test.each(Object.keys(KINDS))('a %s field comes back exact to the bit', async (kind) => {
  const field = await KINDS[kind][1]();
  const loaded = loadField(field.save(), kind === 'implicit' ? { domain: field.domain } : {});
  const points = probesFor(kind, field.domain);
  expect(await loaded.evaluate(points)).toEqual(await field.evaluate(points));
  expect(await loaded.gradient()[0].evaluate(points)).toEqual(await field.gradient()[0].evaluate(points));
  expect(await loaded.integral()).toBe(await field.integral());
  for (const key of ['report', 'nodes', 'values']) expect(loaded[key]).toEqual(field[key]);
  expect(Buffer.from(loaded.save()).equals(field.save())).toBe(true);
});

const FILES = [...Object.keys(KINDS).map((kind) => [1, kind]), [2, 'formula']];

test.each(FILES)('the version %i file of a %s field opens', async (version, kind) => {
  const loaded = loadField(fixture(kind, version));
  const points = probesFor(kind, loaded.domain);
  expect(
    largestDifference(await loaded.evaluate(points), sampleAt(KINDS[kind][0], points, loaded.dimension)),
  ).toBeLessThan(1e-8);
});

test('without its function, an implicit domain is approximate, and the report says so', async () => {
  const field = await approximate(
    (x, y) => x + y + 1,
    implicit((x, y) => x * x + y * y - 0.81, cube(2)),
  );
  const loaded = loadField(field.save());
  expect(loaded.at(0.9, 0)).toBe(field.at(0.9, 0));
  expect(loaded.at(0.91, 0)).toBeNaN();
  expect(loaded.report.warnings).toEqual([expect.stringContaining('restored from samples')]);
  expect(() => loadField(field.save(), { domain: cube(2) })).toThrow(failure('invalid-argument', 'domain'));
});

test('any flipped bit and any cut is noticed', () => {
  const bytes = fixture('chebyshev');
  fc.assert(
    fc.property(fc.oneof(fc.nat(40), fc.nat(bytes.length - 1)), fc.nat(7), (place, bit) => {
      const damaged = bytes.map((byte, k) => (k === place ? byte ^ (1 << bit) : byte));
      expect(() => loadField(damaged)).toThrow(failure(expect.any(String), 'saved field'));
      expect(() => loadField(bytes.subarray(0, place))).toThrow(failure('truncated-file'));
    }),
    { seed: 6, numRuns: 300 },
  );
});

test('a newer file names its version, and bytes may lie anywhere in a buffer', () => {
  const bytes = fixture('chebyshev');
  expect(loadField(Uint8Array.of(0, ...bytes).subarray(1)).at(0.01)).toBeCloseTo(Math.PI / 4, 11);
  bytes[12] = 99;
  expect(() => loadField(bytes)).toThrow(failure('unsupported', 'version 99'));
});

test.each(['rk4', 'bdf'])(
  'a wave that is saved before its first step is no damaged file: %s',
  async (method) => {
    const { problem } = MOTIONS.drum;
    const run = await evolve(problem, { nodes: 150, method });
    const resumed = await evolve(problem, { resume: await run.save() });
    for (const each of [run, resumed]) await each.advanceTo(0.02);
    expect(await resumed.values()).toEqual(await run.values());
  },
);
