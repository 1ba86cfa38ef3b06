// The steps of shepard.ts for a tree of tensor patches, which the host walks.
import { evaluateByHalving, POINTS_A_TERM } from './halvedSeries';
import { aboveCount, belowCount, partList } from './lists';
import { evaluateTensorPatch } from './patches';
import { RECORD } from './pointRecords';
import { addToSums, findBumps } from './shepard';
import { at, bytesOf, integerAt, pairAt, setInteger } from './vector';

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

function inFrame(x: v128, origin: v128, scale: v128, farthest: v128): v128 {
  const place = f64x2.mul(f64x2.sub(x, origin), scale);
  return v128.and(place, f64x2.le(f64x2.abs(place), farthest));
}

/** On a line, the second coordinate is some finite number. */
function fillRecords(
  records: usize,
  list: usize,
  count: i32,
  points: usize,
  dimension: i32,
  frames: usize,
): void {
  const origin = pairAt(frames, frames + 16);
  const scale = pairAt(frames + 8, frames + 24);
  const farthest = f64x2.splat(FARTHEST);
  for (let i = 0; i < count; i++, records = at(records, RECORD)) {
    const point = at(points, integerAt(list, i) * dimension);
    v128.store(records, inline.always(inFrame(v128.load(point), origin, scale, farthest)));
    if (dimension === 3) {
      const z = v128.load64_splat(point, 16);
      v128.store(
        records,
        inline.always(inFrame(z, v128.load64_splat(frames, 32), v128.load64_splat(frames, 40), farthest)),
        16,
      );
    }
    store<i32>(records, i, 24);
  }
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
  fillRecords(records, list, count, points, dimension, frames);
  findBumps(bumps, list, count, points, dimension, at(frames, 2 * dimension));
  // Too few to halve the series are too few to pay for making it.
  if (count < POINTS_A_TERM * max(size0, max(size1, size2))) {
    for (let k = 0; k < dimension * count; k++)
      store<f64>(at(records, k), load<f64>(at(records, RECORD * (k / dimension) + (k % dimension))));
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
