// Whether any two points may coincide. Most data have none that do, and a table of hashes shows that in one pass.
import { at, integerAt, setInteger } from './vector';

/** In tolerances. Few points then lie near a wall, where they enter both cells. */
const CELL_WIDTH: f64 = 64;

const GOLDEN_RATIO: u64 = (u64(0x9e3779b9) << 32) | 0x7f4a7c15;

function mixed(hash: u64, cell: i64): u64 {
  const product = (hash ^ u64(cell)) * GOLDEN_RATIO;
  return product ^ (product >> 29);
}

/** `found` gets 0 only if all points differ by more than `tolerance` in some coordinate. They are at least `lower`. */
export function findRepeat(
  found: usize,
  points: usize,
  count: i32,
  dimension: i32,
  lower: usize,
  tolerance: f64,
): void {
  const mask = (1 << (33 - clz(count))) - 1;
  const table = heap.alloc(usize(mask + 1) << 2);
  memory.fill(table, 0, usize(mask + 1) << 2);
  const inverseWidth = 1 / (CELL_WIDTH * tolerance);
  let room = mask;
  let isFound = false;
  for (let point = 0; point < count && !isFound; point++) {
    // One bit for each axis along which the point reaches a second cell. Every subset of them is a cell.
    let straddled = 0;
    let corner = 0;
    do {
      let hash: u64 = 1;
      for (let axis = 0; axis < dimension; axis++) {
        const offset = load<f64>(at(points, point * dimension + axis)) - load<f64>(at(lower, axis));
        const place = offset * inverseWidth + 0.5;
        straddled |= i32(place - floor(place) > 1 - 2 / CELL_WIDTH) << axis;
        hash = mixed(mixed(hash, i64(place) + ((corner >> axis) & 1)), 0);
      }
      const mark = i32(hash >> 32) | 1;
      let slot = i32(hash) & mask;
      while (integerAt(table, slot) !== 0 && integerAt(table, slot) !== mark) slot = (slot + 1) & mask;
      isFound = integerAt(table, slot) === mark || --room === 0;
      setInteger(table, slot, mark);
      corner = (corner - straddled) & straddled;
    } while (corner !== 0 && !isFound);
  }
  heap.free(table);
  setInteger(found, 0, i32(isFound));
}
