// Functions and problems with known answers.
import { box } from '../../src/index.ts';

/** U3, U7b and U8f of Aiton's thesis, with the number of points that it stores for each. */
export const SHARP = {
  U3: { dimension: 1, points: 412, f: (x) => Math.atan((x - 0.25) / 0.001) },
  U7b: { dimension: 2, points: 917_515, f: (x, y) => Math.atan((x + y * y) / 0.01) },
  U8f: { dimension: 3, points: 1_132_326, f: (x, y, z) => Math.atan(5 * (x + y) + z) },
};

export const cube = (dimension) => box(Array(dimension).fill(-1), Array(dimension).fill(1));

export function squareProblem() {
  const exact = (x, y) => Math.sin(2 * x + 0.3) * Math.cos(3 * y);
  const equation = { diffusion: 1, source: (x, y) => 13 * exact(x, y) };
  return { exact, problem: { domain: box([0, 0], [1, 1]), equation, boundary: [{ value: exact }] } };
}

/** sin(3X + 1)·cos(2Y)·exp(Z), in units of the bounding box's diagonal. */
export function partProblem(domain) {
  const [a, b, c] = domain.lower;
  const size = Math.hypot(...domain.lower.map((low, axis) => domain.upper[axis] - low));
  const exact = (x, y, z) =>
    Math.sin((3 * (x - a)) / size + 1) * Math.cos((2 * (y - b)) / size) * Math.exp((z - c) / size);
  const equation = { diffusion: 1, source: (x, y, z) => (12 / size ** 2) * exact(x, y, z) };
  return { exact, problem: { domain, equation, boundary: [{ value: exact }] } };
}

/** The second difference on a square grid, with a first difference along x that makes it unsymmetric. */
export function convectionMatrix(side, drift = 0.3) {
  const matrix = { rows: side * side, columns: side * side, rowStart: [0], columnIndex: [], values: [] };
  for (let row = 0; row < matrix.rows; row++) {
    const [i, j] = [row % side, Math.floor(row / side)];
    const entries = [
      [0, 4, true],
      [-1, -1 - drift, i > 0],
      [1, -1 + drift, i < side - 1],
      [-side, -1, j > 0],
      [side, -1, j < side - 1],
    ];
    for (const [offset, value, exists] of entries) {
      if (!exists) continue;
      matrix.columnIndex.push(row + offset);
      matrix.values.push(value);
    }
    matrix.rowStart.push(matrix.values.length);
  }
  return matrix;
}
