// A form on a grid in each of many cells.
import { inBatches } from '../core/arrays.js';
import { gridSize, productGrid } from '../core/grids.js';
import type { Subject } from './cells.js';
import { combine, formOnCellGrid } from './evaluateNow.js';
import { type Blend, blendsOf, type Form, shortened } from './form.js';
import type { Cell } from './tree.js';

/** Each batch sends all patches to the kernels anew. */
const POINTS_A_BATCH = 2 ** 19;

export interface CellGrid {
  cell: Cell;
  axes: Float64Array[];
}

/** An equal form whose blends can all be evaluated with no step on the host, if there is one. */
export function forKernels(form: Form): Form | undefined {
  const isPacked = ({ patchwork }: Blend): boolean =>
    !patchwork.traits.overlapsAgree && Boolean(patchwork.suits?.(Infinity));
  const shorter = shortened(form, isPacked);
  const blends = blendsOf(shorter);
  return blends.length > 0 && blends.every((blend) => isPacked(blend) && !blend.bumpOrders.some(Boolean))
    ? shorter
    : undefined;
}

/** For a form of `forKernels`. The points may be spoilt. */
export async function valuesByKernels(
  points: Float64Array,
  { region, form, runtime, task }: Subject,
): Promise<Float64Array> {
  const [count, valuesOf] = [points.length / region.dimension, new Map<Blend, Float64Array | undefined>()];
  for (const blend of blendsOf(form)) {
    const cpu = runtime.cpuForBatches(count * blend.patchwork.traits.flopsAPoint);
    const own = blend === form ? points : points.slice();
    valuesOf.set(blend, await blend.patchwork.evaluate?.(own, { cpu, runtime, task, progress: () => 0 }));
  }
  return combine(
    form,
    count,
    (blend) => valuesOf.get(blend) as Float64Array,
    () => points,
  );
}

/** As `formOnCellGrid`. Fits of scattered data have thousands of small cells, whose points go to the kernels together. */
export async function* onCellGrids<Grid extends CellGrid>(
  subject: Subject,
  grids: Iterable<Grid>,
): AsyncGenerator<[Grid, Float64Array]> {
  const [form, { dimension }] = [forKernels(subject.form), subject.region];
  if (!form) {
    for (const grid of grids) yield [grid, formOnCellGrid(subject.form, grid.cell, grid.axes)];
    return;
  }
  for (const batch of inBatches(grids, POINTS_A_BATCH, ({ axes }) => gridSize(axes))) {
    const starts = [0];
    for (const { axes } of batch) starts.push(starts[starts.length - 1] + gridSize(axes));
    const points = new Float64Array(dimension * starts[batch.length]);
    for (const [k, { axes }] of batch.entries()) points.set(productGrid(axes), dimension * starts[k]);
    const values = await valuesByKernels(points, { ...subject, form });
    for (const [k, grid] of batch.entries()) yield [grid, values.subarray(starts[k], starts[k + 1])];
  }
}
