import { describe, expect, test } from 'vitest';
import { expectColour } from './colours.ts';
import { numbersIn } from './visitor.ts';

export function describeSpectralScenes(visitor) {
  describe('the spectral scenes', () => {
    test('a typed problem has its exact solution, and one without a solution is explained', async () => {
      await visitor.open('scene=layers&equation=0.0001uxx-u&left=u-1&right=u');
      await visitor.settle();
      expect(await visitor.figure('Integral')).toBeCloseTo(0.01, 9);
      expect(numbersIn(await visitor.runCode())[0]).toBeCloseTo(0.01, 10);
      const [value, x] = (await visitor.look(0.12, 0.5)).numbers;
      expect(value).toBeCloseTo(Math.exp(-100 * x), 8);
      await visitor.type('Equation, equal to 0', 'uxx + 4exp(u)');
      await visitor.waitForText('#alert', 'may have no solution');
      await visitor.type('At the left end, equal to 0', 'uxx');
      await visitor.waitForText('#mistake-left', 'uxx');
    });

    test('the cavity flows back at its centre, as its code says', async () => {
      await visitor.open('scene=cavity&size=9');
      await visitor.settle();
      const centre = await visitor.figure('u at the centre');
      expect(centre).toBeLessThan(-0.1);
      expect(numbersIn(await visitor.runCode())[0]).toBeCloseTo(centre, 3);
      const seen = await visitor.look(0.4, 0.1);
      expectColour(seen, seen.numbers[0]);
    });

    test('the eye at rest keeps its volume', async () => {
      await visitor.open('scene=eye&closure=0&exchange=0');
      await visitor.waitForFigure('Time', (now) => now >= 0.08);
      await visitor.press('Pause');
      await visitor.settle();
      expect(await visitor.figure('Volume')).toBeCloseTo(24, 1);
      const seen = await visitor.look(0.5, 0.5);
      expectColour(seen, seen.numbers[0]);
    });
  });
}
