// Sites from further out, for a cell that those around it do not surround: in a gap, beside a cluster, along a survey line.
import { diagonalOf, grow, lowerOf, setEnds, upperOf, widthOf } from './boxes';
import { rotateColumns } from './jacobi';
import { findNeighbours } from './neighbours';
import { at, bytesOf, dot, integerAt, setInteger } from './vector';

/** The least ratio of the narrowest spread of a patch's sites to the widest. */
const LEAST_ROUNDNESS: f64 = 0.2;
/** In diagonals of a patch. A stray site from further away would cost the fit its digits, and tell it nothing. */
const FARTHEST_RING: f64 = 32;
/** Of a width: how far beyond a patch's box the first probes lie, and how near its support's walls a site must come. */
const PROBE_MARGIN: f64 = 0.15;
const WALL_SLACK: f64 = 0.1;
const MOST_SWEEPS = 8;

const BOX = memory.data(48, 16);
const PROBED = memory.data(48, 16);
/** Its coordinates, and room for its radius. */
const PROBE = memory.data(32, 16);

// The sites under way.
let points: usize = 0;
let order: usize = 0;
let searchedCount = 0;
let dimension = 0;
let bounds: usize = 0;
let spanned = 0;
let narrowestSpread: f64 = 0;
// The list of one cell, with a byte for each site that says whether it is listed.
let members: usize = 0;
let memberCount = 0;
let isListed: usize = 0;

function coordinateOf(member: i32, axis: i32): f64 {
  return load<f64>(at(points, integerAt(members, member) * dimension + axis));
}

function addSites(list: usize, count: i32): void {
  for (let k = 0; k < count; k++) {
    const site = integerAt(list, k);
    if (load<u8>(isListed + usize(site))) continue;
    store<u8>(isListed + usize(site), 1);
    setInteger(members, memberCount++, site);
  }
}

function keepFirst(count: i32): void {
  while (memberCount > count) store<u8>(isListed + usize(integerAt(members, --memberCount)), 0);
}

/** Lists the sites nearest to each point of a grid on `PROBED`, and returns how many they are. */
function probe(found: usize, side: i32, wanted: i32): i32 {
  const each = min(wanted, searchedCount);
  const count = side * (dimension > 1 ? side : 1) * (dimension > 2 ? side : 1);
  for (let k = 0; k < count; k++) {
    for (let axis = 0, rest = k; axis < dimension; axis++, rest /= side) {
      const place = rest % side;
      const inner = lowerOf(PROBED, axis) + (widthOf(PROBED, axis) * place) / (side - 1);
      store<f64>(at(PROBE, axis), place === side - 1 ? upperOf(PROBED, axis) : inner);
    }
    // One at a time, since a probe's distance from the sites says little about the next one's.
    findNeighbours(found + 4 * usize(k * each), at(PROBE, 3), PROBE, 1, dimension, each);
  }
  for (let k = 0; k < count * each; k++) setInteger(found, k, integerAt(order, integerAt(found, k)));
  return count * each;
}

function probeCube(found: usize, radius: f64, side: i32, wanted: i32): i32 {
  for (let axis = 0; axis < dimension; axis++) {
    const centre = (lowerOf(BOX, axis) + upperOf(BOX, axis)) / 2;
    setEnds(PROBED, axis, centre - radius, centre + radius);
  }
  return probe(found, side, wanted);
}

function surrounds(support: usize): bool {
  for (let axis = 0; spanned === dimension && axis < dimension; axis++) {
    let lowest: f64 = Infinity;
    let highest: f64 = -Infinity;
    for (let k = 0; k < memberCount; k++) {
      lowest = min(lowest, coordinateOf(k, axis));
      highest = max(highest, coordinateOf(k, axis));
    }
    const slack = WALL_SLACK * widthOf(support, axis);
    if (lowest > max(lowerOf(support, axis), lowerOf(bounds, axis)) + slack) return false;
    if (highest < min(upperOf(support, axis), upperOf(bounds, axis)) - slack) return false;
  }
  return true;
}

/** The sites' spreads are the singular values of their offsets from their centre. */
function isRound(radius: f64): bool {
  // Data in a thin strip are no rounder from further away.
  if (spanned < 2 || radius > 4 * narrowestSpread) return true;
  const length = (memberCount + 1) & ~1;
  const offsets = heap.alloc(bytesOf(dimension * length));
  for (let axis = 0; axis < dimension; axis++) {
    const column = at(offsets, axis * length);
    // Relative to the first site, so that map coordinates do not cancel.
    const first = coordinateOf(0, axis);
    let sum: f64 = 0;
    for (let k = 0; k < memberCount; k++) sum += coordinateOf(k, axis) - first;
    const mean = sum / memberCount;
    for (let k = 0; k < length; k++)
      store<f64>(at(column, k), k < memberCount ? (coordinateOf(k, axis) - first - mean) / radius : 0);
  }
  let sweeps = 0;
  while (sweeps < MOST_SWEEPS && rotateColumns(offsets, memberCount, length, dimension) > 0) sweeps++;
  let widest: f64 = 0;
  for (let axis = 0; axis < dimension; axis++) {
    const column = at(offsets, axis * length);
    store<f64>(column, sqrt(dot(column, column, memberCount)));
    widest = max(widest, load<f64>(column));
  }
  let wideCount = 0;
  for (let axis = 0; axis < dimension; axis++)
    wideCount += i32(load<f64>(at(offsets, axis * length)) > LEAST_ROUNDNESS * widest);
  heap.free(offsets);
  return wideCount >= spanned;
}

/** Rings of probes double until the sites are enough. Those of the last two stay. `found` and `previous` are room. */
function addRings(support: usize, side: i32, found: usize, previous: usize): void {
  const innerCount = memberCount;
  const diagonal = diagonalOf(BOX, dimension);
  const farthest = 2 * (diagonalOf(bounds, dimension) + diagonal);
  for (let radius = diagonal, previousCount = 0; radius > 0 && radius < farthest; radius *= 2) {
    if ((radius > FARTHEST_RING * diagonal || surrounds(support)) && isRound(radius / 2)) return;
    const count = probeCube(found, radius, side, 1);
    keepFirst(innerCount);
    addSites(previous, previousCount);
    addSites(found, count);
    memory.copy(previous, found, usize(count) << 2);
    previousCount = count;
  }
}

/** See `Supply` in ../siteJobs.ts. `useSearchTree` has given the tree. */
export function supplyCells(
  memberStart: usize,
  membersOut: usize,
  boxes: usize,
  nearbyStart: usize,
  nearby: usize,
  cellCount: i32,
  sites: usize,
  treeOrder: usize,
  count: i32,
  treeCount: i32,
  axisCount: i32,
  siteBounds: usize,
  spannedAxes: i32,
  spread: f64,
  margin: f64,
  side: i32,
  sitesAProbe: i32,
  sitesAtCentre: i32,
): void {
  points = sites;
  order = treeOrder;
  searchedCount = treeCount;
  dimension = axisCount;
  bounds = siteBounds;
  spanned = spannedAxes;
  narrowestSpread = spread;
  const room = 4 * usize(side * side * side * sitesAProbe + sitesAtCentre);
  const found = heap.alloc(2 * room + usize(count));
  isListed = found + 2 * room;
  memory.fill(isListed, 0, count);
  setInteger(memberStart, 0, 0);
  for (let cell = 0; cell < cellCount; cell++) {
    const zone = at(boxes, 4 * dimension * cell);
    const first = integerAt(nearbyStart, cell);
    members = membersOut + 4 * usize(integerAt(memberStart, cell));
    addSites(nearby + 4 * usize(first), integerAt(nearbyStart, cell + 1) - first);
    grow(BOX, zone, margin, dimension);
    grow(PROBED, BOX, PROBE_MARGIN, dimension);
    addSites(found, probe(found, side, sitesAProbe));
    addSites(found, probeCube(found, 0, 1, sitesAtCentre));
    addRings(at(zone, 2 * dimension), side, found, found + room);
    setInteger(memberStart, cell + 1, integerAt(memberStart, cell) + memberCount);
    keepFirst(0);
  }
  heap.free(found);
}
