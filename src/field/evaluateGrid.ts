// A field on the product of some axes. Tensor patches are contracted one axis at a time, which costs far
// less than evaluating each point.
import { CpuBackend } from '../backend/cpu/cpuBackend.js';
import type { Runtime } from '../backend/engine.js';
import { stream } from '../backend/scheduler.js';
import { NO_AXIS, onGrid } from '../chebyshev/tensorPatch.js';
import { inBatches, product, ranges } from '../core/arrays.js';
import { gridSize, productGrid } from '../core/grids.js';
import type { Task } from '../core/task.js';
import { Box } from '../geometry/box.js';
import type { Region } from '../geometry/domain.js';
import { combine, formAt } from './evaluateNow.js';
import { PointSet } from './evaluatePoints.js';
import { type Blend, blendsOf, type Form, isPolynomial } from './form.js';
import { blendInBlocks } from './gridBlocks.js';
import { NO_SIDE, type Side, type SortedAxis, sortAxes, type Tile, Tiler } from './gridTiles.js';
import type { Patchwork } from './patchwork.js';

const POINTS_A_PASS = 2 ** 19;

function accumulate(weighted: Float64Array, { sides }: Tile, values: Float64Array): void {
  const [{ offsets, bumps }, second = NO_SIDE, third = NO_SIDE] = sides;
  let at = 0;
  for (let k = 0; k < third.offsets.length; k++) {
    for (let j = 0; j < second.offsets.length; j++) {
      const row = second.offsets[j] + third.offsets[k];
      const rowBump = second.bumps[j] * third.bumps[k];
      for (let i = 0; i < offsets.length; i++)
        weighted[row + offsets[i]] += rowBump * bumps[i] * values[at++];
    }
  }
}

/** Divides by the sum of the bumps. That is formed a line at a time: a second whole grid would cost more than its arithmetic. */
function normalise(weighted: Float64Array, tiles: Side[][], [xs, ys, zs]: SortedAxis[]): void {
  const totals = new Float64Array(xs.offsets.length);
  const holds = ({ first, bumps }: Side, place: number): boolean =>
    place >= first && place < first + bumps.length;
  (zs ?? NO_SIDE).offsets.forEach((plane, k) => {
    const inPlane = tiles.filter(([, , third = NO_SIDE]) => holds(third, k));
    ys.offsets.forEach((line, j) => {
      totals.fill(0);
      for (const sides of inPlane) {
        if (!holds(sides[1], j)) continue;
        const [{ first, bumps }, second, third = NO_SIDE] = sides;
        const lineBump = second.bumps[j - second.first] * third.bumps[k - third.first];
        for (let i = 0; i < bumps.length; i++) totals[first + i] += lineBump * bumps[i];
      }
      for (let i = 0; i < totals.length; i++) weighted[plane + line + xs.offsets[i]] /= totals[i];
    });
  });
}

/** Zeros, and NaN at the points outside the box. Fresh memory is written first: reading it first faults each page twice. */
function emptyGrid(axes: readonly Float64Array[], sorted: SortedAxis[]): Float64Array {
  const grid = new Float64Array(gridSize(axes));
  if (sorted.every(({ offsets }, axis) => offsets.length === axes[axis].length)) return grid.fill(0);
  const [xs, ys, zs = NO_SIDE] = sorted;
  grid.fill(NaN);
  for (const plane of zs.offsets)
    for (const line of ys.offsets) for (const offset of xs.offsets) grid[plane + line + offset] = 0;
  return grid;
}

async function contractPatches(
  box: Box,
  patchwork: Patchwork,
  axes: readonly Float64Array[],
  runtime: Runtime,
  task: Task,
): Promise<Float64Array> {
  const { tree } = patchwork;
  const sorted = sortAxes(box, axes);
  const flops = 200 * gridSize(axes);
  const backend = patchwork.fitsOneJob
    ? runtime.backendIfForced(runtime.cpuFor(flops), task)
    : runtime.backendFor(flops, task);
  if (backend instanceof CpuBackend && patchwork.fitsOneJob)
    return blendInBlocks(patchwork, sorted, gridSize(axes), runtime.cpuForBatches(flops), task);
  const [weighted, done] = [emptyGrid(axes, sorted), [] as Side[][]];
  function* tiles(): Generator<Tile> {
    for (const leaf of tree.filled) yield* new Tiler(patchwork).tilesOf(leaf, sorted);
  }
  const sizeOf = ({ patch, sides }: Tile): number =>
    patch.values.length + product(sides.map(({ bumps }) => bumps.length));
  await stream(task, backend.depth, {
    batches: inBatches(tiles(), 2 ** 18, sizeOf),
    run: (batch) => backend.contract(batch.map((tile) => onGrid(tile.patch, tile.axes))),
    consume(results, batch) {
      for (const [index, tile] of batch.entries()) {
        accumulate(weighted, tile, results[index]);
        done.push(tile.sides);
      }
      return batch[batch.length - 1].leaf / tree.leaves.length;
    },
  });
  normalise(weighted, done, sorted);
  return weighted;
}

/** A cut patch can overflow far from its own box. Should that spoil a point of the region, the point is evaluated by itself. */
async function keepInside(
  region: Region,
  form: Form,
  [xs, ys, zs = NO_AXIS]: readonly Float64Array[],
  values: Float64Array,
  task: Task,
): Promise<void> {
  let at = 0;
  for (const z of zs) {
    for (const y of ys) {
      for (let i = 0; i < xs.length; i++, at++) {
        if (!region.contains(xs[i], y, z)) values[at] = NaN;
        else if (!Number.isFinite(values[at])) values[at] = formAt(region, form, [xs[i], y, z]);
      }
      await task.checkpoint();
    }
  }
}

export async function evaluateGrid(
  region: Region,
  form: Form,
  axes: readonly Float64Array[],
  runtime: Runtime,
  task: Task,
): Promise<Float64Array> {
  const count = gridSize(axes);
  if (axes.length > 1 && blendsOf(form).length > 0 && isPolynomial(form)) {
    const [box, valuesOf] = [new Box(region.lower, region.upper), new Map<Blend, Float64Array>()];
    for (const blend of blendsOf(form))
      valuesOf.set(blend, await contractPatches(box, blend.patchwork, axes, runtime, task));
    const values = combine(
      form,
      count,
      (blend) => valuesOf.get(blend) as Float64Array,
      () => productGrid(axes),
    );
    if (!(region instanceof Box)) await keepInside(region, form, axes, values, task);
    return values;
  }
  const results = new Float64Array(count);
  for (const [first, last] of ranges(count, POINTS_A_PASS)) {
    const points = await PointSet.of(region, productGrid(axes, first, last), false, task);
    results.set(await points.evaluate(form, runtime, task, [first / count, last / count]), first);
  }
  return results;
}
