// Stencil weights, one workgroup a stencil. `assemble` builds the saddle-point system
// [K P; Pᵀ 0][w; μ] = [b; p] in full precision. `solve` inverts it through its null space in f32, and
// refines the solution against the full-precision system until the residual is rounding error.
//
// Constants from the host: DIMENSION, NODES, MONOMIALS, EXPONENT, TERMS, OPERATORS, HAS_KERNEL, LANES,
// FACTOR_LENGTH, FACTORS_IN_WORKGROUP and the radial parts.
struct Params {
  zero: u32,
  first_group: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> offsets: array<Real>;
@group(0) @binding(2) var<storage, read> operators: array<Real>;
@group(0) @binding(3) var<storage, read> monomial_exponents: array<u32>;
// Per stencil: the symmetric matrix, whose zero block is not written, then each operator's right-hand side.
@group(0) @binding(4) var<storage, read_write> systems: array<Real>;
@group(0) @binding(5) var<storage, read_write> spilled_factors: array<f32>;
// Per stencil and operator: the weights, then 1 if they converged.
@group(0) @binding(6) var<storage, read_write> results: array<Real>;

// The table of StencilLayout, in src/backend/stencilLayout.ts.
@group(0) @binding(7) var<storage, read> derivatives: array<Real>;
// Per stencil: how many of its nodes are no padding, and its kernel's stretch.
@group(0) @binding(8) var<storage, read> particulars: array<Real>;

const ORDER = NODES + MONOMIALS;
const FREE = NODES - MONOMIALS;
const RHS = ORDER * ORDER;
const SYSTEM_LENGTH = RHS + OPERATORS * ORDER;

// The factors: [P₁⁻ᵀ | W] with W the Lagrange basis at the free nodes, T = K₁₂ − LW with L the lower
// triangle of K₁₁ with half its diagonal, and the inverse of S = K₂₂ − WᵀT − TᵀW.
const LAGRANGE = 0u;
const HALF_REDUCED = MONOMIALS * NODES;
const REDUCED = HALF_REDUCED + MONOMIALS * FREE;

// Below this, f32 cannot tell a small pivot from a zero one, and the CPU decides.
const SMALLEST_PIVOT = 1e-5;
const MOST_REFINEMENTS = 12u;
// Each row's residual must fall to this share of the size of its terms.
const BACKWARD_ERROR = 4.0 * ROUNDOFF;

var<private> stencil: u32;

var<workgroup> factors: array<f32, select(1u, FACTOR_LENGTH, FACTORS_IN_WORKGROUP)>;
// The stencil's nodes with the pivots first.
var<workgroup> order: array<u32, NODES>;
var<workgroup> solution: array<Real, ORDER>;
var<workgroup> residual: array<f32, ORDER>;
var<workgroup> first_vector: array<f32, NODES>;
var<workgroup> second_vector: array<f32, NODES>;
var<workgroup> best_pivots: array<atomic<u32>, max(1u, MONOMIALS)>;
var<workgroup> exact_rows: atomic<u32>;
var<workgroup> has_failed: u32;
var<workgroup> verdict: u32;

fn node_at(node: u32) -> Point {
  var point: Point;
  for (var axis = 0u; axis < DIMENSION; axis++) {
    point[axis] = offsets[(stencil * DIMENSION + axis) * NODES + node];
  }
  return point;
}

fn is_square(exponents: u32) -> bool {
  return (exponents & 0x020202u) != 0u;
}

fn radial_datum(index: u32) -> Real {
  return derivatives[index];
}

fn kernel_derivative(derivative: u32, point: Point, node: Point) -> Real {
  var offset: Point;
  for (var axis = 0u; axis < DIMENSION; axis++) {
    offset[axis] = multiply(add(point[axis], -node[axis]), particulars[2u * stencil + 1u]);
  }
  let first = u32(rounded(derivatives[4u * derivative + 2u]));
  let end = first + 2u + 4u * u32(rounded(derivatives[4u * derivative + 3u]));
  return radial_sum(first, end, offset, squared_distance(offset, Point()));
}

// The operator whose coefficients start at `first`, at the origin, applied to the kernel of a node.
fn operator_on_kernel(first: u32, node: Point) -> Real {
  var sum = Real();
  for (var k = 0u; k < TERMS; k++) {
    if (rounded(operators[first + k]) != 0.0) {
      let stretch = integer_power(particulars[2u * stencil + 1u], i32(rounded(derivatives[4u * k])));
      sum = multiply_add(multiply(operators[first + k], stretch), kernel_derivative(k, Point(), node), sum);
    }
  }
  return sum;
}

// The same for the built-in spline.
fn operator_on_spline(first: u32, node: Point) -> Real {
  let squared = squared_distance(node, Point());
  var linear = Real();
  var quadratic = Real();
  for (var k = 1u; k < TERMS; k++) {
    let coefficient = operators[first + k];
    let term = multiply(coefficient, monomial(node, monomial_exponents[k]));
    if (k <= DIMENSION) {
      linear = add(linear, -term);
    } else {
      quadratic = add(quadratic, term);
      linear = add(linear, select(Real(), coefficient, is_square(monomial_exponents[k])));
    }
  }
  // The quadratic form vanishes with the distance, so the centre needs no case of its own.
  var sum = divide(quadratic, select(squared, real(1.0), rounded(squared) < 1e-30));
  sum = multiply(multiply_add(sum, real(f32(EXPONENT - 2u)), linear), real(f32(EXPONENT)));
  return multiply(multiply_add(squared, operators[first], sum), spline_over_square(squared, EXPONENT));
}

@compute @workgroup_size(LANES)
fn assemble(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  stencil = params.first_group + id.x;
  let system = stencil * SYSTEM_LENGTH;
  // A node beyond this is padding, whose equation is that its weight is zero.
  let size = u32(rounded(particulars[2u * stencil]));
  // Each node with the half of the others that follow it cyclically: every pair, with no idle lane.
  for (var k = lane; k < NODES * (NODES / 2u + 1u); k += LANES) {
    let i = k % NODES;
    let j = (i + k / NODES) % NODES;
    if (2u * (k / NODES) == NODES && j < i) {
      continue;
    }
    var value: Real;
    if (HAS_KERNEL) {
      value = kernel_derivative(0u, node_at(i), node_at(j));
    } else {
      let squared = squared_distance(node_at(i), node_at(j));
      value = multiply(spline_over_square(squared, EXPONENT), squared);
    }
    value = select(value, real(f32(i == j)), max(i, j) >= size);
    systems[system + i * ORDER + j] = value;
    systems[system + j * ORDER + i] = value;
  }
  for (var k = lane; k < NODES * MONOMIALS; k += LANES) {
    let node = k % NODES;
    let row = NODES + k / NODES;
    let value = select(monomial(node_at(node), monomial_exponents[k / NODES]), Real(), node >= size);
    systems[system + row * ORDER + node] = value;
    systems[system + node * ORDER + row] = value;
  }
  for (var k = lane; k < OPERATORS * ORDER; k += LANES) {
    let first = (stencil * OPERATORS + k / ORDER) * TERMS;
    let row = k % ORDER;
    var value = Real();
    if (row < size) {
      if (HAS_KERNEL) {
        value = operator_on_kernel(first, node_at(row));
      } else {
        value = operator_on_spline(first, node_at(row));
      }
    } else if (row >= NODES && row < NODES + TERMS) {
      value = multiply(operators[first + row - NODES], derivatives[4u * (row - NODES) + 1u]);
    }
    systems[system + RHS + k] = value;
  }
}

fn factor(index: u32) -> f32 {
  if (FACTORS_IN_WORKGROUP) {
    return factors[index];
  }
  return spilled_factors[stencil * FACTOR_LENGTH + index];
}

fn set_factor(index: u32, value: f32) {
  if (FACTORS_IN_WORKGROUP) {
    factors[index] = value;
  } else {
    spilled_factors[stencil * FACTOR_LENGTH + index] = value;
  }
}

fn synchronise() {
  if (!FACTORS_IN_WORKGROUP) {
    storageBarrier();
  }
  workgroupBarrier();
}

fn entry(row: u32, column: u32) -> Real {
  return systems[stencil * SYSTEM_LENGTH + row * ORDER + column];
}

// K in pivot order.
fn spline(i: u32, j: u32) -> f32 {
  return rounded(entry(order[i], order[j]));
}

fn lagrange(pivot: u32, free: u32) -> f32 {
  return factor(LAGRANGE + pivot * NODES + MONOMIALS + free);
}

// One step of Gauss–Jordan inversion in place: column `chosen` moves to place k and is eliminated.
fn eliminate(lane: u32, base: u32, rows: u32, columns: u32, k: u32, chosen: u32) {
  let pivot = factor(base + k * columns + chosen);
  let inverse = 1.0 / select(pivot, 1.0, abs(pivot) < 1e-20);
  // In f32 alone, a small residual does not show that the weights of a flat kernel are right.
  if (HAS_KERNEL && ROUNDOFF > 1e-10 && lane == 0u) {
    has_failed |= u32(abs(pivot) < SMALLEST_PIVOT);
  }
  for (var j = lane; j < columns; j += LANES) {
    let source = select(j, k, j == chosen);
    first_vector[j] = select(factor(base + k * columns + source), 1.0, j == k) * inverse;
  }
  for (var i = lane; i < rows; i += LANES) {
    second_vector[i] = factor(base + i * columns + chosen);
    if (i != k) {
      set_factor(base + i * columns + chosen, factor(base + i * columns + k));
      set_factor(base + i * columns + k, 0.0);
    }
  }
  synchronise();
  for (var index = lane; index < rows * columns; index += LANES) {
    let i = index / columns;
    let scaled = first_vector[index % columns];
    set_factor(base + index, select(factor(base + index) - second_vector[i] * scaled, scaled, i == k));
  }
  synchronise();
}

fn find_lagrange_basis(lane: u32) {
  for (var index = lane; index < MONOMIALS * NODES; index += LANES) {
    set_factor(LAGRANGE + index, rounded(entry(NODES + index / NODES, index % NODES)));
  }
  for (var j = lane; j < NODES; j += LANES) {
    order[j] = j;
  }
  synchronise();
  for (var k = 0u; k < MONOMIALS; k++) {
    // The column rides in the low byte of its magnitude.
    for (var j = k + lane; j < NODES; j += LANES) {
      atomicMax(&best_pivots[k], (bitcast<u32>(factor(LAGRANGE + k * NODES + j)) & 0x7fffff00u) | j);
    }
    workgroupBarrier();
    let best = atomicLoad(&best_pivots[k]);
    let chosen = best & 0xffu;
    if (lane == 0u) {
      has_failed |= u32(bitcast<f32>(best) < SMALLEST_PIVOT);
      let displaced = order[k];
      order[k] = order[chosen];
      order[chosen] = displaced;
    }
    eliminate(lane, LAGRANGE, MONOMIALS, NODES, k, chosen);
  }
}

fn invert_reduced_system(lane: u32) {
  for (var index = lane; index < MONOMIALS * FREE; index += LANES) {
    let i = index / FREE;
    let j = index % FREE;
    var sum = 0.5 * spline(i, i) * lagrange(i, j);
    for (var k = 0u; k < i; k++) {
      sum += spline(i, k) * lagrange(k, j);
    }
    set_factor(HALF_REDUCED + index, spline(i, MONOMIALS + j) - sum);
  }
  synchronise();
  for (var index = lane; index < FREE * (FREE / 2u + 1u); index += LANES) {
    let i = index % FREE;
    let j = (i + index / FREE) % FREE;
    if (2u * (index / FREE) == FREE && j < i) {
      continue;
    }
    var sum = 0.0;
    for (var k = 0u; k < MONOMIALS; k++) {
      sum += lagrange(k, i) * factor(HALF_REDUCED + k * FREE + j) + lagrange(k, j) * factor(HALF_REDUCED + k * FREE + i);
    }
    let value = spline(MONOMIALS + i, MONOMIALS + j) - sum;
    set_factor(REDUCED + i * FREE + j, value);
    set_factor(REDUCED + j * FREE + i, value);
  }
  synchronise();
  for (var k = 0u; k < FREE; k++) {
    eliminate(lane, REDUCED, FREE, FREE, k, k);
  }
}

// True when every row's residual is rounding error. Lanes read down columns, which symmetry allows.
fn measure_residual(lane: u32, rhs: u32) -> bool {
  for (var row = lane; row < ORDER; row += LANES) {
    var sum = systems[rhs + row];
    var size = abs(rounded(sum));
    let is_node = row < NODES;
    for (var j = 0u; j < select(NODES, ORDER, is_node); j++) {
      let value = entry(j, row);
      sum = multiply_add(value, -solution[j], sum);
      size += max(abs(rounded(value)), 0.125) * abs(rounded(solution[j]));
    }
    residual[row] = rounded(sum);
    // Compared as bits, because a compiler may assume that no float is NaN or infinite.
    let limit = bitcast<u32>(BACKWARD_ERROR * size) & 0x7fffffffu;
    if ((bitcast<u32>(rounded(sum)) & 0x7fffffffu) <= limit && limit < 0x7f800000u) {
      atomicAdd(&exact_rows, 1u);
    }
  }
  workgroupBarrier();
  if (lane == 0u) {
    verdict = atomicExchange(&exact_rows, 0u);
  }
  return workgroupUniformLoad(&verdict) == ORDER;
}

// What is left of the residual of node `i`, in pivot order, after the first `count` weights in `first_vector`.
fn remainder(i: u32, count: u32) -> f32 {
  var sum = residual[order[i]];
  for (var j = 0u; j < count; j++) {
    sum -= spline(j, i) * first_vector[j];
  }
  return sum;
}

fn correct_solution(lane: u32) {
  // Weights on the pivots alone that meet the polynomial conditions.
  for (var i = lane; i < MONOMIALS; i += LANES) {
    var sum = 0.0;
    for (var k = 0u; k < MONOMIALS; k++) {
      sum += factor(LAGRANGE + i * NODES + k) * residual[NODES + k];
    }
    first_vector[i] = sum;
  }
  workgroupBarrier();
  for (var i = lane; i < NODES; i += LANES) {
    second_vector[i] = remainder(i, MONOMIALS);
  }
  workgroupBarrier();
  // Into the null space, through the inverse of S, and back.
  for (var j = lane; j < FREE; j += LANES) {
    var sum = second_vector[MONOMIALS + j];
    for (var k = 0u; k < MONOMIALS; k++) {
      sum -= lagrange(k, j) * second_vector[k];
    }
    second_vector[MONOMIALS + j] = sum;
  }
  workgroupBarrier();
  for (var j = lane; j < FREE; j += LANES) {
    var sum = 0.0;
    for (var k = 0u; k < FREE; k++) {
      sum += factor(REDUCED + j * FREE + k) * second_vector[MONOMIALS + k];
    }
    first_vector[MONOMIALS + j] = sum;
  }
  workgroupBarrier();
  for (var i = lane; i < MONOMIALS; i += LANES) {
    var sum = first_vector[i];
    for (var j = 0u; j < FREE; j++) {
      sum -= lagrange(i, j) * first_vector[MONOMIALS + j];
    }
    first_vector[i] = sum;
  }
  workgroupBarrier();
  // The multipliers take up what remains at the pivots.
  for (var i = lane; i < MONOMIALS; i += LANES) {
    second_vector[i] = remainder(i, NODES);
  }
  workgroupBarrier();
  for (var i = lane; i < ORDER; i += LANES) {
    var change = 0.0;
    var place = i;
    if (i < NODES) {
      change = first_vector[i];
      place = order[i];
    } else {
      for (var k = 0u; k < MONOMIALS; k++) {
        change += factor(LAGRANGE + k * NODES + i - NODES) * second_vector[k];
      }
    }
    solution[place] = add(solution[place], real(change));
  }
  workgroupBarrier();
}

@compute @workgroup_size(LANES)
fn solve(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  stencil = params.first_group + id.x;
  find_lagrange_basis(lane);
  invert_reduced_system(lane);
  for (var operation = 0u; operation < OPERATORS; operation++) {
    let rhs = stencil * SYSTEM_LENGTH + RHS + operation * ORDER;
    for (var row = lane; row < ORDER; row += LANES) {
      residual[row] = rounded(systems[rhs + row]);
      solution[row] = Real();
    }
    workgroupBarrier();
    var has_converged = false;
    for (var round = 0u; round < MOST_REFINEMENTS && !has_converged; round++) {
      correct_solution(lane);
      has_converged = measure_residual(lane, rhs);
    }
    let first = (stencil * OPERATORS + operation) * (NODES + 1u);
    for (var node = lane; node < NODES; node += LANES) {
      results[first + node] = solution[node];
    }
    if (lane == 0u) {
      results[first + NODES] = real(f32(has_converged && has_failed == 0u));
    }
  }
}
