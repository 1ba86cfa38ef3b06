// Tensor patches at far more points than there are patches, on the CPU. Points go to the kernels in batches of
// neighbours, and the kernels sort them down the tree, so the calling thread does little for each.
import type { TensorPatch } from '../backend/backend.js';
import { BASIC_MODULE, basicJob } from '../backend/cpu/basicModule.js';
import { type Argument, advance, type Job } from '../backend/cpu/job.js';
import { halvingMatrix } from '../chebyshev/basis.js';
import { slabFloats } from '../core/slab.js';
import type { Frame } from './patch.js';
import type { Patchwork } from './patchwork.js';
import { type Batch, type BinRun, evaluateInBins } from './pointBins.js';
import { type Cell, DEEPEST_TREE } from './tree.js';

/** With fewer, turning each patch into a series costs more than it saves. */
const LEAST_POINTS_A_LEAF = 200;
const LEAST_POINTS = 4000;
/** Most patches share the halving matrix of this size. */
const USUAL_LONGEST_AXIS = 130;

/** A halved series holds only between the patch's own points, and one that is cut by a boundary is shrunk about it. */
function spansSupport({ origin, scale }: Frame, { support: { lower, upper } }: Cell): boolean {
  return origin.every(
    (middle, axis) => Math.max(middle - lower[axis], upper[axis] - middle) * scale[axis] < 1 + 1e-9,
  );
}

export function isCrowded(patchwork: Patchwork, count: number): boolean {
  const { tree, traits } = patchwork;
  const { length } = tree.leaves;
  return (
    traits.kind === 'tensor' &&
    count >= Math.max(LEAST_POINTS, LEAST_POINTS_A_LEAF * length) &&
    patchwork.fitsOneJob &&
    tree.filled.every((leaf) => spansSupport(patchwork.frameOf(leaf), leaf))
  );
}

function blendJob(patchwork: Patchwork, { pieces, count, box: { lower, upper } }: Batch): Job {
  const { tree } = patchwork;
  const { dimension } = tree;
  const job = basicJob();
  const [points, sums, list] = [job.joinedInput(pieces), job.scratch(16 * count), job.scratch(4 * count)];
  const counts = job.input(new Int32Array(DEEPEST_TREE).fill(count, 0, 1));
  const visit = (cell: Cell, depth: number): void => {
    const [{ axis, below, above }, own] = [cell, advance(counts, 4 * depth)];
    const narrow = (child: Cell): void => {
      // A point may lie a rounding error outside the tree.
      const low = child.support.lower[axis] > tree.bounds.lower[axis] ? child.support.lower[axis] : -Infinity;
      const high = child.support.upper[axis] < tree.bounds.upper[axis] ? child.support.upper[axis] : Infinity;
      if (lower[axis] >= high || upper[axis] <= low) return;
      const holdsAll = lower[axis] > low && upper[axis] < high;
      if (!holdsAll) job.call('narrowPoints', own, list, advance(points, 8 * axis), dimension, low, high);
      visit(child, holdsAll ? depth : depth + 1);
    };
    if (below && above) {
      narrow(below);
      narrow(above);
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
        own,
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
  job.call('openSums', sums, list, count);
  visit(tree.root, 0);
  job.call('divideSums', job.output(8 * count), sums, count);
  return job;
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
    BASIC_MODULE,
    (batch) => blendJob(patchwork, batch),
    run,
  );
}
