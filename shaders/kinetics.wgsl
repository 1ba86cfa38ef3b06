// Pointwise formulas: see `Reaction` in src/backend/stepping.ts. Needs stepping.wgsl, and a generated function
// `rate_of(block, node)`.
fn variable(index: u32, node: u32) -> Real {
  if (index < params.block_count) {
    return vectors[params.input + index * params.node_count + node];
  }
  if (index < params.block_count + 3u) {
    return vectors[params.coordinates + (index - params.block_count) * params.stride + node];
  }
  return scalar();
}

fn only_if(is_defined: bool, a: Real) -> Real {
  return select(real(bitcast<f32>(0x7fc00000u ^ params.zero)), a, is_defined);
}

fn negate(a: Real) -> Real {
  return -a;
}

fn subtract(a: Real, b: Real) -> Real {
  return add(a, -b);
}

// By its bits, because a compiler may take every number for finite.
fn is_finite(a: Real) -> bool {
  return (bitcast<u32>(rounded(a)) & 0x7f800000u) != 0x7f800000u;
}

// A comparison alone would hide an undefined operand behind the other.
fn smaller(a: Real, b: Real) -> Real {
  return only_if(is_finite(a) && is_finite(b), select(a, b, rounded(subtract(b, a)) < 0.0));
}

fn larger(a: Real, b: Real) -> Real {
  return -smaller(-a, -b);
}

fn magnitude(a: Real) -> Real {
  return larger(a, -a);
}

fn checked_root(a: Real) -> Real {
  return only_if(is_finite(a) && rounded(a) >= 0.0, square_root(a));
}

fn checked_exponential(a: Real) -> Real {
  return only_if(is_finite(a) && rounded(a) < 80.0, exponential(a));
}

fn checked_logarithm(a: Real) -> Real {
  return only_if(is_finite(a) && rounded(a) > 0.0, logarithm(a));
}

fn hyperbolic_tangent(a: Real) -> Real {
  let decay = exponential(-2.0 * magnitude(a));
  let ratio = divide(subtract(real(1.0), decay), add(real(1.0), decay));
  return only_if(is_finite(a), sign(rounded(a)) * ratio);
}

fn whole_power(base: Real, exponent: u32) -> Real {
  var result = real(1.0);
  for (var k = 0u; k < exponent; k++) {
    result = multiply(result, base);
  }
  return result;
}

@compute @workgroup_size(LANES)
fn react(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let row = (params.first_group + id.x) * LANES + lane;
  if (row >= params.row_count) {
    return;
  }
  var rate = vectors[params.base + row];
  if (rounded(vectors[params.factor + row]) != 0.0) {
    rate = add(rate, rate_of(row / params.node_count, row % params.node_count));
  }
  vectors[params.out + row] = rate;
}
