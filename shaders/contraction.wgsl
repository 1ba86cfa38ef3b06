// out[a, j, b] = Σ_i tensor[a, i, b] · matrix[i][j], along any axis of many tensors in one dispatch.
// A fibre is one (a, b). A workgroup makes a tile of 16 outputs of 16 fibres, four numbers a lane.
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
const HALF = 8u;
const LANES = 64u;

// Indexed [i][fibre] and [i][j]. The extra column spreads transposed stores over the memory banks.
var<workgroup> tensor_tile: array<array<Real, TILE + 1u>, TILE>;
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

fn store_result(step: Step, fibre: u32, j: u32, value: Real) {
  if (fibre < step.fibres && j < step.outputs) {
    results[step.destination + element(step, fibre, j, step.outputs)] = value;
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
  let first_fibre = (tile / tiles_across) * TILE;
  // Neighbouring lanes follow whichever index is contiguous in memory.
  let is_first_axis = step.before == 1u;
  let my_fibre = select(lane % HALF, lane / HALF, is_first_axis);
  let my_output = select(lane / HALF, lane % HALF, is_first_axis);
  var sum00 = Real();
  var sum01 = Real();
  var sum10 = Real();
  var sum11 = Real();
  for (var first_input = 0u; first_input < step.inputs; first_input += TILE) {
    let depth = min(TILE, step.inputs - first_input);
    for (var k = lane; k < TILE * TILE; k += LANES) {
      let fast = k % TILE;
      let slow = k / TILE;
      let i = select(slow, fast, is_first_axis);
      let fibre = select(fast, slow, is_first_axis);
      // Lanes past an edge read the edge again; what they compute is never stored.
      let place = element(step, min(first_fibre + fibre, step.fibres - 1u), first_input + min(i, depth - 1u), step.inputs);
      tensor_tile[i][fibre] = tensors[step.source + place];
      let row = step.matrix + (first_input + min(slow, depth - 1u)) * step.outputs;
      matrix_tile[slow][fast] = matrices[row + min(first_output + fast, step.outputs - 1u)];
    }
    workgroupBarrier();
    for (var i = 0u; i < depth; i++) {
      let x0 = tensor_tile[i][my_fibre];
      let x1 = tensor_tile[i][my_fibre + HALF];
      let m0 = matrix_tile[i][my_output];
      let m1 = matrix_tile[i][my_output + HALF];
      sum00 = multiply_add(x0, m0, sum00);
      sum01 = multiply_add(x0, m1, sum01);
      sum10 = multiply_add(x1, m0, sum10);
      sum11 = multiply_add(x1, m1, sum11);
    }
    workgroupBarrier();
  }
  let fibre = first_fibre + my_fibre;
  let j = first_output + my_output;
  store_result(step, fibre, j, sum00);
  store_result(step, fibre, j + HALF, sum01);
  store_result(step, fibre + HALF, j, sum10);
  store_result(step, fibre + HALF, j + HALF, sum11);
}
