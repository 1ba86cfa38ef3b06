import { expect, test } from 'vitest';
import { ball, box, solve } from '../src/index.ts';
import { negativeModes } from '../src/linalg/typicalRow.ts';
import { nodalError } from './support/measures.ts';

const wave = (k) => (x, y) => Math.sin(k * (0.6 * x + 0.8 * y));
const helmholtz = (domain, k) => ({
  domain,
  equation: { diffusion: 1, reaction: -k * k },
  boundary: [{ value: wave(k) }],
});

test.each([
  [3, 'ilu0'],
  [20, 'direct'],
])('a plane wave of wavenumber %i is solved by %s alone', async (k, preconditioner) => {
  const u = await solve(helmholtz(box([0, 0], [1, 1]), k), { nodes: 4000, degree: 6 });
  expect(nodalError(u, wave(k))).toBeLessThan(0.01);
  expect(u.report.attempts.map((attempt) => attempt.preconditioner)).toEqual([preconditioner]);
});

test('the norm of the inverse is found with the exact factors of waves', async () => {
  const { report } = await solve(helmholtz(ball([0, 0], 1), 11), { nodes: 2000, inverseNorm: true });
  expect(report.attempts.map((attempt) => attempt.preconditioner)).toEqual(['direct']);
  expect(report.inverseNorm).toBeGreaterThan(0);
});

test.each([0, 10, 20])('negative modes are counted to within a factor of two at wavenumber %i', (k) => {
  // Five points on a periodic grid, whose modes are the whole vectors inside a circle of radius k / 2π.
  const side = 60;
  const rows = side * side;
  const around = (row) => [row, ...[1, -1, side, -side].map((step) => (row + step + rows) % rows)];
  const all = Array.from({ length: rows }, (_, row) => row);
  const matrix = {
    rows,
    rowStart: Int32Array.from({ length: rows + 1 }, (_, row) => 5 * row),
    columnIndex: Int32Array.from(all.flatMap(around)),
    values: Float64Array.from(all.flatMap(() => [4 - (k / side) ** 2, -1, -1, -1, -1])),
  };
  const expected = (k * k) / (4 * Math.PI);
  expect(negativeModes(matrix, 2)).toBeGreaterThanOrEqual(expected / 2);
  expect(negativeModes(matrix, 2)).toBeLessThanOrEqual(2 * expected);
});
