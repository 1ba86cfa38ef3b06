// Tensor patches at far more points than there are patches, on the CPU. Points go to the kernels in batches of
// neighbours, and the kernels sort them down the tree, so the calling thread does little for each.
import type { TensorPatch } from '../backend/backend.js';
import { CROWD_MODULE } from '../backend/cpu/crowdModule.js';
import { type Argument, advance, Job, type Pointer } from '../backend/cpu/job.js';
import { halvingMatrix } from '../chebyshev/basis.js';
import { slabFloats } from '../core/slab.js';
import { type Bounds, isEmptyBox, overlapOf } from '../geometry/domain.js';
import { storedValues } from './patch.js';
import type { Patchwork } from './patchwork.js';
import { type Batch, type BinRun, evaluateInBins } from './pointBins.js';
import type { Cell } from './tree.js';

/** Most patches share the halving matrix of this size. */
const USUAL_LONGEST_AXIS = 130;

function blendJob(patchwork: Patchwork, { pieces, count, box: { lower, upper } }: Batch): Job {
  const { tree } = patchwork;
  const { dimension } = tree;
  const job = new Job(CROWD_MODULE);
  const [points, sums] = [job.joinedInput(pieces), job.scratch(16 * count)];
  // A list is its length, and then its points. There is one for each depth of upper children.
  const lists: Pointer[] = [];
  const listAt = (depth: number): Pointer => {
    lists[depth] ??= job.scratch(4 * (count + 1));
    return lists[depth];
  };
  const visit = (cell: Cell, depth: number): void => {
    const [{ axis, below, above }, list] = [cell, listAt(depth)];
    if (below && above) {
      const [belowEnd, aboveStart] = [below.support.upper[axis], above.support.lower[axis]];
      if (lower[axis] >= belowEnd) visit(above, depth);
      else if (upper[axis] <= aboveStart) visit(below, depth);
      else {
        job.call(
          'partPoints',
          list,
          listAt(depth + 1),
          advance(points, 8 * axis),
          dimension,
          belowEnd,
          aboveStart,
        );
        visit(above, depth + 1);
        visit(below, depth);
      }
    } else if (!cell.isEmpty) {
      const { origin, scale, data } = patchwork.patchOf(cell);
      const { axes, values } = data as TensorPatch;
      const frames = slabFloats(4 * dimension);
      const sides: Argument[] = [0, 1, 0, 1, 0, 1];
      let size = USUAL_LONGEST_AXIS;
      for (let k = 0; k < dimension; k++) {
        frames[2 * k] = origin[k];
        frames[2 * k + 1] = scale[k];
        sides[2 * k] = job.input(axes[k]);
        sides[2 * k + 1] = axes[k].length;
        size = Math.max(size, axes[k].length);
      }
      frames.set(
        tree.bumpFrames.subarray(2 * dimension * cell.index, 2 * dimension * (cell.index + 1)),
        2 * dimension,
      );
      job.call(
        'addPatchAtPoints',
        sums,
        list,
        points,
        dimension,
        job.input(frames),
        job.input(halvingMatrix(size)),
        size,
        job.input(values),
        ...sides,
      );
    }
  };
  job.call('openSums', sums, listAt(0), count);
  visit(tree.root, 0);
  job.call('divideSums', job.output(8 * count), sums, count);
  return job;
}

/** How many the patches store that reach into a box. */
function valuesUnder(patchwork: Patchwork, cell: Cell, box: Bounds): number {
  const { below, above, support } = cell;
  if (cell.isEmpty || isEmptyBox(overlapOf(support, box))) return 0;
  return below && above
    ? valuesUnder(patchwork, below, box) + valuesUnder(patchwork, above, box)
    : storedValues(patchwork.patchOf(cell));
}

/** The blend at some points in the tree's box, which are spoilt. Its patches must be ready. */
export function evaluateCrowded(
  patchwork: Patchwork,
  points: Float64Array,
  run: BinRun,
): Promise<Float64Array> {
  return evaluateInBins(
    patchwork.tree.bounds,
    points,
    {
      module: CROWD_MODULE,
      jobFor: (batch) => blendJob(patchwork, batch),
      costOf: (box) => valuesUnder(patchwork, patchwork.tree.root, box),
    },
    run,
  );
}
