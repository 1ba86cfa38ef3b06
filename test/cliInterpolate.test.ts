import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { meshfree, scratchFolder } from './support/command.ts';

const folder = scratchFolder();
const rows = Array.from({ length: 121 }, (_, k) => [10 * (k % 11), 5 * Math.floor(k / 11)]);
writeFileSync(
  join(folder, 'data.csv'),
  `east,north,soil,zinc,lead\n${rows.map(([x, y]) => `${x},${y},clay,${x * y},${y}\n`).join('')}1,1,sand,NA,1\n`,
);
const interpolate = (flags) => meshfree(folder, 'interpolate', 'data.csv', ...flags.split(' '));
const written = () =>
  readFileSync(join(folder, 'grid.csv'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));

test('fits a column and writes it on a grid', () => {
  const { status, stdout } = interpolate('--value zinc --grid 7x4 --out grid.csv --json');
  expect(status).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({ rows: 122, incompleteRows: 1, coordinates: ['east', 'north'] });
  const [header, ...grid] = written();
  expect([header, grid.length]).toEqual([['east', 'north', 'zinc'], 28]);
  for (const [x, y, zinc] of grid) expect(Number(zinc)).toBeCloseTo(x * y, 7);
});

test('takes other coordinates, and longitudes with latitudes', () => {
  expect(
    interpolate('--coordinates east,north --sphere --value lead --grid 37x37 --out grid.csv').status,
  ).toBe(0);
  expect(Number(written().find(([east, north]) => east === '50' && north === '25')[2])).toBeCloseTo(25, 7);
});

test('takes the lengths that count alike, and reports them', () => {
  expect(interpolate('--value zinc --scale 10,5').stdout).toContain('scale 10,5');
  expect(interpolate('--value zinc --scale auto').stdout).not.toContain('scale');
});

test.each([
  ['--value zinc --scale 1,wide', 2, '--scale'],
  ['--value zinc --scale 1', 2, 'each of the 2 axes'],
  ['--value tin --grid 2x2 --out no.csv', 2, '"zinc"'],
  ['--value soil --grid 2x2 --out no.csv', 1, '"clay"'],
  ['--grid 2x2 --out no.csv', 2, '--value'],
  ['--value zinc --grid 200 by 200', 2, 'one table'],
  ['--value zinc --grid 2x2 --out data.csv', 1, 'it is the input'],
])('%s is refused', (flags, code, words) => {
  const { status, stderr } = interpolate(flags);
  expect([status, stderr]).toEqual([code, expect.stringContaining(words)]);
  expect(existsSync(join(folder, 'no.csv'))).toBe(false);
});
