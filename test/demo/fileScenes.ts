import { interpolateInferno } from 'd3-scale-chromatic';
import { describe, expect, test } from 'vitest';
import { readTable } from '../../src/io/index.ts';
import { encodeStl } from '../../src/io/stl.ts';
import { CUBE } from '../support/meshes.ts';
import { expectColour } from './colours.ts';
import { numbersIn } from './visitor.ts';

const BAR = encodeStl(CUBE.map((x, k) => x * [4, 2, 1][k % 3]));
const MARKUP = '<img src=x onerror=alert(1)> `\' "';
const SOLID = { palette: interpolateInferno, isShaded: true };

export function describeFileScenes(visitor) {
  const setCondition = async (kind, label, value) => {
    await visitor.choose('Condition', kind);
    await visitor.type(label, value);
  };

  describe('Part', () => {
    test('opens solved, and keeps its picture when a file is bad', async () => {
      await visitor.open('nodes=2000');
      await visitor.settle();
      expect(await visitor.figure('Highest')).toBe(80);
      expect(await visitor.text('#chart')).toContain('Convergence');
      await visitor.upload('open.stl', encodeStl(CUBE.slice(9)));
      expect(await visitor.text('#alert')).toMatch(/^open.stl: The mesh is not closed/);
      const seen = await visitor.look(0.5, 0.62);
      expectColour(seen, seen.numbers[0], SOLID);
      await visitor.download('Download the part', 'heat-sink.obj');
      expect(numbersIn(await visitor.runCode())[0]).toBeCloseTo(await visitor.figure('Lowest'), 1);
    });

    test('a bar gets its conditions by clicks, and has the linear profile on its faces and on a cut', async () => {
      await visitor.open('nodes=1500&conductivity=2');
      await visitor.drop(`${MARKUP}.stl`, BAR);
      expect(await visitor.text('#controls')).toContain(`${MARKUP}.stl: 4 × 2 × 1`);
      expect(await visitor.text('#figures')).toContain('Click a face');
      await visitor.page.mouse.click(...(await visitor.pixelAt(0.78, 0.58)));
      await setCondition('Heat flux', 'Flux inward', -30);
      await visitor.drag([0.7, 0.1], [0.98, 0.1]);
      await visitor.page.mouse.click(...(await visitor.pixelAt(0.22, 0.58)));
      await setCondition('Temperature', 'Temperature', 90);
      await visitor.settle();
      expect(await visitor.text('#controls')).toContain('Face 6: heat flux -30. Face 5: temperature 90.');
      expect([await visitor.figure('Lowest'), await visitor.figure('Highest')]).toEqual([30, 90]);
      for (const [cut, where] of [
        ['None', 'on face'],
        ['Across y', 'on the cut'],
      ]) {
        await visitor.choose('Cut', cut);
        await visitor.settle();
        const seen = await visitor.look(0.44, 0.48);
        expect(seen.text).toContain(where);
        expect(seen.numbers[0]).toBeCloseTo(90 - 15 * seen.numbers[1], 1);
        expectColour(seen, seen.numbers[0], SOLID);
      }
      await (await visitor.control('Show the nodes')).click();
      await (await visitor.control('Place of the cut')).press('End');
      await visitor.settle();
      // A browser spells the characters that a file system may refuse in its own way.
      await visitor.upload('bar.stl', BAR);
      await setCondition('Temperature', 'Temperature', 7);
      await visitor.settle();
      const table = readTable(await visitor.download('Download CSV', 'bar.csv'));
      expect(table.rows).toBe(await visitor.figure('Nodes'));
      expect(Array.from(table.column('temperature'))).toEqual(Array(table.rows).fill(expect.closeTo(7, 8)));
      expect(`${await visitor.download('Download .vtu', 'bar.vtu')}`).toContain(
        `NumberOfPoints="${table.rows}"`,
      );
    });

    test('an insulated bar warms at the rate of its source', async () => {
      await visitor.open('nodes=600&mode=time&source=3&capacity=2&conductivity=1');
      await visitor.press('Pause');
      await visitor.upload(`${MARKUP}.stl`, BAR);
      for (let k = 0; k < 3; k++) await visitor.press('Step');
      await visitor.settle();
      const time = await visitor.figure('Time');
      expect(time).toBeGreaterThan(0);
      expect(await visitor.figure('Lowest')).toBeCloseTo(20 + 1.5 * time, 1);
      expect(numbersIn(await visitor.runCode())[1]).toBeCloseTo(20 + 1.5 * time, 3);
      await visitor.press('Reset');
      await visitor.settle();
      expect([await visitor.figure('Time'), await visitor.figure('Highest')]).toEqual([0, 20]);
    });

    test('a long solve shows its progress, and can be cancelled', async () => {
      await visitor.open('nodes=1000');
      await visitor.settle();
      const count = await visitor.figure('Nodes');
      await visitor.type('Nodes', 300_000);
      await visitor.waitForText('#progress', 'Solving: nodes');
      await visitor.press('Cancel');
      await visitor.settle();
      expect(await visitor.text('#alert')).toContain('Cancelled');
      expect(await visitor.figure('Nodes')).toBe(count);
    });
  });

  describe('Data', () => {
    const exact = (x, y) => 3 + x * x - 2 * x * y + y;

    test('opens with noise whose size cross-validation finds', async () => {
      await visitor.open('scene=data');
      // Uniform noise of width 5.
      const deviation = 5 / Math.sqrt(12);
      expect((await visitor.figure('Cross-validation error')) / deviation).toBeCloseTo(1.1, 0);
      const smoothed = await visitor.figure('Cross-validation error');
      await visitor.choose('Smoothing', 'My own');
      await (await visitor.control('Amount')).press('End');
      await visitor.settle();
      expect(await visitor.figure('Cross-validation error')).toBeGreaterThan(smoothed);
      await visitor.download('Download the table', 'hills.csv');
      expect(
        numbersIn(await visitor.runCode())[0] / (await visitor.figure('Cross-validation error')),
      ).toBeCloseTo(1, 2);
    });

    test('a table of a quadratic is drawn, probed and gridded exactly, and its names stay text', async () => {
      await visitor.open('scene=data&smoothing=none&sites=false');
      const rows = Array.from({ length: 300 }, (_, k) => [k, (k * 0.618034) % 1, (k * 0.414214) % 1]).map(
        ([k, x, y]) => [k, 'site', x, y, k === 9 ? 'NA' : exact(x, y)].join(';').replaceAll('.', ','),
      );
      await visitor.upload('survey.csv', `\ufeffid;kind;x;y;<b>zinc</b>\r\n${rows.join('\r\n')}`);
      for (const [label, column] of [
        ['Value column', '<b>zinc</b>'],
        ['y column', 'y'],
        ['x column', 'x'],
      ])
        await visitor.choose(label, column);
      await visitor.settle();
      expect([await visitor.figure('Sites'), await visitor.figure('Rows left out')]).toEqual([299, 1]);
      expect(await visitor.text('#legend')).toContain('<b>zinc</b>');
      const grid = readTable(await visitor.download('Download a grid', 'survey-grid.csv'));
      const [xs, ys, zs] = [1, 2, 3].map(grid.column);
      expect(Math.max(...zs.map((z, k) => Math.abs(z - exact(xs[k], ys[k]))))).toBeLessThan(1e-8);

      await visitor.upload('words.csv', 'just\nsome words\n');
      expect(await visitor.text('#alert')).toBe('words.csv: The table has no row with two or more numbers.');
      const seen = await visitor.look(0.45, 0.55);
      expect(seen.numbers[0]).toBeCloseTo(exact(seen.numbers[1], seen.numbers[2]), 4);
      expectColour(seen, seen.numbers[0], { isShaded: true });
    });
  });
}
