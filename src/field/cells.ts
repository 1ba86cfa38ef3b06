// The cells on which a form is one smooth function, and how finely each must be sampled.
import type { Runtime } from '../backend/engine.js';
import type { Task } from '../core/task.js';
import { type Bounds, overlapOf, type Region } from '../geometry/domain.js';
import { type Blend, blendsOf, type Form } from './form.js';
import { Cell, overlay, ownerOf, type PatchTree } from './tree.js';

/** A form on its domain, with what is needed to work on it. */
export interface Subject {
  region: Region;
  form: Form;
  runtime: Runtime;
  task: Task;
}

export function treesOf(form: Form): PatchTree[] {
  return [...new Set(blendsOf(form).map(({ patchwork }) => patchwork.tree))];
}

/** The cells of the overlay of the form's trees that may meet the domain, with their patches made. */
export async function cellsOf({ region, form, runtime, task }: Subject): Promise<Cell[]> {
  for (const { patchwork } of blendsOf(form)) await patchwork.prepare(patchwork.tree.filled, runtime, task);
  const trees = treesOf(form);
  if (trees.length === 0) return [new Cell(region)];
  return (trees.length === 1 ? trees[0] : overlay(trees)).filled;
}

/** A cut patch is shrunk about the domain, and is wild beyond its own box. This is what all of them leave of `box`. */
export function withinPatches(form: Form, cell: Cell, box: Bounds): Bounds {
  return blendsOf(form).reduce((left, { patchwork }) => {
    const { data, origin, scale } = patchwork.patchOf(ownerOf(patchwork.tree, cell));
    if (data.kind !== 'tensor') return left;
    const [lower, upper] = [-1, 1].map((end) => box.lower.map((_, axis) => origin[axis] + end / scale[axis]));
    return overlapOf(left, { lower, upper });
  }, box);
}

/** Points a site spacing along a spline, by dimension. */
const SPLINE_DENSITY = [8, 3, 1.5];

function blendSizes({ patchwork }: Blend, cell: Cell): number[] {
  const { lower, upper } = cell.zone;
  const { data, scale } = patchwork.patchOf(ownerOf(patchwork.tree, cell));
  if (data.kind === 'tensor') return data.axes.map(({ length }) => length);
  const across = data.shape.size ** (1 / lower.length) * SPLINE_DENSITY[lower.length - 1];
  return lower.map(
    (low, axis) =>
      data.shape.degree + 1 + Math.ceil(across * Math.min(1, ((upper[axis] - low) * scale[axis]) / 1.5)),
  );
}

/** Points an axis that resolve the form on a cell: exactly, if it is a polynomial there. */
export function sizesOn(form: Form, cell: Cell, known = new Map<Form, number[]>()): number[] {
  const compute = (): number[] => {
    if (form.type === 'blend') return blendSizes(form, cell);
    if (form.type === 'composition') return sizesOn(form.inner, cell, known).map((size) => 2 * size);
    if (form.type !== 'operation')
      return cell.zone.lower.map((_, axis) => (form.type === 'coordinate' && form.axis === axis ? 2 : 1));
    const right = sizesOn(form.right, cell, known);
    const isSum = form.operator === '+' || form.operator === '-';
    return sizesOn(form.left, cell, known).map((size, axis) =>
      isSum ? Math.max(size, right[axis]) : size + right[axis] - 1,
    );
  };
  // Splines are resolved no better by the degree that a long product would add up to.
  const most = Math.max(
    ...blendsOf(form).map(({ patchwork }) =>
      patchwork.traits.kind === 'tensor' ? 260 : [400, 48, 14][cell.zone.lower.length - 1],
    ),
    4,
  );
  const sizes = known.get(form) ?? compute().map((size) => Math.min(size, most));
  known.set(form, sizes);
  return sizes;
}
