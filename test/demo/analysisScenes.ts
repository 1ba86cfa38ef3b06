import { interpolateInferno } from 'd3-scale-chromatic';
import { describe, expect, test } from 'vitest';
import { encodeStl } from '../../src/io/stl.ts';
import { CUBE } from '../support/meshes.ts';
import { expectColour } from './colours.ts';
import { numbersIn } from './visitor.ts';

export function describeAnalysisScenes(visitor) {
  describe('error bounds', () => {
    test('a part is coloured by its consistency, and by its temperature again', async () => {
      await visitor.open('nodes=700');
      await visitor.upload('cube.stl', encodeStl(CUBE));
      await visitor.choose('Show', 'Consistency map');
      await visitor.page.mouse.click(...(await visitor.pixelAt(0.5, 0.3)));
      await visitor.choose('Condition', 'Temperature');
      await visitor.settle();
      const [stability, consistency] = [
        await visitor.figure('Stability'),
        await visitor.figure('Consistency'),
      ];
      // A unit source warms a unit cube with one held face by 1 / (2 × 0.2), and the walls let in a little more.
      expect(stability).toBeGreaterThan(2.5);
      expect(stability).toBeLessThan(7.5);
      expect((await visitor.figure('Error estimate')) / (stability * consistency)).toBeCloseTo(1, 1);
      const seen = await visitor.look(0.44, 0.6);
      expect(seen.text).toContain('Log of consistency');
      expect(seen.range[1]).toBeCloseTo(Math.log10(consistency), 1);
      expect(seen.numbers[0]).toBeLessThan(seen.range[1]);
      expect(numbersIn(await visitor.runCode())[2] / (stability * consistency)).toBeCloseTo(1, 1);
      await visitor.choose('Show', 'Temperature');
      await visitor.settle();
      const warm = await visitor.look(0.44, 0.6);
      expectColour(warm, warm.numbers[0], { palette: interpolateInferno, isShaded: true });
    });

    test('the five-point star has its known bound, which changes when its centre is dragged', async () => {
      await visitor.open('scene=stencil&layout=star&family=l1');
      await visitor.settle();
      // Schaback's 0.1773996, over √(2π).
      expect([await visitor.figure('Bound'), await visitor.figure('Sum of |weights|')]).toEqual([0.07077, 8]);
      const { width, height } = await (await visitor.page.$('#stage')).boundingBox();
      const centre = [0.5 + 22 / width, 0.5 - 7 / height];
      expect((await visitor.look(...centre)).text).toBe('Weight = -4 at (0, 0)');
      const moved = [centre[0] + 0.1, centre[1]];
      await visitor.drag(centre, moved);
      await visitor.waitForText('#warnings', 'exact to degree 3');
      await visitor.choose('Weights', 'Sobolev-optimal');
      await visitor.settle();
      const [weight, x] = (await visitor.look(...moved)).numbers;
      expect(x).toBeGreaterThan(0.1);
      expect(weight).toBeLessThan(0);
      const bound = await visitor.figure('Bound');
      expect(bound).toBeGreaterThan(0.07077);
      expect(await visitor.figure('Least on these nodes')).toBe(bound);
      expect(numbersIn(await visitor.runCode())[0]).toBeCloseTo(bound, 4);
    });
  });
}
