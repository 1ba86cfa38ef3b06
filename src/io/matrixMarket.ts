// The Matrix Market exchange format, for real matrices.
import type { CsrMatrix } from '../backend/krylov.js';
import { gatherRows, groupByKey } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { checkLimit } from '../core/limits.js';
import { copyFinite, isArrayLike } from '../core/validate.js';
import { copyMatrix, type SparseMatrix, sortRows } from '../linalg/sparse.js';
import { fileBytes, refuseForeign } from './fileKinds.js';
import { NumberList } from './numberList.js';
import { Records } from './records.js';
import { encodeLines, encodeText } from './text.js';

/** The factor by which an entry is mirrored. */
const SYMMETRIES = new Map([
  ['general', 0],
  ['symmetric', 1],
  ['hermitian', 1],
  ['skew-symmetric', -1],
]);
const BANNER =
  /^(matrix|vector)(?: (coordinate|array)(?: (real|double|(?:unsigned-)?integer|pattern|complex)(?: (\S+).*)?)?)?$/;

interface Banner {
  layout?: string;
  isVector: boolean;
  isPattern: boolean;
  mirror: number;
}

/** It may stand below other comments. A file without one is real and general, and its line of sizes shows the layout. */
function readBanner(bytes: Uint8Array): Banner {
  const records = new Records(bytes, 'Matrix Market');
  let banner: string | undefined;
  for (let words = records.next(); words?.[0].startsWith('%'); words = records.next()) {
    banner = /^%+ ?matrixmarket ((?:matrix|vector)\b[^%]*)|^%%matrixmarket(.*)/
      .exec(words.join(' ').toLowerCase())
      ?.slice(1)
      .join('')
      .trim();
    if (banner !== undefined) break;
  }
  const [, object, layout, field, symmetry = 'general'] = BANNER.exec(banner ?? 'matrix') ?? [];
  const mirror = SYMMETRIES.get(symmetry);
  if (field === 'complex')
    throw new MeshfreeError(
      'unsupported',
      'The Matrix Market file is complex; only real matrices are supported.',
      {
        value: field,
      },
    );
  if (!object || mirror === undefined || (field === 'pattern' && layout === 'array'))
    return records.fail(
      'is a banner, but not "matrix", then "coordinate real|integer|pattern" or "array real|integer", then "general|symmetric|skew-symmetric"',
      banner,
    );
  return { layout, isVector: object === 'vector', isPattern: field === 'pattern', mirror };
}

type Adder = (row: number, column: number, value: number) => void;

function readCoordinates(
  records: Records,
  banner: Banner,
  [rows, columns, count]: number[],
  add: Adder,
): void {
  const indices = banner.isVector ? 1 : 2;
  const width = indices + Number(!banner.isPattern);
  for (let left = count; left > 0; left--) {
    const words = records.next() ?? records.truncated(`${left} more entries`);
    if (words.length !== width) records.fail(`has ${words.length} numbers, where an entry has ${width}`);
    add(
      records.integer(words[0], 'a row', 1, rows) - 1,
      banner.isVector ? 0 : records.integer(words[1], 'a column', 1, columns) - 1,
      banner.isPattern ? 1 : records.number(words[indices], 'a value'),
    );
  }
}

/** Column by column; with a symmetry, only the lower triangle. */
function readArray(records: Records, { mirror }: Banner, [rows, columns]: number[], add: Adder): void {
  for (let column = 0; column < columns; column++) {
    for (let row = mirror === 0 ? 0 : column + Number(mirror < 0); row < rows; row++) {
      const value = records.number(records.word('more values'), 'a value');
      if (value !== 0) add(row, column, value);
    }
  }
}

/**
 * The matrix of a Matrix Market file or text, in compressed rows: `rowStart` has `rows + 1` offsets into
 * `columnIndex`, which counts from zero and ascends in each row, and into `values`, which are f64. Repeated entries
 * are summed, a symmetric file's other triangle is filled in, and a vector is one column. The arrays are the caller's.
 */
export function readMatrixMarket(file: Uint8Array | ArrayBuffer | string): CsrMatrix {
  const bytes = fileBytes('readMatrixMarket', typeof file === 'string' ? encodeText([file]) : file);
  refuseForeign(bytes);
  const banner = readBanner(bytes);
  const { layout, mirror } = banner;
  const records = new Records(bytes, 'Matrix Market', '%');
  const sizes = records.require('the sizes');
  if (banner.isVector && sizes.length <= (layout === 'coordinate' ? 2 : 1)) sizes.splice(1, 0, '1');
  else banner.isVector = false;
  const [rows, columns] = ['rows', 'columns'].map((what, k) => {
    const count = records.integer(sizes[k], `the count of ${what}`, 1, Number.MAX_SAFE_INTEGER);
    checkLimit(`${what} of a matrix`, count, 'matrixRows');
    return count;
  });
  if (mirror !== 0 && rows !== columns)
    records.fail('gives sizes that are not square, as its symmetry needs');
  const [rowOf, columnOf] = [new NumberList(Int32Array), new NumberList(Int32Array)];
  const values = new NumberList(Float64Array);
  const put: Adder = (row, column, value) => {
    rowOf.push(row);
    columnOf.push(column);
    values.push(value);
  };
  let triangle = 0;
  const add: Adder = (row, column, value) => {
    put(row, column, value);
    if (mirror < 0 && row === column && value !== 0)
      records.fail('has a diagonal entry, which a skew-symmetric matrix cannot');
    if (mirror === 0 || row === column) return;
    triangle ||= Math.sign(row - column);
    if (triangle !== Math.sign(row - column))
      records.fail(
        'has an entry in the second triangle of a matrix that is stored by one, so it could count once or twice',
      );
    put(column, row, mirror * value);
  };
  if (layout ? layout === 'coordinate' : sizes.length > 2)
    readCoordinates(records, banner, [rows, columns, records.count(sizes[2], 'the count of entries')], add);
  else readArray(records, banner, [rows, columns], add);
  if (records.nextWord()) records.fail('has more entries than the sizes promise');
  const { start, members } = groupByKey(rowOf.view(), rows);
  const places = columnOf.view();
  const matrix = sortRows({
    rows,
    columns,
    rowStart: start,
    columnIndex: members.map((k) => places[k]),
    values: gatherRows(values.view(), 1, members),
  });
  if (matrix.values.every(Number.isFinite)) return matrix;
  throw new MeshfreeError('invalid-file', 'Repeated entries of the Matrix Market file add up to infinity.');
}

/**
 * The bytes of a Matrix Market file, which are the caller's: a sparse matrix in coordinate form, or a vector as an
 * array of one column. Numbers have the digits that give the same f64 again. `data` is neither changed nor kept.
 */
export function writeMatrixMarket(data: SparseMatrix | ArrayLike<number>): Uint8Array {
  if (isArrayLike(data)) {
    const vector = copyFinite('The vector', data);
    return encodeText([
      `%%MatrixMarket matrix array real general\n${vector.length} 1\n`,
      ...encodeLines(vector.length, (row) => vector[row]),
    ]);
  }
  const { rows, columns, rowStart, columnIndex, values } = copyMatrix(data as SparseMatrix);
  let row = 0;
  return encodeText([
    `%%MatrixMarket matrix coordinate real general\n${rows} ${columns} ${values.length}\n`,
    ...encodeLines(values.length, (k) => {
      while (rowStart[row] <= k) row++;
      return `${row} ${columnIndex[k] + 1} ${values[k]}`;
    }),
  ]);
}
