import { addMultiple, at } from './vector';

/**
 * Adds diag(factors)·(outer ⊗ inner) to a block of a matrix with `size` columns. Both are squares stored by rows,
 * and the inner index runs fastest.
 */
export function addKronecker(
  block: usize,
  size: i32,
  factors: usize,
  inner: usize,
  innerSize: i32,
  outer: usize,
  outerSize: i32,
): void {
  for (let row = 0; row < innerSize * outerSize; row++) {
    for (let k = 0; k < outerSize; k++) {
      const factor = load<f64>(at(factors, row)) * load<f64>(at(outer, (row / innerSize) * outerSize + k));
      if (factor !== 0)
        addMultiple(
          at(block, row * size + k * innerSize),
          factor,
          at(inner, (row % innerSize) * innerSize),
          innerSize,
        );
    }
  }
}
