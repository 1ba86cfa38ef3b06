import type { AxisMatrix, Contraction, TensorPatch } from '../backend/backend.js';
import { countBelow, isAllFinite } from '../core/arrays.js';
import { gridSize, productGrid } from '../core/grids.js';
import { nonFiniteError, type PointFunction } from '../core/sample.js';
import type { Bounds } from '../geometry/domain.js';
import { chebyshevPoints, interpolationMatrix, mappedPoints } from './basis.js';

/** Values on the product of some axes, first axis fastest. */
export interface GridSamples {
  axes: readonly Float64Array[];
  values: Float64Array;
}

export const NO_AXIS = Float64Array.of(0);

type Call = (...coordinates: number[]) => unknown;

function asNumber(value: unknown, x: number, y?: number, z?: number): number {
  if (typeof value === 'number') return value;
  throw nonFiniteError(
    'The function',
    value,
    [x, y, z].filter((part) => part !== undefined),
  );
}

/**
 * Any more in these loops, even a test for finite values, slows a cheap function by a fifth. This is a function of its own,
 * since one that is called often is optimised sooner than a long loop.
 */
function sampleLine(
  values: Float64Array,
  start: number,
  f: Call,
  dimension: number,
  xs: Float64Array,
  y: number,
  z: number,
): void {
  const { length } = xs;
  if (dimension === 3)
    for (let i = 0; i < length; i++) values[start + i] = asNumber(f(xs[i], y, z), xs[i], y, z);
  else if (dimension === 2)
    for (let i = 0; i < length; i++) values[start + i] = asNumber(f(xs[i], y), xs[i], y);
  else for (let i = 0; i < length; i++) values[start + i] = asNumber(f(xs[i]), xs[i]);
}

/** The values are numbers, but need not be finite: see `checkFinite`. */
export function sampleGrid(
  f: PointFunction,
  axes: readonly Float64Array[],
  values: Float64Array = new Float64Array(gridSize(axes)),
): Float64Array {
  const [xs, ys = NO_AXIS, zs = NO_AXIS] = axes;
  for (let k = 0, start = 0; k < zs.length; k++) {
    for (let j = 0; j < ys.length; j++, start += xs.length)
      sampleLine(values, start, f as Call, axes.length, xs, ys[j], zs[k]);
  }
  return values;
}

/** Throws, saying where, at a value that is not finite. Kernels carry those into their results, which tell when to look. */
export function checkFinite({ axes, values }: GridSamples): void {
  if (isAllFinite(values)) return;
  const index = values.findIndex((value) => !Number.isFinite(value));
  throw nonFiniteError('The function', values[index], [...productGrid(axes, index, index + 1)]);
}

export function chebyshevGrid({ lower, upper }: Bounds, sizes: readonly number[]): Float64Array[] {
  return sizes.map((size, axis) => mappedPoints(chebyshevPoints(size), lower[axis], upper[axis]));
}

export function tensorPatch(sizes: readonly number[], values: Float64Array): TensorPatch {
  return { kind: 'tensor', axes: sizes.map(chebyshevPoints), values };
}

/** One matrix along each axis. Those that shrink the tensor most go first, which does the least work. */
export function alongEachAxis(values: Float64Array, matrices: readonly AxisMatrix[]): Contraction {
  const gain = ({ inputs, outputs }: AxisMatrix): number => 1 / inputs - 1 / outputs;
  const steps = matrices
    .map((matrix, axis) => ({ axis, matrix }))
    .sort((a, b) => gain(a.matrix) - gain(b.matrix));
  return { shape: matrices.map((matrix) => matrix.inputs), values, steps };
}

/** The patch on a grid whose axes are in the patch's own coordinates. */
export function onGrid({ axes, values }: TensorPatch, targets: readonly Float64Array[]): Contraction {
  return alongEachAxis(
    values,
    axes.map((points, axis) => interpolationMatrix(points.length, targets[axis])),
  );
}

/** The part of a grid that lies in a box. */
export interface Window {
  /** Its place along each of the grid's axes. */
  first: number[];
  axes: Float64Array[];
  size: number;
}

export function windowOf(axes: readonly Float64Array[], { lower, upper }: Bounds): Window {
  const window: Window = { first: [0, 0, 0], axes: [], size: 1 };
  for (let axis = 0; axis < axes.length; axis++) {
    window.first[axis] = countBelow(axes[axis], lower[axis]);
    window.axes.push(axes[axis].subarray(window.first[axis], countBelow(axes[axis], upper[axis], true)));
    window.size *= window.axes[axis].length;
  }
  return window;
}

function copyRun(out: Float64Array, to: number, values: Float64Array, from: number, length: number): void {
  for (let i = 0; i < length; i++) out[to + i] = values[from + i];
}

export function copyWindow(
  out: Float64Array,
  start: number,
  { axes, values }: GridSamples,
  window: Window,
): void {
  const { first } = window;
  const [line, plane] = [axes[0].length, axes[0].length * (axes.length > 1 ? axes[1].length : 1)];
  const [{ length }, ys = NO_AXIS, zs = NO_AXIS] = window.axes;
  for (let k = 0, at = start; k < zs.length; k++) {
    for (let j = 0; j < ys.length; j++, at += length)
      copyRun(out, at, values, first[0] + line * (first[1] + j) + plane * (first[2] + k), length);
  }
}

/** A copy of the samples that lie in a box, or undefined if none does. */
export function restrict(samples: GridSamples, box: Bounds): GridSamples | undefined {
  const window = windowOf(samples.axes, box);
  if (window.size === 0) return undefined;
  const values = new Float64Array(window.size);
  copyWindow(values, 0, samples, window);
  return { axes: window.axes, values };
}
