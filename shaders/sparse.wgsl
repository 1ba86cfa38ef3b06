// y = A·x in sliced ELLPACK form. A slice is 64 rows, padded to its longest and stored entry by entry,
// so one lane takes one row and neighbouring lanes read neighbouring words. All but the last few entries of
// a row lie in fours, for loads of 128 bits. Where a slice's columns lie close together, its first fours
// are paired: they share their words of columns, which count from the least.
struct Params {
  zero: u32,
  first_group: u32,
  first_row: u32,
  rows: u32,
  is_subtraction: u32,
}

// Places count fours.
struct Slice {
  first_value: u32,
  first_column: u32,
  paired_end: u32,
  least_column: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> slices: array<Slice>;
@group(0) @binding(2) var<storage, read> columns: array<vec4u>;
@group(0) @binding(3) var<storage, read> values: array<FourReals>;
// Writable only because it may share a buffer with y, which WebGPU allows between writable ranges alone.
@group(0) @binding(4) var<storage, read_write> x: array<Real>;
@group(0) @binding(5) var<storage, read_write> y: array<Real>;

// Writable for the same reason.
@group(0) @binding(6) var<storage, read_write> base: array<Real>;

const LANES = 64u;

fn row_of(group: u32, lane: u32) -> u32 {
  return params.first_row + (params.first_group + group) * LANES + lane;
}

fn add_four(k: u32, places: vec4u, sum: Real) -> Real {
  let four = values[k];
  let half = multiply_add(four[1], x[places.y], multiply_add(four[0], x[places.x], sum));
  return multiply_add(four[3], x[places.w], multiply_add(four[2], x[places.z], half));
}

// The loops test at their ends, as a GPU's compiler would make them. A software adapter otherwise runs a turn in vain.
fn row_product(group: u32, lane: u32) -> Real {
  let slice = slices[params.first_group + group];
  let end = slices[params.first_group + group + 1u].first_value;
  let fours_end = end - (end - slice.first_value) % LANES;
  var sum = Real();
  var k = slice.first_value + lane;
  var word = slice.first_column + lane;
  if (k < slice.paired_end) {
    loop {
      let both = columns[word];
      sum = add_four(k, slice.least_column + (both & vec4u(0xffffu)), sum);
      sum = add_four(k + LANES, slice.least_column + (both >> vec4u(16u)), sum);
      word += LANES;
      k += 2u * LANES;
      continuing { break if k >= slice.paired_end; }
    }
  }
  let to_column = word - k;
  if (k < fours_end) {
    loop {
      sum = add_four(k, columns[k + to_column], sum);
      k += LANES;
      continuing { break if k >= fours_end; }
    }
  }
  // From here on four lanes share each four.
  k = fours_end + lane / 4u;
  if (k < end) {
    loop {
      sum = multiply_add(values[k][lane % 4u], x[columns[k + to_column][lane % 4u]], sum);
      k += LANES / 4u;
      continuing { break if k >= end; }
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
