import { eliminate } from './elimination';
import { at, bytesOf, integerAt, padToFour } from './vector';

/** For a block whose entries are at most about 1. */
const SMALLEST_PIVOT: f64 = 1e-12;

/** The first `wanted` rows of a dense block's inverse. `solved` receives 0 if the block is singular. */
export function invertBlock(inverse: usize, solved: usize, block: usize, size: i32, wanted: i32): void {
  const stride = padToFour(size + wanted) + 4;
  const bytes = bytesOf(stride * padToFour(size));
  const matrix = heap.alloc(bytes + bytesOf(size));
  const order = matrix + bytes;
  memory.fill(matrix, 0, bytes);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < size; j++) store<f64>(at(matrix, j * stride + i), load<f64>(at(block, i * size + j)));
    if (i < wanted) store<f64>(at(matrix, i * stride + size + i), 1);
  }
  const isRegular =
    eliminate(matrix, bytesOf(stride), size, size, size + wanted, order, SMALLEST_PIVOT, size, 0) < 0;
  store<i32>(solved, i32(isRegular));
  for (let row = 0; row < wanted; row++) {
    for (let k = 0; k < size; k++) {
      store<f64>(
        at(inverse, row * size + integerAt(order, k)),
        load<f64>(at(matrix, k * stride + size + row)),
      );
    }
  }
  heap.free(matrix);
}
