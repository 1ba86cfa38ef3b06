// Independent programs read what we write, and we read what they write.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readMesh } from '../../src/index.ts';
import { readMatrixMarket, writeMatrixMarket, writeTable, writeVtu } from '../../src/io/index.ts';
import { runPython } from '../../tools/python.ts';
import { meshfree, scratchFolder } from '../support/command.ts';
import { publicFile, publicPath } from '../support/publicData.ts';

const folder = scratchFolder();
const python = (...args) => runPython(['test/public/exchange.py', ...args]);
const readBack = (...names) => python('read', ...names.map((name) => join(folder, name)));
const save = (name, bytes) => writeFileSync(join(folder, name), bytes);
const plain = (matrix) =>
  Object.fromEntries(
    Object.entries(matrix).map(([key, value]) => [key, typeof value === 'number' ? value : [...value]]),
  );
const HARD = [0.1, -1 / 3, 5e-324, Number.MAX_VALUE, 1e21];

test('meshio reads a .vtu file to the bit, and its names as text', () => {
  const name = '"/><b a=\'&amp;]]> Höhe 温度 😀';
  const nodes = { dimension: 1, points: Float64Array.from(HARD), interiorCount: 3 };
  save('u.vtu', writeVtu(nodes, { [name]: HARD, 'a\0\uffff\ud800b': [1, NaN, 3, 4, 5] }));
  expect(readBack('u.vtu')).toEqual([
    {
      points: HARD.flatMap((x) => [x, 0, 0]),
      cells: { vertex: [0, 1, 2, 3, 4] },
      data: { [name]: HARD, 'a   b': [1, null, 3, 4, 5], boundary: [0, 0, 0, 1, 1] },
    },
  ]);
});

test("meshio reads the command line's part and solution", () => {
  const report = JSON.parse(meshfree(folder, ...'example --nodes 5000 --degree 2 --json'.split(' ')).stdout);
  const [part, { points, data }] = readBack('output/pulley.stl', 'output/pulley.vtu');
  // A torus has twice as many triangles as vertices.
  expect([part.points.length / 3, part.cells.triangle.length / 3]).toEqual([16 * 96, 2 * 16 * 96]);
  expect([points.length / 3, Math.max(...data.u)]).toEqual([report.nodes, report.maximum]);
  expect(new Set(data.u.filter((_, node) => data.boundary[node]))).toEqual(new Set([20]));
});

test('Python reads a table to the bit, and no name is a formula', () => {
  save('t.csv', writeTable(['=A1', 'a "b",\nc', 'Höhe'], [HARD, HARD.map(() => NaN), HARD]));
  expect(readBack('t.csv')).toEqual([
    { names: ["'=A1", 'a "b",\nc', 'Höhe'], rows: HARD.map((x) => [x, null, x]) },
  ]);
});

test('SciPy reads matrices and vectors to the bit', () => {
  const matrix = readMatrixMarket(publicFile('matrices/west0479.mtx'));
  save('A.mtx', writeMatrixMarket(matrix));
  save('x.mtx', writeMatrixMarket(HARD));
  const [original, ours, vector] = python(
    'read',
    publicPath('matrices/west0479.mtx'),
    join(folder, 'A.mtx'),
    join(folder, 'x.mtx'),
  );
  expect([plain(matrix), ours]).toEqual([original, original]);
  expect(vector).toMatchObject({ rows: 5, columns: 1, values: HARD });
});

test('every form that meshio and SciPy write is read', () => {
  const names = python('write', publicPath('meshes/plate_holes.STL'), folder);
  const contentsOf = (name) => readFileSync(join(folder, name));
  const [matrices, meshes] = [true, false].map((isMatrix) =>
    names.filter((name) => name.endsWith('.mtx') === isMatrix),
  );
  expect(meshes.map((name) => readMesh(contentsOf(name)).volume)).toEqual(
    Array(6).fill(expect.closeTo(767362.1, 1)),
  );
  expect(matrices).toHaveLength(15);
  expect(matrices.map((name) => plain(readMatrixMarket(contentsOf(name))))).toEqual(readBack(...matrices));
});
