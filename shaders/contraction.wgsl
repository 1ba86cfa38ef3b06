// out[a, j, b] = Σ_i tensor[a, i, b] · matrix[i][j], along any axis of many tensors in one dispatch.
// A fibre is one (a, b). There are three shapes: see kernelShape.ts.
// With the constant IS_MIRRORED, a matrix's even outputs are even in i and its odd ones odd. Half of its rows then meet the
// sums and differences of a fibre's mirror images, which is half the work.
struct Params {
  zero: u32,
  first_group: u32,
  count: u32,
}

struct Step {
  first_tile: u32,
  source: u32,
  destination: u32,
  // In elements of `matrices`. Its rows are padded to eight outputs.
  matrix: u32,
  before: u32,
  inputs: u32,
  outputs: u32,
  fibres: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> steps: array<Step>;
@group(0) @binding(2) var<storage, read> matrices: array<FourReals>;
@group(0) @binding(3) var<storage, read> tensors: array<Real>;
@group(0) @binding(4) var<storage, read_write> results: array<Real>;

const TILE = 16u;
const FIBRES = 64u;
const LANES = 64u;
// The rows of a matrix in a tile. Mirrored, the sums lie in the first half of `tensor_tile`, and the differences in the second.
const DEPTH = select(TILE, TILE / 2u, IS_MIRRORED);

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

fn rows_of(step: Step) -> u32 {
  return select(step.inputs, (step.inputs + 1u) / 2u, IS_MIRRORED);
}

// Chebyshev sizes are one more than a power of two, so the last tile takes a spare output rather than leave it a tile of its own.
fn tiles_of(step: Step, width: u32) -> u32 {
  return max(1u, (step.outputs + width - 2u) / width);
}

fn row_length(step: Step) -> u32 {
  return 2u * ((step.outputs + 7u) / 8u);
}

// A spare output is even, and the first of its element.
fn spare_factor(step: Step, i: u32) -> Real {
  return matrices[step.matrix + i * row_length(step) + (step.outputs - 1u) / 4u][0];
}

fn load_tile(step: Step, start: u32, first_input: u32, i: u32, fibre: u32) {
  let value = tensors[start + (first_input + i) * step.before];
  if (IS_MIRRORED) {
    let image = tensors[start + (step.inputs - 1u - first_input - i) * step.before];
    tensor_tile[i][fibre] = add(value, image);
    tensor_tile[i + TILE / 2u][fibre] = add(value, -image);
  } else {
    tensor_tile[i][fibre] = value;
  }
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
  let tiles_across = tiles_of(step, TILE);
  let first_output = (tile % tiles_across) * TILE;
  let first_fibre = (tile / tiles_across) * FIBRES;
  // Neighbouring lanes follow whichever index is contiguous in memory.
  let is_first_axis = step.before == 1u;
  let my_fibre = select(lane % 16u, lane / 4u, is_first_axis);
  let my_output = select(lane / 16u, lane % 4u, is_first_axis);
  // Lanes past an edge read the edge again; what they compute is never stored.
  let own_start = step.source + element(step, min(first_fibre + lane, step.fibres - 1u), 0u, step.inputs);
  var sum0 = Quad();
  var sum1 = Quad();
  var sum2 = Quad();
  var sum3 = Quad();
  let has_spare = first_output + TILE + 1u == step.outputs;
  var spare = Real();
  let my_half = select(0u, DEPTH * (my_output & 1u), IS_MIRRORED);
  for (var first_input = 0u; first_input < rows_of(step); first_input += DEPTH) {
    let depth = min(DEPTH, rows_of(step) - first_input);
    if (is_first_axis) {
      let i = lane % DEPTH;
      for (var fibre = lane / DEPTH; i < depth && fibre < FIBRES; fibre += LANES / DEPTH) {
        load_tile(step, step.source + min(first_fibre + fibre, step.fibres - 1u) * step.inputs, first_input, i, fibre);
      }
    } else {
      for (var i = 0u; i < depth; i++) {
        load_tile(step, own_start, first_input, i, lane);
      }
    }
    for (var i = lane / TILE; i < depth; i += LANES / TILE) {
      let output = min(first_output + lane % TILE, step.outputs - 1u);
      matrix_tile[i][lane % TILE] = matrices[step.matrix + (first_input + i) * row_length(step) + output / 4u][output % 4u];
    }
    workgroupBarrier();
    for (var i = 0u; i < depth; i++) {
      let m = Quad(matrix_tile[i][my_output], matrix_tile[i][my_output + 4u], matrix_tile[i][my_output + 8u], matrix_tile[i][my_output + 12u]);
      sum0 = accumulate(tensor_tile[my_half + i][my_fibre], m, sum0);
      sum1 = accumulate(tensor_tile[my_half + i][my_fibre + 16u], m, sum1);
      sum2 = accumulate(tensor_tile[my_half + i][my_fibre + 32u], m, sum2);
      sum3 = accumulate(tensor_tile[my_half + i][my_fibre + 48u], m, sum3);
    }
    for (var i = 0u; has_spare && i < depth; i++) {
      spare = multiply_add(tensor_tile[i][lane], spare_factor(step, first_input + i), spare);
    }
    workgroupBarrier();
  }
  if (has_spare && first_fibre + lane < step.fibres) {
    results[step.destination + element(step, first_fibre + lane, step.outputs - 1u, step.outputs)] = spare;
  }
  var sums = array(sum0, sum1, sum2, sum3);
  for (var k = 0u; k < 4u; k++) {
    store_results(step, first_fibre + my_fibre + 16u * k, first_output + my_output, sums[k]);
  }
}

fn tensor_quad(places: vec4u) -> Quad {
  return Quad(tensors[places.x], tensors[places.y], tensors[places.z], tensors[places.w]);
}

// What the even and the odd outputs meet.
fn tensor_quads(step: Step, starts: vec4u, i: u32) -> array<Quad, 2> {
  let x = tensor_quad(starts + i * step.before);
  if (!IS_MIRRORED) {
    return array(x, x);
  }
  let y = tensor_quad(starts + (step.inputs - 1u - i) * step.before);
  return array(Quad(add(x.a, y.a), add(x.b, y.b), add(x.c, y.c), add(x.d, y.d)), Quad(add(x.a, -y.a), add(x.b, -y.b), add(x.c, -y.c), add(x.d, -y.d)));
}

fn matrix_quad(place: u32) -> Quad {
  let m = matrices[place];
  return Quad(m[0], m[1], m[2], m[3]);
}

// Of four fibres from `first` on. Past the last fibre it is that again.
fn elements(step: Step, first: u32, length: u32) -> vec4u {
  let fibres = min(first + vec4u(0u, 1u, 2u, 3u), vec4u(step.fibres - 1u));
  return fibres % step.before + step.before * length * (fibres / step.before);
}

fn store_quad(step: Step, fibres: vec4u, output: u32, sum: Quad) {
  if (output < step.outputs) {
    let places = step.destination + fibres + step.before * output;
    results[places.x] = sum.a;
    results[places.y] = sum.b;
    results[places.z] = sum.c;
    results[places.w] = sum.d;
  }
}

// The outputs are every second one of a block of eight, from `first` on and round to its start.
fn store_block(step: Step, fibres: vec4u, first: u32, sum: Block) {
  store_quad(step, fibres, first, Quad(sum.a.a, sum.b.a, sum.c.a, sum.d.a));
  store_quad(step, fibres, first ^ 2u, Quad(sum.a.b, sum.b.b, sum.c.b, sum.d.b));
  store_quad(step, fibres, first ^ 4u, Quad(sum.a.c, sum.b.c, sum.c.c, sum.d.c));
  store_quad(step, fibres, first ^ 6u, Quad(sum.a.d, sum.b.d, sum.c.d, sum.d.d));
}

// A lane makes eight outputs of eight fibres in registers. If SIDE is 2, four lanes make a square of such blocks: each
// loads four of its fibres and four of its outputs' factors, and gets the rest from the others.
@compute @workgroup_size(LANES)
fn contract_in_registers(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let step = step_of(params.first_group + id.x);
  let tile = ((params.first_group + id.x - step.first_tile) * LANES + lane) / (SIDE * SIDE);
  let tiles_across = tiles_of(step, 8u * SIDE);
  let first_fibre = 8u * SIDE * (tile / tiles_across);
  if (first_fibre >= step.fibres) {
    return;
  }
  let column = lane % SIDE;
  let row = lane / SIDE % SIDE;
  let own_fibre = first_fibre + 8u * row + 4u * column;
  let own_output = 8u * (SIDE * (tile % tiles_across) + column) + 4u * row;
  let own_starts = step.source + elements(step, own_fibre, step.inputs);
  let other_starts = step.source + elements(step, own_fibre ^ 4u, step.inputs);
  let zero = first_sum(lane);
  let zeros = Quad(zero, zero, zero, zero);
  var own_even = Block(zeros, zeros, zeros, zeros);
  var own_odd = own_even;
  var other_even = own_even;
  var other_odd = own_even;
  let has_spare = 8u * SIDE * (tile % tiles_across + 1u) + 1u == step.outputs;
  var own_spare = zeros;
  var other_spare = zeros;
  let first_place = step.matrix + min(own_output / 4u, row_length(step) - 1u);
  for (var i = 0u; i < rows_of(step); i++) {
    let place = first_place + i * row_length(step);
    let m = matrix_quad(place);
    let own = tensor_quads(step, own_starts, i);
    var n = from_below(m);
    var other = array(from_across(own[0]), from_across(own[1]));
    if (SIDE == 1u) {
      n = matrix_quad(place + 1u);
      other = tensor_quads(step, other_starts, i);
    }
    let even = Quad(m.a, m.c, n.a, n.c);
    let odd = Quad(m.b, m.d, n.b, n.d);
    own_even = accumulate_block(own[0], even, own_even);
    own_odd = accumulate_block(own[1], odd, own_odd);
    other_even = accumulate_block(other[0], even, other_even);
    other_odd = accumulate_block(other[1], odd, other_odd);
    // In every tile, since the lanes of several run in step. The constant says whether any matrix has a spare output.
    if (ANY_SPARE) {
      let factor = spare_factor(step, i);
      own_spare = accumulate(factor, own[0], own_spare);
      if (SIDE == 1u) {
        other_spare = accumulate(factor, other[0], other_spare);
      }
    }
  }
  let own_ends = elements(step, own_fibre, step.outputs);
  let other_ends = elements(step, own_fibre ^ 4u, step.outputs);
  store_block(step, own_ends, own_output, own_even);
  store_block(step, own_ends, own_output + 1u, own_odd);
  store_block(step, other_ends, own_output, other_even);
  store_block(step, other_ends, own_output + 1u, other_odd);
  if (has_spare) {
    store_quad(step, own_ends, step.outputs - 1u, own_spare);
    if (SIDE == 1u) {
      store_quad(step, other_ends, step.outputs - 1u, other_spare);
    }
  }
}
