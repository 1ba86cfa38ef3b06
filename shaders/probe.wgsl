// The start-up probe: each operation of the arithmetic on operands that the host checks in f64.
struct Params {
  zero: u32,
  first_group: u32,
  count: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> operands: array<Real>;
@group(0) @binding(2) var<storage, read_write> results: array<Real>;

@compute @workgroup_size(64)
fn probe(@builtin(global_invocation_id) id: vec3u) {
  let i = params.first_group * 64u + id.x;
  if (i >= params.count) {
    return;
  }
  let a = operands[2u * i];
  let b = operands[2u * i + 1u];
  results[5u * i] = add(a, b);
  results[5u * i + 1u] = multiply(a, b);
  results[5u * i + 2u] = multiply_add(a, b, a);
  results[5u * i + 3u] = divide(a, b);
  results[5u * i + 4u] = square_root(a);
}
