import { box, createEngine, evolve, sphere } from 'meshfree-gpu';
import { describe, expect, test } from 'vitest';
import { nodalError } from './support/measures.ts';

const engine = await createEngine({ backend: 'cpu', threads: 1 });
const ROUGH = /hardly resolve/;
const pulse = (width, at) => (x) => Math.exp(-(((x - at) / width) ** 2));
const carried = (width) => ({
  domain: box([0], [1]),
  equation: { velocity: [1] },
  boundary: [{ value: 0 }],
  initial: pulse(width, 0.3),
});

async function runTo(time, problem, options) {
  const run = await evolve(problem, { engine, ...options });
  await run.advanceTo(time);
  return run;
}

const warningsOf = (run) => run.report.warnings.join(' ');

describe('a state that is too fine for the nodes', () => {
  test('a pulse warns on nodes that lose a tenth of it, and not on nodes that keep it', async () => {
    const [coarse, fine] = [
      await runTo(0.3, carried(0.015), { nodes: 100 }),
      await runTo(0.3, carried(0.015), { nodes: 800 }),
    ];
    expect(warningsOf(coarse)).toMatch(/hardly resolve the solution near \(0\.[56].*t = 0\.3/);
    expect(nodalError(await coarse.field(), pulse(0.015, 0.6))).toBeGreaterThan(0.1);
    expect(nodalError(await fine.field(), pulse(0.015, 0.6))).toBeLessThan(0.01);
    expect(warningsOf(fine)).toBe('');
  });

  test('the warning is in the field too, and ends once the pulse has left or other values are set', async () => {
    const run = await runTo(0.3, carried(0.015), { nodes: 100 });
    expect((await run.field()).report.warnings.join()).toMatch(ROUGH);
    await run.advanceTo(2);
    expect(warningsOf(run)).toBe('');
    await run.setValues(pulse(0.015, 0.3));
    await run.advanceTo(2.1);
    expect(warningsOf(run)).toMatch(ROUGH);
    await run.setValues(0);
    expect(warningsOf(run)).toBe('');
  });

  test('a resumed run warns alike, unless checks is false', async () => {
    const run = await runTo(0.3, carried(0.015), { nodes: 100 });
    const resume = await run.save();
    for (const checks of [true, false]) {
      const later = await evolve(carried(0.015), { resume, checks, engine });
      expect(await later.values()).toEqual(await run.values());
      expect(warningsOf(later)).toBe(checks ? warningsOf(run) : '');
    }
  });

  test.each(['rk4', 'bdf'])('a wave whose start contradicts a stiff wall warns, by %s', async (method) => {
    const problem = {
      domain: box([0, 0], [1, 1]),
      equation: { waveSpeed: 1 },
      boundary: [{ robin: { a: 300, b: 1, value: 300 } }],
      initial: 0,
    };
    expect(warningsOf(await runTo(0.3, problem, { nodes: 400, method, tolerance: 1e-4 }))).toMatch(ROUGH);
  });

  test('a sudden heating warns only while its layer is thinner than the spacing', async () => {
    const problem = {
      domain: box([0], [1]),
      equation: { diffusion: 1 },
      boundary: [{ value: 1 }],
      initial: 0,
    };
    const run = await runTo(1e-5, problem, { nodes: 100 });
    expect(warningsOf(run)).toMatch(ROUGH);
    await run.advanceTo(1e-2);
    expect(warningsOf(run)).toBe('');
  });

  test('the species is named, and one that stays at its nodes may be as rough as it likes', async () => {
    const step = (x) => Number(x < 0.5);
    const problem = {
      domain: box([0], [1]),
      equation: [{ kinetics: '-u' }, { diffusion: 1e-6, kinetics: 'v*(1-v)*(v-0.3)' }],
      boundary: [{ flux: 0 }],
      initial: [step, step],
    };
    const { warnings } = (await runTo(1, problem, { nodes: 100 })).report;
    expect(warnings).toEqual([expect.stringContaining('species 1')]);
  });

  test('on a sphere', async () => {
    const turned = (initial) =>
      runTo(1, { domain: sphere(), equation: { velocity: (x, y) => [-y, x, 0] }, initial }, { nodes: 600 });
    expect(warningsOf(await turned((x) => Number(x > 0.8)))).toMatch(ROUGH);
    expect(warningsOf(await turned((x) => Math.exp(2 * x)))).toBe('');
  });
});
