// Tensor patches on a grid, on the CPU. The kernels contract and blend a block at a time, while it is in the cache, and
// the calling thread only copies it into place.
import type { TensorPatch } from '../backend/backend.js';
import { basicJob } from '../backend/cpu/basicModule.js';
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { advance, type Job } from '../backend/cpu/job.js';
import { stream } from '../backend/scheduler.js';
import { countBelow, product, ranges, roundUp } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { NO_SIDE, type SortedAxis, type Tile, tilesOf } from './gridTiles.js';
import { packedGridLength, packGrid } from './patch.js';
import type { Patchwork } from './patchwork.js';
import type { Cell } from './tree.js';

const POINTS_A_BLOCK = 2 ** 18;
/** By dimension. Lines are long, since each is copied by itself. */
const LONGEST_SIDE = [0, 1024, 256];

/**
 * A block is thin along one axis only, since the contraction along that comes first and is not repeated. It is the one
 * along which the patches have the most terms for each point of the grid, which would come first anyway.
 */
function blockSides(patchwork: Patchwork, axes: SortedAxis[]): number[] {
  const leaves = leavesUnder(patchwork.tree.root, axes);
  const sizes = axes.map(({ offsets }) => offsets.length);
  const termsAPoint = (axis: number): number =>
    leaves.reduce((sum, leaf) => {
      const [{ coordinates }, { lower, upper }] = [axes[axis], leaf.support];
      const points = 1 + countBelow(coordinates, upper[axis]) - countBelow(coordinates, lower[axis]);
      return sum + (patchwork.patchOf(leaf).data as TensorPatch).axes[axis].length / points;
    }, 0);
  const thin = sizes.length > 2 && termsAPoint(2) >= termsAPoint(1) ? 2 : 1;
  const sides = sizes.map((size, axis) =>
    axis === thin ? 1 : Math.min(size, LONGEST_SIDE[sizes.length - 1]),
  );
  sides[thin] = roundUp(POINTS_A_BLOCK / product(sides), 4);
  return sides;
}

function leavesUnder(cell: Cell, block: SortedAxis[]): Cell[] {
  const { support, below, above } = cell;
  const meets = block.every(
    ({ coordinates }, axis) =>
      coordinates[0] <= support.upper[axis] && coordinates[coordinates.length - 1] >= support.lower[axis],
  );
  if (!meets) return [];
  return below && above ? [...leavesUnder(below, block), ...leavesUnder(above, block)] : [cell];
}

function packedGrids({ patch, axes, sides }: Tile): Float64Array {
  const grids = [patch.axes, axes, sides.map(({ bumps }) => bumps)];
  const packed = new Float64Array(grids.reduce((sum, grid) => sum + packedGridLength(grid), 0));
  grids.reduce((at, grid) => packGrid(packed, at, grid), 0);
  return packed;
}

function blockJob(patchwork: Patchwork, block: SortedAxis[]): Job {
  const [job, sizes] = [basicJob(), block.map(({ offsets }) => offsets.length)];
  const [count, line, plane] = [product(sizes), sizes[0], sizes[0] * sizes[1]];
  const [sums, totals] = [job.output(8 * count), job.scratch(8 * count)];
  job.call('clearGrid', sums, totals, count);
  for (const leaf of leavesUnder(patchwork.tree.root, block)) {
    for (const tile of tilesOf(patchwork, leaf, block, count)) {
      const [first, second, third = NO_SIDE] = tile.sides;
      const start = 8 * (first.first + line * second.first + plane * third.first);
      const patch = [job.input(tile.patch.values), job.input(packedGrids(tile)), block.length];
      job.call('addPatchOnGrid', advance(sums, start), advance(totals, start), line, plane, ...patch);
    }
  }
  job.call('divideGrid', sums, totals, count);
  return job;
}

function place(grid: Float64Array, [{ offsets }, ys, zs]: SortedAxis[], values: Float64Array): void {
  const { length } = offsets;
  const isRun = offsets.every((offset, i) => offset === offsets[0] + i);
  let at = 0;
  for (const plane of (zs ?? NO_SIDE).offsets) {
    for (const line of ys.offsets) {
      if (isRun) grid.set(values.subarray(at, at + length), plane + line + offsets[0]);
      else for (let i = 0; i < length; i++) grid[plane + line + offsets[i]] = values[at + i];
      at += length;
    }
  }
}

/** The grid has `count` points, and is NaN at those that the sorted axes leave out. */
export async function blendInBlocks(
  patchwork: Patchwork,
  axes: SortedAxis[],
  count: number,
  cpu: CpuBackend,
  task: Task,
): Promise<Float64Array> {
  const grid = new Float64Array(count);
  const sizes = axes.map(({ offsets }) => offsets.length);
  if (product(sizes) < count) grid.fill(NaN);
  if (product(sizes) === 0) return grid;
  const sides = blockSides(patchwork, axes);
  const blocks = axes.reduce<SortedAxis[][]>(
    (earlier, { coordinates, offsets }, axis) =>
      Array.from(ranges(offsets.length, sides[axis])).flatMap((range) =>
        earlier.map((block) => [
          ...block,
          { coordinates: coordinates.subarray(...range), offsets: offsets.subarray(...range) },
        ]),
      ),
    [[]],
  );
  let done = 0;
  await stream(task, cpu.depth, {
    batches: blocks,
    run(block) {
      const job = blockJob(patchwork, block);
      job.borrow = ({ buffer, byteOffset, length }) =>
        place(grid, block, new Float64Array(buffer, byteOffset, length / 8));
      return cpu.executor.run(job);
    },
    consume: () => ++done / blocks.length,
  });
  return grid;
}
