// Shepard's blend on a block of a grid, which is stored with its first axis fastest. A tile is one patch on part of the block:
// that part's first place along each of three axes, and three grids as in regrid.ts. They are the patch's own, the part, and the
// bump's factors there.
import { axisOf, regrid, sizeOf } from './regrid';
import { addMultiple, at, bytesOf, integerAt, setInteger } from './vector';

function firstOf(tile: usize, axis: i32): i32 {
  return i32(load<f64>(at(tile, axis)));
}

function partOf(tile: usize): usize {
  return axisOf(at(tile, 3), 3);
}

function bumpsOf(tile: usize): usize {
  return axisOf(partOf(tile), 3);
}

export function clearGrid(sums: usize, count: i32): void {
  memory.fill(sums, 0, bytesOf(count));
}

/** Adds a patch, times its bump. The block's lines and planes lie `line` and `plane` entries apart. */
export function addPatchOnGrid(
  sums: usize,
  line: i32,
  plane: i32,
  values: usize,
  tile: usize,
  dimension: i32,
): void {
  const part = partOf(tile);
  const weighted = regrid(values, at(tile, 3), part, bumpsOf(tile), dimension);
  const length = sizeOf(part, 0);
  const lines = sizeOf(part, 1);
  const corner = at(sums, firstOf(tile, 0) + line * firstOf(tile, 1) + plane * firstOf(tile, 2));
  for (let k = 0, row = weighted; k < sizeOf(part, 2); k++) {
    for (let j = 0; j < lines; j++, row += bytesOf(length))
      inline.always(addMultiple(at(corner, k * plane + j * line), 1, row, length));
  }
  heap.free(weighted);
}

/** A tile that meets the plane under way: its first place and its length along x and along y, its factors' addresses, and its factor there. */
const MEETING: usize = 32;

function listMeetings(meetings: usize, tiles: usize, tileCount: i32, k: i32, dimension: i32): usize {
  for (let tile = tiles; tileCount > 0; tileCount--, tile = axisOf(bumpsOf(tile), 3)) {
    const bumps = bumpsOf(tile);
    const place = k - firstOf(tile, 2);
    if (u32(place) >= u32(sizeOf(bumps, 2))) continue;
    for (let axis = 0; axis < 2; axis++) {
      setInteger(meetings, 2 * axis, firstOf(tile, axis));
      setInteger(meetings, 2 * axis + 1, sizeOf(bumps, axis));
      setInteger(meetings, 4 + axis, i32(axisOf(bumps, axis)));
    }
    store<f64>(meetings, dimension > 2 ? load<f64>(at(axisOf(bumps, 2), place)) : 1, 24);
    meetings += MEETING;
  }
  return meetings;
}

/** The tiles lie end to end. The sum of their bumps is formed a line at a time, which stays in the first-level cache. */
export function divideByBumps(
  sums: usize,
  length: i32,
  lines: i32,
  planes: i32,
  tiles: usize,
  tileCount: i32,
  dimension: i32,
): void {
  const meetings = heap.alloc(MEETING * usize(tileCount) + bytesOf(length + 1));
  const totals = meetings + MEETING * usize(tileCount);
  const zeros = f64x2.splat(0);
  memory.fill(totals, 0, bytesOf(length + 1));
  for (let k = 0; k < planes; k++) {
    const end = listMeetings(meetings, tiles, tileCount, k, dimension);
    for (let j = 0; j < lines; j++, sums = at(sums, length)) {
      for (let own = meetings; own < end; own += MEETING) {
        const place = j - integerAt(own, 2);
        if (u32(place) >= u32(integerAt(own, 3))) continue;
        const factor = load<f64>(own, 24) * load<f64>(at(integerAt(own, 5), place));
        inline.always(
          addMultiple(at(totals, integerAt(own, 0)), factor, integerAt(own, 4), integerAt(own, 1)),
        );
      }
      // It leaves the next line's first number as it is.
      store<f64>(at(totals, length), 1);
      for (let i: usize = 0; i < bytesOf(length); i += 16) {
        v128.store(sums + i, f64x2.div(v128.load(sums + i), v128.load(totals + i)));
        v128.store(totals + i, zeros);
      }
    }
  }
  heap.free(meetings);
}
