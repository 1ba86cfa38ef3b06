// The steps of shepard.ts for a tree of tensor patches, which the host walks.
import { evaluateByHalving, POINTS_A_TERM } from './halvedSeries';
import { aboveCount, belowCount, partList } from './lists';
import { evaluateTensorPatch } from './patches';
import { fillRecords, packCoordinates, RECORD } from './pointRecords';
import { addToSums, findBumps, keepWeighted } from './shepard';
import { at, bytesOf, integerAt, setInteger } from './vector';

/** A halved series holds only between its patch's own points, and a patch that a boundary cuts is shrunk about the domain. */
const FARTHEST: f64 = 1 + 1e-9;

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

/** The list is spoilt. `frames` has each axis's origin and scale, and then the bump's frame. For the rest see `evaluateByHalving`. */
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
  const listed = integerAt(counted, 0);
  const list = counted + 4;
  if (listed === 0) return;
  const records = heap.alloc(bytesOf((2 * RECORD + 2) * listed + 2));
  const found = at(records, 2 * RECORD * listed);
  const bumps = at(found, listed);
  findBumps(bumps, list, listed, points, dimension, at(frames, 2 * dimension));
  const count = keepWeighted(bumps, list, listed);
  const reach = fillRecords(records, list, count, points, dimension, frames);
  // Too few to halve the series are too few to pay for making it.
  if (reach > FARTHEST || count < POINTS_A_TERM * max(size0, max(size1, size2))) {
    packCoordinates(records, count, dimension);
    evaluateTensorPatch(
      found,
      records,
      count,
      dimension,
      values,
      points0,
      size0,
      points1,
      size1,
      points2,
      size2,
    );
  } else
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
