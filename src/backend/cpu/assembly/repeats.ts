// Which points may coincide with others. Most data have none that do, and a table of hashes shows that in one pass.
import { at, integerAt, ROUNDER, setInteger } from './vector';

/** In tolerances. Few points then lie near a wall, where they enter both cells. */
const CELL_WIDTH: f64 = 64;

const GOLDEN_RATIO: u64 = (u64(0x9e3779b9) << 32) | 0x7f4a7c15;

function mixed(hash: u64, cell: i64): u64 {
  const product = (hash ^ u64(cell)) * GOLDEN_RATIO;
  return product ^ (product >> 29);
}

/** The low bits of a cell's mark. */
const TAKEN = 1;
const SHARED = 2;
/** A runtime moves to optimised code only at a call. */
const POINTS_A_CALL = 1024;

// The search under way.
let points: usize = 0;
let dimension = 0;
let lower: usize = 0;
let inverseWidth: f64 = 0;
let table: usize = 0;
let mask = 0;
let room = 0;
let hasShared = false;

/** Enters some points in the table while it has room. With a counted list, lists instead those that share a cell. */
function visitCells(first: i32, last: i32, counted: usize): void {
  for (let index = first; index < last; index++) {
    const point = at(points, index * dimension);
    // One bit for each axis along which the point reaches a second cell. Every subset of them is a cell.
    let straddled = 0;
    let corner = 0;
    let isShared = room === 0;
    while (room > 0) {
      let hash: u64 = 1;
      for (let axis = 0; axis < dimension; axis++) {
        const place = (load<f64>(at(point, axis)) - load<f64>(at(lower, axis))) * inverseWidth;
        const cell = place + ROUNDER;
        straddled |= i32(place - (cell - ROUNDER) > 0.5 - 2 / CELL_WIDTH) << axis;
        hash = mixed(mixed(hash, reinterpret<i64>(cell) + ((corner >> axis) & 1)), 0);
      }
      const mark = i32(hash >> 32) | TAKEN | SHARED;
      let slot = i32(hash) & mask;
      while (integerAt(table, slot) !== 0 && (integerAt(table, slot) | SHARED) !== mark)
        slot = (slot + 1) & mask;
      const isNew = integerAt(table, slot) === 0;
      if (!counted) setInteger(table, slot, isNew ? mark ^ SHARED : mark);
      room -= i32(isNew);
      isShared = isShared || integerAt(table, slot) === mark;
      corner = (corner - straddled) & straddled;
      if (corner === 0) break;
    }
    hasShared = hasShared || isShared;
    if (!counted || !isShared) continue;
    setInteger(counted, 0, integerAt(counted, 0) + 1);
    setInteger(counted, integerAt(counted, 0), index);
  }
}

function visitAll(count: i32, counted: usize): void {
  for (let first = 0; first < count; first += POINTS_A_CALL)
    visitCells(first, min(count, first + POINTS_A_CALL), counted);
}

/**
 * `counted` gets a count and a list of points. It has both of any two that differ by at most `tolerance` in each coordinate,
 * and all if the table fills. They are at least `corner`.
 */
export function findRepeats(
  counted: usize,
  coordinates: usize,
  count: i32,
  axisCount: i32,
  corner: usize,
  tolerance: f64,
): void {
  points = coordinates;
  dimension = axisCount;
  lower = corner;
  inverseWidth = 1 / (CELL_WIDTH * tolerance);
  room = mask = (1 << (33 - clz(count))) - 1;
  hasShared = false;
  table = heap.alloc(usize(mask + 1) << 2);
  memory.fill(table, 0, usize(mask + 1) << 2);
  setInteger(counted, 0, 0);
  visitAll(count, 0);
  if (hasShared || room === 0) visitAll(count, counted);
  heap.free(table);
}
