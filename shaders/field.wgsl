// Samples a packed field in f32, inside the application's own shader. Every name begins with FIELD_, which
// becomes the field's name. src/field/device/pack.ts writes the data and describes its layout.
fn FIELD_floats(at: u32) -> vec4f {
  return bitcast<vec4f>(FIELD_data[at]);
}

// Made at run time, because a constant NaN is a compile error.
fn FIELD_nan() -> f32 {
  return bitcast<f32>(FIELD_data[0].x);
}

// Eight coefficients of the first axis at a time, by T(k + 8) = 2·T(8)·T(k) − T(|k − 8|).
fn FIELD_tensor(start: u32, sizes: vec3u, p: vec3f) -> f32 {
  var first: array<f32, 9>;
  first[0] = 1.0;
  first[1] = p.x;
  for (var k = 2; k < 9; k++) {
    first[k] = 2.0 * p.x * first[k - 1] - first[k - 2];
  }
  var low = vec4f(first[0], first[1], first[2], first[3]);
  var high = vec4f(first[4], first[5], first[6], first[7]);
  var earlier_low = vec4f(first[8], first[7], first[6], first[5]);
  var earlier_high = vec4f(first[4], first[3], first[2], first[1]);
  var at = start;
  var total = 0.0;
  for (var i = 0u; i < sizes.x; i++) {
    var z = vec2f(1.0, p.z);
    for (var k = 0u; k < sizes.z; k++) {
      var y = vec2f(1.0, p.y);
      var plane = 0.0;
      for (var j = 0u; j < sizes.y; j++) {
        plane += y.x * (dot(FIELD_floats(at), low) + dot(FIELD_floats(at + 1u), high));
        y = vec2f(y.y, 2.0 * p.y * y.y - y.x);
        at += 2u;
      }
      total += z.x * plane;
      z = vec2f(z.y, 2.0 * p.z * z.y - z.x);
    }
    let next_low = 2.0 * first[8] * low - earlier_low;
    let next_high = 2.0 * first[8] * high - earlier_high;
    earlier_low = low;
    earlier_high = high;
    low = next_low;
    high = next_high;
  }
  return total;
}

fn FIELD_power(base: f32, exponent: i32) -> f32 {
  var result = 1.0;
  for (var k = abs(exponent); k > 0; k--) {
    result *= base;
  }
  return select(result, 1.0 / result, exponent < 0);
}

fn FIELD_monomial(p: vec3f, exponents: u32) -> f32 {
  if (exponents == 0u) {
    return 1.0;
  }
  let each = vec3i((vec3u(exponents) >> vec3u(0u, 8u, 16u)) & vec3u(255u));
  return FIELD_power(p.x, each.x) * FIELD_power(p.y, each.y) * FIELD_power(p.z, each.z);
}

// `sizes` counts the radial terms, the nodes and the monomials. The parts are those of RadialTerms.
fn FIELD_spline(start: u32, sizes: vec3u, p: vec3f) -> f32 {
  let settings = FIELD_floats(start);
  let nodes = start + 1u + sizes.x;
  var total = 0.0;
  for (var t = 0u; t < sizes.x; t++) {
    let term = FIELD_floats(start + 1u + t);
    let part = u32(term.y);
    let power = i32(term.z);
    let least = select(-1.0, exp2(-220.0 / f32(max(2, -power))), part == 1u || (part != 3u && power < 0));
    for (var k = 0u; k < sizes.y; k++) {
      let node = FIELD_floats(nodes + k);
      let offset = p - node.xyz;
      let squared = dot(offset, offset);
      if (squared >= settings.y || squared < least) {
        continue;
      }
      var value = FIELD_power(sqrt(select(squared, 1.0 + settings.x * squared, part == 3u)), power);
      if (part == 1u) {
        value *= 0.5 * log(squared);
      } else if (part == 2u) {
        value = exp(-min(settings.x * squared, 80.0));
      } else if (part == 4u) {
        value *= exp(-min(sqrt(settings.x * squared), 80.0));
      }
      total += node.w * term.x * value * FIELD_monomial(offset, u32(term.w));
    }
  }
  for (var k = 0u; k < sizes.z; k++) {
    let term = FIELD_floats(nodes + sizes.y + k);
    total += term.x * FIELD_monomial(p, u32(term.y));
  }
  return total;
}

fn FIELD_patch(start: u32, p: vec3f) -> f32 {
  let header = FIELD_data[start];
  let local = (p - FIELD_floats(start + 1u).xyz) * FIELD_floats(start + 2u).xyz;
  if (header.w == 0u) {
    return FIELD_tensor(start + 3u, header.xyz, clamp(local, vec3f(-1.01), vec3f(1.01)));
  }
  return FIELD_spline(start + 3u, header.xyz, local);
}

// A derivative of the bump exp(1 − 1/(1 − x²)), over the bump, from the Taylor series of its exponent.
fn FIELD_bump_ratio(x: f32, scale: f32, order: u32) -> f32 {
  var series: array<f32, 9>;
  series[0] = 1.0;
  var factor = 1.0;
  for (var k = 1; k <= i32(order); k++) {
    for (var j = 1; j <= k; j++) {
      series[k] -= 0.5 * f32(j) * (FIELD_power(1.0 - x, -j - 1) - FIELD_power(-1.0 - x, -j - 1)) * series[k - j] / f32(k);
    }
    factor *= f32(k) * scale;
  }
  return series[order] * factor;
}

// Σ ∂^orders bump × patch / Σ bump, over the leaves that hold p. Bumps are kept relative to the largest.
fn FIELD_blend(root: u32, table: u32, orders: vec3u, p: vec3f) -> f32 {
  var pending: array<u32, 32>;
  var count = 1u;
  pending[0] = root;
  var largest = -1e4;
  var weighted = 0.0;
  var total = 0.0;
  while (count > 0u) {
    count--;
    var at = pending[count];
    var cell = FIELD_data[at];
    // Zeros must end the descent: Mesa's helper invocations read nothing else.
    while (cell.x > 1u) {
      let x = p[cell.x - 2u];
      let is_below = x <= bitcast<f32>(cell.z);
      if (is_below && x >= bitcast<f32>(cell.w) && count < 32u) {
        pending[count] = cell.y;
        count++;
      }
      at = select(cell.y, at + 1u, is_below);
      cell = FIELD_data[at];
    }
    if (cell.x == 0u) {
      continue;
    }
    let scale = FIELD_floats(at + 2u).xyz;
    let x = clamp((p - FIELD_floats(at + 1u).xyz) * scale, vec3f(-0.9995), vec3f(0.9995));
    let log_bump = dot(1.0 - 1.0 / (1.0 - x * x), vec3f(1.0));
    if (log_bump < largest - 40.0) {
      continue;
    }
    var value = FIELD_patch(FIELD_data[table + cell.y / 4u][cell.y % 4u], p);
    if (any(orders > vec3u())) {
      value *= FIELD_bump_ratio(x.x, scale.x, orders.x) * FIELD_bump_ratio(x.y, scale.y, orders.y) * FIELD_bump_ratio(x.z, scale.z, orders.z);
    }
    let fade = select(exp(min(largest - log_bump, 0.0)), 0.0, largest < log_bump - 40.0);
    let bump = exp(min(log_bump - largest, 0.0));
    largest = max(largest, log_bump);
    weighted = weighted * fade + bump * value;
    total = total * fade + bump;
  }
  // Mesa silently ends every loop once an invocation has run 65,535 iterations. Then this one is cut short.
  var rounds = 0u;
  while (rounds < FIELD_data[0].y) {
    rounds++;
  }
  return select(FIELD_nan(), weighted / max(total, 1e-30), total > 0.0 && rounds == 3u);
}

// One bit a voxel of the bounding box. `side` is 0 for a domain that is its box.
fn FIELD_mask(start: u32, side: u32, lower: vec3f, upper: vec3f, p: vec3f) -> bool {
  if (!(all(p >= lower) && all(p <= upper))) {
    return false;
  }
  if (side == 0u) {
    return true;
  }
  let voxel = min(vec3u(f32(side) * (p - lower) / max(upper - lower, vec3f(1e-30))), vec3u(side - 1u));
  let bit = voxel.x + side * (voxel.y + side * voxel.z);
  return ((FIELD_data[start + bit / 128u][(bit / 32u) % 4u] >> (bit % 32u)) & 1u) == 1u;
}
