// In 1D, bisection leaves pairs of neighbours that one patch would resolve. Joining them saves about a tenth.
import type { TensorPatch } from '../backend/backend.js';
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { chebyshevGrid } from '../chebyshev/tensorPatch.js';
import type { Task } from '../core/task.js';
import { type Bounds, grown, overlapOf } from '../geometry/domain.js';
import type { LeafRecord } from './chebyshevBuilder.js';
import { storedValues } from './patch.js';
import { type Sampler, witnessesIn } from './sampler.js';
import { Cell } from './tree.js';
import { examineWholeCells, sampleWholeCell } from './wholeCells.js';

function spanning(first: Bounds, last: Bounds): Bounds {
  return {
    lower: [Math.min(first.lower[0], last.lower[0])],
    upper: [Math.max(first.upper[0], last.upper[0])],
  };
}

export function balancedTree(leaves: Cell[]): Cell {
  if (leaves.length === 1) return leaves[0];
  const [below, above] = [
    balancedTree(leaves.slice(0, leaves.length >> 1)),
    balancedTree(leaves.slice(leaves.length >> 1)),
  ];
  return Object.assign(new Cell(spanning(below.zone, above.zone), spanning(below.support, above.support)), {
    middle: above.zone.lower[0],
    below,
    above,
  });
}

export async function mergeLeaves(
  records: LeafRecord[],
  whole: Bounds,
  overlap: number,
  sampler: Sampler,
  cpu: CpuBackend,
  task: Task,
): Promise<{ root: Cell; records: LeafRecord[] }> {
  // A joined patch reaches further than its two parts did, so it must agree with their neighbours too.
  const seen = records.map(({ cell: { support }, patch }) => ({
    axes: chebyshevGrid(support, [storedValues(patch)]),
    values: (patch.data as TensorPatch).values,
  }));
  const join = async (pair: LeafRecord[]): Promise<LeafRecord | undefined> => {
    const zone = spanning(pair[0].cell.zone, pair[1].cell.zone);
    const cell = new Cell(zone, overlapOf(whole, grown(zone, overlap)));

    const { lower, upper } = cell.support;
    const sampled = sampleWholeCell(
      {
        cell,
        history: [[]],
        witnesses: witnessesIn(
          seen.filter(({ axes: [xs] }) => xs[0] <= upper[0] && xs[xs.length - 1] >= lower[0]),
          cell.support,
        ),
        startsCoarse: false,
      },
      sampler,
    );
    const [{ patch, errors, unresolvedAxes }] = await examineWholeCells([sampled], sampler, cpu, cpu);
    const isSaving = patch && storedValues(patch) < storedValues(pair[0].patch) + storedValues(pair[1].patch);
    return isSaving && unresolvedAxes.length === 0 ? { cell, patch, error: errors[0] } : undefined;
  };
  const merged: LeafRecord[] = [];
  for (const record of [...records].sort((a, b) => a.cell.zone.lower[0] - b.cell.zone.lower[0])) {
    const previous = merged.at(-1);
    const joined =
      previous && !previous.obstacle && !record.obstacle ? await join([previous, record]) : undefined;
    if (joined) merged.pop();
    merged.push(joined ?? record);
    await task.checkpoint();
  }
  return { root: balancedTree(merged.map(({ cell }) => cell)), records: merged };
}
