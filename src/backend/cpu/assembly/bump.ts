import { at } from './vector';

/** As `PatchTree.logBump`, summed over the axes. `frame` is the leaf's part of `bumpFrames`. */
export function logBump(frame: usize, point: usize, dimension: i32): f64 {
  let sum: f64 = 0;
  for (let axis = 0; axis < dimension; axis++) {
    const reduced =
      (load<f64>(at(point, axis)) - load<f64>(at(frame, 2 * axis))) * load<f64>(at(frame, 2 * axis + 1));
    const remaining = 1 - reduced * reduced;
    sum += remaining > 0 ? 1 - 1 / remaining : -Infinity;
  }
  return sum;
}
