import { describe, expect, test } from 'vitest';
import { vortex } from '../../bench/papers/sphereProblems.ts';
import { expectColour } from './colours.ts';
import { numbersIn } from './visitor.ts';

const { PI, sin, cos, exp } = Math;

export function describeLiveScenes(visitor) {
  const playUntil = async (time) => {
    await visitor.waitForFigure('Time', (now) => now >= time);
    await visitor.press('Pause');
    await visitor.settle();
    return visitor.figure('Time');
  };
  const restart = async (steps) => {
    await visitor.press('Reset');
    for (let k = 0; k < steps; k++) await visitor.press('Step');
    await visitor.settle();
    return visitor.figure('Time');
  };
  const [device, deviceName] = visitor.hasWebGpu ? ['webgpu', 'WebGPU'] : ['webgl', 'WebGL2'];

  describe('Sphere', () => {
    test.each([
      ['auto', 'the CPU'],
      [device, deviceName],
    ])('the vortex follows its exact solution on %s', async (backend, name) => {
      await visitor.open(`scene=sphere&nodes=1500&backend=${backend}&precision=single`);
      await playUntil(0.04);
      const time = await restart(8);
      expect(await visitor.text('#status')).toContain(`Computed on ${name}`);
      expect(await visitor.figure('Error')).toBeLessThan(1e-3);
      const seen = await visitor.look(0.63, 0.57);
      const [longitude, latitude] = seen.numbers.slice(1).map((degrees) => (PI * degrees) / 180);
      const exact = vortex(
        cos(latitude) * cos(longitude),
        cos(latitude) * sin(longitude),
        sin(latitude),
        time,
      );
      expect(Math.abs(seen.numbers[0] - exact)).toBeLessThan(0.015);
      expectColour(seen, exact, { isShaded: true });
    });

    test('the bell has the error that its code prints, and blows up without hyperviscosity', async () => {
      await visitor.open('scene=sphere&flow=bell&nodes=2000');
      await playUntil(1);
      expect(await visitor.figure('Error')).toBeLessThan(0.1);
      expect(numbersIn(await visitor.runCode())[0] / (await visitor.figure('Error'))).toBeCloseTo(1, 2);
      await (await visitor.control('Hyperviscosity')).click();
      await visitor.press('Play');
      await visitor.waitForText('#alert', 'without hyperviscosity');
      await visitor.waitForText('#player', 'Play');
      expect(await restart(1)).toBe(0.04);
    });
  });

  describe('Waves and heat', () => {
    test('heat spreads as a Gaussian must, and the pointer adds more', async () => {
      await visitor.open('scene=waves&model=heat&nodes=4000');
      await playUntil(0.02);
      const spread = 0.13 ** 2 + 0.04 * (await restart(10));
      const seen = await visitor.look(0.36, 0.5);
      const [value, x, y] = seen.numbers;
      expect(value).toBeGreaterThan(0.1);
      expect(Math.abs(value - (0.13 ** 2 / spread) * exp(-((x + 0.4) ** 2 + y * y) / spread))).toBeLessThan(
        0.015,
      );
      expectColour(seen, value);
      expect(numbersIn(await visitor.runCode())[0]).toBeCloseTo(await visitor.figure('Largest value'), 3);
      expect((await visitor.look(0.88, 0.75)).numbers[0]).toBeCloseTo(0, 3);
      await visitor.drag([0.8, 0.75], [0.88, 0.75]);
      await visitor.settle();
      expect((await visitor.look(0.88, 0.75)).numbers[0]).toBeGreaterThan(0.55);
    });

    test("a wave's centre falls as Poisson's formula says", async () => {
      await visitor.open('scene=waves');
      await playUntil(0.03);
      const ratio = (await restart(2)) / 0.13;
      expect(await visitor.figure('Largest value')).toBeCloseTo(1 - 2 * ratio ** 2 + (4 / 3) * ratio ** 4, 1);
      await visitor.press('Play');
      await playUntil(1);
      expect(await visitor.figure('Smallest value')).toBeLessThan(-0.05);
    });

    test(`the second species of the pattern is drawn from ${deviceName}`, async () => {
      await visitor.open(`scene=waves&model=pattern&walls=zero&nodes=800&backend=${device}&precision=single`);
      await playUntil(15);
      await restart(2);
      const seen = await visitor.look(0.36, 0.5);
      expect(seen.numbers[0]).toBeGreaterThan(0.02);
      expectColour(seen, seen.numbers[0]);
      expect(numbersIn(await visitor.runCode())[0]).toBeCloseTo(await visitor.figure('Largest value'), 2);
    });
  });

  test('Moving interface: the disk keeps its area, and becomes the exact ellipse', async () => {
    await visitor.open('scene=moving&patches=false');
    await playUntil(0.1);
    const stretch = exp(sin(await restart(10)) / 2);
    expect(await visitor.figure('Volume')).toBeCloseTo(PI, 9);
    expect(Math.abs(await visitor.figure('Relative drift'))).toBeLessThan(1e-12);
    expect(numbersIn(await visitor.runCode())[0]).toBeCloseTo(PI, 9);
    for (const down of [0.15, 0.3, 0.45]) {
      const seen = await visitor.look(0.6, down);
      const [value, x, y] = seen.numbers;
      expect(value).toBeCloseTo((1 + Math.tanh(20 * (1 - (x / stretch) ** 2 - (y * stretch) ** 2))) / 2, 2);
      expectColour(seen, value);
    }
  });

  test('Benchmark: its JSON has checked results, and calls a software adapter one', async () => {
    await visitor.open('scene=benchmark');
    const { backends, isSoftware } = JSON.parse(
      await visitor.download('Save the JSON', 'meshfree-benchmark.json'),
    );
    expect(isSoftware).toBe(visitor.hasWebGpu);
    expect(
      backends.map(({ info, kernels, error }) => [
        info.backend,
        kernels.length,
        error < (info.precision === 'double' ? 1e-12 : 1e-5),
      ]),
    ).toEqual(
      [
        ['cpu', 4, true],
        ['webgpu', 4, true],
        ['webgpu', 0, true],
      ].slice(0, visitor.hasWebGpu ? 3 : 1),
    );
    expect(await visitor.text('#warnings')).toContain(visitor.hasWebGpu ? 'is software' : 'only the CPU');
    expect(await visitor.runCode()).toContain('Second run on cpu');
  });
}
