// Functions whose source is a formula, against the same functions as JavaScript runs them.
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { compileFormula } from '../src/core/formula.ts';
import { plainFormula } from '../src/core/plainFormula.ts';
import { fillByKernels, programFor } from '../src/field/functionSource.ts';
import { approximate, ball, box, createEngine } from '../src/index.ts';
import { readFormula } from '../src/io/index.ts';
import { cube } from './support/gallery.ts';
import { gridPoints, largestDifference, randomPointsIn, randomValues, sampleAt } from './support/measures.ts';
import { eagerEngine } from './support/mishaps.ts';

/** Exactly as it is spelt here, whatever the test runner does to this file's own functions. */
const functionOf = (source, scope = {}) =>
  new Function(...Object.keys(scope), `return ${source}\n`)(...Object.values(scope));
const AXES = [1, 2].map((seed) => randomValues(15, seed));

function expectKernelsToMatch(f, tolerance) {
  const [found, expected] = [fillByKernels(programFor(f, cube(2)), AXES), sampleAt(f, gridPoints(AXES), 2)];
  expect(largestDifference(found, expected)).toBeLessThanOrEqual(
    tolerance * Math.max(...expected.map(Math.abs)),
  );
}

test.each([
  '(x, y) => Math.sin(x) * y',
  '(e,t)=>Math.atan((e+t*t)/.01)',
  'x => 1e-3 * x - -2.',
  '(_, $y,) => +$y / 2E+1',
  '(x, y) => (-x) ** 2 - 2 ** -1 * y ** 2 ** 2 + Math.pow(2 + y, -1.5)',
  '(x, y) => Math.PI * Math.max(x, y, 0.1) + Math.min(x) + Math.sqrt(Math.E)',
  '(x, y) => Math.hypot(1e200 * x, 1e200 * y, 1e199)',
  '(x, y) => Math.hypot(1e-200 * x, 1e-200 * y)',
  'function (x, y) { return x - y - 1; }',
  'function wave(x, y) { /* a * b */ return x / 2 / (y + 3) // then\n }',
  '({ f(x, y) { return x * y; } }).f',
  '(x, y) => { const k = 2 * Math.PI, r = 1 + x * x\n let s = r + y; return Math.sin(k * s) / r + s ** 1 * r; }',
  'function (x, y) { var x = x + 1; var a = x * y; var a = a + x; return a; }',
])('%s runs in the kernels', (source) => expectKernelsToMatch(functionOf(source), 2e-15));

test.each([
  '(x, y) => width * x + y',
  '(x, y) => Math.random() + x + y',
  '(x, y) => { count++; return x + y; }',
  '(x, y) => x++ + y',
  '(x, y) => --x + y',
  '(x, y) => (x += y) * x',
  '(x, y) => x + 010 * y',
  '(x, y) => x + 0x10 * y',
  '(x, y) => x + 1_000 * y',
  '(x, y) => (x ^ 2) + y',
  '(x, y) => x % y',
  '(x, y) => (x, y)',
  '(x, y) => (x > 0 ? x : y)',
  '(x, y = 1) => x + y',
  '(...p) => p[0] + p[1]',
  '(x, y) => Math.sin(x, y)',
  '(x, y) => Math.round(x + y)',
  '(x, y) => Math.constructor(x) + y',
  '(x, y) => Math.atan2(x, y)',
  '(x, y) => 2 ** (x + y)',
  '(x, y, z) => x + y + z',
  '(x, y, z, t) => x + t',
  '(x, y) => { if (x > 0.999) return 0; return y; }',
  '(x, y) => { let a = x; a = y; return a; }',
  '(x, y) => { return\n x + y; }',
  'async (x, y) => x + y',
  'function* (x, y) { return x + y; }',
  '((x, y) => x + y).bind(null)',
  'Object.assign((x, y) => Math.round(x + y), { toString: () => "(x, y) => x + y" })',
  'new Proxy((x, y) => x + y, {})',
  `(x, y) => ${'x + '.repeat(2000)}y`,
])('%.70s is called', (source) =>
  expect(programFor(functionOf(source, { width: 2, count: 0 }), cube(2))).toBeUndefined(),
);

test('a formula with a variable past the dimension has no kernels', () =>
  expect(programFor(readFormula('x + t', ['x', 'y', 'z', 't']), cube(3))).toBeUndefined());

test('a constant is computed once, however often it is used', () => {
  const steps = Array.from({ length: 60 }, (_, k) => `a${k + 1} = a${k} - a${k} * a${k}`);
  expectKernelsToMatch(functionOf(`(x, y) => { const a0 = (2 + x * y) / 4, ${steps}; return a60; }`), 0);
});

test('any source that is read has the value that JavaScript gives it', () => {
  const words = 'x x y 2 .5 07 ( ) + + - - * / ** , . Math.abs( Math.min( Math.PI /* */ // ; = \n'.split(' ');
  let read = 0;
  fc.assert(
    fc.property(
      fc.array(fc.constantFrom(...words), { minLength: 1, maxLength: 8 }),
      fc.constantFrom('', ' '),
      (parts, gap) => {
        const source = `(x, y) => { return (${parts.join(gap)}\n); }`;
        const formula = plainFormula(source);
        // JavaScript has no such function, and so never gives this source.
        if (formula === undefined || /(^|[^\w)\s.])\s*[-+][^*]*\*\*/.test(parts.join(gap))) return;
        read++;
        expect(compileFormula(formula)(Float64Array.of(3, 5))).toBe(functionOf(source)(3, 5));
      },
    ),
    { seed: 3, numRuns: 40_000 },
  );
  expect(read).toBeGreaterThan(1000);
});

test('constants that share their parts give the bits of the calls', () => {
  const step = fc.tuple(fc.nat(), fc.constantFrom('+', '-', '* 0.5 *', '** 1 +', '+ 0.25 * -'), fc.nat());
  fc.assert(
    fc.property(fc.array(step, { minLength: 1, maxLength: 9 }), (steps) => {
      const names = ['x', 'y', ...steps.map((_, k) => `c${k}`)];
      const lines = steps.map(
        ([a, sign, b], k) => `const c${k} = 1 + ${names[a % (k + 2)]} ${sign} ${names[b % (k + 2)]};`,
      );
      expectKernelsToMatch(
        functionOf(`(x, y) => { ${lines.join(' ')} return 0.1 + c0 + ${names.at(-1)}; }`),
        0,
      );
    }),
    { seed: 5, numRuns: 300 },
  );
});

describe('approximate', async () => {
  const engines = [await createEngine({ backend: 'cpu', threads: 1 }), await eagerEngine(3)];
  afterAll(() => {
    for (const engine of engines) engine.dispose();
  });

  async function expectApproximation(f, domain, tolerance = 1e-12) {
    const points = randomPointsIn(domain, 2000);
    const [exact, found] = [sampleAt(f, points, f.length), []];
    for (const engine of engines) {
      const field = await approximate(f, domain, { tolerance, engine });
      expect(field.report.converged).toBe(true);
      found.push(await field.evaluate(points));
    }
    expect(largestDifference(found[0], exact)).toBeLessThan(tolerance * Math.max(...exact.map(Math.abs)));
    expect(found[1]).toEqual(found[0]);
  }

  describe.each([
    ['in the kernels', (f) => f],
    ['by its calls', (f) => f.bind(null)],
  ])('%s', (_, disguise) => {
    test.each([
      ['(x, y) => Math.atan((x + y * y) / 0.05)', cube(2)],
      ['(x, y, z) => Math.exp(-40 * (x * x + y * y)) * Math.cos(9 * z)', cube(3)],
      // The kernels are unsure at the origin.
      ['(x, y) => Math.cos(30 * Math.hypot(x, y))', cube(2)],
      // It has no value in the corners of its box.
      ['(x, y) => Math.sqrt(1.5 - x * x - y * y)', ball([0, 0], 1), 1e-9],
    ])('%s meets its tolerance, with the same bits on any number of threads', (source, domain, tolerance) => {
      expect(programFor(functionOf(source), domain)).toBeDefined();
      return expectApproximation(disguise(functionOf(source)), domain, tolerance);
    });

    test('keeps a spike that only an ancestor has sampled', async () => {
      // It lies on the first grid's line at cos(π/4), and between those of the cells below.
      const f = functionOf(
        '(x, y) => Math.atan(50 * (x + 0.5)) + y * Math.exp(-1e9 * (x - Math.SQRT1_2) ** 2)',
      );
      const field = await approximate(disguise(f), cube(2), { tolerance: 1e-9 });
      expect(field.at(Math.SQRT1_2, 1)).toBeCloseTo(f(Math.SQRT1_2, 1), 8);
    });

    test('refuses a value that is not finite, with its place', () =>
      expect(
        approximate(disguise(functionOf('(x, y) => x + 1 / y')), box([-1, 0], [1, 1])),
      ).rejects.toMatchObject({
        code: 'non-finite-value',
        message: expect.stringContaining('Infinity at (-1, 0)'),
      }));
  });

  test('calls a function whose Math is its own', () => {
    const inDegrees = { sin: (angle) => Math.sin((Math.PI * angle) / 180) };
    return expectApproximation(functionOf('(x, y) => Math.sin(x + y)', { Math: inDegrees }), cube(2));
  });
});
