// Which sites each patch is fitted to. Cells are halved until few sites lie around them.
import type { CpuBackend } from '../../backend/cpu/cpuBackend.js';
import { runNow } from '../../backend/cpu/executor.js';
import { Resident } from '../../backend/cpu/job.js';
import { type CellRoom, type LackingCell, type SiteCells, siteCellWork } from '../../backend/cpu/siteJobs.js';
import { reachedLeavesWork } from '../../backend/cpu/splineJobs.js';
import type { Runtime } from '../../backend/engine.js';
import { indexRange, largestMagnitude } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import { Box } from '../../geometry/box.js';
import { type Bounds, endsOf, type Region } from '../../geometry/domain.js';
import { Sphere } from '../../geometry/sphere.js';
import { Cell, EMPTY_LEAF, PatchTree } from '../tree.js';
import { type DistinctSites, isUnit } from './sites.js';
import { MARGIN, supplySites } from './supplier.js';

/** Wider than for Chebyshev patches, since neighbours differ here, and the blend should not show. */
const OVERLAP = 0.125;

export interface Partition {
  /** In the sites' scaled coordinates, and in the user's. */
  tree: PatchTree;
  fieldTree: PatchTree;
  /** The indices of the leaves that are not empty. */
  filled: Int32Array;
  /** Leaf i has the sites listed from `members[memberStart[i]]` up to the next one's. */
  memberStart: Int32Array;
  members: Int32Array;
  /** The most that one has. */
  largest: number;
}

async function halve(
  zone: Bounds,
  { points, dimension, bounds }: DistinctSites,
  patchSize: number,
  cpu: CpuBackend,
): Promise<SiteCells> {
  const [resident, count] = [new Resident(), points.length / dimension];
  const halving = {
    resident,
    points: resident.add(points),
    count,
    bounds: endsOf(bounds),
    zone: endsOf(zone),
    margin: MARGIN,
    overlap: OVERLAP,
    patchSize,
  };
  const members = Math.ceil(1.2 * (1 + 2 * MARGIN) ** dimension * count) + 4096;
  let found: SiteCells | CellRoom = [Math.ceil((3 * members) / patchSize) + 1024, members];
  try {
    while (Array.isArray(found)) found = await cpu.run(siteCellWork(halving, found));
  } finally {
    cpu.executor.evict(resident);
  }
  return found;
}

/** The two ends along each axis of what a leaf owns, which is unbounded at the tree's walls. */
export function zoneEnds({ links, cuts, dimension }: PatchTree, leaf: number): number[] {
  const ends = Array.from({ length: 2 * dimension }, (_, k) => (k & 1 ? Infinity : -Infinity));
  for (let place = 0, firstLeaf = 0; links[2 * place] >= 0; ) {
    const above = links[2 * place + 1];
    const leavesBelow = (above - place) / 2;
    const isBelow = leaf < firstLeaf + leavesBelow;
    ends[2 * links[2 * place] + Number(isBelow)] = cuts[3 * place];
    firstLeaf += isBelow ? 0 : leavesBelow;
    place = isBelow ? place + 1 : above;
  }
  return ends;
}

/** Marks the leaves that miss the region as empty, and returns them. */
async function emptyOutside(region: Region, links: Int32Array, task: Task): Promise<Set<number>> {
  const emptied = new Set<number>();
  if (region instanceof Box || !region.isExact) return emptied;
  const root = new Cell({ lower: region.lower, upper: region.upper });
  const pending = [{ cell: root, place: 0, end: links.length / 2 }];
  for (let next = pending.pop(), visited = 1; next; next = pending.pop(), visited++) {
    const { cell, place, end } = next;
    const [axis, link] = [links[2 * place], links[2 * place + 1]];
    if (region.place(cell.support) === 'outside') {
      for (let under = place; under < end; under++) {
        if (links[2 * under] >= 0) continue;
        links[2 * under] = EMPTY_LEAF;
        emptied.add(links[2 * under + 1]);
      }
    } else if (axis >= 0) {
      const [below, above] = new Cell(cell.zone, cell.support).split(axis, OVERLAP);
      pending.push({ cell: above, place: link, end }, { cell: below, place: place + 1, end: link });
    }
    if (visited % 256 === 0) await task.checkpoint();
  }
  return emptied;
}

/** Likewise for those that hold none of the points. */
function emptyUnreached({ links, cuts }: SiteCells, dimension: number, points: Float64Array): Set<number> {
  const [reached, emptied] = [
    runNow(reachedLeavesWork({ links, cuts, dimension }, points)),
    new Set<number>(),
  ];
  for (let at = 0; at < links.length; at += 2) {
    if (links[at] >= 0 || reached[links[at + 1]]) continue;
    links[at] = EMPTY_LEAF;
    emptied.add(links[at + 1]);
  }
  return emptied;
}

function lackingCell(
  tree: PatchTree,
  { supports, memberStart, members }: SiteCells,
  walls: Float64Array,
  leaf: number,
): LackingCell {
  const zone = zoneEnds(tree, leaf).map((end, k) => (Number.isFinite(end) ? end : walls[k]));
  return {
    boxes: [...zone, ...supports.subarray(walls.length * leaf, walls.length * (leaf + 1))],
    nearby: members.subarray(memberStart[leaf], memberStart[leaf + 1]),
  };
}

function withReplaced(
  { memberStart, members }: SiteCells,
  replaced: Map<number, Int32Array>,
): Pick<Partition, 'memberStart' | 'members'> {
  if (replaced.size === 0) return { memberStart, members };
  const starts = new Int32Array(memberStart.length);
  for (let leaf = 0; leaf + 1 < starts.length; leaf++)
    starts[leaf + 1] =
      starts[leaf] + (replaced.get(leaf)?.length ?? memberStart[leaf + 1] - memberStart[leaf]);
  const all = new Int32Array(starts[starts.length - 1]);
  let first = 0;
  for (const [leaf, list] of [...replaced].sort(([a], [b]) => a - b)) {
    all.set(members.subarray(memberStart[first], memberStart[leaf]), starts[first]);
    all.set(list, starts[leaf]);
    first = leaf + 1;
  }
  all.set(members.subarray(memberStart[first]), starts[first]);
  return { memberStart: starts, members: all };
}

function grower(bounds: Bounds, links: Int32Array): () => Cell {
  const replay = (cell: Cell, place: number): Cell => {
    cell.isEmpty = links[2 * place] === EMPTY_LEAF;
    if (links[2 * place] < 0) return cell;
    const [below, above] = cell.split(links[2 * place], OVERLAP);
    replay(below, place + 1);
    replay(above, links[2 * place + 1]);
    return cell;
  };
  return () => replay(new Cell(bounds), 0);
}

/** `patchSize` is the most sites that may lie around a leaf. With `targets`, which are scaled as the sites are, only the leaves there get sites. */
export async function partitionSites(
  region: Region,
  sites: DistinctSites,
  patchSize: number,
  { cpu, runtime }: { cpu: CpuBackend; runtime: Runtime },
  task: Task,
  targets?: Float64Array,
): Promise<Partition> {
  const { lower, upper } = region;
  const scaled = (corner: readonly number[]): number[] => corner.map((x, axis) => x / sites.scale[axis]);
  const bounds = { lower: scaled(lower), upper: scaled(upper) };
  const found = await halve(bounds, sites, patchSize, cpu);
  const emptied = targets
    ? emptyUnreached(found, sites.dimension, targets)
    : await emptyOutside(region, found.links, task);
  const tree = new PatchTree({ ...found, bounds, grow: grower(bounds, found.links) });
  const lacking = Array.from(found.lacking).filter((leaf) => !emptied.has(leaf));
  const walls = endsOf(bounds);
  const cells = lacking.map((leaf) => lackingCell(tree, found, walls, leaf));
  const supplied = await supplySites(sites, region instanceof Sphere, cells, found.searched, runtime, task);
  const replaced = new Map(lacking.map((leaf, k) => [leaf, supplied[k]]));
  const none = new Int32Array(0);
  for (const leaf of emptied) replaced.set(leaf, none);
  const { memberStart, members } = withReplaced(found, replaced);
  const sizes = memberStart.subarray(1).map((end, leaf) => end - memberStart[leaf]);
  return {
    tree,
    fieldTree: isUnit(sites.scale) ? tree : new PatchTree(grower({ lower, upper }, found.links)()),
    memberStart,
    members,
    largest: largestMagnitude(sizes),
    filled: indexRange(sizes.length).filter((leaf) => sizes[leaf] > 0),
  };
}
