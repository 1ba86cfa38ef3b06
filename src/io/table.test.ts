import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { failure } from '../../test/support/refusal.ts';
import { readTable, writeTable } from './index.ts';

const read = (text, options) => readTable(Buffer.from(text), options);
const columnsOf = (table, names) => names.map((name) => Array.from(table.column(name)));
const PLAIN = 'x,y,Zinc\n1.5,2,3\n4,5,6.25\n';
const VALUES = [
  [1.5, 4],
  [2, 5],
  [3, 6.25],
];

test.each([
  ['plain', PLAIN],
  ['a byte-order mark and Windows line ends', '\ufeffx,y,Zinc\r\n1.5,2,3\r\n4,5,6.25'],
  ['old Mac line ends and Ctrl-Z', `${PLAIN.replaceAll('\n', '\r')}\x1a`],
  ['UTF-16', Buffer.from(`\ufeff${PLAIN}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', Buffer.from(PLAIN, 'utf16le').swap16()],
  ['semicolons and decimal commas', 'x;y;Zinc\n1,5;2;3\n4;5;6,25\n'],
  ['the same around many text columns', 'x;a;b;c;d;e;y;Zinc\n1,5;a;b;c;d;e;2;3,0\n4,0;a;b;c;d;e;5;6,25\n'],
  ['quoted decimal commas', 'x,y,Zinc\n"1,5",2,3\n4,5,"6,25"\n'],
  ['spaces and decimal commas', 'x y Zinc\n1,5 2,0 3,0\n4,0 5,0 6,25\n'],
  ["Excel's line for the delimiter", 'sep=:\nx:y:Zinc\n1.5:2:3\n4:5:6.25\n'],
  ['tabs, a title and empty rows', 'Survey\n\nx\ty\tZinc\n1.5\t2\t3\n\n4\t5\t6.25\n\t\t\n'],
  ['tabs, and labels with numbers in them', 'site\tx\ty\tZinc\nplot 7\t1.5\t2\t3\nplot 8\t4\t5\t6.25\n'],
  ['tabs that align', 'x\t\ty\t\tZinc\n1.50000000\t2\t\t3\n4\t\t5\t\t6.25\n'],
  ['tabs and spaces', 'x y\tZinc\n1.5 2\t3\n4 5\t6.25\n'],
  ['spaces', '  x   y  Zinc\n1.5   2     3\n  4   5  6.25\n'],
  ['spaces, a dated title and a rule', 'Survey of 3 May 2024\nx y Zinc\n---- ---- ----\n1.5 2 3\n4 5 6.25\n'],
  ['a title with commas', `Soil, north field, May\n${PLAIN}`],
  ['a title with numbers', `Survey,12,2024\n\n${PLAIN}`],
  ['settings above the header', 'Origin,100,200,\nsite,x,y,Zinc\na,1.5,2,3\nb,4,5,6.25\n'],
  ['a row of units', 'x,y,Zinc\nm,m,mg/kg\n1.5,2,3\n4,5,6.25\n'],
  ['a repeated header', 'x,y,Zinc\n1.5,2,3\nx,y,Zinc\n4,5,6.25\n'],
  ['comments', '# 1,2,3\nx,y,Zinc\n1.5,2,3\n#7,8,9\n4,5,6.25\n'],
  ["NumPy's header", '# x y Zinc\n1.5e+00 2.0e+00 3.0e+00\n4.0e+00 5.0e+00 6.25e+00\n'],
  ["R's row names", '"x" "y" "Zinc"\n"1" 1.5 2 3\n"2" 4 5 6.25\n'],
  ["pandas' index", ',x,y,Zinc\n0,1.5,2,3\n1,4,5,6.25\n'],
  ['labels that begin with #', '#,x,y,Zinc\n#1,1.5,2,3\n#2,4,5,6.25\n'],
  ['one such label', 'site,x,y,Zinc\na,1.5,2,3\n#2,4,5,6.25\n'],
  ['a year among the names', 'x,y,Zinc,2019\n1.5,2,3,0\n4,5,6.25,0\n'],
  ['delimiters at the ends of lines', 'x;y;Zinc;\n1.5;2;3;\n4;5;6.25;\n'],
  ['quotes and a text column', '"X "," y","place"," Zinc "\n1.5,2,"a,\nb",3\n4,5,c,6.25\n'],
  ['a Markdown table', '| x | y | Zinc |\n|---|---|---|\n| 1.5 | 2 | 3 |\n| 4 | 5 | 6.25 |\n'],
])('%s', (_, text) => {
  const table = read(text);
  expect(columnsOf(table, ['x', 'y', 'zinc'])).toEqual(VALUES);
  expect(table.likelyOrder.slice(0, 3).map((number) => table.nameOf(number).toLowerCase())).toEqual([
    'x',
    'y',
    'zinc',
  ]);
});

test.each(['', 'Survey\n', 'Survey of 3 May 2024\n', '# made by hand\n'])(
  'with no header, below %j',
  (title) => {
    for (const delimiter of ',;\t ')
      expect(columnsOf(read(`${title}1.5,2,3\n4,5,6.25`.replaceAll(',', delimiter)), [1, '2', 3])).toEqual(
        VALUES,
      );
  },
);

test('names that are numbers need headerLine', () => {
  expect(columnsOf(read('Zinc\n0,1,2\n1.5,2,3\n4,5,6.25', { headerLine: 2 }), ['0', '1', '2'])).toEqual(
    VALUES,
  );
  expect(columnsOf(read('a, b\n1.5,2,3\n4,5,6.25', { headerLine: 0 }), [1, 2, 3])).toEqual(VALUES);
});

test('a line of counts is no row', () => {
  expect(read(`3 150 16\n${'1.5 2 3\n'.repeat(150)}`).rows).toBe(150);
});

test('names in old code pages', () => {
  const withName = (bytes) => Buffer.concat([Buffer.from('x;'), Buffer.from(bytes), Buffer.from('\n1;2\n')]);
  expect(read(withName([0x48, 0xf6, 0x68, 0x65, 0x20, 0x80])).nameOf('ho\u0308he  €')).toBe('Höhe €');
  const zinc = withName([0xf6, 0xe8, 0xed, 0xea]);
  expect(read(zinc, { encoding: 'windows-1251' }).names).toEqual(['x', 'цинк']);
  expect(() => read(zinc).column('цинк')).toThrow(failure('invalid-argument', 'read as windows-1252'));
  expect(() => read(zinc, { encoding: 'russian' })).toThrow(failure('invalid-argument', 'encoding'));
});

describe('rows that lack a number are counted', () => {
  const GAPS = ['NA,1,1', '1,,1', '1,1', '#DIV/0!,1,1', 'NA,NA,NA', 'n/a,-,7'];
  test.each(GAPS.flatMap((gap) => [1, 2, 3].map((place) => [gap, place])))('%s in place %i', (gap, place) => {
    const table = read(PLAIN.split('\n').toSpliced(place, 0, gap).join('\n'));
    expect(table.samples(['x', 'y'], ['zinc'])).toEqual({
      data: { dimension: 2, points: Float64Array.of(1.5, 2, 4, 5), values: [Float64Array.of(3, 6.25)] },
      leftOut: 1,
    });
  });

  test('with labels, with no header, and for a note at the end', () => {
    expect(read('site,x,y\na,NA,5\nb,1,2\nc,3,4').samples(['x'], ['y']).leftOut).toBe(1);
    expect(read('1,2,NA\n4,5,6\n7,8,\n1,1,1').samples([1, 2], [3]).leftOut).toBe(2);
    expect(read(`${PLAIN}Source: our survey`).samples([1, 2], [3]).leftOut).toBe(1);
  });
});

test.each([
  ['x,y\n1,"1,234.5"\n2,"2,000"\n3,17', {}, [1234.5, 2000, 17]],
  ['x;y\n1;1.234,5\n2;2.000\n3;1.000.000', {}, [1234.5, 2000, 1e6]],
  ["x;y\n1;1\u00a0234,5\n2;−2 000\n3;1'000", {}, [1234.5, -2000, 1000]],
  ['x;y\n0,5;1,234\n2;5,678', {}, [1.234, 5.678]],
  ['x y\n1,5 200,5\n2,25 310,75', {}, [200.5, 310.75]],
  ['x,y\n1,1.234\n2,5.678', {}, [1.234, 5.678]],
  ['x;y\n1;1,001\n2;5,678', { decimalMark: '.' }, [1001, 5678]],
  ['x;y\n1;1,001\n2;5,678', { decimalMark: ',' }, [1.001, 5.678]],
])('the marks in %j with %j', (text, options, values) =>
  expect([...read(text, options).column('y')]).toEqual(values),
);

test.each([
  ['x,y\n1,2\n3,oops\n', 'Row 3'],
  ['x,y\n1,oops\n3,4\n5,6\n', 'Row 2'],
  ['x,y,z\n<0.1,<0.5,1\n3,4,5\n5,6,7\n', 'Row 2'],
  ['x,y\n1,2\n3,0x10\n', '"0x10"'],
  ['x,y\n1,2\n3,1e999\n', '"1e999"'],
  ['x,y\n1,2\n3,4,5\n', 'Row 3'],
  ['x,y\n1,5,2,5\n3,5,4,5\n', 'quotation marks'],
  ['x y z\n1 2\n3 4 5\n6 7 8\n', 'Row 2'],
  ['x;y\n1;1,234\n2;5,678\n', 'thousands'],
  ['x;y\n0,5;1.234\n2;5.678\n', 'thousands'],
  ['x,y,a\n1,2,b\n3,4,"c\n5,6,d\n', 'row 3'],
  ['x,y,a\n1,2,b\n3,4,"c" d\n5,6,"e"\n', 'row 3'],
  ['PK\x03\x04 1,2', '.xlsx'],
  ['version https://git-lfs.github.com/spec/v1\n', 'git lfs pull'],
])('%j is refused', (text, words) => {
  expect(() => read(text).column('y')).toThrow(failure('invalid-file', words));
});

test('latitude may come first, and an id is no coordinate', () => {
  expect(read('ID,depth,Lat (°),Lon (°)\n7,1,2,3\n9,4,5,6').likelyOrder).toEqual([4, 3, 2]);
});

test('a file of several pieces has every row, wherever a quoted line end falls', () => {
  const rows = Array.from(
    { length: 12_000 },
    (_, k) => `${k},"${'é\r\n'.repeat(30 + (k % 37))}",${-k - 1}\r\n`,
  );
  const table = read(`a,note,b\r\n${rows.join('')}`);
  expect(table.rows).toBe(rows.length);
  expect(table.column('b').findIndex((value, k) => value !== -k - 1)).toBe(-1);
  expect(() => read(`a,b\r\n${'1,2\r\n'.repeat(220_000)}1,x`).column('b')).toThrow('Row 220002');
});

test('any way of saving a table gives its numbers', () => {
  const cell = fc.option(
    fc.integer({ min: -99_999, max: 99_999 }).map((k) => k / 100),
    { nil: NaN, freq: 8 },
  );
  const style = fc.record({
    marks: fc.constantFrom(',.', ';.', ';,', '\t.', '\t,', ' .', ' ,', '|.'),
    end: fc.constantFrom('\n', '\r\n', '\r', '\n\n'),
    title: fc.constantFrom('', 'Survey', 'Field 7, May 2024', '# 1 2 3'),
    label: fc.constantFrom(undefined, 'clay', '"plot 1, 2"'),
    encoding: fc.constantFrom('utf8', 'utf16le'),
  });
  fc.assert(
    fc.property(
      fc.array(fc.tuple(cell, cell, cell), { maxLength: 8 }),
      style,
      (some, { marks, end, title, label, encoding }) => {
        const rows = [...some, [1.5, 2, 3], [4, 5, 6.25]];
        const spell = (x) => (Number.isNaN(x) ? 'NA' : `${x}`.replace('.', marks[1]));
        const lines = [['site', 'a', 'b', 'c'], ...rows.map((row) => [label, ...row.map(spell)])].map(
          (cells) => cells.slice(label ? 0 : 1).join(marks[0]),
        );
        const table = read(Buffer.from(`\ufeff${[title, ...lines].join(end)}`, encoding));
        expect(columnsOf(table, ['a', 'b', 'c'])).toEqual([0, 1, 2].map((k) => rows.map((row) => row[k])));
      },
    ),
    { seed: 3, numRuns: 600 },
  );
});

test('what is written is read back exactly, and names stay text', () => {
  const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((x) => x + 0);
  fc.assert(
    fc.property(fc.array(number, { minLength: 1 }), (column) => {
      expect(Array.from(readTable(writeTable(['1', '2'], [column, column])).column(2))).toEqual(column);
    }),
    { seed: 7 },
  );
  const written = writeTable(['=1+1', 'a,b', ' @a\nb', 'a;=b', 'é'], [[1], [2], [3], [NaN], [5]]);
  expect(Buffer.from(written).toString()).toBe(`\ufeff"'=1+1","a,b","' @a\nb","a;=b",é\n1,2,3,,5\n`);
});

test.each([
  [[], []],
  [['a'], [[1], [2]]],
  [
    ['a', 'b'],
    [[1], [2, 3]],
  ],
  [['a'], [['=1+1']]],
])('writeTable refuses %j with %j', (names, columns) =>
  expect(() => writeTable(names, columns)).toThrow(failure('invalid-argument')),
);
