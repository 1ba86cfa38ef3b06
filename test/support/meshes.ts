// Closed meshes of known volume, as nine coordinates a triangle.

/** The surface of a set of unit cubes, each given by its lowest corner. */
export function voxelCorners(cells) {
  const filled = new Set(cells.map(String));
  const corners = [];
  for (const cell of cells) {
    for (let face = 0; face < 6; face++) {
      const [axis, side] = [face >> 1, face & 1];
      if (filled.has(String(cell.map((x, k) => (k === axis ? x + 2 * side - 1 : x))))) continue;
      const vertex = ([u, v]) => cell.map((x, k) => x + [side, u, v][(k - axis + 3) % 3]);
      const loop = [
        [0, 0],
        [1, 0],
        [1, 1],
        [0, 0],
        [1, 1],
        [0, 1],
      ];
      corners.push(...(side ? loop : loop.reverse()).flatMap(vertex));
    }
  }
  return corners;
}

export const CUBE = voxelCorners([[0, 0, 0]]);
export const ELL = voxelCorners([
  [0, 0, 0],
  [1, 0, 0],
  [0, 1, 0],
]);

export function textStl(corners, name = 'part') {
  const lines = [`solid ${name}`];
  for (let k = 0; k < corners.length; k += 9) {
    const vertices = [0, 3, 6].map(
      (offset) => `      vertex ${corners.slice(k + offset, k + offset + 3).join(' ')}`,
    );
    lines.push('  facet normal 0 0 0', '    outer loop', ...vertices, '    endloop', '  endfacet');
  }
  return `${lines.join('\n')}\nendsolid ${name}\n`;
}
