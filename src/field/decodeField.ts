// From an archive to the contents of a field, each part checked.
import type { PatchData } from '../backend/backend.js';
import { monomialCount } from '../backend/monomials.js';
import { tensorPatch } from '../chebyshev/tensorPatch.js';
import { checkShape, damagedError, readArchive } from '../core/archive.js';
import { product } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { checkChoice, checkInteger } from '../core/validate.js';
import { type Bounds, withCoordinate } from '../geometry/domain.js';
import { restoreRegion } from '../geometry/restoreRegion.js';
import { EMPTY_LEAF, type FieldContents, type FieldRecord, type FormRecord, TENSOR } from './fieldFormat.js';
import { type Blend, blendOf, type Form } from './form.js';
import { PackedSplines } from './packedSplines.js';
import type { Patch } from './patch.js';
import { Patchwork } from './patchwork.js';
import { Cell, PatchTree } from './tree.js';

/** Hands out consecutive parts of an array, and throws past its end. */
function readerOf(numbers: Float64Array): (count: number) => Float64Array {
  let at = 0;
  return (count) => {
    checkInteger('A length', count, 0, numbers.length - at);
    at += count;
    return numbers.subarray(at - count, at);
  };
}

function decodeCell(read: (count: number) => Float64Array, dimension: number, given?: Bounds): Cell {
  const [axis, middle] = read(2);
  const support = { lower: Array.from(read(dimension)), upper: Array.from(read(dimension)) };
  const zone = given ?? support;
  const cell = Object.assign(new Cell(zone, support), { isEmpty: axis === EMPTY_LEAF });
  if (axis < 0) return cell;
  const below = decodeCell(read, dimension, {
    lower: zone.lower,
    upper: withCoordinate(zone.upper, axis, middle),
  });
  const above = decodeCell(read, dimension, {
    lower: withCoordinate(zone.lower, axis, middle),
    upper: zone.upper,
  });
  return Object.assign(cell, { axis: checkInteger('An axis', axis, 0, dimension - 1), middle, below, above });
}

function decodePatch(read: (count: number) => Float64Array, dimension: number): Patch {
  const [origin, scale] = [Array.from(read(dimension)), Array.from(read(dimension))];
  let data: PatchData;
  if (read(1)[0] === TENSOR) {
    const sizes = Array.from(read(dimension), (size) =>
      checkInteger('A size', size, 1, dimension === 3 ? 65 : 129),
    );
    data = tensorPatch(sizes, read(product(sizes)));
  } else {
    const [size, degree, exponent, termLength] = read(4);
    const shape = {
      dimension,
      size: checkInteger('A size', size, 1),
      degree: checkInteger('A degree', degree, 0, 20),
      exponent: checkInteger('An exponent', exponent, -64, 64),
    };
    data = {
      kind: 'spline',
      shape,
      terms: termLength > 0 ? read(termLength) : undefined,
      data: read((dimension + 1) * size + monomialCount(dimension, degree)),
    };
  }
  return { origin, scale, data };
}

function restore(record: FieldRecord): FieldContents {
  const region = restoreRegion(record.region);
  const trees = record.trees.map(({ dimension, cells }) => {
    checkInteger('A dimension', dimension, 1, region.dimension);
    return new PatchTree(decodeCell(readerOf(cells), dimension));
  });
  const patchworks: Patchwork[] = [];
  for (const saved of record.patchworks) {
    if ('one' in saved) {
      patchworks.push(patchworks[saved.one].one);
      continue;
    }
    if ('derivative' in saved) {
      const from = patchworks[saved.derivative];
      patchworks.push(from.derivative(checkInteger('An axis', saved.axis, 0, from.tree.dimension - 1)));
      continue;
    }
    checkShape(saved, { patches: 'f64', traits: { kind: 'string' } });
    const [tree, read] = [trees[saved.tree], readerOf(saved.patches)];
    const patches = tree.leaves.map((leaf) => (leaf.isEmpty ? undefined : decodePatch(read, tree.dimension)));
    // Splines are packed again, so that they are evaluated as before, to the bit.
    patchworks.push(
      PackedSplines.from(tree, saved.traits, patches) ?? new Patchwork(tree, saved.traits, patches),
    );
  }
  const forms: Form[] = [];
  const earlier = (index: number): Form => forms[checkInteger('A form', index, 0, forms.length - 1)];
  const blendAt = (index: number, dimension: number, orders: readonly number[] = [0, 0, 0]): Blend => {
    checkInteger('A dimension', patchworks[index].tree.dimension, dimension, dimension);
    return blendOf(
      patchworks[index],
      [0, 1, 2].map((axis) => checkInteger('An order', orders[axis], 0, 64)),
    );
  };
  const formOf = (saved: FormRecord): Form => {
    switch (saved.type) {
      case 'blend':
        return blendAt(saved.patchwork, region.dimension, saved.bumpOrders);
      case 'composition':
        return { type: 'composition', outer: blendAt(saved.patchwork, 1), inner: earlier(saved.inner) };
      case 'operation':
        checkChoice('An operator', saved.operator, ['+', '-', '*', '/']);
        return { ...saved, left: earlier(saved.left), right: earlier(saved.right) };
      case 'coordinate':
        checkInteger('An axis', saved.axis, 0, region.dimension - 1);
        return saved;
      default:
        checkChoice('A form', saved.type, ['constant']);
        checkShape(saved.value, 'number');
        return saved;
    }
  };
  for (const saved of record.forms) forms.push(formOf(saved));
  const { tolerance, report, properties } = record;
  return {
    region,
    form: earlier(forms.length - 1),
    tolerance,
    report,
    properties,
  };
}

const SHAPE = {
  report: { warnings: ['string'] },
  properties: {},
  trees: [{ dimension: 'number', cells: 'f64' }],
} as const;

export function decodeField(bytes: Uint8Array): FieldContents {
  const record = readArchive(bytes) as FieldRecord;
  if ((record as { kind?: string })?.kind === 'run')
    throw new MeshfreeError(
      'invalid-file',
      'These bytes are a saved run, which evolve opens with the option resume.',
    );
  checkShape(record, SHAPE);
  try {
    return restore(record);
  } catch (cause) {
    throw damagedError(cause);
  }
}
