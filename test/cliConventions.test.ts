import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  linkSync,
  lstatSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { ProgressDisplay } from '../src/cli/progress.ts';
import { readTable } from '../src/io/index.ts';
import { encodeStl } from '../src/io/stl.ts';
import { meshfree, scratchFolder } from './support/command.ts';
import { CUBE } from './support/meshes.ts';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const run = (line) => meshfree(folder, ...line.split(' ').filter(Boolean));
const inShell = (script) =>
  spawnSync('sh', ['-c', script, 'sh', process.execPath, resolve('dist/cli.js')], {
    cwd: folder,
    encoding: 'utf8',
  });
const SITES = Array.from({ length: 36 }, (_, k) => [k % 6, Math.floor(k / 6)]);
writeFileSync(at('A.mtx'), '1 1 1\n1 1 2\n');
writeFileSync(at('cube.stl'), encodeStl(CUBE));
writeFileSync(at('data.csv'), `x,y,z\n${SITES.map(([x, y]) => `${x},${y},${x + y}\n`).join('')}`);

test('every command has help with an example, whose flags it takes', () => {
  const examples = Array.from(run('--help').stdout.matchAll(/Example: meshfree (\w+)(.*)/g));
  expect(examples).toHaveLength(7);
  for (const [example, name, rest] of examples) {
    const { status, stdout } = run(name === 'solve' ? 'help solve' : `${name} --help`);
    expect([status, stdout]).toEqual([0, expect.stringContaining(example)]);
    for (const flag of [...(rest.match(/--[\w-]+/g) ?? []), '--json'])
      expect(stdout).toContain(`\n  ${flag} `);
  }
});

test.each([
  ['', 2, 'Usage'],
  ['linsolve A.mtx --backend quantum', 2, "'cpu'"],
  ['linsolve A.mtx --limit rows=5', 2, 'matrixRows'],
  ['linsolve A.mtx --out', 2, 'meshfree linsolve --help'],
  ['linsolve A.mtx --out A.mtx/x', 1, 'not a folder'],
  ['info .', 1, 'it is a folder'],
])('"%s" exits with %i, and prints only on standard error', (line, status, words) =>
  expect(run(line)).toMatchObject({ status, stdout: '', stderr: expect.stringContaining(words) }),
);

test('with --json an error is JSON too', () => {
  const { status, stdout } = run('info none.stl --json');
  expect([status, JSON.parse(stdout).error.code]).toEqual([1, 'file-access']);
});

describe('progress', () => {
  const { isTTY } = process.stderr;
  afterEach(() => {
    process.stderr.isTTY = isTTY;
    vi.restoreAllMocks();
    vi.unstubAllEnvs();
  });

  test.each([true, false])('is shown only on a terminal: %s', (isTerminal) => {
    process.stderr.isTTY = isTerminal;
    vi.stubEnv('TERM', 'xterm');
    const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
    const display = new ProgressDisplay();
    display.update({ stage: 'weights', fraction: 0.5 });
    display.clear();
    expect(write.mock.calls.flat()).toEqual(
      isTerminal ? [expect.stringMatching(/weights.* 50%$/), '\r\x1b[K'] : [],
    );
  });
});

test('a compressed file may come through a pipe', () => {
  writeFileSync(at('A.mtx.gz'), gzipSync('1 1 1\n1 1 2\n'));
  const { stdout, stderr } = inShell('cat A.mtx.gz | "$@" linsolve /dev/stdin --json');
  expect([JSON.parse(stdout).error, stderr]).toEqual([expect.closeTo(0, 12), '']);
});

test('a table with an index, a code page and a gap gives the clean result, and its names stay text', () => {
  const rows = SITES.map(([x, y], k) => `${k};${y};${x};${x + 2 * y},5\r\n`).join('');
  writeFileSync(at('saved.csv'), `Proben\r\n;Y;X;=Höhe\x1b[2J\r\n${rows}36;1;1;#NV\r\n`, 'latin1');
  const { stdout } = run('interpolate saved.csv --grid 2x2 --out grid.csv');
  expect(stdout).toContain('37 rows, of which 1 left out');
  expect(stdout).toContain('=Höhe [2J');
  const grid = readTable(readFileSync(at('grid.csv')));
  expect(grid.names).toEqual(['X', 'Y', "'=Höhe\x1b[2J"]);
  expect([...grid.column(3)]).toEqual([0.5, 5.5, 10.5, 15.5].map((value) => expect.closeTo(value, 8)));
});

test('a message names the flag that settles a doubt', () => {
  writeFileSync(at('doubt.csv'), 'x;z\n1;1,234\n2;5,678\n');
  expect(run('interpolate doubt.csv').stderr).toContain('Give --decimal-mark');
});

describe('output', () => {
  test('a write that fails halfway leaves the old file whole, and nothing else', () => {
    writeFileSync(at('old.csv'), 'old');
    const before = readdirSync(folder);
    const { status, stderr } = inShell('ulimit -f 8 && "$@" interpolate data.csv --grid 50x50 --out old.csv');
    expect([status, stderr]).toEqual([1, expect.stringContaining('Cannot write old.csv')]);
    expect([readFileSync(at('old.csv'), 'utf8'), readdirSync(folder)]).toEqual(['old', before]);
  });

  test('goes through a link, and keeps the permissions', () => {
    writeFileSync(at('private.mtx'), 'old', { mode: 0o600 });
    symlinkSync('private.mtx', at('link.mtx'));
    expect(run('linsolve A.mtx --out link.mtx').status).toBe(0);
    expect([lstatSync(at('link.mtx')).isSymbolicLink(), statSync(at('private.mtx')).mode & 0o777]).toEqual([
      true,
      0o600,
    ]);
    expect(readFileSync(at('private.mtx'), 'utf8')).toContain('MatrixMarket');
  });

  test('never replaces the input under another name', () => {
    linkSync(at('A.mtx'), at('same.mtx'));
    expect(run('linsolve A.mtx --out same.mtx').stderr).toContain('it is the input');
  });

  test('Ctrl-C removes what is half assembled, and ends the process by that signal', async () => {
    const line = 'assemble cube.stl job --value 0 --nodes 15000 --degree 8 --block-rows 20 --threads 1';
    const child = spawn(process.execPath, [resolve('dist/cli.js'), ...line.split(' ')], { cwd: folder });
    const ended = once(child, 'exit');
    while (!existsSync(at('job/matrix.petsc')) && child.exitCode === null) await setTimeout(10);
    child.kill('SIGINT');
    expect([await ended, readdirSync(at('job'))]).toEqual([[null, 'SIGINT'], []]);
  });
});
