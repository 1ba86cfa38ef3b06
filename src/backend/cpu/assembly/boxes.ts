// A box is its two ends along each axis.
import { at } from './vector';

export function lowerOf(box: usize, axis: i32): f64 {
  return load<f64>(at(box, 2 * axis));
}

export function upperOf(box: usize, axis: i32): f64 {
  return load<f64>(at(box, 2 * axis), 8);
}

export function widthOf(box: usize, axis: i32): f64 {
  return upperOf(box, axis) - lowerOf(box, axis);
}

export function setEnds(box: usize, axis: i32, low: f64, high: f64): void {
  v128.store(at(box, 2 * axis), f64x2(low, high));
}

/** On every side, by a share of its width. */
export function grow(out: usize, box: usize, share: f64, dimension: i32): void {
  for (let axis = 0; axis < dimension; axis++) {
    const margin = share * widthOf(box, axis);
    setEnds(out, axis, lowerOf(box, axis) - margin, upperOf(box, axis) + margin);
  }
}

/** Without overflow or underflow in the squares. */
export function diagonalOf(box: usize, dimension: i32): f64 {
  let longest: f64 = 0;
  let sum: f64 = 0;
  for (let axis = 0; axis < dimension; axis++) longest = max(longest, widthOf(box, axis));
  for (let axis = 0; longest > 0 && axis < dimension; axis++) {
    const share = widthOf(box, axis) / longest;
    sum += share * share;
  }
  return longest * sqrt(sum);
}
