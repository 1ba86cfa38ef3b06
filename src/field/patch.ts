import type { PatchData, SplinePatch } from '../backend/backend.js';
import { runNow } from '../backend/cpu/executor.js';
import { contractionWork, patchWork } from '../backend/cpu/jobs.js';
import { packedExponents } from '../backend/monomials.js';
import { differentiationMatrix } from '../chebyshev/basis.js';
import { NO_AXIS, onGrid } from '../chebyshev/tensorPatch.js';
import { indexRange } from '../core/arrays.js';
import { productGrid } from '../core/grids.js';
import { slabFloats } from '../core/slab.js';
import type { Bounds } from '../geometry/domain.js';
import { differentiateTerms, polyharmonicTerms } from '../rbf/radial.js';

/** The coordinates (x − origin)·scale. */
export interface Frame {
  origin: readonly number[];
  scale: readonly number[];
}

/** A local approximation in its own frame. */
export interface Patch extends Frame {
  data: PatchData;
}

export function localCoordinate({ origin, scale }: Frame, axis: number, x: number): number {
  return (x - origin[axis]) * scale[axis];
}

export function localPoints(frame: Frame, points: ArrayLike<number>): Float64Array {
  const local = new Float64Array(points.length);
  for (let k = 0; k < local.length; k++)
    local[k] = localCoordinate(frame, k % frame.origin.length, points[k]);
  return local;
}

export function localAxes(frame: Frame, axes: readonly Float64Array[]): Float64Array[] {
  return axes.map((points, axis) => points.map((x) => localCoordinate(frame, axis, x)));
}

export function packedGridLength(axes: readonly Float64Array[]): number {
  return axes.reduce((sum, { length }) => sum + length - 1, 6);
}

/** Writes a grid as assembly/regrid.ts reads it, and returns where it ends. */
export function packGrid(out: Float64Array, start: number, axes: readonly Float64Array[]): number {
  let at = start + 3;
  for (let axis = 0; axis < 3; axis++) {
    const points = axis < axes.length ? axes[axis] : NO_AXIS;
    out[start + axis] = points.length;
    out.set(points, at);
    at += points.length;
  }
  return at;
}

export function packedGrid(axes: readonly Float64Array[]): Float64Array {
  const packed = slabFloats(packedGridLength(axes));
  packGrid(packed, 0, axes);
  return packed;
}

/** The coordinates in which a box is [−1, 1] on every axis. */
export function frameOf({ lower, upper }: Bounds): Frame {
  return {
    origin: lower.map((low, axis) => (low + upper[axis]) / 2),
    scale: lower.map((low, axis) => 2 / (upper[axis] - low)),
  };
}

export function storedValues({ data }: Patch): number {
  return data.kind === 'tensor' ? data.values.length : data.shape.size;
}

/** One patch alone, at once. */
export function patchAtPoints(patch: Patch, points: ArrayLike<number>): Float64Array {
  const dimension = patch.origin.length;
  const count = points.length / dimension;
  const pointStart = indexRange(count + 1);
  const bumps = new Float64Array(count).fill(1);
  return runNow(
    patchWork({
      dimension,
      patches: [patch.data],
      patchStart: Int32Array.of(0, count),
      local: localPoints(patch, points),
      bumps,
      pointStart,
      pointEntries: pointStart,
    }),
  );
}

export function patchOnGrid(patch: Patch, axes: readonly Float64Array[]): Float64Array {
  if (patch.data.kind === 'spline') return patchAtPoints(patch, productGrid(axes));
  return runNow(contractionWork([onGrid(patch.data, localAxes(patch, axes))]))[0];
}

function differentiateSpline({ shape, terms, data }: SplinePatch, axis: number, scale: number): SplinePatch {
  const { dimension, size, degree, exponent } = shape;
  const polynomial = (dimension + 1) * size;
  const derived = data.slice().fill(0, polynomial);
  for (let k = dimension * size; k < polynomial; k++) derived[k] *= scale;
  const monomials = packedExponents(dimension, degree);
  monomials.forEach((exponents, k) => {
    const power = (exponents >> (8 * axis)) & 255;
    if (power > 0)
      derived[polynomial + monomials.indexOf(exponents - (1 << (8 * axis)))] =
        scale * power * data[polynomial + k];
  });
  return {
    kind: 'spline',
    shape,
    terms: differentiateTerms(terms ?? polyharmonicTerms(exponent), axis),
    data: derived,
  };
}

export function differentiatePatch(patch: Patch, axis: number): Patch {
  const { data, scale } = patch;
  if (data.kind === 'spline') return { ...patch, data: differentiateSpline(data, axis, scale[axis]) };
  const shape = data.axes.map(({ length }) => length);
  const [values] = runNow(
    contractionWork([
      { shape, values: data.values, steps: [{ axis, matrix: differentiationMatrix(shape[axis]) }] },
    ]),
  );
  for (let k = 0; k < values.length; k++) values[k] *= scale[axis];
  return { ...patch, data: { ...data, values } };
}
