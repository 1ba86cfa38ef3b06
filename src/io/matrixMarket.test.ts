import fc from 'fast-check';
import { expect, test } from 'vitest';
import { failure } from '../../test/support/refusal.ts';
import { readMatrixMarket, writeMatrixMarket } from './matrixMarket.ts';

function denseOf({ rows, columns, rowStart, columnIndex, values }) {
  return Array.from({ length: rows }, (_, row) => {
    const entries = Array(columns).fill(0);
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++) entries[columnIndex[k]] = values[k];
    return entries;
  });
}

const banner = (words) => `%%MatrixMarket matrix ${words}\n`;

test.each([
  [
    `${banner('coordinate real general')}% note\n\n2 3 3\n1 3 1.5D+1\n2 1 -2\n2 1 .5`,
    [
      [0, 0, 15],
      [-1.5, 0, 0],
    ],
  ],
  [
    '2 2 2\r\n1 2 3\r\n2 1 4\r\n',
    [
      [0, 3],
      [4, 0],
    ],
  ],
  [
    `${banner('COORDINATE integer Symmetric')}2 2 2\n1 1 5\n2 1 7\n`,
    [
      [5, 7],
      [7, 0],
    ],
  ],
  [
    `${banner('coordinate pattern skew-symmetric')}2 2 1\n2 1\n`,
    [
      [0, -1],
      [1, 0],
    ],
  ],
  [
    `${banner('array real general')}2 2\n1\n2\n3 4\n`,
    [
      [1, 3],
      [2, 4],
    ],
  ],
  [
    `${banner('array real symmetric')}2 2\n1\n2\n3\n`,
    [
      [1, 2],
      [2, 3],
    ],
  ],
  [
    `% made by hand\n${banner('coordinate real symmetric')}2 2 1\n2 1 0.5-100\n`,
    [
      [0, 5e-101],
      [5e-101, 0],
    ],
  ],
  [`${banner('array real general from our solver')}1 1\n3`, [[3]]],
  ['%%MatrixMarket vector array real general\n2\n1\n2\n', [[1], [2]]],
  ['%%MatrixMarket vector coordinate real general\n2 1\n2 7\n', [[0], [7]]],
  [Buffer.from('\ufeff1 1 1\r1 1 2,5', 'utf16le'), [[2.5]]],
])('reads %j', (text, expected) => expect(denseOf(readMatrixMarket(text))).toEqual(expected));

test.each([
  ['2 2 2\n1 1 1\n', 'truncated-file', '1 more entries'],
  ['2 2 1\n1 1 1\n2 2 1\n', 'invalid-file', 'more entries than'],
  ['2 2 1\n0 1 1\n', 'invalid-file', 'from 1 to 2'],
  ['2 2 1\n1 1 1 0\n', 'invalid-file', 'has 4 numbers'],
  ['2 2 1\n1 1 nan\n', 'invalid-file', 'Line 2'],
  [`${banner('coordinate real symmetric')}2 2 2\n1 2 1\n2 1 1\n`, 'invalid-file', 'once or twice'],
  [`${banner('coordinate complex general')}1 1 1\n1 1 1 1\n`, 'unsupported', 'complex'],
  ['1 1 2\n1 1 1e308\n1 1 1e308', 'invalid-file', 'infinity'],
  ['1,000 1,000 1\n1 1 1', 'invalid-file', 'whole number'],
  [`${banner('array pattern general')}1 1\n1`, 'invalid-file', 'banner'],
  [`${banner('coordinate real symetric')}1 1 1\n1 1 1`, 'invalid-file', 'banner'],
  [Uint8Array.of(0x1f, 0x8b, 8, 0), 'invalid-file', 'gzip'],
  ['% only a comment', 'truncated-file', 'the sizes'],
])('refuses %j', (text, code, words) => expect(() => readMatrixMarket(text)).toThrow(failure(code, words)));

test('matrices and vectors come back to the bit', () =>
  fc.assert(
    fc.property(
      fc.array(fc.double({ noNaN: true, noDefaultInfinity: true }).filter(Boolean), { minLength: 1 }),
      (values) => {
        const { length } = values;
        const matrix = {
          rows: length,
          columns: 3,
          rowStart: [...Array(length + 1).keys()],
          columnIndex: values.map((_, k) => k % 3),
          values,
        };
        expect(denseOf(readMatrixMarket(writeMatrixMarket(matrix)))).toEqual(denseOf(matrix));
        expect([...readMatrixMarket(writeMatrixMarket(values)).values]).toEqual(values);
      },
    ),
    { seed: 1 },
  ));
