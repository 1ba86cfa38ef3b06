import type { AxisMatrix, Contraction, TensorPatch } from '../backend/backend.js';
import { countBelow } from '../core/arrays.js';
import { gridSize } from '../core/grids.js';
import { nonFiniteError, type PointFunction } from '../core/sample.js';
import type { Bounds } from '../geometry/domain.js';
import { chebyshevPoints, interpolationMatrix, mappedPoints } from './basis.js';

/** Values on the product of some axes, first axis fastest. */
export interface GridSamples {
  axes: readonly Float64Array[];
  values: Float64Array;
}

const NO_AXIS = Float64Array.of(0);

/** A function of its own, since one that is called often is optimised sooner than a long loop. */
function sampleLine(
  values: Float64Array,
  start: number,
  f: PointFunction,
  dimension: number,
  xs: Float64Array,
  y: number,
  z: number,
): void {
  const call = f as (...coordinates: number[]) => number;
  for (let i = 0; i < xs.length; i++) {
    const value = dimension === 3 ? call(xs[i], y, z) : dimension === 2 ? call(xs[i], y) : call(xs[i]);
    if (!Number.isFinite(value))
      throw nonFiniteError('The function', value, [xs[i], y, z].slice(0, dimension));
    values[start + i] = value;
  }
}

/** Throws, saying where, at a value that is not a finite number. */
export function sampleGrid(
  f: PointFunction,
  axes: readonly Float64Array[],
  values: Float64Array = new Float64Array(gridSize(axes)),
): Float64Array {
  const [xs, ys = NO_AXIS, zs = NO_AXIS] = axes;
  for (let line = 0; line < ys.length * zs.length; line++)
    sampleLine(
      values,
      line * xs.length,
      f,
      axes.length,
      xs,
      ys[line % ys.length],
      zs[Math.floor(line / ys.length)],
    );
  return values;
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

/** The part of a grid that lies in a box, or undefined if none does. */
export function restrict({ axes, values }: GridSamples, { lower, upper }: Bounds): GridSamples | undefined {
  const first = axes.map((points, axis) => countBelow(points, lower[axis]));
  const kept = axes.map((points, axis) =>
    points.subarray(first[axis], countBelow(points, upper[axis], true)),
  );
  const [width, height = 1, depth = 1] = kept.map(({ length }) => length);
  if (width * height * depth === 0) return undefined;
  const part = new Float64Array(width * height * depth);
  for (let row = 0; row < height * depth; row++) {
    const j = (first[1] ?? 0) + (row % height);
    const k = (first[2] ?? 0) + Math.floor(row / height);
    const start = first[0] + axes[0].length * (j + (axes[1]?.length ?? 1) * k);
    part.set(values.subarray(start, start + width), row * width);
  }
  return { axes: kept, values: part };
}
