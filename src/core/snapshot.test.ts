import { expect, test } from 'vitest';
import { snapshotOf } from './snapshot.ts';

test('a snapshot keeps its arrays, and shares functions and instances', () => {
  const given = { list: [{ velocity: [1, 2] }], points: Float64Array.of(0.5), f: Math.sin, map: new Map() };
  const copy = snapshotOf(given);
  given.list[0].velocity.fill(NaN);
  given.points.fill(NaN);
  expect(copy).toEqual({ ...given, list: [{ velocity: [1, 2] }], points: Float64Array.of(0.5) });
  expect(copy.map).toBe(given.map);
});

test('a snapshot of an object that holds itself ends', () => {
  const given = { size: 1 };
  given.self = given;
  expect(snapshotOf(given).self.self.size).toBe(1);
});
