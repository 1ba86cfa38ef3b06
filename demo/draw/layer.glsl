// layer.wgsl for WebGL2, where its comments apply. It is compiled with VERTEX defined, and without.
precision highp float;
uniform vec4 settings[11];
#define EYE settings[4].xyz
#define SOURCE settings[4].w
#define CUT settings[5]
#define COLOURS settings[8]
#define INK settings[9]
#define GRID_SIZE settings[10].xy
const float OPENING = -1.0, GREY = 0.0, SAMPLES = 2.0, LINES = 3.0, DOTS = 4.0, MISSING = 3e38;

#ifdef VERTEX
uniform float dotPixels;
layout(location = 0) in vec3 givenPosition;
layout(location = 1) in vec4 givenNormal;
layout(location = 2) in float givenValue;
out vec3 position;
out vec4 normal;
out float value;

void main() {
  position = givenPosition;
  normal = givenNormal;
  value = givenValue;
  vec3 lifted = mix(position, EYE, SOURCE >= LINES ? 0.004 : 0.0);
  gl_Position = mat4(settings[0], settings[1], settings[2], settings[3]) * vec4(lifted, 1.0);
  gl_Position.z = 2.0 * gl_Position.z - gl_Position.w;
  gl_PointSize = dotPixels;
}
#else
uniform sampler2D palette;
uniform highp sampler2D grid;
in vec3 position;
in vec4 normal;
in float value;
out vec4 result;

float gridAt(vec2 point) {
  vec2 place = clamp(point, 0.0, 1.0) * (GRID_SIZE - 1.0);
  vec2 sum = vec2(0.0);
  for (int k = 0; k < 4; k++) {
    vec2 corner = min(floor(place), GRID_SIZE - 2.0) + vec2(k & 1, k >> 1);
    float own = texelFetch(grid, ivec2(corner), 0).r;
    vec2 shares = 1.0001 - abs(place - corner);
    if (own < 1e38) sum += shares.x * shares.y * vec2(own, 1.0);
  }
  return sum.y > 0.0 ? sum.x / sum.y : MISSING;
}

void main() {
  float height = dot(CUT, vec4(position, 1.0));
  vec3 toEye = EYE - position;
  bool isOpening = SOURCE == OPENING;
  vec4 seen = vec4(isOpening ? position - toEye * height / dot(CUT.xyz, toEye) : position, 1.0);
  vec4 facing = isOpening ? vec4(CUT.xyz, 0.0) : normal;
  float shown = SOURCE <= GREY ? MISSING : value;
  if (SOURCE == SAMPLES || (isOpening && GRID_SIZE.x > 0.0)) shown = gridAt(vec2(dot(settings[6], seen), dot(settings[7], seen)));
  bool hasValue = shown < 1e38;
  float level = (hasValue ? shown : 0.0) / max(COLOURS.z, 1e-30);
  float toContour = abs(fract(level + 0.5) - 0.5) / max(fwidth(level), 1e-6);
  float radius = SOURCE == DOTS ? length(2.0 * gl_PointCoord - 1.0) : 0.0;
  if (height > 0.0 || (isOpening && gl_FrontFacing) || (SOURCE == SAMPLES && !hasValue) || radius > 1.0) discard;

  float share = hasValue ? clamp((shown - COLOURS.x) * COLOURS.y, 0.0, 1.0) : 0.0;
  vec3 colour = hasValue ? texelFetch(palette, ivec2(255.0 * share + 0.5, 0), 0).rgb : vec3(0.72, 0.75, 0.8);
  if (COLOURS.z > 0.0 && hasValue) colour = mix(vec3(step(share, 0.4)), colour, clamp(0.55 + 0.45 * toContour, 0.0, 1.0));
  if (facing.xyz != vec3(0.0)) colour *= 0.7 + 0.3 * abs(dot(normalize(facing.xyz), normalize(toEye)));
  float stripe = step(fract((gl_FragCoord.x - gl_FragCoord.y) / 12.0), 0.3);
  result = SOURCE >= LINES
    ? vec4(radius > 0.62 ? 1.0 - INK.rgb : INK.rgb, 1.0) * INK.a
    : vec4(mix(colour, vec3(0.1, 0.9, 0.85), 0.7 * facing.w * stripe), 1.0);
}
#endif
