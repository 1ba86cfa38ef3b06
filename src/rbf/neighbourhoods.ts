import type { KdTree } from '../geometry/kdTree.js';

/** Node sets of one size, each moved to its centre and scaled into the unit ball. */
export interface Neighbourhoods {
  /** Per set, its nodes axis by axis. */
  offsets: Float64Array;
  radii: Float64Array;
}

/** The subtraction is in f64, so a device sees small numbers however far the part is from the origin. */
export function localise(
  { points, dimension }: KdTree,
  centres: Float64Array,
  neighbours: Int32Array,
  size: number,
): Neighbourhoods {
  const count = centres.length / dimension;
  const offsets = new Float64Array(count * dimension * size);
  const radii = new Float64Array(count);
  for (let set = 0; set < count; set++) {
    const first = set * dimension * size;
    let farthest = 0;
    for (let j = 0; j < size; j++) {
      const node = neighbours[set * size + j] * dimension;
      let squared = 0;
      for (let axis = 0; axis < dimension; axis++) {
        const offset = points[node + axis] - centres[set * dimension + axis];
        offsets[first + axis * size + j] = offset;
        squared += offset * offset;
      }
      if (squared > farthest) farthest = squared;
    }
    radii[set] = Math.sqrt(farthest) || 1;
    const inverse = 1 / radii[set];
    for (let k = first; k < first + dimension * size; k++) offsets[k] *= inverse;
  }
  return { offsets, radii };
}
