// Jobs on scattered points, before anything is fitted to them.
import { runNow } from './executor.js';
import type { Pointer, Resident } from './job.js';
import type { Work } from './jobs.js';
import { fullJob } from './module.js';

/** False only if no two points are within `tolerance`. `lower` bounds them below. */
export function mayRepeat(points: Float64Array, lower: readonly number[], tolerance: number): boolean {
  const job = fullJob();
  const { length } = lower;
  const origin = job.input(Float64Array.from(lower));
  job.call('findRepeat', job.output(4), job.input(points), points.length / length, length, origin, tolerance);
  return runNow({ job, read: (outputs) => new Int32Array(outputs)[0] === 1 });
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
  patchSize: number;
}

export interface SiteCells {
  /** In preorder. A branch is −1 − its axis; a leaf is twice its count of members, and one more if they surround it. */
  cells: Int32Array;
  /** Leaf after leaf. */
  members: Int32Array;
}

export type CellRoom = [cells: number, members: number];

/** The result is the room that is needed, if there was too little. */
export function siteCellWork(
  halving: SiteHalving,
  [cellRoom, memberRoom]: CellRoom,
): Work<SiteCells | CellRoom> {
  const { resident, points, count, bounds, zone, margin, patchSize } = halving;
  const job = fullJob(resident);
  const [totals, cells, members] = [2, cellRoom, memberRoom].map((length) => job.output(4 * length));
  job.call(
    'halveAroundSites',
    totals,
    cells,
    cellRoom,
    members,
    memberRoom,
    points,
    count,
    zone.length / 2,
    job.input(bounds),
    job.input(zone),
    margin,
    patchSize,
  );
  return {
    job,
    read(outputs) {
      const [cellCount, memberCount] = new Int32Array(outputs, totals.offset, 2);
      if (cellCount > cellRoom || memberCount > memberRoom) return [cellCount, memberCount];
      return {
        cells: new Int32Array(outputs, cells.offset, cellCount),
        members: new Int32Array(outputs, members.offset, memberCount),
      };
    },
  };
}
