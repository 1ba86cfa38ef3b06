// Writes a field into the application's buffers or textures. It follows the source of a field named `field`,
// and the host declares `sample`, `store`, DIMENSION and HAS_GRADIENT.
struct Pass {
  lower: vec3f,
  count: u32,
  step: vec3f,
  // Between points, in floats.
  stride: u32,
  size: vec3u,
}

@group(1) @binding(0) var<uniform> settings: Pass;
@group(1) @binding(1) var<storage, read> points: array<f32>;
@group(1) @binding(2) var<storage, read_write> values: array<f32>;

@compute @workgroup_size(64)
fn into_buffer(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
  let index = id.x + id.y * groups.x * 64u;
  if (index >= settings.count) {
    return;
  }
  var p = vec3f();
  for (var axis = 0u; axis < DIMENSION; axis++) {
    p[axis] = points[index * settings.stride + axis];
  }
  let result = sample(p);
  let width = select(1u, 1u + DIMENSION, HAS_GRADIENT);
  for (var k = 0u; k < width; k++) {
    values[index * width + k] = result[k];
  }
}

@compute @workgroup_size(8, 8)
fn into_texture(@builtin(global_invocation_id) id: vec3u) {
  if (all(id < settings.size)) {
    store(id, sample(settings.lower + (vec3f(id) + 0.5) * settings.step));
  }
}
