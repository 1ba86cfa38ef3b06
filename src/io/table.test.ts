import fc from 'fast-check';
import { expect, test } from 'vitest';
import { failure } from '../../test/support/refusal.ts';
import { readTable, writeTable } from './table.ts';

const read = (text, options) => readTable(Buffer.from(text), options);

test.each([
  ['plain', 'x,y,Zinc\n1.5,2,3\n4,5,6.25\n'],
  ['a byte-order mark and Windows line ends', '\ufeffx,y,Zinc\r\n1.5,2,3\r\n4,5,6.25'],
  ['semicolons and decimal commas', 'x;y;Zinc\n1,5;2;3\n4;5;6,25\n'],
  ['tabs, a title and empty rows', 'Survey\n\nx\ty\tZinc\n1.5\t2\t3\n\n4\t5\t6.25\n\t\t\n'],
  ['spaces', '  x   y  Zinc\n1.5   2     3\n  4   5  6.25\n'],
  ['quotes and a text column', '"x","y","place"," Zinc "\n1.5,2,"a, b",3\n4,5,c,6.25\n'],
  ['UTF-16', Buffer.from('\ufeffx,y,Zinc\n1.5,2,3\n4,5,6.25\n', 'utf16le')],
])('%s', (_, text) => {
  const table = read(text);
  expect(['x', 'y', 'zinc'].map((name) => Array.from(table.column(name)))).toEqual([
    [1.5, 4],
    [2, 5],
    [3, 6.25],
  ]);
});

test('a line of counts is no row', () => {
  expect(read(`3 150 16\n${'1.5 2 3\n'.repeat(150)}`).rows).toBe(150);
});

test('with no header columns go by number, and missing cells are NaN', () => {
  expect(Array.from(read('1,2,3\n4,5,NA\n7,8,\n').column(3))).toEqual([3, NaN, NaN]);
});

test.each([
  ['', 'empty'],
  ['x,y\n1,2\n3,oops\n', 'Row 3'],
  ['x,y\n1,2\n3,4,5\n', 'Row 3'],
  ['x;y\n1;1,234\n2;5,678\n', 'thousands'],
])('%j is refused', (text, words) => {
  expect(() => read(text).column('y')).toThrow(failure('invalid-file', words));
});

test('what is written is read back exactly, and names stay text', () => {
  const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((x) => x + 0);
  fc.assert(
    fc.property(fc.array(number, { minLength: 1 }), (column) => {
      expect(Array.from(readTable(writeTable(['a', 'b'], [column, column])).column('b'))).toEqual(column);
    }),
    { seed: 7 },
  );
  expect(Buffer.from(writeTable(['=1+1', 'a,b'], [[1], [2]])).toString()).toBe('"\'=1+1","a,b"\n1,2\n');
});
