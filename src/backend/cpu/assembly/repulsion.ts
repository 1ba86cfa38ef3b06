// Points that push each other apart on the unit sphere. Nothing here is fused, so that a seed gives the same nodes on every runtime.
import { at, bytesOf, integerAt } from './vector';

/** In spacings: where the repulsion ends, and the farthest that a point moves in a step. */
const CUTOFF: f32 = 2;
const LONGEST_MOVE = 0.1;
const MOMENTUM = 0.9;
const GAIN = 0.06;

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
 * Adds to each velocity a share of the force of the Riesz energy Σ r⁻³, which is brought smoothly to zero at the cutoff.
 * Only the way to a minimum depends on its digits, so it is found in f32.
 */
function accelerate(velocities: usize, records: usize, neighbours: usize, count: i32, size: i32): void {
  const zero = f32x4.splat(0);
  const one = f32x4.splat(1);
  const falling = f32x4.splat(1 / (CUTOFF * CUTOFF));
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
    const velocity = at(velocities, 3 * i);
    store<f64>(velocity, MOMENTUM * load<f64>(velocity) + GAIN * inline.always(sumOfSingles(fx)));
    store<f64>(velocity, MOMENTUM * load<f64>(velocity, 8) + GAIN * inline.always(sumOfSingles(fy)), 8);
    store<f64>(velocity, MOMENTUM * load<f64>(velocity, 16) + GAIN * inline.always(sumOfSingles(fz)), 16);
  }
}

/** Along the sphere. */
function move(point: usize, velocity: usize, spacing: f64): void {
  let x = load<f64>(point);
  let y = load<f64>(point, 8);
  let z = load<f64>(point, 16);
  const outward = load<f64>(velocity) * x + load<f64>(velocity, 8) * y + load<f64>(velocity, 16) * z;
  const u = load<f64>(velocity) - outward * x;
  const v = load<f64>(velocity, 8) - outward * y;
  const w = load<f64>(velocity, 16) - outward * z;
  const squared = u * u + v * v + w * w;
  const share = squared > LONGEST_MOVE * LONGEST_MOVE ? LONGEST_MOVE / sqrt(squared) : 1;
  store<f64>(velocity, share * u);
  store<f64>(velocity, share * v, 8);
  store<f64>(velocity, share * w, 16);
  x += share * spacing * u;
  y += share * spacing * v;
  z += share * spacing * w;
  const inverse = 1 / sqrt(x * x + y * y + z * z);
  store<f64>(point, x * inverse);
  store<f64>(point, y * inverse, 8);
  store<f64>(point, z * inverse, 16);
}

/**
 * Steps of descent, with momentum. A state is the points and then their velocities, in spacings. Each point has `size`
 * neighbours, a multiple of four.
 */
export function repelOnSphere(
  state: usize,
  start: usize,
  neighbours: usize,
  count: i32,
  size: i32,
  spacing: f64,
  steps: i32,
): void {
  memory.copy(state, start, bytesOf(6 * count));
  const velocities = at(state, 3 * count);
  const records = heap.alloc(usize(count) << 4);
  const inverse = 1 / spacing;
  for (let step = 0; step < steps; step++) {
    // All forces come first: those from points that had already moved would heat the set.
    for (let i = 0; i < count; i++)
      for (let axis = 0; axis < 3; axis++)
        store<f32>(records + usize(16 * i + 4 * axis), f32(load<f64>(at(state, 3 * i + axis)) * inverse));
    accelerate(velocities, records, neighbours, count, size);
    for (let i = 0; i < count; i++) inline.always(move(at(state, 3 * i), at(velocities, 3 * i), spacing));
  }
  heap.free(records);
}
