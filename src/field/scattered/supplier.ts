// Sites from further out, for the cells that those around them do not surround.
import { type LackingCell, supplyWork } from '../../backend/cpu/siteJobs.js';
import type { Runtime } from '../../backend/engine.js';
import { stream } from '../../backend/scheduler.js';
import { gatherRows, ranges } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import { endsOf } from '../../geometry/domain.js';
import { KdTree } from '../../geometry/kdTree.js';
import type { DistinctSites } from './sites.js';

/** A patch takes the sites this far around its zone, so that it is not used near its own edge. */
export const MARGIN = 0.25;
/** Probes an axis and nearest sites a probe, by dimension. */
const PROBE_SIDE = [5, 5, 3];
const SITES_A_PROBE = [3, 2, 2];
const CELLS_A_BATCH = 64;
const FLOPS_A_CELL = 3e5;

/** For each cell, the sites near it and enough of the `searched` ones from further out to surround it. */
export async function supplySites(
  { points, dimension, bounds, spanned }: DistinctSites,
  isSphere: boolean,
  cells: LackingCell[],
  searched: Int32Array,
  runtime: Runtime,
  task: Task,
): Promise<Int32Array[]> {
  if (cells.length === 0) return [];
  const { search, resident, order } = new KdTree(gatherRows(points, dimension, searched), dimension);
  const directions = Math.min(spanned.length, isSphere ? 2 : 3);
  const supply = {
    search,
    points: resident.add(points),
    siteCount: points.length / dimension,
    order: resident.add(order.map((place) => searched[place])),
    bounds: endsOf(bounds),
    spanned: directions,
    narrowestSpread: spanned[directions - 1]?.spread ?? 0,
    margin: MARGIN,
    probeSide: PROBE_SIDE[dimension - 1],
    sitesAProbe: SITES_A_PROBE[dimension - 1],
    sitesAtCentre: 10 * Math.max(1, directions),
  };
  const cpu = runtime.cpuForBatches(cells.length * FLOPS_A_CELL);
  const lists: Int32Array[] = [];
  await stream(task, cpu.depth, {
    batches: ranges(cells.length, CELLS_A_BATCH),
    run: (range) => cpu.run(supplyWork(supply, cells.slice(...range))),
    consume: (found) => lists.push(...found) / cells.length,
  }).finally(() => cpu.executor.evict(resident));
  return lists;
}
