import { spawnSync } from 'node:child_process';
import { truncateSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterEach, describe, expect, test } from 'vitest';
import { approximate, box, generateNodes, interpolate, readMesh, setLimits } from '../src/index.ts';
import { readFormula, readMatrixMarket, readTable } from '../src/io/index.ts';
import { encodeStl } from '../src/io/stl.ts';
import { scratchFolder } from './support/command.ts';
import { CUBE, textStl } from './support/meshes.ts';
import { failure } from './support/refusal.ts';

const DEFAULTS = setLimits({});
const SQUARE = box([0, 0], [1, 1]);
afterEach(() => void setLimits(DEFAULTS));

test.each([
  ['fileBytes', 684, () => readMesh(encodeStl(CUBE))],
  ['fileBytes', 8, () => readTable(Buffer.from('1,2\n3,4\n'))],
  ['fileBytes', 11, () => readMatrixMarket('1 1 1\n1 1 1')],
  ['triangles', 12, () => readMesh(encodeStl(CUBE))],
  ['triangles', 12, () => readMesh(Buffer.from(textStl(CUBE)))],
  ['tableCells', 4, () => readTable(Buffer.from('1,2\n3,4\n'))],
  ['matrixRows', 7, () => readMatrixMarket('2 7 1\n1 1 1')],
  ['nodes', 50, () => generateNodes(SQUARE, { count: 50, method: 'halton' })],
  ['sites', 5, () => interpolate({ dimension: 1, points: [0, 1, 2, 3, 4], values: [0, 1, 0, 1, 0] })],
  [
    'gridPoints',
    6,
    async () =>
      (await approximate(() => 1, SQUARE)).evaluateGrid([
        [0, 1],
        [0, 0.5, 1],
      ]),
  ],
  ['formulaLength', 5, () => readFormula('x + y')],
  ['formulaDepth', 3, () => readFormula('x + y + sin(z) + 1')],
])('%s is met at %i, and the refusal says how to raise it', async (name, size, call) => {
  setLimits({ [name]: size - 1 });
  await expect((async () => call())()).rejects.toThrow(
    failure('limit-exceeded', `setLimits({ ${name}: ${size} })`),
  );
  setLimits({ [name]: size });
  expect(await call()).toBeDefined();
});

test('limits are checked, and change together or not at all', () => {
  for (const changes of [{ node: 5 }, { nodes: 0 }, { nodes: '5' }, { sites: 5, nodes: 1e12 }, undefined])
    expect(() => setLimits(changes)).toThrow(failure('invalid-argument'));
  expect(setLimits({})).toEqual(DEFAULTS);
});

test('a long formula is read, and a deeper one once the limit is raised', () => {
  const series = (terms) => Array.from({ length: terms }, (_, k) => `${k + 1}*x*cos(0*y)`).join(' + ');
  expect(readFormula(series(400))(1, 1)).toBe(80_200);
  expect(() => readFormula(series(1900))).toThrow(failure('limit-exceeded', 'formulaDepth'));
  setLimits({ formulaDepth: 2000 });
  expect(readFormula(series(1900))(1, 1)).toBe(1_805_950);
});

test.each(['(', '-', 'sin(', 'x^', 'x+'])('%s, twenty thousand times, is refused', (part) => {
  const text = `${part.repeat(20_000)}x${part.endsWith('(') ? ')'.repeat(20_000) : ''}`;
  setLimits({ formulaLength: text.length });
  expect(() => readFormula(text)).toThrow(failure('limit-exceeded', 'nested'));
});

describe('with 600 MB of memory and 20 s of CPU time', () => {
  const folder = scratchFolder();
  const capped = (...args) =>
    spawnSync(
      'sh',
      ['-c', 'ulimit -d 600000 && ulimit -t 20 && exec "$@"', 'sh', process.execPath, ...args],
      {
        cwd: folder,
        encoding: 'utf8',
      },
    );
  const FILES = {
    'cube.stl': encodeStl(CUBE),
    'claim.stl': encodeStl(CUBE).fill(255, 80, 84),
    'claim.ply':
      'ply\nformat binary_little_endian 1.0\nelement vertex 4000000000\nproperty float x\nend_header\n',
    'claim.off': 'OFF\n4000000000 4000000000 0\n',
    'rows.mtx': '2000000000 2000000000 1\n1 1 1\n',
    'entries.mtx': '9 9 4000000000\n1 1 1\n',
    'dense.mtx': '%%MatrixMarket matrix array real general\n40000000 40000000\n1\n',
    'data.csv': 'x,y,z\n0,0,1\n1,0,2\n0,1,3\n',
    'huge.stl': '',
    'zeros.mtx.gz': Buffer.concat(Array(1000).fill(gzipSync(Buffer.alloc(2 ** 21)))),
  };
  const run = (line) => {
    for (const name of line.split(' ')) if (name in FILES) writeFileSync(join(folder, name), FILES[name]);
    // A hole takes no room on the disk.
    if (line.includes('huge')) truncateSync(join(folder, 'huge.stl'), 2 ** 30 + 1);
    return capped(resolve('dist/cli.js'), ...line.split(' '));
  };

  test('a gigabyte cannot be had', () =>
    expect(capped('--eval', 'new Uint8Array(2 ** 30)').stderr).toContain('allocation failed'));

  test.each([
    ['info claim.stl', 'promises 4,294,967,295 triangles'],
    ['info claim.ply', 'more than it has room for'],
    ['info claim.off', 'more than it has room for'],
    ['info huge.stl', '--limit fileBytes=1073741825'],
    ['linsolve zeros.mtx.gz --limit fileBytes=1e7', 'or more bytes in zeros.mtx.gz'],
    ['linsolve rows.mtx', '--limit matrixRows=2000000000'],
    ['linsolve entries.mtx', 'more than it has room for'],
    ['linsolve dense.mtx', 'truncated'],
    ['solve cube.stl --value 0 --nodes 1e8 --threads 1', '--limit nodes=100000000'],
    ['interpolate data.csv --grid 100000x100000 --out grid.csv', 'grid points exceed'],
    ['interpolate data.csv --grid 16000x16000 --out grid.csv', "the grid's file"],
  ])('%s is refused', (line, words) =>
    expect(run(line)).toMatchObject({ status: 1, stderr: expect.stringContaining(words) }),
  );

  test("so are the library's calls", () => {
    const { stdout, stderr } = capped(
      '--input-type=module',
      '--eval',
      `import * as m from ${JSON.stringify(resolve('dist/index.js'))};
      const [cube, axis] = [m.box([0, 0, 0], [1, 1, 1]), new Float64Array(2000)];
      const engine = await m.createEngine({ backend: 'cpu', threads: 1 });
      const points = new Float64Array(3e7);
      for (const call of [
        () => m.generateNodes(cube, { spacing: 1e-4 }),
        () => m.generateNodes(cube, { spacing: 1e-4, method: 'cartesian' }),
        () => m.generateNodes(m.sphere(), { spacing: 1e-5 }),
        () => m.evolve({ domain: cube, equation: { diffusion: 1 }, boundary: [{ value: 0 }], initial: 0 }, { nodes: 1e9, engine }),
        async () => (await m.approximate(() => 1, cube, { engine })).evaluateGrid([axis, axis, axis]),
        () => m.interpolate({ dimension: 1, points, values: points }, { engine }),
        async () => m.nodesFrom({ dimension: 1, interior: points, boundary: points }),
      ]) console.log(await call().catch((error) => error.code ?? error.message));`,
    );
    expect([stdout, stderr]).toEqual(['limit-exceeded\n'.repeat(7), '']);
  });
});
