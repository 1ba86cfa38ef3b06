import { interpolateViridis } from 'd3-scale-chromatic';
import { expect } from 'vitest';

/** Some pixel of a `look` has the colour that the bar gives a value. Shading may darken it, and a line may cross. */
export function expectColour(
  { colours, range: [low, high] },
  value,
  { palette = interpolateViridis, isShaded = false } = {},
) {
  const expected = palette((value - low) / (high - low))
    .match(/\w\w/g)
    .map((pair) => Number.parseInt(pair, 16));
  const distances = (isShaded ? [1, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7] : [1]).flatMap((light) =>
    colours.map((colour) => Math.max(...colour.map((part, k) => Math.abs(part - light * expected[k])))),
  );
  expect(Math.min(...distances), `${colours[4]} for ${expected}`).toBeLessThan(9);
}
