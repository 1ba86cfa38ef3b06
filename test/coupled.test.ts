import { describe, expect, test } from 'vitest';
import { ball, box, difference, elasticity, intersection, prepare, solve } from '../src/index.ts';
import { nodalError } from './support/measures.ts';
import { failure } from './support/refusal.ts';
import { CPU, DOUBLE, describeOn } from './support/targets.ts';

const square = box([0, 0], [1, 1]);
const disk = ball([0, 0], 1);
const bratu = (lambda) => ({
  domain: disk,
  equation: { residual: (u) => u.xx + u.yy + lambda * Math.exp(u.value) },
  boundary: [{ value: 0 }],
});
/** Liouville's solutions for λ = 1: b = 3 ∓ √8. */
const liouville = (b) => (x, y) => Math.log((8 * b) / (1 + b * (x * x + y * y)) ** 2);

describeOn([CPU, ...DOUBLE], 'Newton', ({ run, backend }) => {
  test("finds Liouville's solution of Bratu's equation", async () => {
    const { centre, report } = await run(async ({ solve, ball, engine }) => {
      const u = await solve(
        {
          domain: ball([0, 0], 1),
          equation: { residual: (u) => u.xx + u.yy + Math.exp(u.value) },
          boundary: [{ value: 0 }],
        },
        { nodes: 400, engine },
      );
      return { centre: u.at(0, 0), report: u.report };
    });
    expect(centre).toBeCloseTo(liouville(3 - Math.sqrt(8))(0, 0), 4);
    expect(report.backend).toBe(backend);
    expect(report.newton.length).toBeLessThanOrEqual(5);
  });
});

describe('nonlinear problems', () => {
  test('a condition may change the normal that it is given', async () => {
    const residual = (u, normal) => {
      normal[0] *= -1;
      return u.x * normal[0] + 2;
    };
    const boundary = [{ where: 'xmax', residual }, { value: 0 }];
    const u = await solve({ domain: box([0], [1]), equation: { diffusion: 1 }, boundary }, { nodes: 30 });
    expect(u.at(0.5)).toBeCloseTo(1, 8);
  });

  test('a first guess leads to the other solution', async () => {
    const u = await solve(bratu(1), { initial: (x, y) => 4 * (1 - Math.hypot(x, y)) });
    expect(nodalError(u, liouville(3 + Math.sqrt(8)))).toBeLessThan(3e-3);
    expect((await solve(bratu(1), { initial: u })).report.newton).toHaveLength(1);
  });

  test('one preconditioner serves all the steps of a mild problem', async () => {
    const u = await solve(bratu(1), { nodes: 1000, solver: { method: 'direct' } });
    expect(nodalError(u, liouville(3 - Math.sqrt(8)))).toBeLessThan(1e-6);
    expect(u.report.newton.length).toBeGreaterThan(2);
    expect(u.report.stages.filter(({ name }) => name === 'preconditioner')).toHaveLength(1);
    expect(u.report.residual).toBeLessThan(1e-10);
  });

  test.each(['direct', 'ilut'])(
    'factors by %s that no longer suit are built anew',
    async (preconditioner) => {
      // At zero the diffusion is 1, and at the solution up to 900.
      const exact = (x, y) => 30 * Math.sin(Math.PI * x) * Math.sin(Math.PI * y);
      const residual = (u, x, y) =>
        u.xx + u.yy + u.value ** 2 * u.xx + Math.PI ** 2 * exact(x, y) * (2 + exact(x, y) ** 2);
      const u = await solve(
        { domain: square, equation: { residual }, boundary: [{ value: 0 }] },
        { nodes: 900, solver: { preconditioner } },
      );
      expect(nodalError(u, exact)).toBeLessThan(30 * 1e-3);
      expect(u.report.stages.filter(({ name }) => name === 'preconditioner').length).toBeGreaterThan(1);
    },
  );

  test('past the fold there is no solution, and that is an error', () =>
    expect(solve(bratu(2.5), { nodes: 500 })).rejects.toEqual(failure('not-converged', "Newton's method")));

  test("Scherk's minimal surface", async () => {
    const exact = (x, y) => Math.log(Math.cos(y) / Math.cos(x));
    const residual = (u) => (1 + u.y ** 2) * u.xx - 2 * u.x * u.y * u.xy + (1 + u.x ** 2) * u.yy;
    expect(
      nodalError(
        await solve({
          domain: box([-1.2, -1.2], [1.2, 1.2]),
          equation: { residual },
          boundary: [{ value: exact }],
        }),
        exact,
      ),
    ).toBeLessThan(2e-5);
  });

  test('radiation from a linear equation, in physical units', async () => {
    // 900 K at x = 0 and 600 K at x = 0.1 conduct what a black face radiates there.
    const sigma = 5.67e-8;
    const diffusion = (sigma * 600 ** 4) / 3000;
    const boundary = [
      { where: 'xmin', value: 900 },
      { where: 'xmax', residual: (u) => diffusion * u.x + sigma * u.value ** 4 },
      { flux: 0 },
    ];
    expect(
      nodalError(
        await solve({ domain: box([0, 0], [0.1, 0.05]), equation: { diffusion }, boundary }, { nodes: 500 }),
        (x) => 900 - 3000 * x,
      ),
    ).toBeLessThan(1e-6);
  });

  test.each([1e-9, 1, 1e12])('a source of %d needs no scaling', async (size) => {
    const u = await solve(
      {
        domain: disk,
        equation: { residual: (u) => 1e-3 * (u.xx + u.yy) + 4 * size },
        boundary: [{ value: 0 }],
      },
      { nodes: 300 },
    );
    expect(u.at(0, 0) / size).toBeCloseTo(1000, 5);
  });

  test('a tolerance refines it', async () => {
    const u = await solve(bratu(1), { tolerance: 1e-7, nodes: 200 });
    expect(u.report.refinements.length).toBeGreaterThan(1);
    expect(nodalError(u, liouville(3 - Math.sqrt(8)))).toBeLessThan(1e-7 * u.at(0, 0));
  });

  test.each([
    [{ residual: (u) => u.xx + Math.log(u.value) }, 'non-finite-value', 'equation.residual is not finite'],
    [{ residual: () => undefined }, 'invalid-argument', 'must be a number'],
    [{ residual: () => 0, source: 1 }, 'invalid-argument', 'Unknown key "source"'],
    [{ unknowns: 2, residual: () => [0] }, 'invalid-argument', 'array of 2 numbers'],
  ])('a bad equation is refused: %#', (equation, code, words) =>
    expect(
      solve(
        { domain: square, equation, boundary: [{ value: equation.unknowns ? [0, 0] : 0 }] },
        { nodes: 200 },
      ),
    ).rejects.toEqual(failure(code, words)),
  );
});

describe('coupled problems', () => {
  test('a plate equation as two of second order', async () => {
    const exact = (x, y) => Math.sin(Math.PI * x) * Math.sin(Math.PI * y);
    const residual = ([u, v], x, y) => [u.xx + u.yy - v.value, v.xx + v.yy - 4 * Math.PI ** 4 * exact(x, y)];
    const {
      components: [u],
    } = await solve(
      { domain: square, equation: { unknowns: 2, residual }, boundary: [{ value: [0, 0] }] },
      { nodes: 2000 },
    );
    expect(nodalError(u, exact)).toBeLessThan(2e-5);
  });

  const [young, poisson] = [2e11, 0.3];

  test("a thick pipe under pressure has Lamé's displacement and hoop stress, on a quarter of it", async () => {
    const steel = elasticity({ dimension: 2, young, poisson });
    const domain = difference(intersection(ball([0, 0], 2), box([0, 0], [3, 3])), disk);
    const boundary = [
      { where: 'hole1', residual: steel.pressure(1e8) },
      { where: 'part2', residual: steel.sliding() },
      { residual: steel.traction() },
    ];
    const { components, report } = await solve(
      { domain, equation: steel.equation, boundary },
      { nodes: 2000 },
    );
    const radial = (r) => ((1 + poisson) * (1e8 / 3) * ((1 - 2 * poisson) * r + 4 / r)) / young;
    expect(
      nodalError(components[0], (x, y) => (radial(Math.hypot(x, y)) * x) / Math.hypot(x, y)) / radial(1),
    ).toBeLessThan(1e-4);
    expect(
      steel.stress(components.map((u) => u.gradient().map((slope) => slope.at(1, 0))))[1][1] / 1e8,
    ).toBeCloseTo(5 / 3, 2);
    expect(report.warnings).toEqual([]);
  });

  test("a cantilever bends as Timoshenko's solution does", async () => {
    const plate = elasticity({ dimension: 2, young, poisson, plane: 'stress' });
    const factor = 12 / (6 * young);
    const exact = (x, y) => [
      factor * y * ((60 - 3 * x) * x + (2 + poisson) * (y * y - 0.25)),
      -factor * (3 * poisson * y * y * (10 - x) + ((4 + 5 * poisson) * x) / 4 + (30 - x) * x * x),
    ];
    const boundary = [
      { where: 'xmin', value: exact },
      { where: 'xmax', residual: plate.traction((_, y) => [0, -6 * (0.25 - y * y)]) },
      { residual: plate.traction() },
    ];
    const { components } = await solve(
      { domain: box([0, -0.5], [10, 0.5]), equation: plate.equation, boundary },
      { nodes: 1000 },
    );
    expect(components[1].at(10, 0) / exact(10, 0)[1]).toBeCloseTo(1, 5);
  });

  test('a bar stretches under two loads with one factorisation', async () => {
    const steel = elasticity({ dimension: 3, young, poisson });
    const pulled = (load) => [
      { where: ['xmin', 'ymin', 'zmin'], residual: steel.sliding() },
      { where: 'xmax', residual: steel.traction([load, 0, 0]) },
      { residual: steel.traction() },
    ];
    const prepared = await prepare(
      { domain: box([0, 0, 0], [2, 1, 1]), equation: steel.equation, boundary: pulled(1e6) },
      { nodes: 700, degree: 2 },
    );
    const [first, second] = [await prepared.solve(), await prepared.solve({ boundary: pulled(-3e6) })];
    prepared.dispose();
    expect(first.components.map((u) => (u.at(2, 1, 1) * young) / 1e6)).toEqual(
      [2, -poisson, -poisson].map((value) => expect.closeTo(value, 7)),
    );
    expect((second.components[0].at(1, 0.5, 0.5) * young) / 1e6).toBeCloseTo(-3, 7);
    expect(second.report.stages.map(({ name }) => name)).not.toContain('preconditioner');
  });

  test('a solid too large for a quick direct solve takes one attempt by blocks', async () => {
    const { equation, sliding, traction } = elasticity({ dimension: 3, young: 100, poisson: 0.3 });
    const boundary = [
      { where: ['xmin', 'ymin', 'zmin'], residual: sliding() },
      { where: 'xmax', residual: traction([1, 0, 0]) },
      { residual: traction() },
    ];
    const { components, report } = await solve(
      { domain: box([0, 0, 0], [1, 1, 1]), equation, boundary },
      { nodes: 1500, checks: false, method: 'rbf-fd' },
    );
    expect(nodalError(components[0], (x) => x / 100)).toBeLessThan(1e-10);
    expect(nodalError(components[2], (_x, _y, z) => -0.003 * z)).toBeLessThan(1e-10);
    expect(report.attempts[0]).toMatchObject({ preconditioner: 'two-level' });
    expect(report.attempts[0].residual).toBeLessThan(1e-10);
  });

  test('a body that nothing holds is called singular', async () => {
    const steel = elasticity({ dimension: 2, young, poisson });
    const outcome = await solve(
      { domain: disk, equation: steel.equation, boundary: [{ residual: steel.pressure(1e6) }] },
      { nodes: 400 },
    ).then(
      ({ report }) => report.warnings.join(),
      ({ message }) => message,
    );
    expect(outcome).toContain('singular');
  });
});
