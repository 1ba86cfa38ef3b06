import fc from 'fast-check';
import { box, loadField } from 'meshfree-gpu';
import { compositeGrid, continueSolution, eigenvalues, solveSpectral } from 'meshfree-gpu/spectral';
import { describe, expect, test } from 'vitest';
import { gridError } from '../bench/papers/measures.ts';
import { largestDifference } from './support/measures.ts';
import { failure } from './support/refusal.ts';

const { PI, sin, cos, exp, cosh, log, sqrt } = Math;
const unit = box([0], [1]);
const onUnit = (residual, boundary) => ({ domain: unit, equation: { residual }, boundary });
const bratu = (lambda) => onUnit((u) => u.xx + lambda * exp(u.value), [{ value: 0 }]);

function bratuSolution(lambda) {
  let theta = 0;
  for (let k = 0; k < 2000; k++) theta = sqrt(2 * lambda) * cosh(theta / 4);
  return (x) => -2 * log(cosh(((x - 0.5) * theta) / 2) / cosh(theta / 4));
}

describe('boundary-value problems on an interval', () => {
  test.each([1e-30, 1e17, 1e40])('a source of %s, with a slope given at one end', async (size) => {
    const u = await solveSpectral({
      domain: unit,
      equation: { diffusion: 1, source: (x) => size * cos(x) },
      boundary: [{ where: 'xmin', normalDerivative: 0 }, { value: 0 }],
    });
    expect(u.at(0.3) / size).toBeCloseTo(cos(0.3) - cos(1), 10);
  });

  test.each([1e-2, 1e-5, 1e-8])('layers of width √%s at both ends get ten digits', async (epsilon) => {
    const exact = (x) => exp(-x / sqrt(epsilon)) + exp((x - 1) / sqrt(epsilon)) + 1;
    const u = await solveSpectral({
      domain: unit,
      equation: { diffusion: epsilon, reaction: 1, source: 1 },
      boundary: [{ value: exact }],
    });
    expect(u.report.converged).toBe(true);
    expect(await gridError(u, exact, 30_001)).toBeLessThan(1e-10);
  });

  test("Bratu's problem meets its closed form, and its field saves and differentiates", async () => {
    const [u, exact] = [await solveSpectral(bratu(1)), bratuSolution(1)];
    expect(await gridError(loadField(u.save()), exact, 501)).toBeLessThan(1e-12);
    expect(u.derivative([2]).at(0.3)).toBeCloseTo(-exp(exact(0.3)), 8);
  });

  test('continuation follows its branch, and names the fold at 3.5138', async () => {
    const branch = await continueSolution(bratu, [1, 3, 3.5]);
    expect(await gridError(branch[2], bratuSolution(3.5), 101)).toBeLessThan(1e-10);
    const error = await continueSolution(bratu, [3, 4]).catch((thrown) => thrown);
    expect(error).toEqual(failure('not-converged', 'cannot be continued'));
    expect(error.value).toBeCloseTo(3.513830719, 3);
    expect(error.report.solutions).toHaveLength(1);
  });

  test('a clamped beam has four conditions', async () => {
    const w = await solveSpectral(onUnit((u) => u.xxxx - 24, [{ residual: (u) => [u.value, u.x] }]));
    expect(await gridError(w, (x) => (x * (1 - x)) ** 2, 101)).toBeLessThan(1e-12);
  });

  test("Blasius's boundary layer, as a system of mixed order, has the known wall shear", async () => {
    const { components } = await solveSpectral(
      {
        domain: box([0], [20]),
        equation: { unknowns: 2, residual: ([f, g]) => [f.x - g.value, g.xx + (f.value * g.x) / 2] },
        boundary: [
          { where: 'xmin', residual: ([f, g]) => [f.value, g.value] },
          { residual: ([, g]) => [g.value - 1] },
        ],
      },
      { initial: (x) => [x, 1 - exp(-x)] },
    );
    expect(components[1].derivative([1]).at(0)).toBeCloseTo(0.332057336215196, 10);
  });

  test('periodic and coupled ends', async () => {
    const exact = (x) => sin(2 * PI * x + 1);
    const residual = (u, x) => u.xx - u.value + (1 + 4 * PI * PI) * exact(x);
    for (const condition of [
      { periodic: true },
      { ends: (a, b) => [a.value + 2 * b.value - 3 * exact(0), a.x - b.x] },
    ])
      expect(await gridError(await solveSpectral(onUnit(residual, [condition])), exact, 101)).toBeLessThan(
        1e-10,
      );
  });

  test('any manufactured nonlinear problem with a Robin end is within its tolerance', async () => {
    const between = (min, max) => fc.integer({ min: 100 * min, max: 100 * max }).map((k) => k / 100);
    await fc.assert(
      fc.asyncProperty(between(1, 30), between(-5, 5), between(0.1, 3), async (k, drift, a) => {
        const exact = (x) => sin(k * x);
        const source = (x) => -k * k * exact(x) + drift * k * cos(k * x) - exact(x) ** 3;
        const u = await solveSpectral(
          onUnit(
            (u, x) => u.xx + drift * u.x - u.value ** 3 - source(x),
            [{ where: 'xmin', value: 0 }, { robin: { a, b: 1, value: a * sin(k) + k * cos(k) } }],
          ),
        );
        expect(await gridError(u, exact, 301)).toBeLessThan(1e-10);
      }),
      { seed: 1, numRuns: 25 },
    );
  });

  test('a budget that runs out is reported', async () => {
    const { report } = await solveSpectral(
      onUnit((u) => 1e-6 * u.xx + u.value, [{ value: 1 }]),
      { maxNodes: 200 },
    );
    expect(report.converged).toBe(false);
    expect(report.warnings.join()).toContain('maxNodes');
  });

  test.each([
    [
      'a missing condition',
      onUnit((u) => u.xx, [{ where: 'xmin', value: 0 }]),
      'missing-boundary-condition',
      '1 missing',
    ],
    ['a surplus one', onUnit((u) => u.x, [{ value: 0 }]), 'invalid-argument', '1 surplus'],
    [
      'one on too high a derivative',
      onUnit((u) => u.xx, [{ residual: (u) => u.xx }]),
      'invalid-argument',
      'surplus',
    ],
    ['a free level', onUnit((u) => u.xx - 1, [{ normalDerivative: 0 }]), 'singular-system', ''],
    ['a resonance', onUnit((u) => u.xx + PI * PI * u.value - 1, [{ value: 0 }]), 'singular-system', ''],
    ['no derivative', onUnit((u) => u.value, []), 'invalid-argument', 'no derivative'],
  ])('%s is refused', async (_, problem, code, words) => {
    await expect(solveSpectral(problem)).rejects.toEqual(failure(code, words));
  });

  test("Bratu's problem at λ = 4 has no solution, and the error has the history", async () => {
    const error = await solveSpectral(bratu(4)).catch((thrown) => thrown);
    expect(error).toEqual(failure('not-converged', 'may have no solution'));
    expect(error.report.refinements[0].newton.length).toBeGreaterThan(1);
  });
});

describe('composite grids', () => {
  const maps = [
    { type: 'ends', r: 3 },
    { type: 'lower', b: 3 },
    { type: 'upper', b: 3 },
  ];
  test.each(['one-point', 'two-point', 'pseudo-multipoint', 'multipoint'])(
    'the joint %s differentiates on three mapped pieces',
    (joint) => {
      const grid = compositeGrid([0, 1, 2, 4], { size: 40, joint, map: maps });
      const [matrix, values] = [grid.matrix(), grid.points.map(sin)];
      const slopes = values.map((_, row) =>
        values.reduce((sum, value, k) => sum + matrix[row * values.length + k] * value, 0),
      );
      expect(largestDifference(slopes, grid.points.map(cos))).toBeLessThan(1e-9);
    },
  );

  test('bad settings are refused', () => {
    expect(() => compositeGrid([0, 2, 1])).toThrow(failure('invalid-argument', 'ascending'));
    expect(() => compositeGrid([0, 1], { map: { type: 'lower', b: 1 } })).toThrow(
      failure('invalid-argument', 'above 1'),
    );
    expect(() => compositeGrid([0, 1], { terms: 3 })).toThrow(failure('invalid-argument', 'left out'));
  });
});

describe('eigenvalues', () => {
  test.each([1e-25, 1e-13, 1, 1e14])('with one at zero, and a diffusion of %s', async (diffusion) => {
    for (const [condition, waves] of [
      [{ normalDerivative: 0 }, [0, 1, 2, 3, 4]],
      [{ periodic: true }, [0, 2, 2, 4, 4]],
    ]) {
      const problem = { domain: unit, equation: { diffusion }, boundary: [condition] };
      const { values, report } = await eigenvalues(problem, { count: 5 });
      expect(report.warnings).toEqual([]);
      expect(values.map(({ re }) => re / diffusion)).toEqual(
        waves.map((k) => expect.closeTo((k * PI) ** 2, 6)),
      );
    }
  });

  const string = { domain: unit, equation: { diffusion: 1 }, boundary: [{ value: 0 }] };
  const overPiSquared = ({ values }) => values.map(({ re }) => re / PI ** 2);

  test("a string's, with its modes", async () => {
    const found = await eigenvalues(string, { count: 4 });
    expect(largestDifference(overPiSquared(found), [1, 4, 9, 16])).toBeLessThan(1e-9);
    expect(found.values[0].mode().re.at(0.25) / found.values[0].mode().re.at(0.5)).toBeCloseTo(
      sin(PI / 4),
      9,
    );
  });

  test('double ones come twice, also from a shift on an eigenvalue', async () => {
    const found = await eigenvalues({ ...string, boundary: [{ periodic: true }] }, { count: 5 });
    expect(largestDifference(overPiSquared(found), [0, 4, 4, 16, 16])).toBeLessThan(1e-7);
  });

  test('the spurious ones of the multipoint joint are set aside', async () => {
    const grid = compositeGrid([0, 0.5, 1], { size: 30, joint: 'multipoint', overlap: 0.04 });
    const found = await eigenvalues(string, { count: 3, grid, tolerance: 1e-6 });
    expect(largestDifference(overPiSquared(found), [1, 4, 9])).toBeLessThan(1e-5);
    expect(found.report.rejected.length).toBeGreaterThan(0);
  });

  test("Orr and Sommerfeld's equation has Orszag's unstable wave at Re = 10,000", async () => {
    const { values } = await eigenvalues(
      {
        domain: box([-1], [1]),
        equation: {
          operator: (u, y) => ({
            re: (1 - y * y) * (u.xx - u.value) + 2 * u.value,
            im: (u.xxxx - 2 * u.xx + u.value) / 10_000,
          }),
          mass: (u) => u.xx - u.value,
        },
        boundary: [{ residual: (u) => [u.value, u.x] }],
      },
      { near: 0.24, count: 1 },
    );
    expect(largestDifference([values[0].re, values[0].im], [0.23752649, 0.00373967])).toBeLessThan(1e-8);
  });

  test('a singular mass gives no infinite ones', async () => {
    const found = await eigenvalues(
      {
        domain: unit,
        equation: { unknowns: 2, operator: ([w, m]) => [m.xx, w.xx - m.value], mass: ([w]) => [w.value, 0] },
        boundary: [{ value: [0, 0] }],
      },
      { count: 3 },
    );
    expect(
      largestDifference(
        overPiSquared(found).map((value) => value / PI ** 2),
        [1, 16, 81],
      ),
    ).toBeLessThan(1e-7);
  });

  test('an operator that is not linear is refused', async () => {
    await expect(
      eigenvalues({ ...string, equation: { operator: (u) => u.xx + u.value ** 2 } }),
    ).rejects.toEqual(failure('invalid-argument', 'linear'));
  });
});
