import { multiplyDense } from './product';
import { at, bytesOf } from './vector';

/** out[a, j, b] = Σ_i tensor[a, i, b] · matrix[i][j], for a < before and b < after, with a fastest. */
export function contract(
  out: usize,
  tensor: usize,
  matrix: usize,
  matrixRow: usize,
  before: i32,
  inputs: i32,
  outputs: i32,
  after: i32,
): void {
  if (before === 1) {
    multiplyDense(
      out,
      bytesOf(outputs),
      tensor,
      bytesOf(inputs),
      8,
      matrix,
      matrixRow,
      after,
      inputs,
      outputs,
    );
    return;
  }
  for (let b = 0; b < after; b++) {
    const slab = at(tensor, b * inputs * before);
    multiplyDense(
      at(out, b * outputs * before),
      bytesOf(before),
      matrix,
      8,
      matrixRow,
      slab,
      bytesOf(before),
      outputs,
      inputs,
      before,
    );
  }
}
