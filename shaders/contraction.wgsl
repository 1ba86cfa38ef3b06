// out[a, j, b] = Σ_i tensor[a, i, b] · matrix[i][j], along any axis of many tensors in one dispatch.
// A fibre is one (a, b). A workgroup makes a tile of 16 outputs of 64 fibres, four by four numbers a lane.
struct Params {
  zero: u32,
  first_group: u32,
  count: u32,
}

struct Step {
  first_tile: u32,
  source: u32,
  destination: u32,
  matrix: u32,
  before: u32,
  inputs: u32,
  outputs: u32,
  fibres: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> steps: array<Step>;
@group(0) @binding(2) var<storage, read> matrices: array<Real>;
@group(0) @binding(3) var<storage, read> tensors: array<Real>;
@group(0) @binding(4) var<storage, read_write> results: array<Real>;

const TILE = 16u;
const FIBRES = 64u;
const LANES = 64u;

// Indexed [i][fibre] and [i][j]. The extra column spreads transposed stores over the memory banks.
var<workgroup> tensor_tile: array<array<Real, FIBRES + 1u>, TILE>;
var<workgroup> matrix_tile: array<array<Real, TILE>, TILE>;
var<workgroup> shared_step: Step;

fn step_of(tile: u32) -> Step {
  var low = 0u;
  var high = params.count;
  while (high - low > 1u) {
    let middle = (low + high) / 2u;
    if (steps[middle].first_tile <= tile) {
      low = middle;
    } else {
      high = middle;
    }
  }
  return steps[low];
}

fn element(step: Step, fibre: u32, index: u32, length: u32) -> u32 {
  return fibre % step.before + step.before * (index + length * (fibre / step.before));
}

// Four outputs of one fibre, a quarter of a tile apart. Named members stay in registers, where an array may not.
struct Quad {
  a: Real,
  b: Real,
  c: Real,
  d: Real,
}

fn accumulate(x: Real, m: Quad, sum: Quad) -> Quad {
  return Quad(multiply_add(x, m.a, sum.a), multiply_add(x, m.b, sum.b), multiply_add(x, m.c, sum.c), multiply_add(x, m.d, sum.d));
}

fn store_results(step: Step, fibre: u32, first: u32, sum: Quad) {
  var values = array(sum.a, sum.b, sum.c, sum.d);
  for (var j = first; fibre < step.fibres && j < min(first + TILE, step.outputs); j += 4u) {
    results[step.destination + element(step, fibre, j, step.outputs)] = values[(j - first) / 4u];
  }
}

@compute @workgroup_size(LANES)
fn contract(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  if (lane == 0u) {
    shared_step = step_of(params.first_group + id.x);
  }
  let step = workgroupUniformLoad(&shared_step);
  let tile = params.first_group + id.x - step.first_tile;
  let tiles_across = (step.outputs + TILE - 1u) / TILE;
  let first_output = (tile % tiles_across) * TILE;
  let first_fibre = (tile / tiles_across) * FIBRES;
  // Neighbouring lanes follow whichever index is contiguous in memory.
  let is_first_axis = step.before == 1u;
  let my_fibre = select(lane % 16u, lane / 4u, is_first_axis);
  let my_output = select(lane / 16u, lane % 4u, is_first_axis);
  // Lanes past an edge read the edge again; what they compute is never stored.
  let own_start = element(step, min(first_fibre + lane, step.fibres - 1u), 0u, step.inputs);
  var sum0 = Quad();
  var sum1 = Quad();
  var sum2 = Quad();
  var sum3 = Quad();
  for (var first_input = 0u; first_input < step.inputs; first_input += TILE) {
    let depth = min(TILE, step.inputs - first_input);
    if (is_first_axis) {
      let i = lane % TILE;
      for (var fibre = lane / TILE; i < depth && fibre < FIBRES; fibre += LANES / TILE) {
        tensor_tile[i][fibre] = tensors[step.source + min(first_fibre + fibre, step.fibres - 1u) * step.inputs + first_input + i];
      }
    } else {
      for (var i = 0u; i < depth; i++) {
        tensor_tile[i][lane] = tensors[step.source + own_start + (first_input + i) * step.before];
      }
    }
    for (var i = lane / TILE; i < depth; i += LANES / TILE) {
      let row = step.matrix + (first_input + i) * step.outputs;
      matrix_tile[i][lane % TILE] = matrices[row + min(first_output + lane % TILE, step.outputs - 1u)];
    }
    workgroupBarrier();
    for (var i = 0u; i < depth; i++) {
      let m = Quad(matrix_tile[i][my_output], matrix_tile[i][my_output + 4u], matrix_tile[i][my_output + 8u], matrix_tile[i][my_output + 12u]);
      sum0 = accumulate(tensor_tile[i][my_fibre], m, sum0);
      sum1 = accumulate(tensor_tile[i][my_fibre + 16u], m, sum1);
      sum2 = accumulate(tensor_tile[i][my_fibre + 32u], m, sum2);
      sum3 = accumulate(tensor_tile[i][my_fibre + 48u], m, sum3);
    }
    workgroupBarrier();
  }
  var sums = array(sum0, sum1, sum2, sum3);
  for (var k = 0u; k < 4u; k++) {
    store_results(step, first_fibre + my_fibre + 16u * k, first_output + my_output, sums[k]);
  }
}
