// Apart from decoding, since every field can save, and opening one needs every kind of domain and all the kernels.
import { writeArchive } from '../core/archive.js';
import {
  EMPTY_LEAF,
  type FieldContents,
  type FieldRecord,
  type FormRecord,
  LEAF,
  SPLINE,
  TENSOR,
} from './fieldFormat.js';
import { partsOf } from './form.js';
import type { Patch } from './patch.js';
import { Derivative, type Patchwork } from './patchwork.js';
import type { Cell, PatchTree } from './tree.js';

function concatenate(parts: ArrayLike<number>[]): Float64Array {
  const joined = new Float64Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

function encodeCell(
  { axis, middle, below, above, isEmpty, support }: Cell,
  parts: ArrayLike<number>[],
): ArrayLike<number>[] {
  parts.push([below ? axis : isEmpty ? EMPTY_LEAF : LEAF, middle], support.lower, support.upper);
  for (const child of [below, above]) if (child) encodeCell(child, parts);
  return parts;
}

function encodePatch({ origin, scale, data }: Patch): ArrayLike<number>[] {
  if (data.kind === 'tensor')
    return [origin, scale, [TENSOR], data.axes.map(({ length }) => length), data.values];
  const { size, degree, exponent } = data.shape;
  return [
    origin,
    scale,
    [SPLINE, size, degree, exponent, data.terms?.length ?? 0],
    data.terms ?? [],
    data.data,
  ];
}

/** The place of an item in a list, to which it is added if it is new. */
function placeIn<T>(list: T[], item: T): number {
  return list.includes(item) ? list.indexOf(item) : list.push(item) - 1;
}

export function encodeField({ region, form, ...rest }: FieldContents): Uint8Array {
  const parts = partsOf(form);
  const patchworks: Patchwork[] = [];
  const trees: PatchTree[] = [];
  const placeOf = (patchwork: Patchwork): number => {
    if (patchwork instanceof Derivative) placeOf(patchwork.from);
    return placeIn(patchworks, patchwork);
  };
  const forms = parts.map((part): FormRecord => {
    if (part.type === 'blend')
      return { type: 'blend', patchwork: placeOf(part.patchwork), bumpOrders: part.bumpOrders };
    if (part.type === 'composition')
      return {
        type: 'composition',
        patchwork: placeOf(part.outer.patchwork),
        inner: parts.indexOf(part.inner),
      };
    return part.type === 'operation'
      ? { ...part, left: parts.indexOf(part.left), right: parts.indexOf(part.right) }
      : part;
  });
  const record: FieldRecord = {
    ...rest,
    region: region.record(),
    forms,
    patchworks: patchworks.map((patchwork, index) => {
      const one = patchworks.findIndex((other, k) => k < index && other.one === patchwork);
      if (one >= 0) return { one };
      if (patchwork instanceof Derivative)
        return { derivative: placeOf(patchwork.from), axis: patchwork.axis };
      const { tree, traits } = patchwork;
      patchwork.prepareNow(tree.filled);
      return {
        tree: placeIn(trees, tree),
        traits,
        patches: concatenate(tree.filled.flatMap((leaf) => encodePatch(patchwork.patchOf(leaf)))),
      };
    }),
    trees: trees.map(({ dimension, root }) => ({ dimension, cells: concatenate(encodeCell(root, [])) })),
  };
  return writeArchive(record);
}
