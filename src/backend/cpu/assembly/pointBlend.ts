// The steps of shepard.ts for a tree of tensor patches, which the host walks.
import { evaluateByHalving, RECORD } from './halvedSeries';
import { aboveCount, belowCount, partList } from './lists';
import { addToSums, findBumps } from './shepard';
import { at, bytesOf, integerAt, setInteger } from './vector';

/** Beyond its support a patch has no weight, and must not overflow. */
const FARTHEST: f64 = 1.0001;

/** Lists come after their counts, as from `openSums`. The points of the lower child stay in `counted`. */
export function partPoints(
  counted: usize,
  above: usize,
  coordinates: usize,
  dimension: i32,
  belowEnd: f64,
  aboveStart: f64,
): void {
  const list = counted + 4;
  partList(
    list,
    above + 4,
    list,
    integerAt(counted, 0),
    coordinates,
    dimension,
    f64x2(-Infinity, aboveStart),
    f64x2(belowEnd, Infinity),
  );
  setInteger(counted, 0, belowCount);
  setInteger(above, 0, aboveCount);
}

/** `frames` has each axis's origin and scale, and then the bump's frame. For the rest see `evaluateByHalving`. */
export function addPatchAtPoints(
  sums: usize,
  counted: usize,
  points: usize,
  dimension: i32,
  frames: usize,
  halves: usize,
  halfSize: i32,
  values: usize,
  points0: usize,
  size0: i32,
  points1: usize,
  size1: i32,
  points2: usize,
  size2: i32,
): void {
  const count = integerAt(counted, 0);
  const list = counted + 4;
  if (count === 0) return;
  const records = heap.alloc(bytesOf((2 * RECORD + 2) * count + 2));
  const found = at(records, 2 * RECORD * count);
  const bumps = at(found, count);
  for (let axis = 0; axis < dimension; axis++) {
    const origin = load<f64>(at(frames, 2 * axis));
    const scale = load<f64>(at(frames, 2 * axis), 8);
    for (let i = 0; i < count; i++) {
      const place = (load<f64>(at(points, integerAt(list, i) * dimension + axis)) - origin) * scale;
      store<f64>(at(records, RECORD * i + axis), abs(place) <= FARTHEST ? place : 0);
      store<i32>(at(records, RECORD * i), i, 24);
    }
  }
  findBumps(bumps, list, count, points, dimension, at(frames, 2 * dimension));
  evaluateByHalving(
    found,
    records,
    count,
    halves,
    halfSize,
    values,
    points0,
    size0,
    points1,
    size1,
    points2,
    size2,
  );
  addToSums(sums, list, count, bumps, found);
  heap.free(records);
}
