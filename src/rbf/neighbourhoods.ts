import type { KdTree } from '../geometry/kdTree.js';

/** Node sets of one size, each moved to its centre and scaled into the unit ball. */
export interface Neighbourhoods {
  /** Per set, its nodes axis by axis. */
  offsets: Float64Array;
  radii: Float64Array;
}

/** Maps the 3D offsets of sets about some positions into two dimensions. */
export type Flattening = (centres: ArrayLike<number>, local: Neighbourhoods, size: number) => Neighbourhoods;

/**
 * The subtraction is in f64, so a device sees small numbers however far the part is from the origin.
 * `room` takes the offsets if it has their length.
 */
export function localise(
  { points, dimension }: KdTree,
  centres: Float64Array,
  neighbours: Int32Array,
  size: number,
  room?: Float64Array,
): Neighbourhoods {
  const count = centres.length / dimension;
  const length = count * dimension * size;
  const offsets = room?.length === length ? room : new Float64Array(length);
  const radii = new Float64Array(count);
  const [hasY, hasZ] = [dimension > 1, dimension > 2];
  for (let set = 0; set < count; set++) {
    const first = set * dimension * size;
    const x0 = centres[set * dimension];
    const y0 = hasY ? centres[set * dimension + 1] : 0;
    const z0 = hasZ ? centres[set * dimension + 2] : 0;
    let farthest = 0;
    for (let j = 0; j < size; j++) {
      const node = neighbours[set * size + j] * dimension;
      const x = points[node] - x0;
      const y = hasY ? points[node + 1] - y0 : 0;
      const z = hasZ ? points[node + 2] - z0 : 0;
      offsets[first + j] = x;
      if (hasY) offsets[first + size + j] = y;
      if (hasZ) offsets[first + 2 * size + j] = z;
      const squared = x * x + y * y + z * z;
      if (squared > farthest) farthest = squared;
    }
    radii[set] = Math.sqrt(farthest) || 1;
    const inverse = 1 / radii[set];
    for (let k = first, end = first + dimension * size; k < end; k++) offsets[k] *= inverse;
  }
  return { offsets, radii };
}
