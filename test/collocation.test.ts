import fc from 'fast-check';
import { ball, box, difference, generateNodes, loadField, nodesFrom, polygon, sphere } from 'meshfree-gpu';
import { collocate, evolveCollocated, fit, pseudospectral } from 'meshfree-gpu/collocation';
import { describe, expect, test } from 'vitest';
import { gridError } from '../bench/papers/measures.ts';
import { failure } from './support/refusal.ts';
import { CPU, DOUBLE, describeOn, SINGLE } from './support/targets.ts';

const { sin, cos, exp, tanh, abs, PI } = Math;
const errorOf = (field, exact) => gridError(field, exact, [1001, 41, 11][field.dimension - 1]);
const [LINE, DISC] = [box([0], [1]), ball([0, 0], 1)];
const NOTCHED = polygon([-1, -1, 1, -1, 1, 0.5, 0, 0.5, 0, 1, -1, 1]);

const smooth = (x, y) => sin(2 * x) * cos(y) + x * x;
const slopes = (x, y) => [2 * cos(2 * x) * cos(y) + 2 * x, -sin(2 * x) * sin(y)];
/** Odd derivatives and a varying coefficient, which show a wrong sign on the centres. */
const FLOW = {
  domain: DISC,
  equation: {
    diffusion: 1,
    velocity: (_, y) => [1, y],
    reaction: 2,
    source: (x, y) => 5 * sin(2 * x) * cos(y) - 2 + slopes(x, y)[0] + y * slopes(x, y)[1] + 2 * smooth(x, y),
  },
  boundary: [
    { where: (x) => x < 0, value: smooth },
    { normalDerivative: (x, y) => x * slopes(x, y)[0] + y * slopes(x, y)[1] },
  ],
};

const peak = (x, y) => exp(-60 * ((x - 0.3) ** 2 + y * y)) + x * y;
const peakOn = (domain) => ({
  domain,
  equation: {
    diffusion: 1,
    source: (x, y) => (240 - 14_400 * ((x - 0.3) ** 2 + y * y)) * (peak(x, y) - x * y),
  },
  boundary: [{ value: peak }],
});
const liouville = (x, y) => Math.log(8 / (1 + x * x + y * y) ** 2);
const LIOUVILLE = {
  domain: ball([0, 0], 0.7),
  equation: { residual: (u) => u.xx + u.yy + exp(u.value) },
  boundary: [{ value: liouville }],
};

describe('fixed centres', () => {
  test.each([
    ['kansa', 1e-3],
    ['symmetric', 1e-3],
    ['direct', 1e-4],
    ['hermite', 1e-4],
  ])('%s solves a flow with mixed conditions', async (method, limit) => {
    const u = await collocate(FLOW, { method });
    expect(u.report).toMatchObject({ method, stop: 'fixed', converged: true });
    expect(await errorOf(u, smooth)).toBeLessThan(limit);
  });

  test.each([
    { type: 'matern', smoothness: 6, epsilon: 2 },
    { type: 'wendland', smoothness: 6, epsilon: 0.2 },
    { type: 'gaussian', epsilon: 1.5 },
    { type: 'inverse-quadratic', epsilon: 0.7 },
    { type: 'polyharmonic', exponent: 7 },
    { type: 'polyharmonic', exponent: 6 },
  ])('the field of a symmetric solve meets its equation at the nodes: $type', async (kernel) => {
    const nodes = await generateNodes(DISC, { count: 120 });
    const u = loadField((await collocate(FLOW, { method: 'symmetric', kernel, nodes })).save());
    const [laplacian, [ux, uy]] = [u.laplacian(), u.gradient()];
    for (let k = 0; k < nodes.interiorCount; k += 9) {
      const [x, y] = nodes.points.subarray(2 * k, 2 * k + 2);
      expect(-laplacian.at(x, y) + ux.at(x, y) + y * uy.at(x, y) + 2 * u.at(x, y)).toBeCloseTo(
        FLOW.equation.source(x, y),
        5,
      );
    }
    expect(await errorOf(u, smooth)).toBeLessThan(0.05);
  });

  test.each(['kansa', 'direct'])('%s solves a nonlinear problem', async (method) => {
    expect(await errorOf(await collocate(LIOUVILLE, { method, nodes: 200 }), liouville)).toBeLessThan(1e-3);
  });

  test('polynomials of the degree are reproduced, wherever the domain lies', () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 1, max: 3 }),
        fc.integer({ min: -3, max: 3 }),
        fc.integer({ min: -50, max: 50 }),
        async (dimension, power, shift) => {
          const size = 10 ** power;
          const domain = box(Array(dimension).fill(shift * size), Array(dimension).fill((shift + 1) * size));
          const f = (...point) => (1 + point.reduce((sum, x) => sum + x / size - shift, 0)) ** 2;
          const field = await fit(f, domain, {
            method: 'kansa',
            nodes: 70,
            kernel: { type: 'polyharmonic', exponent: 3 },
            degree: 2,
          });
          expect(await errorOf(field, (...point) => f(...point.slice(0, dimension)))).toBeLessThan(1e-9);
        },
      ),
      { seed: 1, numRuns: 12 },
    ));

  test('a compact fit interpolates, with one radius or with levels', async () => {
    const nodes = await generateNodes(NOTCHED, { count: 1200 });
    for (const kernel of [undefined, { type: 'wendland', epsilon: 2 }]) {
      const field = await fit(smooth, NOTCHED, { method: 'compact', nodes, kernel });
      const misses = (await field.evaluate(nodes.points)).map((value, k) =>
        abs(value - smooth(nodes.points[2 * k], nodes.points[2 * k + 1])),
      );
      expect(Math.max(...misses)).toBeLessThan(1e-8);
      expect(await errorOf(field, smooth)).toBeLessThan(kernel ? 0.03 : 1e-3);
    }
  });

  test('pseudospectral matrices differentiate', async () => {
    const nodes = await generateNodes(DISC, { count: 300 });
    const points = Array.from({ length: nodes.points.length / 2 }, (_, k) =>
      nodes.points.subarray(2 * k, 2 * k + 2),
    );
    const { matrices, warnings } = await pseudospectral(nodes, [
      [1, 0],
      [1, 1],
    ]);
    expect(warnings).toEqual([]);
    for (const [k, exact] of [(x, y) => slopes(x, y)[0], (x, y) => -2 * cos(2 * x) * sin(y)].entries()) {
      for (const [row, at] of points.entries()) {
        const found = points.reduce(
          (sum, point, j) => sum + matrices[k][row * points.length + j] * smooth(...point),
          0,
        );
        if (Math.hypot(...at) < 0.7) expect(found).toBeCloseTo(exact(...at), 2);
      }
    }
  });
});

describe('refinement, outside the papers and with the defaults', () => {
  const layer = (x) => exp((x - 1) / 0.01);
  test.each(['boxes', 'midpoints'])('%s resolve a boundary layer', async (form) => {
    const u = await collocate(
      { domain: LINE, equation: { diffusion: 0.01, velocity: [1] }, boundary: [{ value: layer }] },
      { form },
    );
    expect(u.report).toMatchObject({ converged: true, stop: 'tolerance', warnings: [] });
    expect(await errorOf(u, layer)).toBeLessThan(3e-5);
  });

  test.each([
    ['subsampling', NOTCHED],
    ['two-stage', difference(box([-1, -1], [1, 1]), ball([-0.2, 0], 0.3))],
  ])('%s gathers its centres at a peak', async (method, domain) => {
    const u = await collocate(peakOn(domain), { method });
    const { converged, history, nodes } = u.report;
    expect(converged).toBe(true);
    expect(await errorOf(u, peak)).toBeLessThan(3e-4);
    const { centres } = history.at(-1);
    expect(centres.length).toBe(2 * nodes);
    // That disc is less than a sixth of either domain.
    expect(
      centres.filter((x, k) => k % 2 === 0 && Math.hypot(x - 0.3, centres[k + 1]) < 0.4).length,
    ).toBeGreaterThan(nodes / 4);
  });

  test('the second stage alone finds a peak far from the boundary', async () => {
    const u = await collocate(peakOn(box([-1, -1], [1, 1])), { method: 'two-stage', stages: 'second' });
    expect(await errorOf(u, peak)).toBeLessThan(1e-3);
  });

  test('subsampling solves a nonlinear problem, and one in 3D', async () => {
    expect(await errorOf(await collocate(LIOUVILLE), liouville)).toBeLessThan(3e-4);
    const wave = (x, y, z) => sin(x + 2 * y) * exp(z);
    const u = await collocate({
      domain: ball([0, 0, 0], 1),
      equation: { diffusion: 1, source: (...point) => 4 * wave(...point) },
      boundary: [{ value: wave }],
    });
    expect(u.report.converged).toBe(true);
    expect(await errorOf(u, wave)).toBeLessThan(3e-3);
  });

  test('the result does not depend on the units', async () => {
    const [plain, scaled] = await Promise.all(
      [1, 2 ** -20].map((unit) => fit((x) => tanh((30 * x) / unit) / unit, box([-unit], [2 * unit]))),
    );
    expect(scaled.report.nodes).toBe(plain.report.nodes);
    expect(scaled.at(0.01 * 2 ** -20) * 2 ** -20).toBeCloseTo(tanh(0.3), 4);
  });

  test('integrals, extrema and roots see the detail', async () => {
    const spike = await fit((x) => 1 / (1 + (500 * (x - 0.31)) ** 2) - 0.5, LINE);
    expect(await spike.integral()).toBeCloseTo((Math.atan(345) + Math.atan(155)) / 500 - 0.5, 5);
    expect((await spike.maximum()).value).toBeCloseTo(0.5, 4);
    expect(Array.from(await spike.roots())).toEqual([expect.closeTo(0.308, 6), expect.closeTo(0.312, 6)]);
    const bell = await fit((x, y) => exp(-300 * ((x - 0.3) ** 2 + y * y)), DISC, { tolerance: 1e-3 });
    expect((await bell.integral()) / (PI / 300)).toBeCloseTo(1, 1.5);
    expect((await bell.maximum()).point).toEqual([expect.closeTo(0.3, 3), expect.closeTo(0, 3)]);
  });
});

describe('budgets, reports and refusals', () => {
  test.each(['subsampling', 'two-stage'])('%s says which budget ended it', async (method) => {
    const { report } = await collocate(peakOn(NOTCHED), { method, maxNodes: 300 });
    expect(report).toMatchObject({
      converged: false,
      stop: 'maxNodes',
      warnings: [expect.stringContaining('maxNodes')],
    });
    expect(report.nodes).toBeLessThanOrEqual(300);
    expect(report.nodes).toBeGreaterThan(280);
    const brief = await collocate(peakOn(NOTCHED), { method, maxIterations: 2 });
    expect(brief.report).toMatchObject({ converged: false, stop: 'maxIterations', history: { length: 2 } });
  });

  test('a jump is never called resolved', async () => {
    for (const options of [
      {},
      { form: 'midpoints', maxIterations: 200 },
      { method: 'two-stage', maxNodes: 400 },
    ])
      expect((await fit((x) => Math.sign(x - 0.3001), LINE, options)).report.converged).toBe(false);
  });

  test('a kernel that is too flat, and nodes that are too few, are reported', async () => {
    const flat = await fit(peak, DISC, {
      method: 'kansa',
      nodes: 200,
      kernel: { type: 'gaussian', epsilon: 0.3 },
    });
    expect(flat.report.condition).toBeGreaterThan(1e16);
    expect(flat.report.converged).toBe(false);
    expect(flat.report.warnings.join()).toContain('condition number');
    expect((await fit(peak, DISC, { method: 'kansa', nodes: 60 })).report.warnings.join()).toContain(
      'Between the nodes',
    );
  });

  test('a dense problem that is too large is refused at once', async () => {
    for (const options of [
      { method: 'kansa', nodes: 1e6 },
      { nodes: 1e6 },
      { maxNodes: 1e5 },
      { method: 'two-stage', nodes: 50_000 },
    ])
      await expect(collocate(FLOW, options)).rejects.toEqual(
        failure('limit-exceeded', 'solve or interpolate'),
      );
  });

  test('a problem without a solution throws', async () => {
    const bratu = {
      domain: LINE,
      equation: { residual: (u) => u.xx + 5 * exp(u.value) },
      boundary: [{ value: 0 }],
    };
    await expect(collocate(bratu)).rejects.toEqual(failure('not-converged', 'Newton'));
    const floating = {
      domain: DISC,
      equation: { diffusion: 1, source: 1 },
      boundary: [{ normalDerivative: 0 }],
    };
    for (const method of ['subsampling', 'kansa', 'two-stage', 'hermite'])
      await expect(collocate(floating, { method })).rejects.toEqual(failure('singular-system', 'constant'));
  });

  const heat = { domain: DISC, equation: { diffusion: 1 }, boundary: [{ value: 0 }], initial: 0 };
  test.each([
    ['invalid-argument', 'Unknown key', () => fit(smooth, DISC, { method: 'kansa', tolerance: 1e-3 })],
    ['invalid-argument', 'method', () => fit(smooth, DISC, { method: 'best' })],
    ['invalid-argument', 'form', () => fit(smooth, DISC, { form: 'midpoints' })],
    ['invalid-argument', 'maxNodes', () => fit(smooth, DISC, { maxNodes: 10 })],
    [
      'invalid-argument',
      'derivatives at its centre',
      () => collocate(FLOW, { method: 'symmetric', kernel: { type: 'polyharmonic', exponent: 3 } }),
    ],
    [
      'invalid-argument',
      'in the domain',
      () =>
        fit(smooth, DISC, { method: 'kansa', nodes: nodesFrom({ dimension: 2, interior: [0, 0, 2, 2] }) }),
    ],
    ['invalid-argument', 'surplus', () => collocate({ ...FLOW, boundary: [{ value: 0 }, { value: 1 }] })],
    [
      'missing-boundary-condition',
      'No condition',
      () => collocate({ ...FLOW, boundary: FLOW.boundary.slice(0, 1) }),
    ],
    ['non-finite-value', 'NaN', () => fit(Math.log, box([-1], [1]))],
    ['unsupported', 'sphere', () => fit(smooth, sphere([0, 0, 0], 1))],
    ['unsupported', 'linear', () => collocate(LIOUVILLE, { method: 'two-stage' })],
    [
      'unsupported',
      'one unknown',
      () =>
        collocate({
          domain: DISC,
          equation: { unknowns: 2, residual: ([u, v]) => [u.xx, v.xx] },
          boundary: [{ value: [0, 0] }],
        }),
    ],
    ['unsupported', 'rectangle', () => evolveCollocated(heat, { method: 'slabs' })],
    ['invalid-argument', 'theta', () => evolveCollocated(heat, { method: 'rings', theta: 0.2 })],
    [
      'invalid-argument',
      'For a wave',
      () => evolveCollocated({ ...heat, equation: { waveSpeed: 1 } }, { method: 'slabs' }),
    ],
  ])('%s: %s', (code, words, call) => expect(call()).rejects.toEqual(failure(code, words)));
});

describeOn([CPU, ...DOUBLE, SINGLE[0]], 'Matérn kernels in a field', ({ run, usesGpu, roundoff }) => {
  test('one kernel and its slope have their closed forms', async () => {
    const shape = (x) => exp(-abs(8 * x)) * (3 + 3 * abs(8 * x) + 64 * x * x);
    const slope = (x) => -64 * x * exp(-abs(8 * x)) * (1 + abs(8 * x));
    const nodes = nodesFrom({ dimension: 1, interior: [0], boundary: [-1, 1] });
    const field = await fit(shape, box([-1], [1]), {
      method: 'kansa',
      nodes,
      kernel: { type: 'matern', smoothness: 4, epsilon: 8 },
    });
    const points = [-0.875, -0.25, 0, 0.0625, 0.5];
    const found = await run(
      async ({ loadField, engine, device, storageBuffer, submitAndRead }, bytes, points) => {
        const loaded = loadField(Uint8Array.from(bytes));
        const both = [
          await loaded.evaluate(points, { engine }),
          await loaded.derivative([1]).evaluate(points, { engine }),
        ];
        if (!device) return { both };
        const [onDevice, values] = [
          await loaded.toDevice({ engine, gradient: false }),
          storageBuffer(device, new Float32Array(points.length)),
        ];
        const encode = (encoder) =>
          onDevice.encodePoints(encoder, {
            points: storageBuffer(device, Float32Array.from(points)),
            values,
            count: points.length,
          });
        return { both, shaded: await submitAndRead(device, values, encode) };
      },
      Array.from(field.save()),
      points,
    );
    for (const [k, x] of points.entries()) {
      expect(abs(found.both[0][k] - shape(x))).toBeLessThan(100 * roundoff);
      expect(abs(found.both[1][k] - slope(x))).toBeLessThan(1000 * roundoff);
      if (usesGpu) expect(found.shaded[k]).toBeCloseTo(shape(x), 4);
    }
  });
});
