// Tensor patches on a grid, on the CPU. The kernels contract and blend a block at a time, while it is in the cache, and
// the calling thread only copies it into place.
import type { Contraction } from '../backend/backend.js';
import { basicJob } from '../backend/cpu/basicModule.js';
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { advance, type Job } from '../backend/cpu/job.js';
import { addContractions } from '../backend/cpu/jobs.js';
import { stream } from '../backend/scheduler.js';
import { product, ranges } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { NO_SIDE, type SortedAxis, type Tile, tilesOf } from './gridTiles.js';
import type { Patchwork } from './patchwork.js';
import type { Cell } from './tree.js';

/** By dimension. Lines are long, since each is copied by itself. */
const BLOCK_SIDES = [[], [1024, 256], [256, 40, 40]];

function leavesUnder(cell: Cell, block: SortedAxis[]): Cell[] {
  const { support, below, above } = cell;
  const meets = block.every(
    ({ coordinates }, axis) =>
      coordinates[0] <= support.upper[axis] && coordinates[coordinates.length - 1] >= support.lower[axis],
  );
  if (!meets) return [];
  return below && above ? [...leavesUnder(below, block), ...leavesUnder(above, block)] : [cell];
}

/** The bumps go into the matrices, in place. */
function weighted({ contraction, sides }: Tile): Contraction {
  for (const { axis, matrix } of contraction.steps) {
    const [{ values }, { bumps }] = [matrix, sides[axis]];
    for (let row = 0; row < values.length; row += bumps.length)
      for (let j = 0; j < bumps.length; j++) values[row + j] *= bumps[j];
  }
  return contraction;
}

function blockJob(patchwork: Patchwork, block: SortedAxis[]): Job {
  const [job, sizes] = [basicJob(), block.map(({ offsets }) => offsets.length)];
  const [count, line, plane] = [product(sizes), sizes[0], sizes[0] * sizes[1]];
  const tiles = leavesUnder(patchwork.tree.root, block).flatMap((leaf) => [
    ...tilesOf(patchwork, leaf, block, count),
  ]);
  const [sums, totals, values] = [job.output(8 * count), job.scratch(8 * count), job.scratch(8 * count)];
  job.call('clearGrid', sums, totals, count);
  addContractions(
    job,
    tiles.map(weighted),
    () => values,
    (_, index) => {
      const [first, second, third = NO_SIDE] = tiles[index].sides;
      const start = 8 * (first.first + line * second.first + plane * third.first);
      const bumps = [first, second, third].flatMap((side) => [job.input(side.bumps), side.bumps.length]);
      job.call('addPatchOnGrid', advance(sums, start), advance(totals, start), line, plane, values, ...bumps);
    },
  );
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
  if (product(axes.map(({ offsets }) => offsets.length)) < count) grid.fill(NaN);
  const blocks = axes.reduce<SortedAxis[][]>(
    (earlier, { coordinates, offsets }, axis) =>
      Array.from(ranges(offsets.length, BLOCK_SIDES[axes.length - 1][axis])).flatMap((range) =>
        earlier.map((block) => [
          ...block,
          { coordinates: coordinates.subarray(...range), offsets: offsets.subarray(...range) },
        ]),
      ),
    [[]],
  );
  let done = 0;
  await stream(task, Math.min(cpu.depth, 2 * cpu.executor.threads), {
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
