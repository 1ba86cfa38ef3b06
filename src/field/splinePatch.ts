import type { FittedSpline, SplineFit } from '../backend/cpu/splineJobs.js';

import { Slab } from '../core/arrays.js';
import type { Frame, Patch } from './patch.js';

export interface Sites {
  dimension: number;
  points: Float64Array;
}

/** Copies one coordinate, or one column of values, of some sites. Returns the sum. */
function gather(
  out: Float64Array,
  first: number,
  source: Float64Array,
  stride: number,
  offset: number,
  members: Int32Array,
): number {
  let sum = 0;
  for (let j = 0; j < members.length; j++) {
    const value = source[members[j] * stride + offset];
    out[first + j] = value;
    sum += value;
  }
  return sum;
}

function farthestSquared(data: Float64Array, size: number, origin: number[]): number {
  let farthest = 0;
  for (let j = 0; j < size; j++) {
    let squared = 0;
    for (let axis = 0; axis < origin.length; axis++) squared += (data[axis * size + j] - origin[axis]) ** 2;
    if (squared > farthest) farthest = squared;
  }
  return farthest;
}

function moveAndScale(data: Float64Array, first: number, size: number, origin: number, scale: number): void {
  for (let k = first; k < first + size; k++) data[k] = (data[k] - origin) * scale;
}

/** Turns sets of sites into the input of spline fits, and the results into patches. */
export class SplineMaker {
  private readonly slab = new Slab();

  constructor(private readonly sites: Sites) {}

  /**
   * Some sites in the unit ball about their own centre, which lies in their plane if they are coplanar. They go
   * axis by axis, followed by their values in each column, and by room for `monomials` more numbers.
   */
  gather(
    members: Int32Array,
    columns: readonly Float64Array[],
    monomials: number,
  ): { data: Float64Array; frame: Frame } {
    const { dimension, points } = this.sites;
    const size = members.length;
    const data = this.slab.take((dimension + columns.length) * size + monomials);
    const origin: number[] = [];
    for (let axis = 0; axis < dimension; axis++)
      origin.push(gather(data, axis * size, points, dimension, axis, members) / size);
    for (let column = 0; column < columns.length; column++)
      gather(data, (dimension + column) * size, columns[column], 1, 0, members);
    const scale = 1 / (Math.sqrt(farthestSquared(data, size, origin)) || 1);
    for (let axis = 0; axis < dimension; axis++) moveAndScale(data, axis * size, size, origin[axis], scale);
    return { data, frame: { origin, scale: origin.map(() => scale) } };
  }

  patch(
    { shape, terms, data: given }: SplineFit,
    { coefficients, checks }: FittedSpline,
    frame: Frame,
    column: number,
  ): Patch {
    const offsets = shape.dimension * shape.size;
    const length = (2 * coefficients.length) / checks.length;
    // The coefficients of a single column take the place of its values.
    const data = given.length === offsets + length ? given : this.slab.take(offsets + length);
    if (data !== given) data.set(given.subarray(0, offsets));
    data.set(
      length === coefficients.length
        ? coefficients
        : coefficients.subarray(column * length, (column + 1) * length),
      offsets,
    );
    return { data: { kind: 'spline', shape, terms, data }, origin: frame.origin, scale: frame.scale };
  }
}
