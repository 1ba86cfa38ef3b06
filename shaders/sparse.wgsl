// y = A·x in sliced ELLPACK form. A slice is 64 rows, padded to its longest and stored entry by entry,
// so one lane takes one row and neighbouring lanes read neighbouring words.
struct Params {
  zero: u32,
  first_group: u32,
  first_row: u32,
  rows: u32,
  is_subtraction: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> slice_start: array<u32>;
@group(0) @binding(2) var<storage, read> columns: array<u32>;
@group(0) @binding(3) var<storage, read> values: array<Real>;
// Writable only because it may share a buffer with y, which WebGPU allows between writable ranges alone.
@group(0) @binding(4) var<storage, read_write> x: array<Real>;
@group(0) @binding(5) var<storage, read_write> y: array<Real>;

// Writable for the same reason.
@group(0) @binding(6) var<storage, read_write> base: array<Real>;

const LANES = 64u;

fn row_of(group: u32, lane: u32) -> u32 {
  return params.first_row + (params.first_group + group) * LANES + lane;
}

fn row_product(group: u32, lane: u32) -> Real {
  let slice = params.first_group + group;
  let end = slice_start[slice + 1u];
  var sum = Real();
  var k = slice_start[slice] + lane;
  // Four entries a turn keep more loads under way.
  for (; k + 3u * LANES < end; k += 4u * LANES) {
    let places = k + LANES * vec4u(0u, 1u, 2u, 3u);
    let half = multiply_add(values[places.y], x[columns[places.y]], multiply_add(values[k], x[columns[k]], sum));
    sum = multiply_add(values[places.w], x[columns[places.w]], multiply_add(values[places.z], x[columns[places.z]], half));
  }
  for (; k < end; k += LANES) {
    sum = multiply_add(values[k], x[columns[k]], sum);
  }
  return select(sum, -sum, params.is_subtraction == 1u);
}

@compute @workgroup_size(LANES)
fn multiply_sparse(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let row = row_of(id.x, lane);
  if (row < params.rows) {
    y[row] = row_product(id.x, lane);
  }
}

// y = y ± A·x
@compute @workgroup_size(LANES)
fn accumulate_sparse(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let row = row_of(id.x, lane);
  if (row < params.rows) {
    y[row] = add(y[row], row_product(id.x, lane));
  }
}

// y = base ± A·x
@compute @workgroup_size(LANES)
fn add_sparse(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let row = row_of(id.x, lane);
  if (row < params.rows) {
    y[row] = add(base[row], row_product(id.x, lane));
  }
}
