// The cells of scattered data: a zone is halved along its longest side until few sites lie around it.
import { at, bytesOf, integerAt, setInteger } from './vector';

// The partition under way.
let points: usize = 0;
let dimension = 0;
let siteCount = 0;
let bounds: usize = 0;
let margin: f64 = 0;
let patchSize = 0;
let cells: usize = 0;
let cellRoom = 0;
let cellCount = 0;
let members: usize = 0;
let memberRoom = 0;
let memberCount = 0;

const THIRDS = memory.data(48, 16);

/** A box is its two ends along each axis. */
function lowerOf(box: usize, axis: i32): f64 {
  return load<f64>(at(box, 2 * axis));
}

function upperOf(box: usize, axis: i32): f64 {
  return load<f64>(at(box, 2 * axis), 8);
}

function marginOf(zone: usize, axis: i32): f64 {
  return margin * (upperOf(zone, axis) - lowerOf(zone, axis));
}

function selectNear(selected: usize, list: usize, length: i32, zone: usize, axis: i32): i32 {
  const low = lowerOf(zone, axis) - marginOf(zone, axis);
  const high = upperOf(zone, axis) + marginOf(zone, axis);
  const coordinates = at(points, axis);
  const stride = bytesOf(dimension);
  let count = 0;
  for (let k = 0; k < length; k++) {
    const site = integerAt(list, k);
    const x = load<f64>(coordinates + usize(site) * stride);
    setInteger(selected, count, site);
    count += i32(x >= low) & i32(x <= high);
  }
  return count;
}

/** Whether every third along each axis of a zone and its margin holds a listed site, as far as the data reach. */
function fills(list: usize, count: i32, zone: usize): bool {
  const bins = dimension === 1 ? 3 : dimension === 2 ? 9 : 27;
  if (count < 2 * bins) return false;
  for (let axis = 0; axis < dimension; axis++) {
    const low = max(lowerOf(zone, axis) - marginOf(zone, axis), lowerOf(bounds, axis));
    const high = min(upperOf(zone, axis) + marginOf(zone, axis), upperOf(bounds, axis));
    store<f64>(at(THIRDS, 2 * axis), low);
    store<f64>(at(THIRDS, 2 * axis), 3 / (high - low), 8);
  }
  const all = (1 << bins) - 1;
  let occupied = 0;
  for (let k = 0; k < count && occupied !== all; k++) {
    let bin = 0;
    for (let axis = 0; axis < dimension; axis++) {
      const x = load<f64>(at(points, integerAt(list, k) * dimension + axis));
      const place = (x - lowerOf(THIRDS, axis)) * upperOf(THIRDS, axis);
      bin = 3 * bin + i32(place >= 1) + i32(place >= 2);
    }
    occupied |= 1 << bin;
  }
  return occupied === all;
}

function addCell(code: i32): void {
  if (cellCount < cellRoom) setInteger(cells, cellCount, code);
  cellCount++;
}

function addLeaf(list: usize, count: i32, isSurrounded: bool): void {
  addCell(2 * count + i32(isSurrounded));
  if (memberCount + count <= memberRoom)
    memory.copy(members + (usize(memberCount) << 2), list, usize(count) << 2);
  memberCount += count;
}

/** The parent's sites serve where a cell has few by chance. */
function visit(
  zone: usize,
  list: usize,
  count: i32,
  parentZone: usize,
  parentList: usize,
  parentCount: i32,
): void {
  if (count <= patchSize) {
    if (count === siteCount || fills(list, count, zone)) addLeaf(list, count, true);
    else if (parentCount <= 2 * patchSize && fills(parentList, parentCount, parentZone))
      addLeaf(parentList, parentCount, true);
    else addLeaf(list, count, false);
    return;
  }
  let axis = 0;
  for (let other = 1; other < dimension; other++)
    if (upperOf(zone, other) - lowerOf(zone, other) > upperOf(zone, axis) - lowerOf(zone, axis)) axis = other;
  addCell(-1 - axis);
  const half = heap.alloc(48 + (usize(count) << 2));
  for (let side = 0; side < 2; side++) {
    memory.copy(half, zone, bytesOf(2 * dimension));
    store<f64>(at(half, 2 * axis + 1 - side), (lowerOf(zone, axis) + upperOf(zone, axis)) / 2);
    visit(half, half + 48, selectNear(half + 48, list, count, half, axis), zone, list, count);
  }
  heap.free(half);
}

/** See `siteCellWork` in ../siteJobs.ts. `totals` gets the counts of cells and members, which may exceed their room. */
export function halveAroundSites(
  totals: usize,
  cellsOut: usize,
  mostCells: i32,
  membersOut: usize,
  mostMembers: i32,
  sites: usize,
  count: i32,
  axisCount: i32,
  siteBounds: usize,
  zone: usize,
  marginShare: f64,
  mostSites: i32,
): void {
  points = sites;
  siteCount = count;
  dimension = axisCount;
  bounds = siteBounds;
  margin = marginShare;
  patchSize = mostSites;
  cells = cellsOut;
  cellRoom = mostCells;
  members = membersOut;
  memberRoom = mostMembers;
  cellCount = memberCount = 0;
  const list = heap.alloc(usize(count) << 2);
  for (let site = 0; site < count; site++) setInteger(list, site, site);
  // Sites may lie well outside a domain that the caller gave.
  let near = count;
  for (let axis = 0; count > patchSize && axis < dimension; axis++)
    near = selectNear(list, list, near, zone, axis);
  visit(zone, list, near, 0, 0, 0);
  heap.free(list);
  setInteger(totals, 0, cellCount);
  setInteger(totals, 1, memberCount);
}
