import fc from 'fast-check';
import { expect, test } from 'vitest';
import { failure } from '../../test/support/refusal.ts';
import { readFormula } from './readFormula.ts';

test.each([
  ['-x^2', -9],
  ['(-x)^2', 9],
  ['2^x^2', 512],
  ['2**-x', 0.125],
  ['2^-y^2', 1 / 16],
  ['1 - x - 1', -3],
  ['12/x/2', 2],
  ['.5e1*(x − 1)', 10],
  ['max(x, 4) + cos(pi)', 3],
  ['--x', 3],
  ['2x', 6],
  ['2x^2y', 36],
  ['(x+1)(x-1)', 8],
  ['xy² ÷ 4', 3],
  ['COS(πX)', -1],
  ['ln(e^x)', 3],
  ['1e-3x', 0.003],
  ['2e', 2 * Math.E],
  ['xcos(2pi y)', 3],
  ['f(x, y) = x × y', 6],
  ['atan2(y, 0)/π', 0.5],
  ['√(x + 1)', 2],
  ['(1/2)x', 1.5],
])('%s is %d', (text, value) => expect(readFormula(text)(3, 2)).toBeCloseTo(value, 14));

test.each([
  ['', 0, 'ends where a number'],
  ['x 2', 2, '"2" at character 3, where an operator'],
  ['(x', 2, 'ends where ")"'],
  ['x)', 1, 'an operator'],
  ['x + * y', 4, 'a number or a name'],
  ['min(x)', 5, '","'],
  ['sin(x, y)', 5, '")"'],
  ['sin x', 4, '"("'],
  ['1,5', 1, 'an operator'],
  ['1.2.3', 3, 'an operator'],
  ['x2', 0, 'unknown name'],
  ['2*constructor(x)', 2, 'unknown name'],
  ['x; }', 1, '";"'],
  ['1/2x', 3, 'two ways'],
  ['e^-2x', 4, 'two ways'],
])('%s is refused at %i', (text, position, words) => {
  expect(() => readFormula(text)).toThrow(failure('invalid-argument', words));
  expect(() => readFormula(text)).toThrow(expect.objectContaining({ position }));
});

test('it knows the variables that it uses', () => {
  const f = readFormula('T t + 1', ['x', 'T', 't', 'u']);
  expect([f.uses, f.length, f(0, 2, 3)]).toEqual([['T', 't'], 3, 7]);
});

test('sums and products have the value that JavaScript gives them', () => {
  const { sum } = fc.letrec((tie) => ({
    part: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('x', '2', '0.7'),
      tie('sum').map((inner) => `(${inner})`),
      tie('part').map((inner) => `- ${inner}`),
    ),
    sum: fc
      .tuple(tie('part'), fc.array(fc.tuple(fc.constantFrom(...'+-*/'), tie('part')), { maxLength: 3 }))
      .map((parts) => parts.flat(2).join(' ')),
  }));
  fc.assert(
    fc.property(sum, (text) => Object.is(readFormula(text)(3), new Function('x', `return ${text}`)(3))),
    { seed: 2, numRuns: 500 },
  );
});

test('any text gives a number or our own error', () =>
  fc.assert(
    fc.property(
      fc.array(fc.constantFrom(...'x 1 . e ( ) + - * / ^ , min exp _ é ² π'.split(' ')), { maxLength: 9 }),
      (tokens) => {
        let outcome;
        try {
          outcome = typeof readFormula(tokens.join(''))(3);
        } catch (error) {
          outcome = error.code;
        }
        expect(['number', 'invalid-argument']).toContain(outcome);
      },
    ),
    { seed: 1, numRuns: 20_000 },
  ));
