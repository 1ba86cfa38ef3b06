// Polyharmonic splines and monomials, for the stencil and patch kernels. Needs the constant DIMENSION.
alias Point = array<Real, DIMENSION>;

fn squared_distance(a: Point, b: Point) -> Real {
  var sum = Real();
  for (var axis = 0u; axis < DIMENSION; axis++) {
    let difference = add(a[axis], -b[axis]);
    sum = multiply_add(difference, difference, sum);
  }
  return sum;
}

// ±r^(exponent − 2), with the sign that makes ±r^exponent conditionally positive definite.
fn spline_over_square(squared: Real, exponent: u32) -> Real {
  var power = square_root(squared);
  for (var k = 3u; k < exponent; k += 2u) {
    power = multiply(power, -squared);
  }
  return power;
}

// `exponents` has one byte for each axis.
fn monomial(point: Point, exponents: u32) -> Real {
  var power = real(1.0);
  for (var axis = 0u; axis < DIMENSION; axis++) {
    for (var k = (exponents >> (8u * axis)) & 0xffu; k > 0u; k--) {
      power = multiply(power, point[axis]);
    }
  }
  return power;
}
