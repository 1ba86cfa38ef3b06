// y = A·x in sliced ELLPACK form. A slice is 64 rows, padded to its longest and stored entry by entry,
// so one lane takes one row and neighbouring lanes read neighbouring words.
struct Params {
  zero: u32,
  first_group: u32,
  first_row: u32,
  rows: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> slice_start: array<u32>;
@group(0) @binding(2) var<storage, read> columns: array<u32>;
@group(0) @binding(3) var<storage, read> values: array<Real>;
// Writable only because it may share a buffer with y, which WebGPU allows between writable ranges alone.
@group(0) @binding(4) var<storage, read_write> x: array<Real>;
@group(0) @binding(5) var<storage, read_write> y: array<Real>;

const LANES = 64u;

@compute @workgroup_size(LANES)
fn multiply_sparse(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let slice = params.first_group + id.x;
  let row = params.first_row + slice * LANES + lane;
  if (row >= params.rows) {
    return;
  }
  let end = slice_start[slice + 1u];
  var sum = Real();
  for (var k = slice_start[slice] + lane; k < end; k += LANES) {
    sum = multiply_add(values[k], x[columns[k]], sum);
  }
  y[row] = sum;
}
