import { at, multiplySubtract } from './vector';

/** A node whose pivot is rounding noise repeats another node, and gets no weight. */
const SMALLEST_PIVOT: f64 = 1e-14;

function scaleFor(pivot: v128, isUsed: bool): v128 {
  const value = f64x2.extract_lane(pivot, 0);
  return f64x2.splat(isUsed && value > SMALLEST_PIVOT ? 1 / sqrt(value) : 0);
}

/** entry − a·b */
function less(entry: v128, a: v128, b: v128): v128 {
  return multiplySubtract(a, b, entry);
}

/**
 * Four rows of U in UᵀU, from their diagonal on, once the rows above are subtracted. Those from `rows` on become zero.
 * The corner is factored first, with the very roundings of the pass that follows.
 */
export function factorPanel(row0: usize, rowBytes: usize, rows: i32, length: i32): void {
  const row1 = row0 + rowBytes;
  const row2 = row1 + rowBytes;
  const row3 = row2 + rowBytes;
  const scale0 = scaleFor(v128.load64_splat(row0), true);
  const u01 = f64x2.mul(v128.load64_splat(row0, 8), scale0);
  const u02 = f64x2.mul(v128.load64_splat(row0, 16), scale0);
  const u03 = f64x2.mul(v128.load64_splat(row0, 24), scale0);
  const scale1 = scaleFor(less(v128.load64_splat(row1, 8), u01, u01), rows > 1);
  const u12 = f64x2.mul(less(v128.load64_splat(row1, 16), u01, u02), scale1);
  const u13 = f64x2.mul(less(v128.load64_splat(row1, 24), u01, u03), scale1);
  const scale2 = scaleFor(less(less(v128.load64_splat(row2, 16), u02, u02), u12, u12), rows > 2);
  const u23 = f64x2.mul(less(less(v128.load64_splat(row2, 24), u02, u03), u12, u13), scale2);
  const scale3 = scaleFor(
    less(less(less(v128.load64_splat(row3, 24), u03, u03), u13, u13), u23, u23),
    rows > 3,
  );
  for (let j: usize = 0; j < at(0, length); j += 16) {
    const first = f64x2.mul(v128.load(row0 + j), scale0);
    const second = f64x2.mul(less(v128.load(row1 + j), u01, first), scale1);
    const third = f64x2.mul(less(less(v128.load(row2 + j), u02, first), u12, second), scale2);
    const fourth = less(less(less(v128.load(row3 + j), u03, first), u13, second), u23, third);
    v128.store(row0 + j, first);
    v128.store(row1 + j, second);
    v128.store(row2 + j, third);
    v128.store(row3 + j, f64x2.mul(fourth, scale3));
  }
}
