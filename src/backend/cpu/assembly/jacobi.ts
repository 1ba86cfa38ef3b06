import { at, bytesOf, dot } from './vector';

/**
 * One sweep of one-sided Jacobi rotations, which make the first `rows` entries of the columns orthogonal. A column
 * has `length` entries, an even number. Returns how many pairs it rotated.
 */
export function rotateColumns(matrix: usize, rows: i32, length: i32, columns: i32): i32 {
  let rotations = 0;
  for (let i = 0; i < columns; i++) {
    for (let j = i + 1; j < columns; j++) {
      const a = at(matrix, i * length);
      const b = at(matrix, j * length);
      const ofA = dot(a, a, rows);
      const ofB = dot(b, b, rows);
      const mixed = dot(a, b, rows);
      if (!(abs(mixed) > 1e-15 * sqrt(ofA) * sqrt(ofB))) continue;
      rotations++;
      const ratio = (ofB - ofA) / (2 * mixed);
      const tangent = copysign(1 / (abs(ratio) + sqrt(1 + ratio * ratio)), ratio);
      const cosine = f64x2.splat(1 / sqrt(1 + tangent * tangent));
      const sine = f64x2.mul(cosine, f64x2.splat(tangent));
      for (let k: usize = 0; k < bytesOf(length); k += 16) {
        const x = v128.load(a + k);
        const y = v128.load(b + k);
        v128.store(a + k, f64x2.sub(f64x2.mul(cosine, x), f64x2.mul(sine, y)));
        v128.store(b + k, f64x2.add(f64x2.mul(sine, x), f64x2.mul(cosine, y)));
      }
    }
  }
  return rotations;
}
