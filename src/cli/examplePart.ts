import { encodeStl } from '../io/stl.js';

/** Half of the section of a V-belt pulley with a hub, as (radius, height) in millimetres. */
// biome-ignore format: a table
const SECTION = [
  [10, 0], [22, 0], [22, 10], [38, 10], [38, 4], [56, 4], [56, 10], [48, 15],
  [48, 19], [56, 24], [56, 30], [38, 30], [38, 24], [22, 24], [22, 34], [10, 34],
];
const FACETS = 96;

/** The example part as a binary STL: the section, turned about the z axis. */
export function pulleyStl(): Uint8Array {
  const vertex = (corner: number, facet: number): number[] => {
    const [radius, height] = SECTION[corner % SECTION.length];
    const angle = (2 * Math.PI * (facet % FACETS)) / FACETS;
    return [radius * Math.cos(angle), radius * Math.sin(angle), height];
  };
  const corners: number[] = [];
  for (let facet = 0; facet < FACETS; facet++) {
    for (let corner = 0; corner < SECTION.length; corner++) {
      const [a, b, c, d] = [
        vertex(corner, facet),
        vertex(corner, facet + 1),
        vertex(corner + 1, facet + 1),
        vertex(corner + 1, facet),
      ];
      corners.push(...a, ...b, ...c, ...a, ...c, ...d);
    }
  }
  return encodeStl(corners);
}
