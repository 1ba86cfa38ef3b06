// Explicit time steps: see src/backend/stepping.ts. All vectors lie in one buffer, and a parameter that names one
// is its offset. `structure` has the page's rows, then where each starts, then the columns.
//
// With BY_GROUP, 32 lanes share a row in compressed form. Otherwise each lane has a row of its own, in slices
// of 64 that are stored entry by entry. Either way neighbouring lanes read neighbouring words. The last SHUFFLED
// lanes of a team are summed by `sum_in_subgroup`.
struct Params {
  zero: u32,
  first_group: u32,
  row_count: u32,
  first_column: u32,
  node_count: u32,
  block_count: u32,
  index: u32,
  out: u32,
  input: u32,
  base: u32,
  factor: u32,
  state: u32,
  first_slope: u32,
  slope_sum: u32,
  slot: u32,
  coordinates: u32,
  stride: u32,
  scalar_high: u32,
  scalar_low: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> structure: array<u32>;
@group(0) @binding(2) var<storage, read> values: array<Real>;
@group(0) @binding(3) var<storage, read_write> vectors: array<Real>;
@group(0) @binding(4) var<storage, read_write> largest: array<atomic<u32>>;
@group(0) @binding(5) var<storage, read_write> shown: array<f32>;

const LANES = 64u;
const TEAM = select(1u, 32u, BY_GROUP);
const NONE = 0xffffffffu;

var<workgroup> partial_sums: array<Real, LANES>;

fn real_from_bits(high: u32, low: u32) -> Real {
  return add(real(bitcast<f32>(high ^ params.zero)), real(bitcast<f32>(low ^ params.zero)));
}

fn scalar() -> Real {
  return real_from_bits(params.scalar_high, params.scalar_low);
}

fn entry_or_zero(vector: u32, row: u32) -> Real {
  if (vector == NONE) {
    return Real();
  }
  return vectors[vector + row];
}

fn place_of(group: u32, lane: u32) -> u32 {
  return ((params.first_group + group) * LANES + lane) / TEAM;
}

// The first lane of each team gets the result.
fn row_product(group: u32, lane: u32) -> Real {
  let place = place_of(group, lane);
  var sum = Real();
  if (place < params.row_count) {
    let range = params.row_count + select(params.first_group + group, place, BY_GROUP);
    let width = select(LANES, TEAM, BY_GROUP);
    let end = structure[range + 1u];
    for (var k = structure[range] + lane % width; k < end; k += width) {
      sum = multiply_add(values[k], vectors[params.input + structure[params.first_column + k]], sum);
    }
  }
  for (var half = TEAM / 2u; half >= SHUFFLED; half /= 2u) {
    if (lane % TEAM >= half && lane % TEAM < 2u * half) {
      partial_sums[lane] = sum;
    }
    workgroupBarrier();
    if (lane % TEAM < half) {
      sum = add(sum, partial_sums[lane + half]);
    }
  }
  return sum_in_subgroup(sum, lane);
}

@compute @workgroup_size(LANES)
fn multiply_rows(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  var sum = row_product(id.x, lane);
  if (lane % TEAM != 0u || place_of(id.x, lane) >= params.row_count) {
    return;
  }
  let row = structure[place_of(id.x, lane)];
  if (params.factor != NONE) {
    sum = multiply(sum, vectors[params.factor + row]);
  }
  vectors[params.out + row] = add(entry_or_zero(params.base, row), sum);
}

// Magnitudes are ordered as their bits are, with infinity and NaN on top. Few lanes get as far as the write.
fn raise(entry: u32, value: Real) {
  let bits = bitcast<u32>(rounded(value)) & 0x7fffffffu;
  if (bits > atomicLoad(&largest[entry])) {
    atomicMax(&largest[entry], bits);
  }
}

@compute @workgroup_size(LANES)
fn take_stage(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let product = row_product(id.x, lane);
  if (lane % TEAM != 0u || place_of(id.x, lane) >= params.row_count) {
    return;
  }
  let row = structure[place_of(id.x, lane)];
  if (row >= params.node_count * params.block_count) {
    vectors[params.out + row] = vectors[params.input + row];
    return;
  }
  let slope = add(product, entry_or_zero(params.base, row));
  let value = vectors[params.state + row];
  var sum = -slope;
  if (params.index == 0u) {
    vectors[params.first_slope + row] = slope;
  } else {
    sum = vectors[params.slope_sum + row];
  }
  if (params.index < 3u) {
    vectors[params.slope_sum + row] = add(sum, 2.0 * slope);
    vectors[params.out + row] = multiply_add(select(1.0, 0.5, params.index < 2u) * scalar(), slope, value);
    return;
  }
  let next = multiply_add(divide(scalar(), real(6.0)), add(sum, slope), value);
  let entry = 2u * (params.slot * params.block_count + row / params.node_count);
  vectors[params.out + row] = next;
  raise(entry, next);
  raise(entry + 1u, multiply(scalar(), multiply_add(real(1.5), vectors[params.first_slope + row], add(slope, -0.5 * sum))));
}

@compute @workgroup_size(LANES)
fn copy_vector(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let row = (params.first_group + id.x) * LANES + lane;
  if (row < params.row_count) {
    vectors[params.out + row] = vectors[params.input + row];
  }
}

// `structure` has the place of each node.
@compute @workgroup_size(LANES)
fn present(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let row = (params.first_group + id.x) * LANES + lane;
  if (row < params.row_count) {
    let node = row % params.node_count;
    shown[row] = rounded(vectors[params.input + row - node + structure[node]]);
  }
}
