import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { box, generateNodes, readMesh, solve } from '../../src/index.ts';
import { assembleForCluster, readClusterSolution, solveOnCluster } from '../../src/node/index.ts';
import { LOCAL_LAUNCHER as launcher } from '../../tools/python.ts';
import { meshfree, scratchFolder } from '../support/command.ts';
import { largestDifference, largestOf } from '../support/measures.ts';
import { publicFile, publicPath } from '../support/publicData.ts';
import { failure } from '../support/refusal.ts';

const scratch = scratchFolder();

const SQUARE = {
  domain: box([0, 0], [1, 1]),
  equation: { diffusion: 1, source: 1 },
  boundary: [{ value: 0 }],
};
const ASSEMBLED = ['matrix.petsc', 'problem.meshfree', 'rhs.petsc', 'solve.py'];

test('two ranks agree with solve on a part with mixed conditions', async () => {
  const domain = readMesh(publicFile('meshes/7_8ths_cube.stl'));
  const problem = {
    domain,
    equation: { diffusion: 2, velocity: [0.01, 0, 0], source: 1 },
    boundary: [
      { where: 'face1', value: 100 },
      { where: 'face2', robin: { a: 1, b: 2, value: 20 } },
      { flux: 0 },
    ],
  };
  const [folder, nodes] = [join(scratch, 'a part'), await generateNodes(domain, { count: 6000 })];
  await assembleForCluster(problem, folder, { nodes, blockRows: 1000 });
  const [theirs, ours] = [await solveOnCluster(folder, { launcher }), await solve(problem, { nodes })];
  expect(theirs.report).toMatchObject({ ranks: 2, warnings: [] });
  expect(largestDifference(theirs.values, ours.values)).toBeLessThan(1e-9 * largestOf(ours.values));
  expect(theirs.at(-5, -5, -5) / ours.at(-5, -5, -5)).toBeCloseTo(1, 9);
});

test('the size of the blocks changes no byte', async () => {
  const files = [];
  for (const blockRows of [37, 20_000]) {
    const folder = join(scratch, `blocks of ${blockRows}`);
    await assembleForCluster(SQUARE, folder, { nodes: 500, blockRows });
    expect(readdirSync(folder).sort()).toEqual(ASSEMBLED);
    files.push(Buffer.concat(ASSEMBLED.map((name) => readFileSync(join(folder, name)))));
  }
  expect(files[0].equals(files[1])).toBe(true);
});

test('the command line assembles, solves and reads', () => {
  const problem = [
    publicPath('meshes/HalfDonut-binary.stl'),
    ...'--source 10 --value 1 --nodes 3000 --json'.split(' '),
  ];
  const run = (...words) => {
    const { stdout, stderr } = meshfree(scratch, ...words);
    expect(stderr).toBe('');
    return JSON.parse(stdout);
  };
  run('assemble', problem[0], 'donut', ...problem.slice(1));
  const expected = { ranks: 2, maximum: expect.closeTo(run('solve', ...problem).maximum, 9) };
  expect(
    run('cluster', 'donut', '--launcher', launcher.join(' '), '--petsc=-ksp_rtol 1e-13', '--json'),
  ).toMatchObject(expected);
  expect(run('cluster', 'donut', '--read', '--out', 'donut.vtu', '--json')).toMatchObject(expected);
  expect(existsSync(join(scratch, 'donut.vtu'))).toBe(true);
});

describe('a failure', () => {
  const folder = join(scratch, 'square');
  const wrapper = (name, body) => {
    writeFileSync(join(scratch, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
    return join(scratch, name);
  };
  const python = process.env.PYTHON ?? '/usr/bin/python3';
  beforeAll(() => assembleForCluster(SQUARE, folder, { nodes: 2000 }));

  test.each([
    [
      'no launcher',
      () => ({ launcher: ['no-such-mpiexec'] }),
      'cluster-failed',
      'no-such-mpiexec was not found',
    ],
    [
      'no PETSc',
      () => ({
        launcher,
        python: wrapper(
          'bare',
          `exec ${python} -c 'import runpy, sys; sys.modules["petsc4py"] = None; runpy.run_path(sys.argv[1])' "$@"`,
        ),
      }),
      'cluster-failed',
      'PETSc was not found',
    ],
    [
      'a rank that dies',
      () => ({
        launcher,
        python: wrapper('frail', `[ "$OMPI_COMM_WORLD_RANK" = 1 ] && kill -9 $$\nexec ${python} "$@"`),
      }),
      'cluster-failed',
      'a rank was killed by SIGKILL',
    ],
    [
      'a launcher that does nothing',
      () => ({ launcher: ['true'] }),
      'cluster-failed',
      'without writing a solution',
    ],
    [
      'too few iterations',
      () => ({ launcher, petscOptions: ['-ksp_max_it', '2'] }),
      'not-converged',
      'DIVERGED_MAX_IT',
    ],
  ])('is named, and the files are kept: %s', async (_, options, code, words) => {
    await expect(solveOnCluster(folder, options())).rejects.toEqual(failure(code, words));
    expect(readdirSync(folder).sort()).toEqual([...ASSEMBLED, 'solve.log'].sort());
  });

  test('of the residual or of a file is found on reading', async () => {
    await expect(solveOnCluster(folder, { petscOptions: ['-ksp_rtol', '1e-3'] })).rejects.toEqual(
      failure('not-converged', 'relative residual'),
    );
    const path = join(folder, 'solution.petsc');
    writeFileSync(path, readFileSync(path).subarray(0, 100));
    await expect(readClusterSolution(folder)).rejects.toEqual(failure('truncated-file', 'solution.petsc'));
    rmSync(path);
    await expect(readClusterSolution(folder)).rejects.toEqual(failure('file-access', 'no such file'));
  });

  test('to assemble overwrites nothing, and leaves nothing', async () => {
    await expect(assembleForCluster(SQUARE, folder)).rejects.toEqual(failure('file-access', 'already holds'));
    const floating = assembleForCluster({ ...SQUARE, boundary: [{ flux: 0 }] }, join(scratch, 'floating'), {
      nodes: 300,
    });
    await expect(floating).rejects.toEqual(failure('singular-system', 'level'));
    expect(readdirSync(join(scratch, 'floating'))).toEqual([]);
  });
});
