// The overlapping patches of a box.
import { MeshfreeError } from '../../core/errors.js';
import { checkLimit } from '../../core/limits.js';
import { checkInteger, invalid } from '../../core/validate.js';
import { treesOf } from '../../field/cells.js';
import { PatchField } from '../../field/patchField.js';
import { Cell, DEFAULT_OVERLAP, overlay, PatchTree } from '../../field/tree.js';
import { Box } from '../../geometry/box.js';
import { isSameRegion } from '../../geometry/isSameRegion.js';
import type { Laws } from '../../pde/pointwise/laws.js';
import type { PatchOptions } from '../options.js';

export interface Layout {
  tree: PatchTree;
  size: number;
  overlap: number;
}

/** Of the 4 GiB that one WebAssembly memory can address, for the patches' factors. */
export const MOST_FACTOR_BYTES = 3e9;
const LARGEST_PATCH = 11_000;

function cutEvenly(cell: Cell, counts: number[], overlap: number): void {
  const axis = counts.indexOf(Math.max(...counts));
  if (counts[axis] === 1) return;
  const parts = [counts[axis] >> 1, counts[axis] - (counts[axis] >> 1)];
  const { lower, upper } = cell.zone;
  const children = cell.split(
    axis,
    overlap,
    lower[axis] + ((upper[axis] - lower[axis]) * parts[0]) / counts[axis],
  );
  for (const [k, child] of children.entries())
    cutEvenly(
      child,
      counts.map((count, own) => (own === axis ? parts[k] : count)),
      overlap,
    );
}

/** The same zones with another overlap, and each leaf halved along some axes. */
export function recut({ root }: PatchTree, overlap: number, axesOf: (leaf: Cell) => number[]): PatchTree {
  const copy = (to: Cell, from: Cell): void => {
    if (from.below && from.above) {
      const [below, above] = to.split(from.axis, overlap, from.middle);
      copy(below, from.below);
      copy(above, from.above);
    } else axesOf(from).reduce((cells, axis) => cells.flatMap((cell) => cell.split(axis, overlap)), [to]);
  };
  const cell = new Cell(root.zone);
  copy(cell, root);
  return new PatchTree(cell);
}

export const factorBytes = ({ tree, size }: Layout, fieldCount: number): number =>
  8 * tree.leaves.length * (fieldCount * size ** tree.dimension) ** 2;

export function checkLayout(
  options: PatchOptions,
  { region, fieldCount }: Pick<Laws, 'region' | 'fieldCount'>,
): Layout {
  const { dimension } = region;
  if (!(region instanceof Box) || dimension > 2)
    throw new MeshfreeError(
      'unsupported',
      'The spectral methods take an interval or a rectangle. For other domains, use solve or evolve.',
      { value: region },
    );
  const { overlap = DEFAULT_OVERLAP, patches = region.lower.map(() => 2) } = options;
  if (!(overlap >= 0.02 && overlap <= 0.5)) throw invalid('overlap', 'from 0.02 to 0.5', overlap);
  const size = checkInteger(
    'size',
    options.size ?? (dimension === 1 ? 33 : fieldCount > 1 ? 17 : 21),
    5,
    129,
  );
  checkLimit('unknowns of one patch', fieldCount * size ** dimension, LARGEST_PATCH);
  const checkBytes = (count: number): void =>
    checkLimit(
      "bytes of the patches' factors",
      8 * count * (fieldCount * size ** dimension) ** 2,
      MOST_FACTOR_BYTES,
    );
  const root = new Cell({ lower: region.lower, upper: region.upper });
  if (
    patches instanceof PatchField &&
    isSameRegion(patches.domain, region) &&
    treesOf(patches.form).length > 0
  ) {
    const tree = recut(overlay(treesOf(patches.form)), overlap, () => []);
    checkBytes(tree.leaves.length);
    return { tree, size, overlap };
  }
  if (!Array.isArray(patches) || patches.length !== dimension)
    throw invalid('patches', `${dimension} counts, or a field on the same domain`, patches);
  const counts = patches.map((count) => checkInteger('Each of patches', count, 1, 1000));
  checkBytes(counts.reduce((all, count) => all * count));
  cutEvenly(root, counts, overlap);
  return { tree: new PatchTree(root), size, overlap };
}
