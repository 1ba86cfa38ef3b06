// Tensor patches at far more points than there are patches, on the CPU. Points go to the kernels in batches of
// neighbours, and the kernels sort them down the tree, so the calling thread does little for each.
import type { TensorPatch } from '../backend/backend.js';
import { basicJob } from '../backend/cpu/basicModule.js';
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { advance, type Job } from '../backend/cpu/job.js';
import { stream } from '../backend/scheduler.js';
import { halvingMatrices } from '../chebyshev/basis.js';
import { ranges } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import type { Bounds } from '../geometry/domain.js';
import type { Frame } from './patch.js';
import type { Patchwork } from './patchwork.js';
import { type Batch, PointBins } from './pointBins.js';
import { type Cell, DEEPEST_TREE } from './tree.js';

const POINTS_A_BATCH = 2 ** 15;
const POINTS_A_PASS = 2 ** 20;
/** With fewer, turning each patch into a series costs more than it saves. */
const LEAST_POINTS_A_LEAF = 200;
const LEAST_POINTS = 4000;
/** Most patches share the halving matrices of this size. */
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

function blendJob(patchwork: Patchwork, coordinates: Float64Array, { lower, upper }: Bounds): Job {
  const { tree } = patchwork;
  const { dimension } = tree;
  const [job, count] = [basicJob(), coordinates.length / dimension];
  const [points, sums, list] = [job.input(coordinates), job.scratch(24 * count), job.scratch(4 * count)];
  const counts = job.input(new Int32Array(DEEPEST_TREE).fill(count, 0, 1));
  const visit = (cell: Cell, depth: number): void => {
    const [{ axis, below, above }, own] = [cell, advance(counts, 4 * depth)];
    const narrow = (child: Cell, low: number, high: number): void => {
      if (lower[axis] >= high || upper[axis] <= low) return;
      const holdsAll = lower[axis] > low && upper[axis] < high;
      if (!holdsAll) job.call('narrowPoints', own, list, advance(points, 8 * axis), dimension, low, high);
      visit(child, holdsAll ? depth : depth + 1);
    };
    if (below && above) {
      narrow(below, -Infinity, below.support.upper[axis]);
      narrow(above, above.support.lower[axis], Infinity);
    } else if (!cell.isEmpty) {
      const { origin, scale, data } = patchwork.patchOf(cell);
      const { axes, values } = data as TensorPatch;
      const frames = Float64Array.of(
        ...origin.flatMap((part, k) => [part, scale[k]]),
        ...tree.bumpFrames.subarray(2 * dimension * cell.index, 2 * dimension * (cell.index + 1)),
      );
      const size = Math.max(USUAL_LONGEST_AXIS, ...axes.map(({ length }) => length));
      job.call(
        'addPatchAtPoints',
        sums,
        own,
        list,
        points,
        dimension,
        job.input(frames),
        job.input(halvingMatrices(size)),
        size,
        job.input(values),
        ...[0, 1, 2].flatMap((k) => (k < dimension ? [job.input(axes[k]), axes[k].length] : [0, 1])),
      );
    }
  };
  job.call('openSums', sums, list, count);
  visit(tree.root, 0);
  job.call('divideSums', job.output(8 * count), sums, count);
  return job;
}

/** Writes the blend at the listed points, which lie in the tree's box. Its patches must be ready. */
export async function evaluateCrowded(
  values: Float64Array,
  patchwork: Patchwork,
  points: Float64Array,
  listed: Int32Array,
  cpu: CpuBackend,
  task: Task,
  progress: (done: number) => number,
): Promise<void> {
  const { dimension, root } = patchwork.tree;
  // The next pass is sorted while the workers finish this one.
  function* batches(): Generator<Batch & { bins: PointBins; done: number }> {
    const passes = Math.ceil(listed.length / POINTS_A_PASS);
    for (const [from, to] of ranges(listed.length, Math.ceil(listed.length / passes))) {
      const side = Math.ceil(((to - from) / POINTS_A_BATCH) ** (1 / dimension));
      const bins = new PointBins(root.zone, side, points, listed.subarray(from, to));
      for (const batch of bins.batches(2 * POINTS_A_BATCH)) yield { ...batch, bins, done: from + batch.last };
    }
  }
  await stream(task, cpu.depth, {
    batches: batches(),
    run({ bins, box, first, last }) {
      const job = blendJob(patchwork, bins.sorted.subarray(dimension * first, dimension * last), box);
      job.borrow = ({ buffer, byteOffset }) =>
        bins.setValues(first, new Float64Array(buffer, byteOffset, last - first));
      return cpu.executor.run(job);
    },
    consume(_, { bins, last, done }) {
      if (dimension * last === bins.sorted.length) bins.unsortValues(values);
      return progress(done);
    },
  });
}
