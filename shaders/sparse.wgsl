// y = A·x in sliced ELLPACK form. A slice is 64 rows, padded to its longest and stored entry by entry,
// so one lane takes one row and neighbouring lanes read neighbouring words. Where a slice's columns
// lie close together, each word holds those of two entries, counted from the least.
struct Params {
  zero: u32,
  first_group: u32,
  first_row: u32,
  rows: u32,
  is_subtraction: u32,
}

struct Slice {
  first_value: u32,
  first_column: u32,
  // WIDE if a word holds one column.
  least_column: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> slices: array<Slice>;
@group(0) @binding(2) var<storage, read> columns: array<u32>;
@group(0) @binding(3) var<storage, read> values: array<Real>;
// Writable only because it may share a buffer with y, which WebGPU allows between writable ranges alone.
@group(0) @binding(4) var<storage, read_write> x: array<Real>;
@group(0) @binding(5) var<storage, read_write> y: array<Real>;

// Writable for the same reason.
@group(0) @binding(6) var<storage, read_write> base: array<Real>;

const LANES = 64u;
const WIDE = 0xffffffffu;

fn row_of(group: u32, lane: u32) -> u32 {
  return params.first_row + (params.first_group + group) * LANES + lane;
}

// Four entries a turn keep more loads under way.
fn add_four(k: u32, places: vec4u, sum: Real) -> Real {
  let half = multiply_add(values[k + LANES], x[places.y], multiply_add(values[k], x[places.x], sum));
  return multiply_add(values[k + 3u * LANES], x[places.w], multiply_add(values[k + 2u * LANES], x[places.z], half));
}

fn row_product(group: u32, lane: u32) -> Real {
  let slice = slices[params.first_group + group];
  let end = slices[params.first_group + group + 1u].first_value;
  var sum = Real();
  var k = slice.first_value + lane;
  var word = slice.first_column + lane;
  if (slice.least_column == WIDE) {
    for (; k + 3u * LANES < end; k += 4u * LANES) {
      sum = add_four(k, vec4u(columns[word], columns[word + LANES], columns[word + 2u * LANES], columns[word + 3u * LANES]), sum);
      word += 4u * LANES;
    }
    for (; k < end; k += LANES) {
      sum = multiply_add(values[k], x[columns[word]], sum);
      word += LANES;
    }
  } else {
    for (; k + 3u * LANES < end; k += 4u * LANES) {
      let low = columns[word];
      let high = columns[word + LANES];
      sum = add_four(k, slice.least_column + vec4u(low & 0xffffu, low >> 16u, high & 0xffffu, high >> 16u), sum);
      word += 2u * LANES;
    }
    for (var half = 0u; k < end; k += LANES) {
      let column = (columns[word + LANES * (half >> 1u)] >> (16u * (half & 1u))) & 0xffffu;
      sum = multiply_add(values[k], x[slice.least_column + column], sum);
      half++;
    }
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
