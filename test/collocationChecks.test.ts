import { box } from 'meshfree-gpu';
import { collocate } from 'meshfree-gpu/collocation';
import { describe, expect, test } from 'vitest';

const exact = (x) => Math.sin(9 * x + 0.3);
const slope = (x) => [9 * Math.cos(9 * x + 0.3)];
const problemWith = ({ velocity = 0, reaction = 0 }, boundary) => ({
  domain: box([0], [1]),
  equation: {
    diffusion: 1,
    velocity: [velocity],
    reaction,
    source: (x) => (81 + reaction) * exact(x) + velocity * slope(x)[0],
  },
  boundary,
});
const errorOf = (u) => Math.max(...[0, 0.2, 0.5, 0.8, 1].map((x) => Math.abs(u.at(x) - exact(x))));

const PROBLEMS = {
  'a slope at one end': problemWith({}, [{ where: 'xmin', value: exact }, { normalDerivative: slope }]),
  'a slope where the flow enters': problemWith({ velocity: 10 }, [
    { where: 'xmax', value: exact },
    { normalDerivative: slope },
  ]),
  'an almost free level': problemWith({ reaction: 1e-6 }, [{ normalDerivative: slope }]),
  'a resonance': problemWith({ reaction: -(Math.PI ** 2) }, [{ value: exact }]),
};

describe.each(['kansa', 'direct', 'symmetric', 'hermite', 'greedy', 'minimax'])(
  "the method '%s'",
  (method) => {
    test.each(Object.keys(PROBLEMS))('is right or warns, with %s', async (name) => {
      const u = await collocate(PROBLEMS[name], { method });
      if (u.report.warnings.length === 0) expect(errorOf(u)).toBeLessThan(0.02);
      else expect(errorOf(u)).toBeGreaterThan(1e-3);
    });

    test('does not warn of a sound problem', async () => {
      const u = await collocate(problemWith({ reaction: 1 }, [{ value: exact }]), { method });
      expect(u.report.warnings).toEqual([]);
      expect(errorOf(u)).toBeLessThan(0.01);
    });
  },
);

test('the warning gives about the true error, and checks: false leaves it out', async () => {
  const problem = PROBLEMS['a slope at one end'];
  const u = await collocate(problem, { method: 'kansa' });
  const [, stated] = /differs by (\S+) of/.exec(u.report.warnings.join());
  expect(Math.abs(Math.log(Number(stated) / errorOf(u)))).toBeLessThan(Math.log(1.6));
  expect((await collocate(problem, { method: 'kansa', checks: false })).report.warnings).toEqual([]);
});
