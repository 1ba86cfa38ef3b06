// Forms on the calling thread, at once: for single points, and for the algorithms that work cell by cell.
import { runNow } from '../backend/cpu/executor.js';
import { patchWork } from '../backend/cpu/jobs.js';
import { patchAtPoint } from '../backend/cpu/singlePoint.js';
import { combineArrays, indexRange } from '../core/arrays.js';
import { gridSize, productGrid } from '../core/grids.js';
import type { Region } from '../geometry/domain.js';
import { batchOf, coverPoints } from './coverage.js';
import { type Blend, type Form, partsOf } from './form.js';
import { localCoordinate, patchAtPoints, patchOnGrid } from './patch.js';
import { type Cell, MOST_LEAVES_A_POINT, ownerOf } from './tree.js';

const [LEAVES, BUMPS] = [new Int32Array(MOST_LEAVES_A_POINT), new Float64Array(MOST_LEAVES_A_POINT)];

function blendAt({ patchwork, bumpOrders }: Blend, point: Float64Array): number {
  const { tree } = patchwork;
  const count = tree.cover(point, 0, LEAVES, BUMPS, 0);
  // Making a patch may evaluate another field.
  const entries: { leaf: number; bump: number }[] = [];
  for (let k = 0; k < count; k++) entries.push({ leaf: LEAVES[k], bump: BUMPS[k] });
  let weighted = 0;
  let total = 0;
  for (const { leaf, bump } of entries) {
    const patch = patchwork.patchOf(tree.leaves[leaf]);
    const local: number[] = [];
    let numerator = bump;
    for (let axis = 0; axis < point.length; axis++) {
      local.push(localCoordinate(patch, axis, point[axis]));
      if (bumpOrders[axis] > 0) numerator *= tree.bumpRatio(leaf, axis, point[axis], bumpOrders[axis]);
    }
    weighted += numerator * patchAtPoint(patch.data, local);
    total += bump;
  }
  return weighted / total;
}

function blendNow(blend: Blend, points: Float64Array): Float64Array {
  const { tree } = blend.patchwork;
  if (points.length === tree.dimension) return new Float64Array(1).fill(blendAt(blend, points));
  const coverage = coverPoints(tree, points, indexRange(points.length / tree.dimension), Infinity);
  blend.patchwork.prepareNow(coverage.leaves);
  return runNow(patchWork(batchOf(blend, coverage, points)));
}

/** A form at `count` points, from the values of its blends there. `points` is asked for only if needed. */
export function combine(
  form: Form,
  count: number,
  valuesOf: (blend: Blend) => Float64Array,
  points: () => Float64Array,
): Float64Array {
  if (form.type === 'blend') return valuesOf(form);
  const known = new Map<Form, Float64Array>();
  const of = (part: Form): Float64Array => known.get(part) as Float64Array;
  const compute = (part: Form): Float64Array => {
    switch (part.type) {
      case 'blend':
        return valuesOf(part);
      case 'constant':
        return new Float64Array(count).fill(part.value);
      case 'coordinate': {
        const all = points();
        return all.filter((_, k) => k % (all.length / count) === part.axis);
      }
      case 'composition': {
        const { lower, upper } = part.outer.patchwork.tree.root.zone;
        return blendNow(
          part.outer,
          of(part.inner).map((x) => Math.max(lower[0], Math.min(upper[0], x))),
        );
      }
      default:
        return combineArrays(new Float64Array(count), of(part.left), part.operator, of(part.right), count);
    }
  };
  for (const part of partsOf(form)) known.set(part, compute(part));
  return of(form);
}

/** At points of the bounding box, inside the domain or not. */
export function formAtPoints(form: Form, points: Float64Array, dimension: number): Float64Array {
  return combine(
    form,
    points.length / dimension,
    (blend) => blendNow(blend, points),
    () => points,
  );
}

/** Whether the region holds a point. One that it holds only up to rounding is moved into its bounding box. */
export function admit(region: Region, points: Float64Array, at: number): boolean {
  const { dimension, ends } = region;
  if (!region.contains(points[at], dimension > 1 ? points[at + 1] : 0, dimension > 2 ? points[at + 2] : 0))
    return false;
  for (let axis = 0; axis < dimension; axis++)
    points[at + axis] = Math.max(ends[2 * axis], Math.min(ends[2 * axis + 1], points[at + axis]));
  return true;
}

export function formAt(region: Region, form: Form, coordinates: readonly number[]): number {
  const point = new Float64Array(region.dimension);
  for (let axis = 0; axis < point.length; axis++) point[axis] = coordinates[axis];
  return admit(region, point, 0) ? formAtPoints(form, point, region.dimension)[0] : NaN;
}

// In a cell of the overlay of a form's trees, each tree's own patch there stands for it where patches agree.
// That is one smooth function on the whole cell, also beyond the domain's boundary.

export function formInCell(form: Form, cell: Cell, points: Float64Array): Float64Array {
  const valuesOf = (blend: Blend): Float64Array => {
    const { patchwork } = blend;
    return patchwork.traits.overlapsAgree
      ? patchAtPoints(patchwork.patchOf(ownerOf(patchwork.tree, cell)), points)
      : blendNow(blend, points);
  };
  return combine(form, points.length / cell.zone.lower.length, valuesOf, () => points);
}

export function formOnCellGrid(form: Form, cell: Cell, axes: readonly Float64Array[]): Float64Array {
  let points: Float64Array | undefined;
  const allPoints = (): Float64Array => {
    points ??= productGrid(axes);
    return points;
  };
  const valuesOf = (blend: Blend): Float64Array => {
    const { patchwork } = blend;
    return patchwork.traits.overlapsAgree
      ? patchOnGrid(patchwork.patchOf(ownerOf(patchwork.tree, cell)), axes)
      : blendNow(blend, allPoints());
  };
  return combine(form, gridSize(axes), valuesOf, allPoints);
}
