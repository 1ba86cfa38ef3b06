// out[a, j, b] = Σ_i tensor[a, i, b] · matrix[i][j], along any axis of many tensors in one dispatch.
// A fibre is one (a, b). There are two shapes: see kernelShape.ts.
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

// Four outputs of one fibre, a quarter of a tile apart.
fn store_results(step: Step, fibre: u32, first: u32, sum: Quad) {
  var values = array(sum.a, sum.b, sum.c, sum.d);
  for (var j = first; fibre < step.fibres && j < min(first + TILE, step.outputs); j += 4u) {
    results[step.destination + element(step, fibre, j, step.outputs)] = values[(j - first) / 4u];
  }
}

// A workgroup makes a tile of 16 outputs of 64 fibres, four by four numbers a lane.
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

fn tensor_quad(places: vec4u) -> Quad {
  return Quad(tensors[places.x], tensors[places.y], tensors[places.z], tensors[places.w]);
}

fn matrix_quad(places: vec4u) -> Quad {
  return Quad(matrices[places.x], matrices[places.y], matrices[places.z], matrices[places.w]);
}

fn elements(step: Step, fibres: vec4u, length: u32) -> vec4u {
  return fibres % step.before + step.before * length * (fibres / step.before);
}

fn store_quad(places: vec4u, sum: Quad) {
  results[places.x] = sum.a;
  results[places.y] = sum.b;
  results[places.z] = sum.c;
  results[places.w] = sum.d;
}

fn store_block(fibres: vec4u, outputs: vec4u, sum: Block) {
  store_quad(fibres.x + outputs, sum.a);
  store_quad(fibres.y + outputs, sum.b);
  store_quad(fibres.z + outputs, sum.c);
  store_quad(fibres.w + outputs, sum.d);
}

// A lane makes eight outputs of eight fibres by itself. Past an edge it makes the edge again.
@compute @workgroup_size(LANES)
fn contract_alone(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let step = step_of(params.first_group + id.x);
  let block = (params.first_group + id.x - step.first_tile) * LANES + lane;
  let blocks_across = (step.outputs + 7u) / 8u;
  let first_fibre = 8u * (block / blocks_across);
  if (first_fibre >= step.fibres) {
    return;
  }
  let first_output = 8u * (block % blocks_across);
  let low_fibres = min(first_fibre + vec4u(0u, 1u, 2u, 3u), vec4u(step.fibres - 1u));
  let high_fibres = min(low_fibres + 4u, vec4u(step.fibres - 1u));
  let low_outputs = min(first_output + vec4u(0u, 1u, 2u, 3u), vec4u(step.outputs - 1u));
  let high_outputs = min(low_outputs + 4u, vec4u(step.outputs - 1u));
  let low_starts = step.source + elements(step, low_fibres, step.inputs);
  let high_starts = step.source + elements(step, high_fibres, step.inputs);
  var sum00 = Block();
  var sum01 = Block();
  var sum10 = Block();
  var sum11 = Block();
  for (var i = 0u; i < step.inputs; i++) {
    let row = step.matrix + i * step.outputs;
    let m0 = matrix_quad(row + low_outputs);
    let m1 = matrix_quad(row + high_outputs);
    let x0 = tensor_quad(low_starts + i * step.before);
    sum00 = accumulate_block(x0, m0, sum00);
    sum01 = accumulate_block(x0, m1, sum01);
    let x1 = tensor_quad(high_starts + i * step.before);
    sum10 = accumulate_block(x1, m0, sum10);
    sum11 = accumulate_block(x1, m1, sum11);
  }
  let low_ends = step.destination + elements(step, low_fibres, step.outputs);
  let high_ends = step.destination + elements(step, high_fibres, step.outputs);
  store_block(low_ends, step.before * low_outputs, sum00);
  store_block(low_ends, step.before * high_outputs, sum01);
  store_block(high_ends, step.before * low_outputs, sum10);
  store_block(high_ends, step.before * high_outputs, sum11);
}
