// Which patches hold some points, and with what weights: the part of an evaluation that the CPU does.
import type { PatchBatch } from '../backend/backend.js';
import { groupByKey, inversePermutation } from '../core/arrays.js';
import type { Blend } from './form.js';

import { type Cell, MOST_LEAVES_A_POINT, type PatchTree } from './tree.js';

export interface Coverage extends Pick<PatchBatch, 'patchStart' | 'bumps' | 'pointStart' | 'pointEntries'> {
  /** Indices into the caller's points: for each point of the batch, and for each entry. */
  members: Int32Array;
  entryPoints: Int32Array;
  leaves: Cell[];
}

/** For each tree, a place for every leaf, which is zero between calls. */
const placeTables = new WeakMap<PatchTree, Int32Array>();

/** Lists the leaves that occur, and replaces each index by its place in that list. */
function numberLeaves(tree: PatchTree, indices: Int32Array): Cell[] {
  const places = placeTables.get(tree) ?? new Int32Array(tree.leaves.length);
  placeTables.set(tree, places);
  const leaves: Cell[] = [];
  for (let k = 0; k < indices.length; k++) {
    places[indices[k]] ||= leaves.push(tree.leaves[indices[k]]);
    indices[k] = places[indices[k]] - 1;
  }
  for (const leaf of leaves) places[leaf.index] = 0;
  return leaves;
}

/** Point by point: each entry's leaf and bump, and where each point's entries start. */
interface Entries {
  leaves: Int32Array;
  bumps: Float64Array;
  starts: Int32Array;
}

/** Returns how many points there was room for. */
function findEntries(
  { leaves, bumps, starts }: Entries,
  tree: PatchTree,
  points: Float64Array,
  candidates: Int32Array,
): number {
  let count = 0;
  for (; count + 1 < starts.length && starts[count] + MOST_LEAVES_A_POINT <= bumps.length; count++) {
    starts[count + 1] = tree.cover(points, candidates[count] * tree.dimension, leaves, bumps, starts[count]);
  }
  return count;
}

function sortEntries(
  { members, pointEntries, entryPoints, bumps: sorted }: Coverage,
  { bumps, starts }: Entries,
): void {
  for (let i = 0; i < members.length; i++) {
    for (let k = starts[i]; k < starts[i + 1]; k++) {
      sorted[pointEntries[k]] = bumps[k];
      entryPoints[pointEntries[k]] = members[i];
    }
  }
}

/** Covers points from the start of `candidates` until they have about `mostEntries` entries. Infinity covers all. */
export function coverPoints(
  tree: PatchTree,
  points: Float64Array,
  candidates: Int32Array,
  mostEntries: number,
  usualEntries = 2 ** tree.dimension,
): Coverage {
  const room = Math.min(Math.ceil(mostEntries), usualEntries * candidates.length) + MOST_LEAVES_A_POINT;
  const found = {
    leaves: new Int32Array(room),
    bumps: new Float64Array(room),
    starts: new Int32Array(Math.min(candidates.length, room) + 1),
  };
  const count = findEntries(found, tree, points, candidates);
  if (count < candidates.length && mostEntries === Infinity)
    return coverPoints(tree, points, candidates, mostEntries, 4 * usualEntries);
  const entryLeaves = found.leaves.subarray(0, found.starts[count]);
  const leaves = numberLeaves(tree, entryLeaves);
  const { start: patchStart, members: byPatch } = groupByKey(entryLeaves, leaves.length);
  const coverage = {
    members: candidates.subarray(0, count),
    leaves,
    patchStart,
    pointStart: found.starts.subarray(0, count + 1),
    pointEntries: inversePermutation(byPatch),
    entryPoints: new Int32Array(byPatch.length),
    bumps: new Float64Array(byPatch.length),
  };
  sortEntries(coverage, found);
  return coverage;
}

export function batchOf(
  { patchwork, bumpOrders }: Blend,
  coverage: Coverage,
  points: Float64Array,
): PatchBatch {
  const { tree } = patchwork;
  const { dimension } = tree;
  const { entryPoints, leaves, patchStart, bumps, pointStart, pointEntries } = coverage;
  const local = new Float64Array(bumps.length * dimension);
  const numerators = bumpOrders.some((order) => order > 0) ? bumps.slice() : undefined;
  const patches = leaves.map((leaf, p) => {
    const patch = patchwork.patchOf(leaf);
    for (let axis = 0; axis < dimension; axis++) {
      const [origin, scale, order] = [patch.origin[axis], patch.scale[axis], bumpOrders[axis]];
      for (let entry = patchStart[p]; entry < patchStart[p + 1]; entry++) {
        const x = points[entryPoints[entry] * dimension + axis];
        local[entry * dimension + axis] = (x - origin) * scale;
        if (numerators && order > 0) numerators[entry] *= tree.bumpRatio(leaf.index, axis, x, order);
      }
    }
    return patch.data;
  });
  return { dimension, patches, patchStart, local, bumps, numerators, pointStart, pointEntries };
}
