import fc from 'fast-check';
import { expect, test } from 'vitest';
import { failure } from '../../test/support/refusal.ts';
import { compileFormula, parseFormula } from './formula.ts';

const valueOfText = (text, x = 3) =>
  compileFormula(parseFormula('f', text, new Map([['x', 0]])))(Float64Array.of(x));

test.each([
  ['-x^2', -9],
  ['2^x^2', 512],
  ['2**-x', 0.125],
  ['1 - x - 1', -3],
  ['12/x/2', 2],
  ['.5e1*(x − 1)', 10],
  ['max(x, 4) + cos(pi)', 3],
  ['--x', 3],
])('%s is %d', (text, value) => expect(valueOfText(text)).toBe(value));

test.each([
  ['', 'ends where a number'],
  ['2x', 'has "x" at character 2'],
  ['(x', 'ends where ")"'],
  ['min(x)', '","'],
  ['constructor(x)', 'unknown name'],
  ['x; }', '";"'],
  ['('.repeat(5000), 'longer than'],
])('%s is refused', (text, words) =>
  expect(() => valueOfText(text)).toThrow(failure('invalid-argument', words)),
);

test('any text gives a number or our own error', () =>
  fc.assert(
    fc.property(
      fc.array(fc.constantFrom(...'x 1 . e ( ) + - * / ^ , min exp _ é'.split(' ')), { maxLength: 9 }),
      (tokens) => {
        let outcome;
        try {
          outcome = typeof valueOfText(tokens.join(''));
        } catch (error) {
          outcome = error.code;
        }
        expect(['number', 'invalid-argument']).toContain(outcome);
      },
    ),
    { seed: 1, numRuns: 2000 },
  ));
