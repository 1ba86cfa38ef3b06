import { copyNumbers, invalid } from '../core/validate.js';
import { isText } from './tableCells.js';
import { encodeLines, encodeText } from './text.js';

/** A spreadsheet would run a name that begins like a formula, and a reader would take a number for data. */
function headingOf(name: string): string {
  const text = /^\s*[=+\-@]|^[\t\r]/.test(name)
    ? `'${name}`
    : /\d/.test(name) && !isText(name.trim())
      ? `column ${name}`
      : name;
  return /^['#%\s]|\s$|[",;|\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/**
 * Columns of equal length as the bytes of a CSV file in UTF-8, which are the caller's. Numbers have the digits that
 * give the same f64 again, and NaN is an empty cell. Names stay text in a spreadsheet. The arguments are not kept.
 */
export function writeTable(names: readonly string[], columns: readonly ArrayLike<number>[]): Uint8Array {
  if (!Array.isArray(names) || names.length === 0 || names.some((name) => typeof name !== 'string'))
    throw invalid('names', 'a list of at least one string', names);
  if (!Array.isArray(columns) || columns.length !== names.length)
    throw invalid('columns', `a list of ${names.length} arrays, one for each name`, columns);
  const numbers = columns.map((column, index) => {
    const checked = column instanceof Float64Array ? column : copyNumbers(`columns[${index}]`, column);
    if (checked.length === columns[0].length) return checked;
    throw invalid(`columns[${index}]`, `as long as the first, ${columns[0].length}`, column);
  });
  const header = names.map(headingOf).join();
  return encodeText([
    // Without the mark, Excel reads UTF-8 in the local code page.
    `${/[^ -~\s]/.test(header) ? '\ufeff' : ''}${header}\n`,
    // An empty line would be no row.
    ...encodeLines(
      numbers[0].length,
      (row) => numbers.map((column) => (Number.isNaN(column[row]) ? '' : column[row])).join() || '""',
    ),
  ]);
}
