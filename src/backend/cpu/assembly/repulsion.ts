// Points that push each other apart on the unit sphere. Nothing here is fused, so that a seed gives the same nodes on every runtime.
import { at, integerAt } from './vector';

/** One coordinate of four records of four f32 each. */
function transposed(a: v128, b: v128, c: v128, d: v128, axis: i32): v128 {
  const front = axis < 2 ? v128.shuffle<f32>(a, b, 0, 4, 1, 5) : v128.shuffle<f32>(a, b, 2, 6, 3, 7);
  const back = axis < 2 ? v128.shuffle<f32>(c, d, 0, 4, 1, 5) : v128.shuffle<f32>(c, d, 2, 6, 3, 7);
  return axis === 1 ? v128.shuffle<f64>(front, back, 1, 3) : v128.shuffle<f64>(front, back, 0, 2);
}

function sumOfSingles(lanes: v128): f64 {
  const halves = f32x4.add(lanes, v128.shuffle<f64>(lanes, lanes, 1, 1));
  return f32x4.extract_lane(halves, 0) + f32x4.extract_lane(halves, 1);
}

/**
 * From the Riesz energy Σ r⁻³ of each 3D point with its `size` neighbours, a multiple of four, in units of `spacing`. The
 * force is brought smoothly to zero at `cutoff`. Only the way to a minimum depends on its digits, so it is found in f32.
 */
export function findRepulsion(
  forces: usize,
  points: usize,
  neighbours: usize,
  count: i32,
  size: i32,
  spacing: f64,
  cutoff: f64,
): void {
  const records = heap.alloc(usize(count) << 4);
  const inverse = 1 / spacing;
  for (let i = 0; i < count; i++)
    for (let axis = 0; axis < 3; axis++)
      store<f32>(records + usize(16 * i + 4 * axis), f32(load<f64>(at(points, 3 * i + axis)) * inverse));
  const zero = f32x4.splat(0);
  const one = f32x4.splat(1);
  const falling = f32x4.splat(f32(1 / (cutoff * cutoff)));
  for (let i = 0; i < count; i++) {
    const own = records + usize(16 * i);
    let fx = zero;
    let fy = zero;
    let fz = zero;
    for (let k = i * size, end = k + size; k < end; k += 4) {
      const a = v128.load(at(records, 2 * integerAt(neighbours, k)));
      const b = v128.load(at(records, 2 * integerAt(neighbours, k + 1)));
      const c = v128.load(at(records, 2 * integerAt(neighbours, k + 2)));
      const d = v128.load(at(records, 2 * integerAt(neighbours, k + 3)));
      const dx = f32x4.sub(v128.load32_splat(own), inline.always(transposed(a, b, c, d, 0)));
      const dy = f32x4.sub(v128.load32_splat(own, 4), inline.always(transposed(a, b, c, d, 1)));
      const dz = f32x4.sub(v128.load32_splat(own, 8), inline.always(transposed(a, b, c, d, 2)));
      const squared = f32x4.add(f32x4.add(f32x4.mul(dx, dx), f32x4.mul(dy, dy)), f32x4.mul(dz, dz));
      const fade = f32x4.pmax(f32x4.sub(one, f32x4.mul(squared, falling)), zero);
      const fifthPower = f32x4.mul(f32x4.mul(squared, squared), f32x4.sqrt(squared));
      const force = v128.and(f32x4.div(f32x4.mul(fade, fade), fifthPower), f32x4.gt(squared, zero));
      fx = f32x4.add(fx, f32x4.mul(force, dx));
      fy = f32x4.add(fy, f32x4.mul(force, dy));
      fz = f32x4.add(fz, f32x4.mul(force, dz));
    }
    store<f64>(at(forces, 3 * i), inline.always(sumOfSingles(fx)));
    store<f64>(at(forces, 3 * i), inline.always(sumOfSingles(fy)), 8);
    store<f64>(at(forces, 3 * i), inline.always(sumOfSingles(fz)), 16);
  }
  heap.free(records);
}
