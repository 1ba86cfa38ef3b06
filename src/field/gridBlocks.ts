// Tensor patches on a grid, on the CPU. The kernels contract and blend a block at a time, while it is in the cache, and
// the calling thread only copies it into place.
import type { TensorPatch } from '../backend/backend.js';
import { basicJob } from '../backend/cpu/basicModule.js';
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import type { Job } from '../backend/cpu/job.js';
import { stream } from '../backend/scheduler.js';
import { countBelow, product, ranges, roundUp } from '../core/arrays.js';
import { slabFloats } from '../core/slab.js';
import type { Task } from '../core/task.js';
import { NO_SIDE, type SortedAxis, type Tile, Tiler } from './gridTiles.js';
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
  if (!meets || cell.isEmpty) return [];
  return below && above ? [...leavesUnder(below, block), ...leavesUnder(above, block)] : [cell];
}

/** As assembly/gridBlend.ts reads it. */
function packedTile({ patch, axes, sides }: Tile): Float64Array {
  const grids = [patch.axes, axes, sides.map(({ bumps }) => bumps)];
  const packed = slabFloats(grids.reduce((sum, grid) => sum + packedGridLength(grid), 3));
  packed.set(sides.map(({ first }) => first));
  grids.reduce((at, grid) => packGrid(packed, at, grid), 3);
  return packed;
}

function blockJob(tiler: Tiler, patchwork: Patchwork, block: SortedAxis[]): Job {
  const job = basicJob();
  const [length, lines, planes = 1] = block.map(({ offsets }) => offsets.length);
  const count = length * lines * planes;
  const sums = job.output(8 * count);
  const tiles = leavesUnder(patchwork.tree.root, block).flatMap((leaf) => [
    ...tiler.tilesOf(leaf, block, Number.MAX_SAFE_INTEGER),
  ]);
  const packed = tiles.map(packedTile);
  const all = tiles.length > 0 ? job.joinedInput(packed) : 0;
  job.call('clearGrid', sums, count);
  for (const [k, { patch }] of tiles.entries())
    job.call(
      'addPatchOnGrid',
      sums,
      length,
      length * lines,
      job.input(patch.values),
      job.input(packed[k]),
      block.length,
    );
  job.call('divideByBumps', sums, length, lines, planes, all, tiles.length, block.length);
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
      Array.from(ranges(offsets.length, sides[axis])).flatMap((range) => {
        const part = { coordinates: coordinates.subarray(...range), offsets: offsets.subarray(...range) };
        return earlier.map((block) => [...block, part]);
      }),
    [[]],
  );
  const tiler = new Tiler(patchwork);
  let done = 0;
  await stream(task, cpu.depth, {
    batches: blocks,
    run(block) {
      const job = blockJob(tiler, patchwork, block);
      job.borrow = ({ buffer, byteOffset, length }) =>
        place(grid, block, new Float64Array(buffer, byteOffset, length / 8));
      return cpu.executor.run(job);
    },
    consume: () => ++done / blocks.length,
  });
  return grid;
}
