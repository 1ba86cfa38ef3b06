// See `Product` and `Stage` in ../../stepping.ts. A vector that is left out is the address 0.

import { at, bytesOf, integerAt } from './vector';

export function copyVector(out: usize, input: usize, count: i32): void {
  if (input === 0) memory.fill(out, 0, bytesOf(count));
  else memory.copy(out, input, bytesOf(count));
}

/** `products` has one for each of the `rows`. */
export function storeProducts(
  out: usize,
  base: usize,
  factor: usize,
  count: i32,
  rows: usize,
  products: usize,
): void {
  for (let k = 0; k < count; k++) {
    const row = integerAt(rows, k);
    let sum = load<f64>(at(products, k));
    if (factor !== 0) sum *= load<f64>(at(factor, row));
    store<f64>(at(out, row), base === 0 ? sum : load<f64>(at(base, row)) + sum);
  }
}

/** Magnitudes have the order of their bits, in which a NaN is the largest. */
function raise(entry: usize, value: f64): void {
  const bits = reinterpret<i64>(value) & i64.MAX_VALUE;
  if (bits > load<i64>(entry)) store<i64>(entry, bits);
}

export function takeStage(
  index: i32,
  out: usize,
  input: usize,
  state: usize,
  extra: usize,
  firstSlope: usize,
  slopeSum: usize,
  log: usize,
  step: f64,
  nodeCount: i32,
  blockCount: i32,
  count: i32,
  rows: usize,
  products: usize,
): void {
  const share = index < 2 ? step / 2 : step;
  for (let k = 0; k < count; k++) {
    const row = integerAt(rows, k);
    const value = load<f64>(at(state, row));
    if (row >= nodeCount * blockCount) {
      store<f64>(at(out, row), load<f64>(at(input, row)));
      continue;
    }
    let slope = load<f64>(at(products, k));
    if (extra !== 0) slope += load<f64>(at(extra, row));
    if (index === 0) store<f64>(at(firstSlope, row), slope);
    const sum = index === 0 ? -slope : load<f64>(at(slopeSum, row));
    if (index < 3) {
      store<f64>(at(slopeSum, row), sum + 2 * slope);
      store<f64>(at(out, row), value + share * slope);
      continue;
    }
    const next = value + (step / 6) * (sum + slope);
    // Most runs have one block, and a division is slow.
    const entry = row < nodeCount ? log : at(log, 2 * (row / nodeCount));
    store<f64>(at(out, row), next);
    inline.always(raise(entry, next));
    inline.always(raise(entry + 8, step * (1.5 * load<f64>(at(firstSlope, row)) - 0.5 * sum + slope)));
  }
}
