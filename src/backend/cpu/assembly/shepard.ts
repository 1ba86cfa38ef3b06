// Shepard's blend at many points, patch by patch. A list holds the indices of the points under way.
import { exponentiate } from './elementary';
import { at, bytesOf, integerAt, multiplyAdd, multiplySubtract, pairAt, setInteger } from './vector';

/** Along one axis. A bump must not underflow within its support, where a point may have no other. */
export const LEAST_LOG_BUMP: f64 = -230;

/** `sums` has, for each point, the sum of bump × value and that of the bumps. `counted` gets their count, and then their list. */
export function openSums(sums: usize, counted: usize, count: i32): void {
  memory.fill(sums, 0, bytesOf(2 * count));
  setInteger(counted, 0, count);
  for (let i = 0; i < count; i++) setInteger(counted, 1 + i, i);
}

/** One coordinate of listed point i and of the next, or of the last twice. */
export function listedPair(coordinates: usize, dimension: i32, list: usize, count: i32, i: i32): v128 {
  return pairAt(
    at(coordinates, integerAt(list, i) * dimension),
    at(coordinates, integerAt(list, min(i + 1, count - 1)) * dimension),
  );
}

/** As `PatchTree.logBump` describes them. `frame` is the leaf's part of `bumpFrames`. Writes one past an odd count. */
export function findBumps(
  bumps: usize,
  list: usize,
  count: i32,
  points: usize,
  dimension: i32,
  frame: usize,
): void {
  const zero = f64x2.splat(0);
  const one = f64x2.splat(1);
  const least = f64x2.splat(LEAST_LOG_BUMP);
  const beyond = f64x2.splat(-Infinity);
  for (let axis = 0; axis < dimension; axis++) {
    const centre = v128.load64_splat(at(frame, 2 * axis));
    const inverseRadius = v128.load64_splat(at(frame, 2 * axis), 8);
    for (let i = 0; i < count; i += 2) {
      const x = inline.always(listedPair(at(points, axis), dimension, list, count, i));
      const reduced = f64x2.mul(f64x2.sub(x, centre), inverseRadius);
      const remaining = multiplySubtract(reduced, reduced, one);
      const within = f64x2.pmax(f64x2.sub(one, f64x2.div(one, remaining)), least);
      const logarithm = v128.bitselect(within, beyond, f64x2.gt(remaining, zero));
      v128.store(at(bumps, i), axis === 0 ? logarithm : f64x2.add(v128.load(at(bumps, i)), logarithm));
    }
  }
  exponentiate(bumps, count);
}

/** Moves the points that have a bump to the front, with their bumps, and returns how many they are. */
export function keepWeighted(bumps: usize, list: usize, count: i32): i32 {
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const bump = load<f64>(at(bumps, i));
    setInteger(list, kept, integerAt(list, i));
    store<f64>(at(bumps, kept), bump);
    kept += i32(bump > 0);
  }
  return kept;
}

export function addToSums(sums: usize, list: usize, count: i32, bumps: usize, values: usize): void {
  const ones = f64x2.splat(1);
  for (let i = 0; i < count; i++) {
    const own = at(sums, 2 * integerAt(list, i));
    const terms = v128.load64_lane(at(values, i), ones, 0);
    v128.store(own, multiplyAdd(v128.load64_splat(at(bumps, i)), terms, v128.load(own)));
  }
}

export function divideSums(results: usize, sums: usize, count: i32): void {
  for (let i = 0; i < count; i++)
    store<f64>(at(results, i), load<f64>(at(sums, 2 * i)) / load<f64>(at(sums, 2 * i), 8));
}
