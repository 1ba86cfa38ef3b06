import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { interpolate } from '../../src/index.ts';
import { readTable } from '../../src/io/index.ts';
import { runPython } from '../../tools/python.ts';
import { meshfree, scratchFolder } from '../support/command.ts';
import { largestDifference } from '../support/measures.ts';
import { publicFile, publicPath } from '../support/publicData.ts';
import { DOUBLE, describeOn } from '../support/targets.ts';

const folder = scratchFolder();
const glacier = readFileSync(publicPath('scattered/glacier.dat'), 'utf8')
  .trim()
  .split('\n')
  .slice(1)
  .map((line) => line.trim().split(/\s+/).map(Number));
const dataOf = (rows) => ({
  dimension: 2,
  points: rows.flatMap((row) => row.slice(0, 2)),
  values: rows.map((row) => row[2]),
});

test('the glacier fits with the defaults, and does not swing between its contours', async () => {
  const { points, values } = dataOf(glacier);
  const f = await interpolate(dataOf(glacier));
  expect(f.report).toMatchObject({ converged: true, sites: 8338, merged: 7, conflicts: 0 });
  expect(largestDifference(await f.evaluate(points), values)).toBeLessThan(1e-5);
  // The heights run from 1,300 to 2,100, and the corners of the box lie far from any of them.
  expect((await f.minimum()).value).toBeGreaterThan(900);
  expect((await f.maximum()).value).toBeLessThan(2500);
});

test("on a held-out tenth it is no worse than SciPy's global thin-plate spline", async () => {
  const [fitted, tested] = [false, true].map((isHeld) => glacier.filter((_, i) => (i % 10 === 0) === isHeld));
  const paths = [fitted, tested].map((rows, k) => {
    writeFileSync(join(folder, `${k}.json`), JSON.stringify(rows));
    return join(folder, `${k}.json`);
  });
  const { points, values } = dataOf(tested);
  const errors = (await (await interpolate(dataOf(fitted))).evaluate(points)).map(
    (value, i) => value - values[i],
  );
  expect(Math.hypot(...errors) / Math.sqrt(errors.length)).toBeLessThanOrEqual(
    runPython(['test/public/thinPlate.py', ...paths]),
  );
});

test('one stray site far away does not spoil it', async () => {
  const f = await interpolate(dataOf([...glacier, [3, 8345, 16]]));
  const { points, values } = dataOf(glacier);
  expect(largestDifference(await f.evaluate(points), values)).toBeLessThan(1e-3);
});

describeOn(DOUBLE, 'the glacier', ({ run }) => {
  test('keeps its heights in a shader', async () => {
    const { gap, estimate } = await run(async ({ interpolate, device, engine, ...kit }, data) => {
      const f = await interpolate(data, { engine });
      const onDevice = await f.toDevice({ gradient: false });
      const points = kit.randomPointsIn(f.domain, 3000).map(Math.fround);
      const values = kit.storageBuffer(device, new Float32Array(3000));
      const found = await kit.submitAndRead(device, values, (encoder) =>
        onDevice.encodePoints(encoder, { points: kit.storageBuffer(device, points), values, count: 3000 }),
      );
      return {
        gap: kit.largestDifference(
          found,
          kit.sampleAt((x, y) => f.at(x, y), points, 2),
        ),
        estimate: onDevice.errorEstimate,
      };
    }, dataOf(glacier));
    // A fiftieth of the interval between its contours.
    expect(gap).toBeLessThan(Math.min(0.5, 2100 * estimate));
  });
});

test.each([
  ['meuse.csv', 'zinc', 155],
  ['glacier.dat', '3', 8338],
])('the command line grids %s', (name, column, sites) => {
  const { status, stdout } = meshfree(
    folder,
    'interpolate',
    publicPath(`scattered/${name}`),
    ...`--value ${column} --grid 200x200 --out grid.csv --json`.split(' '),
  );
  expect(status).toBe(0);
  expect(JSON.parse(stdout).fields).toMatchObject([{ converged: true, sites }]);
  expect(
    readTable(readFileSync(join(folder, 'grid.csv')))
      .column(3)
      .filter(Number.isFinite),
  ).toHaveLength(40_000);
});

test('the Meuse samples are met exactly, and predict better than their mean does', async () => {
  const table = readTable(publicFile('scattered/meuse.csv'));
  const [x, y, values] = ['x', 'y', 'zinc'].map(table.column);
  const data = { dimension: 2, points: Array.from(x, (east, i) => [east, y[i]]).flat(), values };
  const f = await interpolate(data);
  expect(largestDifference(await f.evaluate(data.points), values)).toBeLessThan(1e-6);
  const mean = values.reduce((a, b) => a + b) / 155;
  const spread = Math.hypot(...values.map((value) => value - mean)) / Math.sqrt(155);
  expect(f.report.leaveOneOutError).toBeLessThan(spread);
  expect((await interpolate(data, { smoothing: 'auto' })).report.leaveOneOutError).toBeLessThan(
    f.report.leaveOneOutError,
  );
});
