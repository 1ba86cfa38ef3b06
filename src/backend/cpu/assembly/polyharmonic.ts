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

/** A second-order operator in three dimensions: the value, x, y, z, xx, xy, xz, yy, yz and zz. */
const SPATIAL = memory.data(80, 16);

function spatialTerm(term: i32): v128 {
  return v128.load64_splat(at(SPATIAL, term));
}

function widenOperator(operator: usize, dimension: i32): void {
  for (let i = 0, term = 0; i <= 3; i++) {
    // Coordinate 0 is the constant.
    for (let j = i; j <= 3; j++, term++) {
      store<f64>(at(SPATIAL, term), j <= dimension ? load<f64>(operator) : 0);
      if (j <= dimension) operator += 8;
    }
  }
}

/**
 * A second-order operator at the origin, applied to the spline of each node, two nodes at a time as in `splineRow`.
 * The nodes have three axes, of which those past the dimension are zero.
 */
export function operatorOnSplines(
  out: usize,
  operator: usize,
  nodes: usize,
  axisBytes: usize,
  dimension: i32,
  count: i32,
  exponent: i32,
): void {
  widenOperator(operator, dimension);
  const trace = f64x2.add(f64x2.add(spatialTerm(4), spatialTerm(7)), spatialTerm(9));
  const once = f64x2.splat(exponent);
  const twice = f64x2.splat(exponent * (exponent - 2));
  const sign = f64x2.splat(signOf(exponent));
  for (let j: usize = 0; j < bytesOf(count); j += 16) {
    const x = v128.load(nodes + j);
    const y = v128.load(nodes + axisBytes + j);
    const z = v128.load(nodes + 2 * axisBytes + j);
    const squared = multiplyAdd(z, z, multiplyAdd(y, y, f64x2.mul(x, x)));
    const slope = multiplyAdd(
      z,
      spatialTerm(3),
      multiplyAdd(y, spatialTerm(2), f64x2.mul(x, spatialTerm(1))),
    );
    const withX = multiplyAdd(
      z,
      spatialTerm(6),
      multiplyAdd(y, spatialTerm(5), f64x2.mul(x, spatialTerm(4))),
    );
    const withY = multiplyAdd(z, spatialTerm(8), f64x2.mul(y, spatialTerm(7)));
    const quadratic = multiplyAdd(
      f64x2.mul(z, z),
      spatialTerm(9),
      multiplyAdd(y, withY, f64x2.mul(x, withX)),
    );
    // The quadratic form vanishes with the distance, so the centre needs no case of its own.
    let sum = f64x2.div(f64x2.mul(twice, quadratic), f64x2.pmax(squared, f64x2.splat(1e-300)));
    sum = multiplyAdd(squared, spatialTerm(0), multiplyAdd(once, f64x2.sub(trace, slope), sum));
    let power = f64x2.mul(f64x2.sqrt(squared), sign);
    for (let k = 3; k < exponent; k += 2) power = f64x2.mul(power, squared);
    v128.store(out + j, f64x2.mul(sum, power));
  }
}
