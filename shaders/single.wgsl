// 'single' arithmetic, under the names of pair.wgsl.
alias Real = f32;
alias FourReals = vec4f;
const ROUNDOFF = 5.9604645e-8;

fn real(x: f32) -> Real {
  return x;
}

fn rounded(a: Real) -> f32 {
  return a;
}

fn add(a: Real, b: Real) -> Real {
  return a + b;
}

fn multiply(a: Real, b: Real) -> Real {
  return a * b;
}

fn multiply_add(a: Real, b: Real, c: Real) -> Real {
  return a * b + c;
}

fn divide(a: Real, b: Real) -> Real {
  return a / b;
}

fn square_root(a: Real) -> Real {
  return sqrt(max(a, 0.0));
}

fn exponential(a: Real) -> Real {
  return exp(max(a, -80.0));
}

fn logarithm(a: Real) -> Real {
  return log(a);
}
