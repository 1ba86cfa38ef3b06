// Whether any two points may coincide. Most data have none that do, and a table of hashes shows that in one pass.
import { at, integerAt, ROUNDER, setInteger } from './vector';

/** In tolerances. Few points then lie near a wall, where they enter both cells. */
const CELL_WIDTH: f64 = 64;

const GOLDEN_RATIO: u64 = (u64(0x9e3779b9) << 32) | 0x7f4a7c15;

function mixed(hash: u64, cell: i64): u64 {
  const product = (hash ^ u64(cell)) * GOLDEN_RATIO;
  return product ^ (product >> 29);
}

// The search under way.
let table: usize = 0;
let mask = 0;
let room = 0;

/** Whether any of the points meets a cell that is taken. */
function enterPoints(point: usize, end: usize, dimension: i32, lower: usize, inverseWidth: f64): bool {
  for (; point < end; point = at(point, dimension)) {
    // One bit for each axis along which the point reaches a second cell. Every subset of them is a cell.
    let straddled = 0;
    let corner = 0;
    do {
      let hash: u64 = 1;
      for (let axis = 0; axis < dimension; axis++) {
        const place = (load<f64>(at(point, axis)) - load<f64>(at(lower, axis))) * inverseWidth;
        const cell = place + ROUNDER;
        straddled |= i32(place - (cell - ROUNDER) > 0.5 - 2 / CELL_WIDTH) << axis;
        hash = mixed(mixed(hash, reinterpret<i64>(cell) + ((corner >> axis) & 1)), 0);
      }
      const mark = i32(hash >> 32) | 1;
      let slot = i32(hash) & mask;
      while (integerAt(table, slot) !== 0 && integerAt(table, slot) !== mark) slot = (slot + 1) & mask;
      if (integerAt(table, slot) === mark || --room === 0) return true;
      setInteger(table, slot, mark);
      corner = (corner - straddled) & straddled;
    } while (corner !== 0);
  }
  return false;
}

/** A runtime moves to optimised code only at a call. */
const POINTS_A_CALL = 1024;

/** `found` gets 0 only if all points differ by more than `tolerance` in some coordinate. They are at least `lower`. */
export function findRepeat(
  found: usize,
  points: usize,
  count: i32,
  dimension: i32,
  lower: usize,
  tolerance: f64,
): void {
  room = mask = (1 << (33 - clz(count))) - 1;
  table = heap.alloc(usize(mask + 1) << 2);
  memory.fill(table, 0, usize(mask + 1) << 2);
  let isFound = false;
  for (let first = 0; first < count && !isFound; first += POINTS_A_CALL) {
    const end = at(points, dimension * min(count, first + POINTS_A_CALL));
    isFound = enterPoints(at(points, dimension * first), end, dimension, lower, 1 / (CELL_WIDTH * tolerance));
  }
  heap.free(table);
  setInteger(found, 0, i32(isFound));
}
