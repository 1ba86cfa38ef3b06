// Radial functions as sums of terms: see `RadialTerms` in ../../backend.ts.
import { exponential, logarithm } from './elementary';
import { at } from './vector';

const LOGARITHM = 1;
const GAUSSIAN = 2;
const MULTIQUADRIC = 3;
const EXPONENTIAL = 4;

export function integerPower(base: f64, power: i32): f64 {
  let result: f64 = 1;
  for (let k = abs(power); k > 0; k--) result *= base;
  return power < 0 ? 1 / result : result;
}

export function radial(x: f64, y: f64, z: f64, terms: usize, termCount: i32): f64 {
  const squared = x * x + y * y + z * z;
  if (squared >= load<f64>(terms, 8)) return 0;
  const scaled = squared * load<f64>(terms);
  let decay: f64 = -1;
  let sum: f64 = 0;
  for (let k = 0; k < termCount; k++) {
    const term = at(terms, 2 + 4 * k);
    const part = i32(load<f64>(term, 8));
    const power = i32(load<f64>(term, 16));
    const exponents = i32(load<f64>(term, 24));
    // At the node itself, a singular term is multiplied by a monomial that vanishes.
    if (squared < 1e-28 && (part === LOGARITHM || (part !== MULTIQUADRIC && power < 0))) continue;
    let value =
      part === GAUSSIAN
        ? exponential(-scaled) * integerPower(scaled, power >> 1)
        : integerPower(sqrt(part === MULTIQUADRIC ? 1 + scaled : squared), power);
    if (part === LOGARITHM) value *= logarithm(squared) / 2;
    if (part === EXPONENTIAL) {
      if (decay < 0) decay = exponential(-sqrt(scaled));
      value *= decay;
    }
    if (exponents !== 0)
      value *=
        integerPower(x, exponents & 255) *
        integerPower(y, (exponents >> 8) & 255) *
        integerPower(z, exponents >> 16);
    sum += load<f64>(term) * value;
  }
  return sum;
}

/** As `splineRow` in polyharmonic.ts. */
export function radialRow(
  out: usize,
  point: usize,
  pointStride: usize,
  nodes: usize,
  axisBytes: usize,
  dimension: i32,
  start: i32,
  end: i32,
  terms: usize,
  termCount: i32,
): void {
  for (let j = start; j < end; j++) {
    const node = at(nodes, j);
    const x = load<f64>(point) - load<f64>(node);
    const y = dimension > 1 ? load<f64>(point + pointStride) - load<f64>(node + axisBytes) : 0;
    const z = dimension > 2 ? load<f64>(point + 2 * pointStride) - load<f64>(node + 2 * axisBytes) : 0;
    store<f64>(at(out, j), radial(x, y, z, terms, termCount));
  }
}
