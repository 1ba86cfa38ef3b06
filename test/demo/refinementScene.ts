import { describe, expect, test } from 'vitest';
import { numbersIn } from './visitor.ts';

export function describeRefinementScene(visitor) {
  describe('Adaptive centres', () => {
    test('it replays the passes that its code makes, over the solution', async () => {
      await visitor.open('scene=refinement');
      await visitor.waitForFigure('Pass', (pass) => pass > 1);
      await visitor.press('Pause');
      await visitor.press('Reset');
      await visitor.waitForFigure('Pass', (pass) => pass === 1);
      await visitor.settle();
      const counts = [await visitor.figure('Centres')];
      await visitor.press('Step');
      await visitor.waitForFigure('Pass', (pass) => pass === 2);
      counts.push(await visitor.figure('Centres'));
      expect(counts[1]).toBeGreaterThan(counts[0]);
      const [value, x, y] = (await visitor.look(0.6, 0.42)).numbers;
      expect(value).toBeCloseTo(Math.exp(-100 * ((x - 0.3) ** 2 + (y - 0.2) ** 2)), 2);
      expect(numbersIn(await visitor.runCode()).slice(0, 2)).toEqual(counts);
    });
  });
}
