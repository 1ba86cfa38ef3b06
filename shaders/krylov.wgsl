// The vector and scalar steps of GMRES and BiCGStab, as src/backend/krylov.ts specifies them.
// Constants from the host: the scalar slots, and BLOCK, the elements that one workgroup reduces.
struct Params {
  zero: u32,
  first_group: u32,
  length: u32,
  // Between consecutive vectors of `basis`.
  stride: u32,
  count: u32,
  slot: u32,
  keep: u32,
  is_subtraction: u32,
  // The operands of `quotient`.
  a: u32,
  b: u32,
  c: u32,
  d: u32,
  // The arrays of a GMRES cycle.
  projection: u32,
  reprojection: u32,
  cosines: u32,
  sines: u32,
  rotated_rhs: u32,
  solution: u32,
  triangle: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> s: array<Real>;
@group(0) @binding(2) var<storage, read> basis: array<Real>;
@group(0) @binding(3) var<storage, read> vector: array<Real>;
@group(0) @binding(4) var<storage, read_write> block_sums: array<Real>;
// Writable only because it may share a buffer with `combined`.
@group(0) @binding(5) var<storage, read_write> terms: array<Real>;
@group(0) @binding(6) var<storage, read_write> combined: array<Real>;

const LANES = 64u;

var<workgroup> partial: array<Real, LANES>;

// The sum over the workgroup, in lane 0.
fn reduce(lane: u32, value: Real) -> Real {
  partial[lane] = value;
  var sum = value;
  for (var width = 8u; width > 0u; width /= 8u) {
    workgroupBarrier();
    if (lane < width) {
      for (var k = 1u; k < 8u; k++) {
        sum = add(sum, partial[lane + k * width]);
      }
      partial[lane] = sum;
    }
  }
  return sum;
}

fn block_count() -> u32 {
  return (params.length + BLOCK - 1u) / BLOCK;
}

// Consecutive workgroups take the same block of different basis vectors, and find `vector` in cache.
@compute @workgroup_size(LANES)
fn project_blocks(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let member = (params.first_group + id.x) % params.count;
  let block = (params.first_group + id.x) / params.count;
  var sum = Real();
  for (var i = block * BLOCK + lane; i < min(params.length, (block + 1u) * BLOCK); i += LANES) {
    sum = multiply_add(basis[member * params.stride + i], vector[i], sum);
  }
  let total = reduce(lane, sum);
  if (lane == 0u) {
    block_sums[member * block_count() + block] = total;
  }
}

@compute @workgroup_size(LANES)
fn sum_blocks(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let member = params.first_group + id.x;
  var sum = Real();
  for (var block = lane; block < block_count(); block += LANES) {
    sum = add(sum, block_sums[member * block_count() + block]);
  }
  let total = reduce(lane, sum);
  if (lane == 0u) {
    s[params.slot + member] = total;
  }
}

@compute @workgroup_size(LANES)
fn combine(@builtin(global_invocation_id) id: vec3u) {
  let i = params.first_group * LANES + id.x;
  if (i >= params.length) {
    return;
  }
  let sign = select(1.0, -1.0, params.is_subtraction == 1u);
  var sum = multiply(s[params.keep], combined[i]);
  for (var k = 0u; k < params.count; k++) {
    sum = multiply_add(sign * s[params.slot + k], terms[k * params.stride + i], sum);
  }
  combined[i] = sum;
}

@compute @workgroup_size(LANES)
fn scale(@builtin(global_invocation_id) id: vec3u) {
  let i = params.first_group * LANES + id.x;
  if (i < params.length) {
    combined[i] = multiply(s[params.keep], combined[i]);
  }
}

fn is_running() -> bool {
  return rounded(s[RESIDUAL]) > rounded(s[TARGET]);
}

// A divisor that f32 can hardly represent counts as zero.
fn ratio(a: Real, b: Real) -> Real {
  let is_zero = abs(rounded(b)) < 1e-36;
  return select(divide(a, select(b, real(1.0), is_zero)), Real(), is_zero);
}

fn increment(slot: u32) {
  s[slot] = real(rounded(s[slot]) + 1.0);
}

@compute @workgroup_size(1)
fn quotient() {
  let value = multiply(ratio(s[params.a], s[params.b]), ratio(s[params.c], s[params.d]));
  s[params.slot] = select(Real(), value, is_running());
}

@compute @workgroup_size(1)
fn count_iteration() {
  if (is_running()) {
    s[RESIDUAL] = square_root(s[params.slot]);
    increment(ITERATIONS);
  }
}

@compute @workgroup_size(1)
fn begin_cycle() {
  let norm = square_root(s[NORM_SQUARED]);
  if (is_running()) {
    s[RESIDUAL] = norm;
  }
  s[params.rotated_rhs] = norm;
  s[COLUMNS] = Real();
  s[INVERSE_NORM] = select(Real(), ratio(real(1.0), norm), is_running());
}

@compute @workgroup_size(1)
fn rotate_column() {
  s[INVERSE_NORM] = Real();
  if (!is_running()) {
    return;
  }
  let j = u32(rounded(s[COLUMNS]));
  let column = params.triangle + j * (j + 1u) / 2u;
  var upper = add(s[params.projection], s[params.reprojection]);
  for (var i = 0u; i < j; i++) {
    let lower = add(s[params.projection + i + 1u], s[params.reprojection + i + 1u]);
    s[column + i] = multiply_add(s[params.cosines + i], upper, multiply(s[params.sines + i], lower));
    upper = multiply_add(s[params.cosines + i], lower, -multiply(s[params.sines + i], upper));
  }
  let norm = square_root(s[NORM_SQUARED]);
  let diagonal = square_root(multiply_add(upper, upper, s[NORM_SQUARED]));
  // A zero column must not pass for convergence: this rotation leaves the residual as it is.
  let cosine = ratio(upper, diagonal);
  let sine = select(real(1.0), ratio(norm, diagonal), rounded(diagonal) > 0.0);
  let rhs = s[params.rotated_rhs + j];
  let remaining = -multiply(sine, rhs);
  s[params.cosines + j] = cosine;
  s[params.sines + j] = sine;
  s[column + j] = diagonal;
  s[params.rotated_rhs + j] = multiply(cosine, rhs);
  s[params.rotated_rhs + j + 1u] = remaining;
  s[RESIDUAL] = real(abs(rounded(remaining)));
  increment(COLUMNS);
  increment(ITERATIONS);
  s[INVERSE_NORM] = select(Real(), ratio(real(1.0), norm), is_running());
}

// `count` is the restart length.
@compute @workgroup_size(1)
fn back_substitute() {
  let columns = u32(rounded(s[COLUMNS]));
  for (var i = columns; i < params.count; i++) {
    s[params.solution + i] = Real();
  }
  for (var left = columns; left > 0u; left--) {
    let i = left - 1u;
    var remainder = s[params.rotated_rhs + i];
    for (var j = left; j < columns; j++) {
      remainder = multiply_add(s[params.triangle + j * (j + 1u) / 2u + i], -s[params.solution + j], remainder);
    }
    s[params.solution + i] = ratio(remainder, s[params.triangle + i * (i + 3u) / 2u]);
  }
}
