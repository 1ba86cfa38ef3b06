// The cells of scattered data: a zone is halved along its longest side until few sites lie around it.
import { lowerOf, setEnds, upperOf, widthOf } from './boxes';
import { aboveCount, belowCount, partList } from './lists';
import { listSearchedSites } from './searchedSites';
import { at, bytesOf, integerAt, setInteger } from './vector';

// The partition under way.
let points: usize = 0;
let dimension = 0;
let siteCount = 0;
let bounds: usize = 0;
let margin: f64 = 0;
let patchSize = 0;
let overlap: f64 = 0;
let links: usize = 0;
let cuts: usize = 0;
let supports: usize = 0;
let memberStart: usize = 0;
let lacking: usize = 0;
let members: usize = 0;
let leafRoom = 0;
let memberRoom = 0;
let cellCount = 0;
let leafCount = 0;
let lackingCount = 0;
let memberCount = 0;

const LEAF = -1;
/** A cell is its zone and then its support. */
const BOX: usize = 48;

const THIRDS = memory.data(48, 16);

function marginOf(zone: usize, axis: i32): f64 {
  return margin * widthOf(zone, axis);
}

/** Lists the sites within the margins of two zones, along one axis. */
function partSites(
  below: usize,
  above: usize,
  list: usize,
  count: i32,
  lower: usize,
  upper: usize,
  axis: i32,
): void {
  const margins = f64x2(marginOf(lower, axis), marginOf(upper, axis));
  const lows = f64x2.sub(f64x2(lowerOf(lower, axis), lowerOf(upper, axis)), margins);
  const highs = f64x2.add(f64x2(upperOf(lower, axis), upperOf(upper, axis)), margins);
  partList(below, above, list, count, at(points, axis), dimension, lows, highs);
}

/** Whether every third along each axis of a zone and its margin holds a listed site, as far as the data reach. */
function fills(list: usize, count: i32, zone: usize): bool {
  const bins = dimension === 1 ? 3 : dimension === 2 ? 9 : 27;
  if (count < 2 * bins) return false;
  for (let axis = 0; axis < dimension; axis++) {
    const low = max(lowerOf(zone, axis) - marginOf(zone, axis), lowerOf(bounds, axis));
    const high = min(upperOf(zone, axis) + marginOf(zone, axis), upperOf(bounds, axis));
    setEnds(THIRDS, axis, low, 3 / (high - low));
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

/** Returns its place. There is room for twice as many cells as leaves. */
function addCell(axis: i32, link: i32, middle: f64, belowEnd: f64, aboveStart: f64): i32 {
  if (cellCount < 2 * leafRoom) {
    setInteger(links, 2 * cellCount, axis);
    setInteger(links, 2 * cellCount + 1, link);
    store<f64>(at(cuts, 3 * cellCount), middle);
    store<f64>(at(cuts, 3 * cellCount), belowEnd, 8);
    store<f64>(at(cuts, 3 * cellCount), aboveStart, 16);
  }
  return cellCount++;
}

function addLeaf(cell: usize, list: usize, count: i32, isSurrounded: bool): void {
  addCell(LEAF, leafCount, 0, 0, 0);
  if (memberCount + count <= memberRoom)
    memory.copy(members + (usize(memberCount) << 2), list, usize(count) << 2);
  memberCount += count;
  if (leafCount++ >= leafRoom) return;
  for (let axis = 0; axis < dimension; axis++)
    v128.store(at(supports, 2 * (dimension * (leafCount - 1) + axis)), v128.load(at(cell + BOX, 2 * axis)));
  setInteger(memberStart, leafCount, memberCount);
  if (!isSurrounded) setInteger(lacking, lackingCount++, leafCount - 1);
}

/** As `Cell.split` in field/tree.ts. */
function makeChild(child: usize, cell: usize, axis: i32, low: f64, high: f64): void {
  for (let k: usize = 0; k < 2 * BOX; k += 16) v128.store(child + k, v128.load(cell + k));
  const padding = overlap * (high - low);
  setEnds(child, axis, low, high);
  setEnds(
    child + BOX,
    axis,
    max(lowerOf(cell + BOX, axis), low - padding),
    min(upperOf(cell + BOX, axis), high + padding),
  );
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
    if (count === siteCount || fills(list, count, zone)) addLeaf(zone, list, count, true);
    else if (parentCount <= 2 * patchSize && fills(parentList, parentCount, parentZone))
      addLeaf(zone, parentList, parentCount, true);
    else addLeaf(zone, list, count, false);
    return;
  }
  let axis = 0;
  for (let other = 1; other < dimension; other++)
    if (widthOf(zone, other) > widthOf(zone, axis)) axis = other;
  const lower = heap.alloc(4 * BOX + bytesOf(count));
  const upper = lower + 2 * BOX;
  const below = upper + 2 * BOX;
  const above = below + 4 * usize(count);
  const middle = (lowerOf(zone, axis) + upperOf(zone, axis)) / 2;
  makeChild(lower, zone, axis, lowerOf(zone, axis), middle);
  makeChild(upper, zone, axis, middle, upperOf(zone, axis));
  const place = addCell(axis, 0, middle, upperOf(lower + BOX, axis), lowerOf(upper + BOX, axis));
  partSites(below, above, list, count, lower, upper, axis);
  const upperCount = aboveCount;
  visit(lower, below, belowCount, zone, list, count);
  if (place < 2 * leafRoom) setInteger(links, 2 * place + 1, cellCount);
  visit(upper, above, upperCount, zone, list, count);
  heap.free(lower);
}

/** See `SiteCells` in ../siteJobs.ts. `totals` gets the counts of leaves and members, which may exceed their room, of lacking leaves and of searched sites. */
export function halveAroundSites(
  totals: usize,
  linksOut: usize,
  cutsOut: usize,
  supportsOut: usize,
  memberStartOut: usize,
  lackingOut: usize,
  membersOut: usize,
  searchedOut: usize,
  mostLeaves: i32,
  mostMembers: i32,
  sites: usize,
  count: i32,
  axisCount: i32,
  siteBounds: usize,
  zone: usize,
  marginShare: f64,
  overlapShare: f64,
  mostSites: i32,
): void {
  points = sites;
  siteCount = count;
  dimension = axisCount;
  bounds = siteBounds;
  margin = marginShare;
  overlap = overlapShare;
  patchSize = mostSites;
  links = linksOut;
  cuts = cutsOut;
  supports = supportsOut;
  memberStart = memberStartOut;
  lacking = lackingOut;
  members = membersOut;
  leafRoom = mostLeaves;
  memberRoom = mostMembers;
  cellCount = leafCount = lackingCount = memberCount = 0;
  setInteger(memberStart, 0, 0);
  const root = heap.alloc(2 * BOX + 4 * usize(count));
  const list = root + 2 * BOX;
  memory.copy(root, zone, bytesOf(2 * dimension));
  memory.copy(root + BOX, zone, bytesOf(2 * dimension));
  for (let site = 0; site < count; site++) setInteger(list, site, site);
  // Sites may lie well outside a domain that the caller gave.
  let near = count;
  for (let axis = 0; count > patchSize && axis < dimension; axis++) {
    if (lowerOf(bounds, axis) >= lowerOf(zone, axis) && upperOf(bounds, axis) <= upperOf(zone, axis))
      continue;
    partSites(list, list, list, near, zone, zone, axis);
    near = belowCount;
  }
  visit(root, list, near, 0, 0, 0);
  heap.free(root);
  setInteger(totals, 0, leafCount);
  setInteger(totals, 1, memberCount);
  setInteger(totals, 2, lackingCount);
  const searches = lackingCount > 0 && leafCount <= leafRoom && memberCount <= memberRoom;
  setInteger(
    totals,
    3,
    searches
      ? listSearchedSites(searchedOut, count, memberStart, members, leafCount, lacking, lackingCount)
      : 0,
  );
}
