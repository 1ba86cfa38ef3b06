// 'double' arithmetic: a Real is an unevaluated sum of two f32, about 48 bits in all.
// single.wgsl offers the same names. Each kernel file follows one of the two and declares `params`.
alias Real = vec2f;
alias FourReals = array<Real, 4>;
const ROUNDOFF = 3.552714e-15;

// A shader compiler may treat floats as real numbers, and then erases every rounding error that the
// functions below compute. It cannot see through an XOR with a zero that it reads from a buffer.
fn keep(x: f32) -> f32 {
  return bitcast<f32>(bitcast<u32>(x) ^ params.zero);
}

fn real(x: f32) -> Real {
  return Real(x, 0.0);
}

fn rounded(a: Real) -> f32 {
  return a.x;
}

fn two_sum(a: f32, b: f32) -> Real {
  let sum = keep(a + b);
  let b_part = keep(sum - a);
  return Real(sum, keep(keep(a - keep(sum - b_part)) + keep(b - b_part)));
}

// For |a| >= |b|.
fn renormalise(a: f32, b: f32) -> Real {
  let sum = keep(a + b);
  return Real(sum, keep(b - keep(sum - a)));
}

// The leading 12 bits: a product of two such halves is exact.
fn upper_half(a: f32) -> f32 {
  return bitcast<f32>(bitcast<u32>(a) & 0xfffff000u);
}

fn two_product(a: f32, b: f32) -> Real {
  let product = keep(a * b);
  if (FUSED_MULTIPLY_ADD) {
    return Real(product, keep(fma(a, b, -product)));
  }
  let a_high = upper_half(a);
  let b_high = upper_half(b);
  let a_low = keep(a - a_high);
  let b_low = keep(b - b_high);
  let error = keep(keep(keep(a_high * b_high - product) + a_high * b_low) + a_low * b_high);
  return Real(product, keep(error + a_low * b_low));
}

// The error is relative to the operands, as that of a sum of rounded inputs is anyway.
fn add(a: Real, b: Real) -> Real {
  let sum = two_sum(a.x, b.x);
  return renormalise(sum.x, keep(sum.y + keep(a.y + b.y)));
}

fn multiply(a: Real, b: Real) -> Real {
  let product = two_product(a.x, b.x);
  return renormalise(product.x, keep(product.y + keep(a.x * b.y + a.y * b.x)));
}

// a·b + c, with one renormalisation for both steps.
fn multiply_add(a: Real, b: Real, c: Real) -> Real {
  let product = two_product(a.x, b.x);
  return add(Real(product.x, keep(product.y + keep(a.x * b.y + a.y * b.x))), c);
}

// WGSL's division and square root may be off by a few units, which one correction step absorbs.
fn divide(a: Real, b: Real) -> Real {
  let estimate = keep(a.x / b.x);
  return renormalise(estimate, keep(multiply_add(real(-estimate), b, a).x / b.x));
}

fn square_root(a: Real) -> Real {
  let is_positive = a.x > 0.0;
  let estimate = keep(sqrt(select(1.0, a.x, is_positive)));
  let correction = keep(add(a, -two_product(estimate, estimate)).x / (2.0 * estimate));
  return select(Real(), renormalise(estimate, correction), is_positive);
}

fn exponential(a: Real) -> Real {
  let octaves = round(clamp(a.x * 1.442695, -120.0, 120.0));
  let rest = multiply_add(real(-octaves), Real(0.6931472, -1.9046542e-9), a);
  var sum = real(1.0);
  for (var k = 12; k > 0; k--) {
    sum = multiply_add(divide(rest, real(f32(k))), sum, real(1.0));
  }
  return select(sum * bitcast<f32>(u32(127.0 + octaves) << 23u), Real(), a.x < -80.0);
}

// The hardware's estimate, and two terms of the series for the rest.
fn logarithm(a: Real) -> Real {
  let estimate = keep(log(a.x));
  let excess = multiply_add(a, exponential(real(-estimate)), real(-1.0));
  return add(add(real(estimate), excess), real(-0.5 * excess.x * excess.x));
}
