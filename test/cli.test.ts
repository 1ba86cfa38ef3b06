import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeVtu } from '../src/io/index.ts';
import { encodeStl } from '../src/io/stl.ts';
import { meshfree, scratchFolder } from './support/command.ts';
import { CUBE } from './support/meshes.ts';

const folder = scratchFolder();
writeFileSync(join(folder, 'cube.stl'), encodeStl(CUBE));
writeFileSync(join(folder, 'open.stl'), encodeStl(CUBE.slice(18)));
writeFileSync(join(folder, 'cut.stl'), encodeStl(CUBE).slice(0, 300));

const numbersIn = (vtu, name) =>
  vtu.split(`Name="${name}"`)[1].split(/[<>]/)[1].trim().split(/\s+/).map(Number);

/** −Δu = 1 in the unit cube with u = 0 on its surface, by its Fourier series. */
function cubeSolution(point) {
  let sum = 0;
  for (let k = 0; k < 30 ** 3; k++) {
    const modes = [k % 30, Math.floor(k / 30) % 30, Math.floor(k / 900)].map((n) => (2 * n + 1) * Math.PI);
    sum +=
      modes.reduce((term, mode, axis) => (term * 4 * Math.sin(mode * point[axis])) / mode, 1) /
      Math.hypot(...modes) ** 2;
  }
  return sum;
}

test.each([
  ['cpu', '6000', 2e-3],
  ['webgpu', '500', 3e-2],
])('solve on %s writes the solution of a heated cube', (backend, nodes, tolerance) => {
  const { status, stdout } = meshfree(
    folder,
    ...`solve cube.stl --source 10 --value -5 --nodes ${nodes} --out u.vtu --json --backend ${backend}`.split(
      ' ',
    ),
  );
  expect(status).toBe(0);
  const report = JSON.parse(stdout);
  expect(report).toMatchObject({ converged: true, backend, minimum: -5, volume: expect.closeTo(1, 12) });
  const vtu = readFileSync(join(folder, 'u.vtu'), 'utf8');
  const [points, u] = [numbersIn(vtu, 'Points'), numbersIn(vtu, 'u')];
  expect(u).toHaveLength(report.nodes);
  for (const node of [0, 50, report.interiorNodes - 1, report.nodes - 1]) {
    expect(Math.abs(u[node] + 5 - 10 * cubeSolution(points.slice(3 * node, 3 * node + 3)))).toBeLessThan(
      tolerance,
    );
  }
});

test('example makes a part and solves in it, with a report', () => {
  const { status, stdout, stderr } = meshfree(folder, 'example', '--nodes', '6000');
  expect(status).toBe(0);
  expect(stderr).not.toContain('weights');
  expect(stdout).toMatch(/Solution +from 20 to/);
  expect(readdirSync(join(folder, 'output')).sort()).toEqual(['pulley.stl', 'pulley.vtu']);
});

test.each([
  ['solve open.stl --value 0', 1, '4 edges are open'],
  ['solve cut.stl --value 0', 1, 'truncated'],
  ['solve none.stl --value 0', 1, 'Cannot read none.stl'],
  ['solve cube.stl --value 0 --out missing/u.vtu', 1, 'Cannot write missing/u.vtu'],
  ['solve cube.stl --value 0 --out cube.stl', 2, 'must name a .vtu file'],
  ['solve cube.stl --source 1', 2, 'The boundary has no condition'],
  ['solve cube.stl --value hot', 2, '--value takes a number'],
  ['solve cube.stl --value 0 --node 5', 2, "'--node'"],
  ['slove', 2, 'Unknown command'],
])('%s exits with %i', (line, code, message) => {
  const { status, stderr } = meshfree(folder, ...line.split(' '));
  expect({ status, stderr }).toEqual({ status: code, stderr: expect.stringContaining(message) });
  expect(stderr).not.toContain('    at ');
});

test('--help shows an example', () => {
  expect(meshfree(folder, '--help')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Example: meshfree solve'),
  });
});

test('a name stays text in a .vtu file', () => {
  const vtu = new TextDecoder().decode(
    writeVtu({ dimension: 2, points: Float64Array.of(1, 2), interiorCount: 1 }, { '"><b>&': [0.1] }),
  );
  expect(numbersIn(vtu, '&#34;&#62;&#60;b&#62;&#38;')).toEqual([0.1]);
  expect(numbersIn(vtu, 'Points')).toEqual([1, 2, 0]);
});
