// Draws a Layer of layers.ts. Needs a function `sample_at(vec2f) -> f32`, which is `grid_at` or a field's own.
struct Settings {
  transform: mat4x4f,
  eye: vec3f,
  source: f32,
  cut: vec4f,
  across: vec4f,
  up: vec4f,
  low: f32,
  scale: f32,
  contours: f32,
  slice: f32,
  ink: vec4f,
  grid_size: vec2f,
  dot_size: vec2f,
}

const OPENING = -1.0;
const GREY = 0.0;
const SAMPLES = 2.0;
const LINES = 3.0;
const DOTS = 4.0;
const MISSING = 3e38;

@group(0) @binding(0) var<uniform> settings: Settings;
@group(0) @binding(1) var<storage, read> palette: array<u32>;
@group(0) @binding(2) var<storage, read> grid: array<f32>;

struct Fragment {
  @builtin(position) clip: vec4f,
  @location(0) position: vec3f,
  @location(1) normal: vec4f,
  @location(2) value: f32,
}

@vertex
fn place(@builtin(vertex_index) index: u32, @location(0) position: vec3f, @location(1) normal: vec4f, @location(2) value: f32) -> Fragment {
  // Marks are lifted off the surface that they lie on.
  let lift = select(0.0, 0.004, settings.source >= LINES);
  let clip = settings.transform * vec4f(mix(position, settings.eye, lift), 1.0);
  if (settings.source != DOTS) {
    return Fragment(clip, position, normal, value);
  }
  let corner = vec2f(f32(index & 1u), f32(index >> 1u)) * 2.0 - 1.0;
  return Fragment(clip + vec4f(corner * settings.dot_size * clip.w, 0.0, 0.0), position, vec4f(corner, 0.0, 0.0), 0.0);
}

fn is_missing(value: f32) -> bool {
  return (bitcast<u32>(value) & 0x7fffffffu) > 0x7f000000u;
}

/// Bilinear, among the corners that have values.
fn grid_at(point: vec2f) -> f32 {
  let place = clamp(point, vec2f(0.0), vec2f(1.0)) * (settings.grid_size - 1.0);
  let cell = min(floor(place), settings.grid_size - 2.0);
  var sum = vec2f(0.0);
  for (var k = 0u; k < 4u; k++) {
    let corner = cell + vec2f(f32(k & 1u), f32(k >> 1u));
    let value = grid[u32(corner.y * settings.grid_size.x + corner.x)];
    let shares = 1.0001 - abs(place - corner);
    if (!is_missing(value)) {
      sum += shares.x * shares.y * vec2f(value, 1.0);
    }
  }
  return select(MISSING, sum.x / sum.y, sum.y > 0.0);
}

@fragment
fn shade(fragment: Fragment, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
  let height = dot(settings.cut, vec4f(fragment.position, 1.0));
  let to_eye = settings.eye - fragment.position;
  // The inside of a solid can be seen only through the cut, so it is painted as the cut.
  let is_opening = settings.source == OPENING;
  var position = vec4f(fragment.position, 1.0);
  var normal = fragment.normal;
  var value = select(fragment.value, MISSING, settings.source <= GREY);
  if (is_opening) {
    position -= vec4f(to_eye * height / dot(settings.cut.xyz, to_eye), 0.0);
    normal = vec4f(settings.cut.xyz, 0.0);
  }
  if (settings.source == SAMPLES || (is_opening && settings.grid_size.x > 0.0)) {
    value = sample_at(vec2f(dot(settings.across, position), dot(settings.up, position)));
  }
  let has_value = !is_missing(value);
  let known = select(0.0, value, has_value);
  let level = known / max(settings.contours, 1e-30);
  let to_contour = abs(fract(level + 0.5) - 0.5) / max(fwidth(level), 1e-6);
  if (height > 0.0 || (is_opening && is_front) || (settings.source == SAMPLES && !has_value) || (settings.source == DOTS && length(normal.xy) > 1.0)) {
    discard;
  }
  if (settings.source >= LINES) {
    let is_rim = settings.source == DOTS && length(normal.xy) > 0.62;
    return vec4f(select(settings.ink.rgb, 1.0 - settings.ink.rgb, is_rim), 1.0) * settings.ink.a;
  }
  let share = clamp((known - settings.low) * settings.scale, 0.0, 1.0);
  var colour = select(vec3f(0.72, 0.75, 0.8), unpack4x8unorm(palette[u32(255.0 * share + 0.5)]).rgb, has_value);
  if (settings.contours > 0.0 && has_value) {
    colour = mix(vec3f(step(share, 0.4)), colour, clamp(0.55 + 0.45 * to_contour, 0.0, 1.0));
  }
  if (any(normal.xyz != vec3f())) {
    colour *= 0.7 + 0.3 * abs(dot(normalize(normal.xyz), normalize(to_eye)));
  }
  let stripe = step(fract((fragment.clip.x + fragment.clip.y) / 12.0), 0.3);
  return vec4f(mix(colour, vec3f(0.1, 0.9, 0.85), 0.7 * normal.w * stripe), 1.0);
}
