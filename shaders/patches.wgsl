// Patch evaluation and partition-of-unity blending. An entry is one point in one patch. The host sorts
// entries by patch and gives each workgroup a few entries of the same patch.
// Constants from the host: DIMENSION, TENSOR_ENTRIES and MOST_AXIS_POINTS.
struct Params {
  zero: u32,
  first_group: u32,
  count: u32,
}

struct Group {
  first_entry: u32,
  entry_count: u32,
  // Where the patch starts in `patch_data`.
  offset: u32,
  // Tensor patch: the sizes of its inner, middle and outer axes. Spline: nodes, monomials, exponent.
  size0: u32,
  size1: u32,
  size2: u32,
  // The layers of the outer axis that `patch_data` holds. A patch too large for one binding comes in slabs.
  // A spline whose exponent is 0 has radial terms, in `first_layer` numbers before its nodes.
  first_layer: u32,
  layer_count: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> groups: array<Group>;
@group(0) @binding(2) var<storage, read> patch_data: array<Real>;
@group(0) @binding(3) var<storage, read> local_points: array<Real>;
@group(0) @binding(4) var<storage, read_write> entry_values: array<Real>;
@group(0) @binding(5) var<storage, read> monomial_exponents: array<u32>;
@group(0) @binding(6) var<storage, read> bumps: array<Real>;
@group(0) @binding(7) var<storage, read> point_start: array<u32>;
@group(0) @binding(8) var<storage, read> point_entries: array<u32>;
@group(0) @binding(10) var<storage, read> numerators: array<Real>;
@group(0) @binding(9) var<storage, read_write> results: array<Real>;

const LANES = 64u;
// Stands in for a zero distance to a node, whose weight then swamps the others.
const TINY = 1e-20;

// The three axes end to end, with the entries of the group side by side.
var<workgroup> basis: array<Real, MOST_AXIS_POINTS * TENSOR_ENTRIES>;
var<workgroup> partial: array<Real, LANES * TENSOR_ENTRIES>;

// Axes that the dimension lacks have one point. In 2D that is the middle one, so the outer loop is long.
fn coordinate_of(entry: u32, slot: u32) -> Real {
  return local_points[entry * DIMENSION + select(min(slot, DIMENSION - 1u), 0u, slot == 0u)];
}

fn slot_of(index: u32, group: Group) -> u32 {
  return u32(index >= group.size0) + u32(index >= group.size0 + group.size1);
}

// Barycentric, and zero past the last node.
fn weight_of(index: u32, size: u32) -> f32 {
  let magnitude = select(select(1.0, 0.5, index == 0u || index + 1u == size), 0.0, index >= size);
  return select(magnitude, -magnitude, (index & 1u) == 1u);
}

fn distance_to(node: Real, x: Real) -> Real {
  let difference = add(x, -node);
  return select(difference, real(TINY), abs(rounded(difference)) < TINY);
}

// `patch_data` holds the three axes' Chebyshev points, then the values. This has two shapes: see kernelShape.ts.
@compute @workgroup_size(LANES)
fn evaluate_tensor(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let group = groups[params.first_group + id.x];
  let starts = vec4u(0u, group.size0, group.size0 + group.size1, group.size0 + group.size1 + group.size2);
  for (var k = lane; k < starts.w * TENSOR_ENTRIES; k += LANES) {
    let index = k / TENSOR_ENTRIES;
    let slot = slot_of(index, group);
    let entry = group.first_entry + min(k % TENSOR_ENTRIES, group.entry_count - 1u);
    let weight = weight_of(index - starts[slot], starts[slot + 1u] - starts[slot]);
    basis[k] = divide(real(weight), distance_to(patch_data[group.offset + index], coordinate_of(entry, slot)));
  }
  workgroupBarrier();
  if (lane < 3u * TENSOR_ENTRIES) {
    let slot = lane / TENSOR_ENTRIES;
    var sum = Real();
    for (var index = starts[slot]; index < starts[slot + 1u]; index++) {
      sum = add(sum, basis[index * TENSOR_ENTRIES + lane % TENSOR_ENTRIES]);
    }
    partial[lane] = sum;
  }
  workgroupBarrier();
  for (var k = lane; k < starts.w * TENSOR_ENTRIES; k += LANES) {
    let slot = slot_of(k / TENSOR_ENTRIES, group);
    basis[k] = divide(basis[k], partial[slot * TENSOR_ENTRIES + k % TENSOR_ENTRIES]);
  }
  workgroupBarrier();

  // Neighbouring lanes take neighbouring fibres along the outer axis, so their reads coalesce.
  let fibres = group.size0 * group.size1;
  var totals = array<Real, TENSOR_ENTRIES>();
  for (var fibre = lane; fibre < fibres; fibre += LANES) {
    var sum0 = Real();
    var sum1 = Real();
    var sum2 = Real();
    var sum3 = Real();
    for (var layer = 0u; layer < group.layer_count; layer++) {
      let value = patch_data[group.offset + starts.w + layer * fibres + fibre];
      let outer = (starts.z + group.first_layer + layer) * TENSOR_ENTRIES;
      sum0 = multiply_add(value, basis[outer], sum0);
      sum1 = multiply_add(value, basis[outer + 1u], sum1);
      sum2 = multiply_add(value, basis[outer + 2u], sum2);
      sum3 = multiply_add(value, basis[outer + 3u], sum3);
    }
    let sums = array<Real, TENSOR_ENTRIES>(sum0, sum1, sum2, sum3);
    let inner = (fibre % group.size0) * TENSOR_ENTRIES;
    let middle = (starts.y + fibre / group.size0) * TENSOR_ENTRIES;
    for (var e = 0u; e < TENSOR_ENTRIES; e++) {
      totals[e] = multiply_add(sums[e], multiply(basis[inner + e], basis[middle + e]), totals[e]);
    }
  }
  for (var e = 0u; e < TENSOR_ENTRIES; e++) {
    partial[lane * TENSOR_ENTRIES + e] = totals[e];
  }
  workgroupBarrier();
  // Two rounds: each lane sums every 64th partial, then one lane for each entry sums what is left.
  var sum = Real();
  for (var k = lane; k < LANES * TENSOR_ENTRIES; k += LANES) {
    sum = add(sum, partial[k]);
  }
  partial[lane] = sum;
  workgroupBarrier();
  if (lane < group.entry_count) {
    var total = entry_values[group.first_entry + lane];
    for (var k = lane; k < LANES; k += TENSOR_ENTRIES) {
      total = add(total, partial[k]);
    }
    entry_values[group.first_entry + lane] = total;
  }
}

// One axis of a patch at four entries. `factors` make their Lagrange bases add up to 1.
struct Axis {
  nodes: u32,
  size: u32,
  places: Quad,
  factors: Quad,
}

fn lagrange(axis: Axis, index: u32) -> Quad {
  let node = patch_data[axis.nodes + min(index, axis.size - 1u)];
  let weight = weight_of(index, axis.size);
  return Quad(
    divide(weight * axis.factors.a, distance_to(node, axis.places.a)),
    divide(weight * axis.factors.b, distance_to(node, axis.places.b)),
    divide(weight * axis.factors.c, distance_to(node, axis.places.c)),
    divide(weight * axis.factors.d, distance_to(node, axis.places.d)),
  );
}

fn axis_at(entries: vec4u, slot: u32, nodes: u32, size: u32) -> Axis {
  let one = real(1.0);
  let places = Quad(coordinate_of(entries.x, slot), coordinate_of(entries.y, slot), coordinate_of(entries.z, slot), coordinate_of(entries.w, slot));
  var sum = Quad();
  for (var index = 0u; index < size; index++) {
    sum = accumulate(one, lagrange(Axis(nodes, size, places, Quad(one, one, one, one)), index), sum);
  }
  return Axis(nodes, size, places, Quad(divide(one, sum.a), divide(one, sum.b), divide(one, sum.c), divide(one, sum.d)));
}

fn lagrange_block(axis: Axis, first: u32) -> Block {
  return Block(lagrange(axis, first), lagrange(axis, first + 1u), lagrange(axis, first + 2u), lagrange(axis, first + 3u));
}

fn add_line(places: vec4u, bases: Block, sum: Quad) -> Quad {
  let half = accumulate(patch_data[places.y], bases.b, accumulate(patch_data[places.x], bases.a, sum));
  return accumulate(patch_data[places.w], bases.d, accumulate(patch_data[places.z], bases.c, half));
}

// A lane takes four entries by itself, and sweeps the patch once for every twelve inner nodes.
@compute @workgroup_size(LANES)
fn evaluate_tensor_alone(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let group = groups[params.first_group + id.x];
  if (4u * lane >= group.entry_count) {
    return;
  }
  let entries = group.first_entry + min(4u * lane + vec4u(0u, 1u, 2u, 3u), vec4u(group.entry_count - 1u));
  let inner = axis_at(entries, 0u, group.offset, group.size0);
  let middle = axis_at(entries, 1u, inner.nodes + inner.size, group.size1);
  let outer = axis_at(entries, 2u, middle.nodes + middle.size, group.size2);
  var total = Quad();
  for (var first = 0u; first < inner.size; first += 12u) {
    let bases0 = lagrange_block(inner, first);
    let bases1 = lagrange_block(inner, first + 4u);
    let bases2 = lagrange_block(inner, first + 8u);
    let last = vec4u(inner.size - 1u);
    let columns = min(first + vec4u(0u, 1u, 2u, 3u), last);
    for (var j = 0u; j < middle.size; j++) {
      var sum = Quad();
      for (var layer = 0u; layer < group.layer_count; layer++) {
        let start = outer.nodes + outer.size + (layer * middle.size + j) * inner.size;
        var line = add_line(start + columns, bases0, Quad());
        line = add_line(start + min(columns + 4u, last), bases1, line);
        line = add_line(start + min(columns + 8u, last), bases2, line);
        sum = multiply_add_each(line, lagrange(outer, group.first_layer + layer), sum);
      }
      total = multiply_add_each(sum, lagrange(middle, j), total);
    }
  }
  var totals = array(total.a, total.b, total.c, total.d);
  for (var e = 0u; e <= entries.w - entries.x; e++) {
    entry_values[entries.x + e] = add(entry_values[entries.x + e], totals[e]);
  }
}

// Shepard's blend: Σ numerator·value / Σ bump over each point's entries.
@compute @workgroup_size(LANES)
fn blend(@builtin(global_invocation_id) id: vec3u) {
  let point = params.first_group * LANES + id.x;
  if (point >= params.count) {
    return;
  }
  var weighted = Real();
  var total = Real();
  for (var k = point_start[point]; k < point_start[point + 1u]; k++) {
    let entry = point_entries[k];
    weighted = multiply_add(numerators[entry], entry_values[entry], weighted);
    total = add(total, bumps[entry]);
  }
  results[point] = divide(weighted, total);
}
