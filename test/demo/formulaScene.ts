import { describe, expect, test } from 'vitest';
import { expectColour } from './colours.ts';
import { numbersIn } from './visitor.ts';

const { PI, sin, cos, tanh, exp } = Math;

export function describeFormulaScene(visitor) {
  const enter = async (text) => {
    await visitor.type('Function', text);
    await visitor.settle();
  };
  const expectMap = async (exact, across = 0.6, down = 0.35) => {
    const seen = await visitor.look(across, down);
    const [value, ...point] = seen.numbers;
    expect(value).toBeCloseTo(exact(...point), 4);
    expectColour(seen, value);
    return point;
  };

  describe('Formula', () => {
    test('a typed function has its calculus, its derivative and its error, and outlasts a mistake', async () => {
      await visitor.open('scene=formula');
      await enter('-x^2 + 2x + SIN(πy)');
      expect(await visitor.figure('Integral')).toBeCloseTo(-4 / 3, 8);
      expect(await visitor.text('#figures')).toMatch(/Minimum-4\sat \(-1, -0.5\)Maximum2\sat \(1, 0.5\)/);
      expect(numbersIn(await visitor.runCode())[0]).toBeCloseTo(-4 / 3, 10);
      await enter('2x + <b>y');
      expect(await visitor.text('.mistake mark')).toBe('<');
      expect(await visitor.text('.mistake')).toContain('at character 6');
      await expectMap((x, y) => 2 * x - x * x + sin(PI * y));
      await visitor.choose('Show', 'Derivative in y');
      await visitor.settle();
      await expectMap((_, y) => PI * cos(PI * y));
      await visitor.choose('Show', 'The error');
      await visitor.settle();
      expect((await visitor.look(0.5, 0.5)).range[1]).toBeLessThan(-9);
      await enter('ln(x)');
      expect(await visitor.text('#alert')).toContain('NaN');
      expect(await visitor.figure('Integral')).toBeCloseTo(-4 / 3, 8);
    });

    test('a front far thinner than a pixel is sharp once it is zoomed into', async () => {
      await visitor.open(`scene=formula&f=${encodeURIComponent('tanh(4000x) + y/100')}`);
      await visitor.settle();
      const [[left], [right]] = [
        await expectMap((_, y) => y / 100 - 1, 0.3),
        await expectMap((_, y) => y / 100 + 1, 0.7),
      ];
      const middle = 0.3 + (0.4 * left) / (left - right);
      await visitor.page.mouse.move(...(await visitor.pixelAt(middle, 0.5)));
      await visitor.page.mouse.wheel({ deltaY: -3000 });
      await visitor.settle();
      const point = await expectMap((x, y) => tanh(4000 * x) + y / 100, middle + 0.03, 0.4);
      expect(Math.abs(point[0])).toBeLessThan(2e-3);
    });

    test('a ring, a line and a solid, which a link restores', async () => {
      await visitor.open('scene=formula&patches=true');
      await enter('x^2 + y^2');
      await visitor.choose('Shape', 'Ring or shell');
      await visitor.settle();
      expect(await visitor.figure('Integral')).toBeCloseTo((15 * PI) / 32, 5);
      expect(await visitor.look(0.52, 0.5)).toMatchObject({
        text: '',
        colours: Array(9).fill([241, 243, 246]),
      });
      expect(numbersIn(await visitor.runCode())[0]).toBeCloseTo((15 * PI) / 32, 6);
      await enter('e^x');
      await visitor.type('x from', '1e-3');
      await visitor.settle();
      expect(await visitor.figure('Integral')).toBeCloseTo(exp(1) - exp(1e-3), 10);
      await enter('xy + z^2');
      await visitor.choose('Shape', 'Box');
      await (await visitor.control('Slice along z')).press('PageUp');
      await (await visitor.control('Show the patches')).click();
      await visitor.settle();
      await visitor.open(new URL(visitor.page.url()).hash.slice(1));
      await visitor.settle();
      expect(await visitor.figure('Integral')).toBeCloseTo((0.999 * 4) / 3, 6);
      expect((await expectMap((x, y, z) => x * y + z * z, 0.55))[2]).toBe(0.2);
    });
  });
}
