// A field at scattered points: the CPU finds each point's patches, and a backend evaluates and blends them.
import type { PatchBatch } from '../backend/backend.js';
import { patchWork } from '../backend/cpu/jobs.js';
import type { Runtime } from '../backend/engine.js';
import { stream } from '../backend/scheduler.js';
import { groupByKey, ranges } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import type { Region } from '../geometry/domain.js';
import type { Patchwork } from './patchwork.js';
import { type Cell, localCoordinate, type Patch, type PatchTree } from './tree.js';

/** Which leaves hold some points, before any patch is needed. */
interface Coverage {
  /** Indices into the caller's points. */
  members: Int32Array;
  leaves: Cell[];
  /** Point by point, each entry's place in `leaves` and its bump. */
  entryLeaves: number[];
  bumps: number[];
  pointStart: number[];
}

/** More entries than one point can have. */
const ENTRY_RESERVE = 256;

/** Covers points from the start of `candidates` until they have about `mostEntries` entries. */
function coverPoints(
  tree: PatchTree,
  points: Float64Array,
  candidates: Int32Array,
  mostEntries: number,
): Coverage {
  const entryLeaves: number[] = [];
  const bumps: number[] = [];
  const pointStart = [0];
  let count = 0;
  while (count < candidates.length && bumps.length < mostEntries) {
    tree.cover(points, candidates[count++] * tree.dimension, entryLeaves, bumps);
    pointStart.push(bumps.length);
  }
  const leaves: Cell[] = [];
  const places = new Map<number, number>();
  for (let entry = 0; entry < entryLeaves.length; entry++) {
    const leaf = entryLeaves[entry];
    let place = places.get(leaf);
    if (place === undefined) {
      place = leaves.push(tree.leaves[leaf]) - 1;
      places.set(leaf, place);
    }
    entryLeaves[entry] = place;
  }
  return { members: candidates.subarray(0, count), leaves, entryLeaves, bumps, pointStart };
}

/** The leaves have their patches by now. */
function batchOf(
  { members, leaves, entryLeaves, bumps, pointStart }: Coverage,
  points: Float64Array,
  dimension: number,
): PatchBatch {
  const patches = leaves.map((leaf) => leaf.patch as Patch);
  const { start, members: byPatch } = groupByKey(entryLeaves, leaves.length);
  const pointEntries = new Int32Array(bumps.length);
  for (let entry = 0; entry < byPatch.length; entry++) pointEntries[byPatch[entry]] = entry;
  const local = new Float64Array(bumps.length * dimension);
  const sortedBumps = new Float64Array(bumps.length);
  for (let i = 0; i < members.length; i++) {
    for (let k = pointStart[i]; k < pointStart[i + 1]; k++) {
      const entry = pointEntries[k];
      sortedBumps[entry] = bumps[k];
      for (let axis = 0; axis < dimension; axis++) {
        local[entry * dimension + axis] = localCoordinate(
          patches[entryLeaves[k]],
          axis,
          points[members[i] * dimension + axis],
        );
      }
    }
  }
  return {
    dimension,
    patches: patches.map((patch) => patch.data),
    patchStart: start,
    local,
    bumps: sortedBumps,
    pointStart: Int32Array.from(pointStart),
    pointEntries,
  };
}

/** Whether the region holds a point. One that it holds only up to rounding is moved into its bounding box. */
function admit(region: Region, points: Float64Array, at: number): boolean {
  const { dimension, lower, upper } = region;
  if (!region.contains(points[at], dimension > 1 ? points[at + 1] : 0, dimension > 2 ? points[at + 2] : 0))
    return false;
  for (let axis = 0; axis < dimension; axis++)
    points[at + axis] = Math.max(lower[axis], Math.min(upper[axis], points[at + axis]));
  return true;
}

const FIRST_POINT = Int32Array.of(0);

export function evaluateOne(
  region: Region,
  patchwork: Patchwork,
  point: Float64Array,
  runtime: Runtime,
): number {
  if (!admit(region, point, 0)) return NaN;
  const coverage = coverPoints(patchwork.tree, point, FIRST_POINT, Infinity);
  patchwork.prepareNow(coverage.leaves);
  return runtime.runNow(patchWork(batchOf(coverage, point, region.dimension)))[0];
}

/** `points` is a private copy. Progress is reported within `span`. */
export async function evaluatePoints(
  region: Region,
  patchwork: Patchwork,
  points: Float64Array,
  runtime: Runtime,
  task: Task,
  span: [from: number, to: number] = [0, 1],
): Promise<Float64Array> {
  const { tree } = patchwork;
  const { dimension } = region;
  const count = points.length / dimension;
  // Points go leaf by leaf, so that a batch carries few patches. Those outside sort last.
  const outside = tree.leaves.length;
  const owners = new Int32Array(count);
  for (const [first, last] of ranges(count, 2 ** 14)) {
    for (let i = first; i < last; i++)
      owners[i] = admit(region, points, i * dimension) ? tree.owner(points, i * dimension).index : outside;
    await task.checkpoint();
  }
  const { start, members } = groupByKey(owners, outside + 1);
  const insideCount = start[outside];

  const backend = runtime.backendFor(insideCount * patchwork.flopsAPoint);
  const mostEntries = Math.min(
    backend.maxPatchEntries - ENTRY_RESERVE,
    (backend.name === 'cpu' ? 3e8 : 3e9) / patchwork.flopsAPoint,
  );
  function* batches(): Generator<Coverage> {
    for (let first = 0; first < insideCount; ) {
      const coverage = coverPoints(tree, points, members.subarray(first, insideCount), mostEntries);
      first += coverage.members.length;
      yield coverage;
    }
  }
  const results = new Float64Array(count).fill(NaN);
  let done = 0;
  await stream(task, backend.depth, {
    batches: batches(),
    async run(coverage) {
      await patchwork.prepare(coverage.leaves, runtime, task);
      return backend.evaluatePatches(batchOf(coverage, points, dimension));
    },
    consume(values, coverage) {
      for (let i = 0; i < values.length; i++) results[coverage.members[i]] = values[i];
      done += values.length;
      return span[0] + ((span[1] - span[0]) * done) / insideCount;
    },
  });
  return results;
}
