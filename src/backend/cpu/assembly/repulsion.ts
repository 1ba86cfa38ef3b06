// Forces between near points. Nothing here is fused, so that a seed gives the same nodes on every runtime.
import { at, integerAt, pairAt } from './vector';

function offsetAlong(own: v128, first: usize, second: usize, spacing: v128): v128 {
  return f64x2.div(f64x2.sub(own, pairAt(first, second)), spacing);
}

function storeLanes(first: usize, second: usize, pair: v128): void {
  store<f64>(first, f64x2.extract_lane(pair, 0));
  store<f64>(second, f64x2.extract_lane(pair, 1));
}

/**
 * From the Riesz energy Σ r⁻³ of each 3D point with its `size` neighbours, in units of `spacing`. The force is brought
 * smoothly to zero at `cutoff`. Each lane takes one point.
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
  const zero = f64x2.splat(0);
  const one = f64x2.splat(1);
  const unit = f64x2.splat(spacing);
  const farthest = f64x2.splat(cutoff * cutoff);
  for (let i = 0; i < count; i += 2) {
    const next = min(i + 1, count - 1);
    const x = pairAt(at(points, 3 * i), at(points, 3 * next));
    const y = pairAt(at(points, 3 * i + 1), at(points, 3 * next + 1));
    const z = pairAt(at(points, 3 * i + 2), at(points, 3 * next + 2));
    let fx = zero;
    let fy = zero;
    let fz = zero;
    for (let k = 0; k < size; k++) {
      const first = at(points, 3 * integerAt(neighbours, i * size + k));
      const second = at(points, 3 * integerAt(neighbours, next * size + k));
      const dx = inline.always(offsetAlong(x, first, second, unit));
      const dy = inline.always(offsetAlong(y, first + 8, second + 8, unit));
      const dz = inline.always(offsetAlong(z, first + 16, second + 16, unit));
      const squared = f64x2.add(f64x2.add(f64x2.mul(dx, dx), f64x2.mul(dy, dy)), f64x2.mul(dz, dz));
      const fade = f64x2.pmax(f64x2.sub(one, f64x2.div(squared, farthest)), zero);
      const fifthPower = f64x2.mul(f64x2.mul(squared, squared), f64x2.sqrt(squared));
      const force = v128.and(f64x2.div(f64x2.mul(fade, fade), fifthPower), f64x2.gt(squared, zero));
      fx = f64x2.add(fx, f64x2.mul(force, dx));
      fy = f64x2.add(fy, f64x2.mul(force, dy));
      fz = f64x2.add(fz, f64x2.mul(force, dz));
    }
    inline.always(storeLanes(at(forces, 3 * i), at(forces, 3 * next), fx));
    inline.always(storeLanes(at(forces, 3 * i + 1), at(forces, 3 * next + 1), fy));
    inline.always(storeLanes(at(forces, 3 * i + 2), at(forces, 3 * next + 2), fz));
  }
}
