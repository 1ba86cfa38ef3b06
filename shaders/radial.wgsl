// Radial functions as sums of terms: see RadialTerms in src/backend/backend.ts. Needs spline.wgsl, the radial
// parts as constants, and a function `radial_datum` that reads the array which holds the terms.
fn integer_power(base: Real, power: i32) -> Real {
  var result = real(1.0);
  for (var k = abs(power); k > 0; k--) {
    result = multiply(result, base);
  }
  if (power < 0) {
    return divide(real(1.0), result);
  }
  return result;
}

fn radial_sum(first: u32, end: u32, offset: Point, squared: Real) -> Real {
  var sum = Real();
  if (rounded(add(squared, -radial_datum(first + 1u))) >= 0.0) {
    return sum;
  }
  let scaled = multiply(squared, radial_datum(first));
  for (var term = first + 2u; term < end; term += 4u) {
    let part = u32(rounded(radial_datum(term + 1u)));
    let power = i32(rounded(radial_datum(term + 2u)));
    // At the node itself, a singular term is multiplied by a monomial that vanishes.
    let is_singular = part == LOGARITHM || (part != MULTIQUADRIC && power < 0);
    if (is_singular && rounded(squared) < exp2(-220.0 / f32(max(2, -power)))) {
      continue;
    }
    var value: Real;
    if (part == GAUSSIAN) {
      value = multiply(exponential(-scaled), integer_power(scaled, power / 2));
    } else {
      value = integer_power(square_root(select(squared, add(scaled, real(1.0)), part == MULTIQUADRIC)), power);
    }
    if (part == LOGARITHM) {
      value = multiply(value, 0.5 * logarithm(squared));
    }
    if (part == EXPONENTIAL) {
      value = multiply(value, exponential(-square_root(scaled)));
    }
    sum = multiply_add(multiply(value, monomial(offset, u32(rounded(radial_datum(term + 3u))))), radial_datum(term), sum);
  }
  return sum;
}
