// The Matrix Market exchange format, for real matrices.
import type { CsrMatrix } from '../backend/krylov.js';
import { gatherRows, groupByKey, ranges } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { asBytes, copyFinite, isArrayLike } from '../core/validate.js';
import { copyMatrix, type SparseMatrix, sortRows } from '../linalg/sparse.js';
import { Records } from './records.js';
import { decodeText, encodeText } from './text.js';

const MOST_ROWS = 2 ** 27;
/** The factor by which an entry is mirrored. */
const SYMMETRIES = new Map([
  ['general', 0],
  ['symmetric', 1],
  ['hermitian', 1],
  ['skew-symmetric', -1],
]);

/** A file without a banner is real and general, and its line of sizes shows the layout. */
function readBanner(text: string): { layout?: string; isPattern: boolean; mirror: number } {
  const banner = /^\s*%+\s*MatrixMarket\b(.*)/i.exec(text)?.[1].trim().toLowerCase();
  const [, layout, field = 'real', symmetry = 'general'] = banner?.split(/\s+/) ?? [];
  const mirror = SYMMETRIES.get(symmetry);
  if (field === 'complex')
    throw new MeshfreeError(
      'unsupported',
      'The Matrix Market file is complex; only real matrices are supported.',
      { value: field },
    );
  if (
    mirror === undefined ||
    !/^(real|double|integer|pattern)$/.test(field) ||
    !/^(coordinate|array)$/.test(layout ?? 'array')
  )
    throw new MeshfreeError(
      'invalid-file',
      'The banner of the Matrix Market file is not one of "matrix coordinate|array real|integer|pattern general|symmetric|skew-symmetric".',
      { value: banner },
    );
  return { layout, isPattern: field === 'pattern', mirror };
}

/** In compressed rows. Repeated entries are summed, and a symmetric file's other triangle is filled in. */
export function readMatrixMarket(file: Uint8Array | ArrayBuffer | string): CsrMatrix {
  const text =
    typeof file === 'string'
      ? file.replace(/^\ufeff/, '')
      : decodeText(asBytes('The argument of readMatrixMarket', file));
  const { layout, isPattern, mirror } = readBanner(text);
  const records = new Records(text, 'Matrix Market', '%');
  const sizes = records.require('the sizes');
  const [rows, columns] = ['rows', 'columns'].map((what, k) =>
    records.integer(sizes[k], `the count of ${what}`, 1, MOST_ROWS),
  );
  if (mirror !== 0 && rows !== columns)
    records.fail('gives sizes that are not square, as its symmetry needs');
  const [rowOf, columnOf, values]: number[][] = [[], [], []];
  const triangles = new Set<number>();
  const add = (row: number, column: number, value: number): void => {
    if (mirror < 0 && row === column && value !== 0)
      records.fail('has a diagonal entry, which a skew-symmetric matrix cannot');
    const isMirrored = mirror !== 0 && row !== column;
    if (isMirrored && triangles.add(Math.sign(row - column)).size > 1)
      records.fail(
        'has an entry in the second triangle of a matrix that is stored by one, so it could count once or twice',
      );
    rowOf.push(row, ...(isMirrored ? [column] : []));
    columnOf.push(column, ...(isMirrored ? [row] : []));
    values.push(value, ...(isMirrored ? [mirror * value] : []));
  };
  if (layout ? layout === 'coordinate' : sizes.length > 2) {
    const width = isPattern ? 2 : 3;
    for (let left = records.count(sizes[2], 'the count of entries'); left > 0; left--) {
      const words = records.require(`${left} more entries`);
      if (words.length > width) records.fail(`has ${words.length} numbers, where an entry has ${width}`);
      add(
        records.integer(words[0], 'a row', 1, rows) - 1,
        records.integer(words[1], 'a column', 1, columns) - 1,
        isPattern ? 1 : records.number(words[2], 'a value'),
      );
    }
  } else {
    let words: string[] = [];
    for (let column = 0; column < columns; column++) {
      for (let row = mirror === 0 ? 0 : column + Number(mirror < 0); row < rows; row++) {
        if (words.length === 0) words = records.require('more values').reverse();
        const value = records.number(words.pop(), 'a value');
        if (value !== 0) add(row, column, value);
      }
    }
    if (words.length > 0) records.fail('has more values than the sizes promise');
  }
  if (records.next()) records.fail('has more entries than the sizes promise');
  const { start, members } = groupByKey(rowOf, rows);
  return sortRows({
    rows,
    columns,
    rowStart: start,
    columnIndex: members.map((k) => columnOf[k]),
    values: gatherRows(Float64Array.from(values), 1, members),
  });
}

/** A sparse matrix in coordinate form, or a vector as an array of one column. Numbers are written in full. */
export function writeMatrixMarket(data: SparseMatrix | ArrayLike<number>): Uint8Array {
  if (isArrayLike(data)) {
    const vector = copyFinite('The vector', data);
    return encodeText([
      `%%MatrixMarket matrix array real general\n${vector.length} 1\n`,
      ...Array.from(ranges(vector.length, 2 ** 16), (range) => `${vector.subarray(...range).join('\n')}\n`),
    ]);
  }
  const { rows, columns, rowStart, columnIndex, values } = copyMatrix(data as SparseMatrix);
  const parts = Array.from(ranges(rows, 1024), ([first, last]) => {
    const lines: string[] = [];
    for (let row = first; row < last; row++)
      for (let k = rowStart[row]; k < rowStart[row + 1]; k++)
        lines.push(`${row + 1} ${columnIndex[k] + 1} ${values[k]}\n`);
    return lines.join('');
  });
  return encodeText([
    `%%MatrixMarket matrix coordinate real general\n${rows} ${columns} ${values.length}\n`,
    ...parts,
  ]);
}
