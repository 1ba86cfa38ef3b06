// The start-up probe: each operation of the arithmetic on operands that the host checks in f64.
// With `rounds`, every lane also does that many multiply-adds, which the host times.
struct Params {
  zero: u32,
  first_group: u32,
  count: u32,
  rounds: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> operands: array<Real>;
@group(0) @binding(2) var<storage, read_write> results: array<Real>;

@compute @workgroup_size(64)
fn probe(@builtin(global_invocation_id) id: vec3u) {
  let i = params.first_group * 64u + id.x;
  let a = operands[2u * (i % params.count)];
  let b = operands[2u * (i % params.count) + 1u];
  var sum = real(f32(i));
  for (var round = 0u; round < params.rounds; round += 4u) {
    sum = multiply_add(multiply_add(multiply_add(multiply_add(sum, a, b), a, b), a, b), a, b);
  }
  // The sum is never negative, but a compiler cannot know that and must compute it.
  if (i >= params.count && rounded(sum) >= 0.0) {
    return;
  }
  results[5u * i] = add(a, b);
  results[5u * i + 1u] = multiply(a, b);
  results[5u * i + 2u] = multiply_add(a, b, a);
  results[5u * i + 3u] = divide(a, b);
  results[5u * i + 4u] = square_root(a);
}
