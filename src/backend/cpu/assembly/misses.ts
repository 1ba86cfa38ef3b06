// How far a tensor patch misses the samples of other grids. See field/gridTests.ts.
import { fillGrid } from './formulaGrid';
import { axisOf, countOf, regrid, sizeOf } from './regrid';
import { at, bytesOf, sumOfLanes } from './vector';

/** `frame` has each axis's origin and scale. */
function moveToFrame(grid: usize, frame: usize, dimension: i32): void {
  for (let axis = 0, x = axisOf(grid, 0); axis < dimension; axis++, frame += 16)
    for (const end = at(x, sizeOf(grid, axis)); x < end; x += 8)
      store<f64>(x, (load<f64>(x) - load<f64>(frame)) * load<f64>(frame, 8));
}

/**
 * `test` has the patch's frame and its grid, then other grids, and a zero at the end. The values expected on each follow
 * it, unless there is a `program` to compute them. NaN is kept.
 */
export function findLargestMiss(
  result: usize,
  values: usize,
  test: usize,
  dimension: i32,
  program: usize,
): void {
  const own = at(test, 2 * dimension);
  let largest = f64x2.splat(0);
  let sum = largest;
  for (let grid = axisOf(own, 3); sizeOf(grid, 0) > 0; ) {
    const bytes = bytesOf(countOf(grid));
    const expected = program ? heap.alloc(bytes + 8) : axisOf(grid, 3);
    if (program) fillGrid(expected, grid, dimension, program);
    moveToFrame(grid, test, dimension);
    const found = regrid(values, own, grid, 0, dimension);
    const next = load<f64>(expected + bytes);
    store<f64>(found + bytes, 0);
    store<f64>(expected + bytes, 0);
    for (let i: usize = 0; i < bytes; i += 16) {
      const miss = f64x2.abs(f64x2.sub(v128.load(found + i), v128.load(expected + i)));
      largest = f64x2.pmax(largest, miss);
      sum = f64x2.add(sum, miss);
    }
    store<f64>(expected + bytes, next);
    heap.free(found);
    if (program) heap.free(expected);
    grid = program ? axisOf(grid, 3) : expected + bytes;
  }
  const most = max(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1));
  store<f64>(result, min(most, sumOfLanes(sum)));
}
