// Jobs on scattered points, before anything is fitted to them.
import { joinLists } from '../../core/arrays.js';
import { inlineExecutor } from './executor.js';
import type { Pointer, Resident } from './job.js';
import type { Work } from './jobs.js';
import { fullJob } from './module.js';
import { type SearchTree, searchJob } from './stencilJobs.js';

/** Ascending: every point that has another within `tolerance`, and seldom more. `lower` bounds them below. */
export function possibleRepeats(
  points: Float64Array,
  lower: readonly number[],
  tolerance: number,
): Int32Array {
  const [job, count] = [fullJob(), points.length / lower.length];
  const origin = job.input(Float64Array.from(lower));
  job.call(
    'findRepeats',
    job.output(4 * (count + 1)),
    job.input(points),
    count,
    lower.length,
    origin,
    tolerance,
  );
  let found = new Int32Array(0);
  job.borrow = ({ buffer, byteOffset }) => {
    const counted = new Int32Array(buffer, byteOffset, count + 1);
    found = counted.slice(1, 1 + counted[0]);
  };
  inlineExecutor().runNow(job);
  return found;
}

/** Boxes are their two ends along each axis. */
export interface SiteHalving {
  resident: Resident;
  points: Pointer;
  count: number;
  bounds: Float64Array;
  zone: Float64Array;
  /** The sites around a zone are those within this share of its width. */
  margin: number;
  /** That by which its support is wider. */
  overlap: number;
  patchSize: number;
}

/** A tree in the flat form of field/tree.ts, with its leaves' sites. */
export interface SiteCells {
  links: Int32Array;
  cuts: Float64Array;
  supports: Float64Array;
  /** Leaf i has the sites listed from `members[memberStart[i]]` up to the next one's. */
  memberStart: Int32Array;
  members: Int32Array;
  /** The leaves, ascending, that their sites do not surround. */
  lacking: Int32Array;
  /** The sites among which those leaves find others. */
  searched: Int32Array;
}

export type CellRoom = [leaves: number, members: number];

/** The result is the room that is needed, if there was too little. */
export function siteCellWork(
  halving: SiteHalving,
  [leafRoom, memberRoom]: CellRoom,
): Work<SiteCells | CellRoom> {
  const { resident, points, count, bounds, zone, margin, overlap, patchSize } = halving;
  const job = fullJob(resident);
  const totals = job.output(16);
  const arrays = [16, 48, 8 * zone.length, 4, 4].map((bytes) => job.output(bytes * (leafRoom + 1)));
  const [members, searched] = [job.output(4 * memberRoom), job.output(4 * count)];
  job.call(
    'halveAroundSites',
    totals,
    ...arrays,
    members,
    searched,
    leafRoom,
    memberRoom,
    points,
    count,
    zone.length / 2,
    job.input(bounds),
    job.input(zone),
    margin,
    overlap,
    patchSize,
  );
  return {
    job,
    read(outputs) {
      const [leaves, memberCount, lackingCount, searchedCount] = new Int32Array(outputs, totals.offset, 4);
      if (leaves > leafRoom || memberCount > memberRoom) return [leaves, memberCount];
      const [links, cuts, supports, memberStart, lacking] = arrays.map(({ offset }) => offset);
      return {
        // These outlive the rest.
        links: new Int32Array(outputs, links, 2 * (2 * leaves - 1)).slice(),
        cuts: new Float64Array(outputs, cuts, 3 * (2 * leaves - 1)).slice(),
        memberStart: new Int32Array(outputs, memberStart, leaves + 1).slice(),
        supports: new Float64Array(outputs, supports, zone.length * leaves),
        members: new Int32Array(outputs, members.offset, memberCount),
        lacking: new Int32Array(outputs, lacking, lackingCount),
        searched: new Int32Array(outputs, searched.offset, searchedCount),
      };
    },
  };
}

/** All the sites, and how a cell looks for more of them. The pointers lie in the tree's resident data. */
export interface Supply {
  search: SearchTree;
  points: Pointer;
  siteCount: number;
  /** The site at each position of the tree. */
  order: Pointer;
  bounds: Float64Array;
  /** The directions in which a patch's sites should spread, and the standard deviation of all sites along the last. */
  spanned: number;
  narrowestSpread: number;
  margin: number;
  /** Grids of probes have this many points an axis. The first takes some sites at each, and the rings one. */
  probeSide: number;
  sitesAProbe: number;
  sitesAtCentre: number;
}

export interface LackingCell {
  /** Its zone, and then its support. */
  boxes: number[];
  nearby: Int32Array;
}

/** Each cell's nearby sites, followed by others. */
export function supplyWork(supply: Supply, cells: LackingCell[]): Work<Int32Array[]> {
  const { search, probeSide, sitesAProbe, sitesAtCentre } = supply;
  const job = searchJob(search);
  const nearby = joinLists(cells.map((cell) => cell.nearby));
  const mostAdded = (sitesAProbe + 2) * probeSide ** search.dimension + sitesAtCentre;
  const starts = job.output(4 * (cells.length + 1));
  const members = job.output(4 * (nearby.members.length + mostAdded * cells.length));
  job.call(
    'supplyCells',
    starts,
    members,
    job.input(Float64Array.from(cells.flatMap(({ boxes }) => boxes))),
    job.input(nearby.memberStart),
    job.input(nearby.members),
    cells.length,
    supply.points,
    supply.order,
    supply.siteCount,
    search.count,
    search.dimension,
    job.input(supply.bounds),
    supply.spanned,
    supply.narrowestSpread,
    supply.margin,
    probeSide,
    sitesAProbe,
    sitesAtCentre,
  );
  return {
    job,
    read(outputs) {
      const [start, all] = [starts, members].map(({ offset }) => new Int32Array(outputs, offset));
      return cells.map((_, cell) => all.subarray(start[cell], start[cell + 1]));
    },
  };
}
