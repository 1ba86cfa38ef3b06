// Spline patches, with the bindings of patches.wgsl. Constants from the host: HAS_RADIAL_TERMS and the radial parts.

fn radial_datum(index: u32) -> Real {
  return patch_data[index];
}

fn radial(group: Group, offset: Point) -> Real {
  var squared = Real();
  for (var axis = 0u; axis < DIMENSION; axis++) {
    squared = multiply_add(offset[axis], offset[axis], squared);
  }
  if (!HAS_RADIAL_TERMS || group.size2 != 0u) {
    return multiply(spline_over_square(squared, group.size2), squared);
  }
  return radial_sum(group.offset, group.offset + group.first_layer, offset, squared);
}

// One lane for each entry. All read the same node at the same time, which the hardware broadcasts.
@compute @workgroup_size(LANES)
fn evaluate_spline(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let group = groups[params.first_group + id.x];
  if (lane >= group.entry_count) {
    return;
  }
  let entry = group.first_entry + lane;
  var point: Point;
  for (var axis = 0u; axis < DIMENSION; axis++) {
    point[axis] = local_points[entry * DIMENSION + axis];
  }
  let nodes = group.offset + group.first_layer;
  let coefficients = nodes + DIMENSION * group.size0;
  var sum = Real();
  for (var node = 0u; node < group.size0; node++) {
    var offset: Point;
    for (var axis = 0u; axis < DIMENSION; axis++) {
      offset[axis] = add(point[axis], -patch_data[nodes + axis * group.size0 + node]);
    }
    sum = multiply_add(radial(group, offset), patch_data[coefficients + node], sum);
  }
  for (var k = 0u; k < group.size1; k++) {
    sum = multiply_add(monomial(point, monomial_exponents[k]), patch_data[coefficients + group.size0 + k], sum);
  }
  entry_values[entry] = sum;
}
