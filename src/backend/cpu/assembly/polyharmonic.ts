// The spline ±r^exponent for odd exponents, with the sign that makes it conditionally positive definite.
import { at, bytesOf, integerAt, multiplyAdd } from './vector';

export function signOf(exponent: i32): f64 {
  return exponent & 2 ? 1 : -1;
}

/** factor · r^(exponent − 1), from r². */
export function evenPower(squared: v128, factor: v128, exponent: i32): v128 {
  let power = f64x2.mul(squared, factor);
  if (exponent > 3) power = f64x2.mul(power, squared);
  if (exponent > 5) for (let k = 5; k < exponent; k += 2) power = f64x2.mul(power, squared);
  return power;
}

function fillRow(
  out: usize,
  point: usize,
  pointStride: usize,
  nodes: usize,
  axisBytes: usize,
  dimension: i32,
  start: i32,
  end: i32,
  exponent: i32,
): void {
  const x = v128.load64_splat(point);
  const y = v128.load64_splat(dimension > 1 ? point + pointStride : point);
  const z = v128.load64_splat(dimension > 2 ? point + 2 * pointStride : point);
  const sign = f64x2.splat(signOf(exponent));
  const ys = nodes + axisBytes;
  const zs = ys + axisBytes;
  for (let j = bytesOf(start); j < bytesOf(end); j += 16) {
    const dx = f64x2.sub(v128.load(nodes + j), x);
    let squared = f64x2.mul(dx, dx);
    if (dimension > 1) {
      const dy = f64x2.sub(v128.load(ys + j), y);
      squared = multiplyAdd(dy, dy, squared);
    }
    if (dimension > 2) {
      const dz = f64x2.sub(v128.load(zs + j), z);
      squared = multiplyAdd(dz, dz, squared);
    }
    v128.store(out + j, f64x2.mul(inline.always(evenPower(squared, sign, exponent)), f64x2.sqrt(squared)));
  }
}

/**
 * The spline between one point and the nodes from `start` up to `end`, two at a time: one element past
 * an odd count is read and written. `nodes` holds the coordinates axis by axis, `axisBytes` apart.
 */
export function splineRow(
  out: usize,
  point: usize,
  pointStride: usize,
  nodes: usize,
  axisBytes: usize,
  dimension: i32,
  start: i32,
  end: i32,
  exponent: i32,
): void {
  // The defaults of 3D stencils and of 2D scattered data get loops without branches.
  if (dimension === 3 && exponent === 5)
    inline.always(fillRow(out, point, pointStride, nodes, axisBytes, 3, start, end, 5));
  else if (dimension === 2 && exponent === 3)
    inline.always(fillRow(out, point, pointStride, nodes, axisBytes, 2, start, end, 3));
  else inline.always(fillRow(out, point, pointStride, nodes, axisBytes, dimension, start, end, exponent));
}

export function parentOf(monomials: usize, k: i32): i32 {
  return integerAt(monomials, 2 * k);
}

export function axisOf(monomials: usize, k: i32): i32 {
  return integerAt(monomials, 2 * k + 1);
}

function termCountOf(dimension: i32): i32 {
  return ((dimension + 1) * (dimension + 2)) >> 1;
}

/** A second-order operator at the origin, applied to the spline of each node, two nodes at a time as in `splineRow`. */
export function operatorOnSplines(
  out: usize,
  operator: usize,
  monomials: usize,
  nodes: usize,
  axisBytes: usize,
  dimension: i32,
  count: i32,
  exponent: i32,
): void {
  const terms = termCountOf(dimension);
  let trace: f64 = 0;
  for (let k = dimension + 1; k < terms; k++) {
    if (axisOf(monomials, k) === parentOf(monomials, k) - 1) trace += load<f64>(at(operator, k));
  }
  const once = f64x2.splat(exponent);
  const twice = f64x2.splat(exponent * (exponent - 2));
  for (let j = 0; j < count; j += 2) {
    let squared = f64x2.splat(0);
    let linear = f64x2.splat(trace);
    let quadratic = squared;
    for (let axis = 0; axis < dimension; axis++) {
      const x = v128.load(at(nodes + usize(axis) * axisBytes, j));
      squared = f64x2.add(squared, f64x2.mul(x, x));
      linear = f64x2.sub(linear, f64x2.mul(x, v128.load64_splat(at(operator, 1 + axis))));
    }
    for (let k = dimension + 1; k < terms; k++) {
      const first = v128.load(at(nodes + usize(parentOf(monomials, k) - 1) * axisBytes, j));
      const second = v128.load(at(nodes + usize(axisOf(monomials, k)) * axisBytes, j));
      quadratic = f64x2.add(
        quadratic,
        f64x2.mul(f64x2.mul(first, second), v128.load64_splat(at(operator, k))),
      );
    }
    // The quadratic form vanishes with the distance, so the centre needs no case of its own.
    let sum = f64x2.div(f64x2.mul(twice, quadratic), f64x2.pmax(squared, f64x2.splat(1e-300)));
    sum = f64x2.add(f64x2.add(sum, f64x2.mul(once, linear)), f64x2.mul(squared, v128.load64_splat(operator)));
    let power = f64x2.mul(f64x2.sqrt(squared), f64x2.splat(signOf(exponent)));
    for (let k = 3; k < exponent; k += 2) power = f64x2.mul(power, squared);
    v128.store(at(out, j), f64x2.mul(sum, power));
  }
}
