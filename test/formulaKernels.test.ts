// Formulas on grids by the CPU's kernels, against the standard library's functions called point by point.
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { fillByKernels, functionSource, programFor } from '../src/field/functionSource.ts';
import { approximate, box, createEngine } from '../src/index.ts';
import { readFormula } from '../src/io/index.ts';
import { cube } from './support/gallery.ts';
import {
  gridPoints,
  largestDifference,
  linspace,
  randomPointsIn,
  randomValues,
  sampleAt,
} from './support/measures.ts';
import { eagerEngine } from './support/mishaps.ts';

/** With NaN where the kernels are unsure. */
const byKernels = (text, axes) => fillByKernels(programFor(readFormula(text), cube(axes.length)), axes);

/** In units of 2⁻⁵², of the expected value or of the least normal number. NaN if only one of the two is. */
const roundingsBetween = (found, expected) =>
  Object.is(found, expected)
    ? 0
    : (2 ** 52 * Math.abs(found - expected)) / Math.max(Math.abs(expected), 2 ** -1022);

const between = (low, high) => randomValues(20_000, 1).map((t) => low + ((high - low) * (t + 1)) / 2);
const ofAllSizes = (least, most) => between(least, most).map((power) => 2 ** power);
const ofBothSigns = (values) => values.map((value, k) => (k % 2 ? value : -value));
const nearMultiplesOf = (step) => linspace(1, 20_000, 20_000).map((k) => k * step);

/** Each with its arguments. The standard library is itself good to about one unit. */
const FUNCTIONS = [
  ['exp(x)', Math.exp, [between(-750, 712), ofBothSigns(ofAllSizes(-60, 3))], 2],
  ['log(x)', Math.log, [ofAllSizes(-1022, 1023), between(0.5, 2)], 2],
  ['log10(x)', Math.log10, [ofAllSizes(-1022, 1023), between(0.5, 2)], 3],
  ['sin(x)', Math.sin, [between(-1e6, 1e6), ofBothSigns(ofAllSizes(-1000, 3)), nearMultiplesOf(Math.PI)], 3],
  [
    'cos(x)',
    Math.cos,
    [between(-1e6, 1e6), ofBothSigns(ofAllSizes(-60, 3)), nearMultiplesOf(Math.PI / 2)],
    3,
  ],
  ['tan(x)', Math.tan, [between(-1e6, 1e6), nearMultiplesOf(Math.PI / 2)], 5],
  ['atan(x)', Math.atan, [between(-4, 4), ofBothSigns(ofAllSizes(-1000, 1000))], 3],
  ['asin(x)', Math.asin, [between(-1, 1), ofAllSizes(-60, 0).map((gap) => 1 - gap), ofAllSizes(-1000, 0)], 4],
  ['acos(x)', Math.acos, [between(-1, 1), ofBothSigns(ofAllSizes(-60, 0).map((gap) => 1 - gap))], 4],
  ['cosh(x)', Math.cosh, [between(-709, 709), between(-2, 2)], 3],
  ['sinh(x)', Math.sinh, [between(-709, 709), ofBothSigns(ofAllSizes(-1000, 3))], 5],
  ['tanh(x)', Math.tanh, [between(-25, 25), ofBothSigns(ofAllSizes(-1000, 1000))], 4],
  ['sech(x)', (x) => 1 / Math.cosh(x), [between(-700, 700), between(-2, 2)], 3],
  ['sqrt(x)', Math.sqrt, [ofAllSizes(-1074, 1023)], 0],
  ['floor(x)', Math.floor, [between(-9, 9), ofBothSigns(ofAllSizes(-60, 60))], 0],
  ['-abs(x)', (x) => -Math.abs(x), [between(-9, 9)], 0],
  ['x^7', (x) => x ** 7, [between(-9, 9)], 4],
  ['x^(-8)', (x) => x ** -8, [between(-9, 9)], 5],
  ['x^7.5', (x) => x ** 7.5, [between(0, 9)], 5],
  ['x^(-1.5)', (x) => x ** -1.5, [between(0, 9)], 2],
  ['x^(-0.5)', (x) => x ** -0.5, [between(0, 9)], 2],
];

const EDGES = ofBothSigns(
  Float64Array.from(
    [0, 5e-324, 1e-310, 1, 2, 709.9, 710.4, 711, 745.1, 746, 1e3, 1.1e6, 1e22, 1.7e308].flatMap((x) => [
      x,
      x,
    ]),
  ),
);

describe.each(FUNCTIONS)('%s', (text, f, ranges, roundings) => {
  test(`is within ${roundings} roundings`, () => {
    for (const xs of ranges) {
      const misses = byKernels(text, [xs]).map((value, k) => roundingsBetween(value, f(xs[k])));
      expect(misses.reduce((most, miss) => Math.max(most, miss))).toBeLessThanOrEqual(roundings);
    }
  });

  test('at the ends of its range is right, or is left to the standard library', () => {
    const found = byKernels(text, [EDGES]);
    const wrong = EDGES.filter(
      (x, k) => !Number.isNaN(found[k]) && !(roundingsBetween(found[k], f(x)) <= roundings),
    );
    expect([...wrong]).toEqual([]);
  });

  test('carries a NaN through', () => {
    expect([...byKernels(text.replace(/\bx\b/, 'log(x)'), [Float64Array.of(-1, 0)])]).toEqual([NaN, NaN]);
  });
});

/** Texts with their own functions. These operations round in one way only, so the bits must agree. */
const { formula: exactFormulas } = fc.letrec((tie) => {
  const [one, two] = [1, 2].map(
    (count) => (write, apply) =>
      fc
        .tuple(...Array(count).fill(tie('formula')))
        .map((parts) => [write(...parts.map(([text]) => text)), (p) => apply(...parts.map(([, f]) => f(p)))]),
  );
  return {
    formula: fc.oneof(
      { maxDepth: 6, depthSize: 'large' },
      fc.constantFrom(['x', (p) => p[0]], ['y', (p) => p[1]], ['z', (p) => p[2]], ['0.3', () => 0.3]),
      two(
        (a, b) => `(${a} + ${b})`,
        (a, b) => a + b,
      ),
      two(
        (a, b) => `(${a} - ${b})`,
        (a, b) => a - b,
      ),
      two(
        (a, b) => `(${a} * ${b})`,
        (a, b) => a * b,
      ),
      two(
        (a, b) => `(${a} / (1 + abs(${b})))`,
        (a, b) => a / (1 + Math.abs(b)),
      ),
      two((a, b) => `min(${a}, ${b})`, Math.min),
      two((a, b) => `max(${a}, ${b})`, Math.max),
      one(
        (a) => `(-${a})`,
        (a) => -a,
      ),
      one(
        (a) => `(${a}^2)`,
        (a) => a * a,
      ),
      one(
        (a) => `(${a}^1)`,
        (a) => a,
      ),
      one(
        (a) => `(abs(${a})^0.5)`,
        (a) => Math.sqrt(Math.abs(a)),
      ),
    ),
  };
});

test('any formula on any grid gives the bits of its calls, in one slab or several', () => {
  const side = (most) => fc.integer({ min: 1, max: most });
  const sizes = fc.oneof(
    fc.tuple(side(20_000)),
    fc.tuple(side(200), side(200)),
    fc.tuple(side(40), side(40), side(40)),
    fc.tuple(side(3), side(3), side(3)),
    fc.constant([101, 99, 3]),
  );
  fc.assert(
    fc.property(exactFormulas, sizes, ([text, f], sizes) => {
      const axes = sizes.map((size, axis) => randomValues(size, axis + 1));
      const last = axes.length - 1;
      const own = text.replace(/\b[yz]\b/g, (name) => 'xyz'[Math.min(last, 'xyz'.indexOf(name))]);
      const [points, found] = [gridPoints(axes), byKernels(own, axes)];
      const expected = found.map((_, k) =>
        f([0, 1, 2].map((axis) => points[k * axes.length + Math.min(axis, last)])),
      );
      expect(largestDifference(found, expected)).toBe(0);
    }),
    { seed: 7, numRuns: 100 },
  );
});

test.each([
  ['sin(1e7 x)', (x) => Math.sin(1e7 * x)],
  ['exp(log(abs(x)))', (x) => Math.exp(Math.log(Math.abs(x)))],
  ['sign(x)', Math.sign],
  ['atan2(x, 2)', (x) => Math.atan2(x, 2)],
  ['2^x', (x) => 2 ** x],
  ['x^9', (x) => x ** 9],
  ['x^0', () => 1],
])('%s is sampled by its calls', (text, f) => {
  const xs = linspace(-1, 1, 257);
  const typed = readFormula(text);
  expect(functionSource(typed, 1, programFor(typed, cube(1))).onGrid([xs])).toEqual(xs.map((x) => f(x)));
});

describe('approximate of a text', async () => {
  const engines = [await createEngine({ backend: 'cpu', threads: 1 }), await eagerEngine(3)];
  afterAll(() => {
    for (const engine of engines) engine.dispose();
  });

  test.each([
    ['tanh(200(x - 0.1))', (x) => Math.tanh(200 * (x - 0.1))],
    ['atan((x + y^2) / 0.05)', (x, y) => Math.atan((x + y * y) / 0.05)],
    ['exp(-40(x^2 + y^2)) cos(9z)', (x, y, z) => Math.exp(-40 * (x * x + y * y)) * Math.cos(9 * z)],
    // The kernels are unsure on a wall, and nowhere else.
    ['exp(2 log(x + 1)) / (1.001 - y)', (x, y) => (x + 1) ** 2 / (1.001 - y)],
    ['sin(y)', (_, y) => Math.sin(y)],
  ])('%s meets its tolerance, with the same bits on any number of threads', async (text, f) => {
    const points = randomPointsIn(cube(f.length), 2000);
    const exact = sampleAt(f, points, f.length);
    const found = [];
    for (const engine of engines) {
      const field = await approximate(readFormula(text), cube(f.length), { tolerance: 1e-12, engine });
      expect(field.report.converged).toBe(true);
      found.push(await field.evaluate(points));
    }
    expect(largestDifference(found[0], exact)).toBeLessThan(1e-12 * Math.max(...exact.map(Math.abs)));
    expect(found[1]).toEqual(found[0]);
  });

  test('keeps a spike that only an ancestor has sampled', async () => {
    // It lies on the first grid's point cos(π/4), and between those of the cells below.
    const text = `atan(50(x + 0.5)) + exp(-1e9 (x - ${Math.SQRT1_2})^2)`;
    const field = await approximate(readFormula(text), cube(1), { tolerance: 1e-9 });
    expect(field.at(Math.SQRT1_2)).toBeCloseTo(Math.atan(50 * (Math.SQRT1_2 + 0.5)) + 1, 8);
  });

  test.each([
    ['sqrt(x) + y', 'NaN at (-1, 0)'],
    ['1 / y', 'Infinity at (-1, 0)'],
    ['log(y) + x', '-Infinity at (-1, 0)'],
    ['exp(800 y) + x', 'Infinity at (-1, '],
  ])('%s is refused with its place', async (text, message) => {
    for (const engine of engines)
      await expect(approximate(readFormula(text), box([-1, 0], [1, 1]), { engine })).rejects.toMatchObject({
        code: 'non-finite-value',
        message: expect.stringContaining(message),
      });
  });
});
