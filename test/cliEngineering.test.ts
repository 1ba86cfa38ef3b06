import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readMatrixMarket } from '../src/io/index.ts';
import { encodeStl } from '../src/io/stl.ts';
import { meshfree, scratchFolder } from './support/command.ts';
import { CUBE } from './support/meshes.ts';

const folder = scratchFolder();
const run = (line) => {
  // A bar 4 × 2 × 1, whose ends are its two smallest faces.
  writeFileSync(join(folder, 'bar.stl'), encodeStl(CUBE.map((x, k) => x * [4, 2, 1][k % 3])));
  return meshfree(folder, ...line.split(' '));
};

test('info lists the faces', () => {
  expect(run('info bar.stl').stdout).toContain(
    'face5     area 2, flat, facing (-1, 0, 0), from (0, 0, 0) to (0, 2, 1)',
  );
  expect(JSON.parse(run('info bar.stl --json').stdout)).toMatchObject({
    volume: expect.closeTo(8, 12),
    area: 28,
    faces: { length: 6 },
  });
});

test('solve takes formulas', () => {
  const heated = run('solve bar.stl --value 5=0 --source (π/8)^2sin(πx/8) --nodes 1500 --json');
  expect(JSON.parse(heated.stdout).maximum).toBeCloseTo(1, 3);
});

test('solve takes conditions by face, and insulates the rest', () => {
  // Resistances 4/2 and 1/0.5 in series: 20 flows through each unit of area.
  const { stdout, stderr } = run(
    'solve bar.stl --value 5=100 --convection face6=0.5,20 --diffusion 2 --nodes 1500 --json',
  );
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toMatchObject({
    minimum: expect.closeTo(60, 6),
    maximum: expect.closeTo(100, 6),
    inflows: { face5: expect.closeTo(40, 5), face6: expect.closeTo(-40, 5) },
  });
  expect(
    JSON.parse(run('solve bar.stl --value 5=-1 --flux 6=-3 --nodes 1500 --json').stdout).minimum,
  ).toBeCloseTo(-13, 6);
});

test.each([
  ['--value 9=1', 2, 'faces are: face1'],
  ['--value 1=2x+*y', 2, '"*" at character 4'],
  ['--value 1=1 --flux 1=0', 2, 'face1 has two conditions'],
  ['--value 1 --flux 0', 2, 'only one can hold'],
  ['--convection 5', 2, 'ambient'],
  ['--flux 0 --source 1 --nodes 800', 1, 'incompatible'],
])('solve refuses %s', (flags, status, words) =>
  expect(run(`solve bar.stl ${flags}`)).toMatchObject({ status, stderr: expect.stringContaining(words) }),
);

test('linsolve reads a matrix and a right-hand side, and writes the solution', () => {
  writeFileSync(join(folder, 'A.mtx'), '2 2 3\n1 2 2\n2 1 4\n2 2 1\n');
  writeFileSync(join(folder, 'b.mtx'), '%%MatrixMarket matrix array real general\n2 1\n6\n7\n');
  const solution = (flags) => {
    expect(run(`linsolve A.mtx --rhs b.mtx --out x.mtx${flags}`).status).toBe(0);
    return [...readMatrixMarket(readFileSync(join(folder, 'x.mtx'))).values];
  };
  expect(solution('')).toEqual([1, 3].map((x) => expect.closeTo(x, 10)));
  expect(solution(' --transposed --method direct')).toEqual([2.75, 1.5].map((x) => expect.closeTo(x, 10)));
  expect(JSON.parse(run('linsolve A.mtx --json').stdout).error).toBeLessThan(1e-10);
  expect(run('linsolve A.mtx --rhs A.mtx').stderr).toContain('one column');
  expect(run('linsolve A.mtx --rhs b.mtx --out b.mtx').stderr).toContain('it is the input');
});
